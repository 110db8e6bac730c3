"""The tree and the points score: their rules, their words and their cards."""

import html
import re

import numpy as np
import pytest

import rwl_core as rwl
from benchmarks.bedside import measure
from rwl_core.advice.bedside import Points, bedside_form, leaves
from rwl_core.cli import main
from rwl_core.methods.bedside.questions import roundest
from rwl_core.report.statements import what_it_gives_up
from tests import trials

pytestmark = [pytest.mark.quick_refits, pytest.mark.filterwarnings("ignore::rwl_core.DataWarning")]
LARGEST = {"tree": {"depth": 3}, "points": {"items": 6}}
both = pytest.mark.parametrize("method", LARGEST)


def mixed(table):
    marker = table.marker.fillna(6)
    return (table.age - 50) / 15 + (marker - 2) / 1.5 + 1.5 * (table.site == "north") - 0.7


def is_true(words, patients):
    """Follow a line of a card as a person would, from its words alone."""
    name, said = words.split(" ", 1)
    column, (said, also, _) = patients[name], said.partition(", or was not measured")
    if said.startswith("was "):
        return column.isna() == (said == "was not measured")
    if cut := re.fullmatch(r"is (?:below (\S+)|(\S+) or more)", said):
        met = column < float(cut[1]) if cut[1] else column >= float(cut[2])
    else:
        met = (column == said.split()[-1]) != said.startswith("is not ")
    return np.where(column.isna(), bool(also), met)


@pytest.mark.parametrize(
    ("low", "high", "cut"),
    [(63.2, 66.1, 65), (2, 3, 3), (-0.1, 0.07, 0), (0.41, 0.44, 0.42), (-1700, -900, -1000)],
)
def test_a_cut_point_is_the_roundest_number_in_its_stretch(low, high, cut):
    assert roundest(low, high, (low + high) / 2) == cut


@both
def test_tuning_finds_most_of_a_corners_gain(method):
    assert measure("corner of two", "continuous", method, [0])["missed"] < 0.2


@both
def test_the_words_give_the_saved_rules_own_arm_even_at_a_cut_point(method, tmp_path):
    frame = trials.table(n=900, gaps=True)
    frame["y"] += np.where(frame.arm == "new", 1, -1) * (mixed(frame) - trials.by_age(frame))
    trial = trials.build(frame, covariates=trials.EVERYTHING)
    trials.fit(trial, method, params=LARGEST[method]).save(tmp_path / "rule.json")
    rule = rwl.load_rule(tmp_path / "rule.json")
    new = trials.table(n=3000, seed=1, gaps=True).round({"age": 0, "marker": 1})
    if isinstance(form := bedside_form(rule), Points):
        assert 3 <= len(form.items) <= 6 and {item.points for item in form.items} <= {1, 2, 3}
        total = sum(item.points * is_true(item.words, new) for item in form.items)
        by_hand = total >= form.threshold
    else:
        assert max(len(path) for path, _ in leaves(form)) == len(rule.selected) == 3
        by_hand = sum(
            leaf.arms[0] * np.all([is_true(words, new) for words in path], axis=0)
            for path, leaf in leaves(form)
        )
    assert ((rule.recommend(new) == "new") == by_hand).all()
    assert np.mean(by_hand == (mixed(new) > 0)) > 0.82


@both
@pytest.mark.parametrize("capped", ["new", "old"])
def test_a_budget_is_kept_and_nearly_used_with_weights_and_a_contraindication(method, capped):
    sign = 1 if capped == "new" else -1
    frame = trials.table(n=500, contrast=lambda table: sign * table.age / 40)
    frame["weight"] = np.where(frame.age > 55, 3, 1)
    trial = trials.build(frame, weights="weight", never={capped: [("noise", ">", 0.7)]})
    given = trials.tune(trial, method, budget={capped: 0.3}).recommend(frame) == capped
    assert 0.26 < np.average(given, weights=frame.weight) <= 0.3
    assert frame.age[given].mean() > 60 and frame.noise[given].max() <= 0.7


def test_a_tree_chooses_among_three_arms_and_points_refuse_them():
    trial, new = trials.three_arm_trial(300), trials.patients(500)
    best = np.array(["a", "b", "c"])[trials.three_arm_means(new).argmax(axis=1)]
    assert np.mean(trials.tune(trial, "tree").recommend(new) == best) > 0.92
    given = trials.fit(trial, "tree", budget={"a": 0.2, "c": 0.1}).arms_for(trial)
    assert 0.15 < np.mean(given == 0) <= 0.2 and 0.05 < np.mean(given == 2) <= 0.1
    with pytest.raises(rwl.InputError, match="between two arms, not 3"):
        rwl.fit(trial, "points")


def test_what_is_given_up_is_the_gap_to_the_automatic_method_on_the_same_folds():
    trial = trials.trial(n=500, contrast=lambda table: table.noise + (table.age - 50) / 20)
    simple = trials.evaluate(trial, "tree", params={"depth": 1})
    gap = trials.evaluate(trial, "auto").value.estimate - simple.value.estimate
    assert simple.forgone.gain.estimate == pytest.approx(gap) and simple.forgone.gain.low > 0
    assert "(the automatic method) did better than this simple rule" in what_it_gives_up(simple)


def test_an_unproven_card_gives_no_order_and_shows_outcomes_before_any_cost(tmp_path):
    about = {"units": {"age": "years"}, "other_units": {"age": ("months", 1 / 12)}}
    trial = trials.trial(n=200, never={"new": [("age", ">", 65)]}, **about)
    plain, net = (trials.evaluate(trial, "tree", worthwhile=w) for w in (None, {"new": 9}))
    assert net.gross.fixed[1].estimate == pytest.approx(plain.fixed["new"].estimate)
    rule = trials.fit(trial, "tree", worthwhile={"new": 9}).with_evidence(net)
    rule.save(tmp_path / "rule.json")
    rwl.load_rule(tmp_path / "rule.json").save_card(tmp_path / "card.html")
    text = (tmp_path / "card.html").read_text()
    assert "The rule points to old" in text and "Give " not in text and "net of" not in text
    assert "above 65 years (780 months)" in text
    with pytest.raises(rwl.InputError, match="wrong way round"):
        trials.trial(units={"age": "years"}, other_units={"age": ("months", 12)})


@both
def test_the_card_has_the_rule_its_limits_and_its_evidence(method, tmp_path, capsys):
    trials.table(n=200).to_csv(file := tmp_path / "trial.csv", index=False)
    rule, card = tmp_path / "rule.json", tmp_path / "card.html"
    flags = f"--treatment arm --outcome y --better higher --covariates age --out {rule} --folds 2"
    more = ["--method", method, "--never", "new if marker>3.5", "--title", "<b>Stroke</b>"]
    assert main(["fit", str(file), *flags.split(), *more, "--evaluate", "--repeats", "1"]) == 0
    assert "What the simpler rule gives up" in capsys.readouterr().out
    assert main(["card", str(rule), "--out", str(card)]) == 0
    assert "<b>" not in card.read_text()
    text, opened = html.unescape(card.read_text()), rwl.load_rule(rule)
    for words in ("Never give new if marker is above 3.5", "age is ", "(if contraindicated, old)"):
        assert words in text
    assert opened.record.answer in text and what_it_gives_up(opened.evidence) in text


def test_a_formula_has_no_card(tmp_path):
    with pytest.raises(rwl.InputError, match="'tree' or 'points'"):
        trials.fit(trials.trial(), "l1-pls").save_card(tmp_path / "card.html")
