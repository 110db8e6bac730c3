"""The sentences that a reader meets first, over unlike trials."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.cli.summary import in_words
from rwl_core.report.blocks import Answer, Figure, Table, as_text, flattened
from rwl_core.report.next_step import next_step
from rwl_core.report.sections import findings, sections
from rwl_core.samples import SAMPLES
from tests import trials

pytestmark = [pytest.mark.quick_refits, pytest.mark.filterwarnings("ignore::rwl_core.DataWarning")]

MOST_WORDS = 30
NAMES = {
    "labels": {"arm=new": "early combination therapy", "arm=old": "usual stepped care"},
    "reference": "old",
}


def constant(size):
    return lambda table: np.full(len(table), size)


def simulated(kind, contrast=trials.by_age, n=240, **options):
    roles = {"covariates": trials.EVERYTHING, "outcome_type": kind, **trials.ROLES[kind], **NAMES}
    return roles | options, trials.table(kind, n, contrast=contrast)


def sample(file):
    (own,) = (each for each in SAMPLES if each.file == file)
    return {"roles": own.roles}, own.path


def strokes():
    """The drug cuts the risk by 60%, from 60 in 100 for the old and 12 in 100 for the young."""
    rng, table = np.random.default_rng(0), trials.patients(1500)
    table["arm"] = np.resize(["old", "new"], len(table))
    risk = np.where(table.age > 50, 0.6, 0.12) * np.where(table.arm == "new", 0.4, 1)
    table["y"] = np.where(rng.random(len(table)) < risk, "yes", "no")
    labels = {"y": "a stroke", "arm=new": "anticoagulant", "arm=old": "placebo"}
    options = {"better": "no", "covariates": ["age"], "labels": labels, "reference": "old"}
    return options | {"worthwhile": {"new": 15}}, table


def graded():
    options, table = simulated("continuous", constant(0.3), outcome_type="ordinal")
    return options, table.assign(y=pd.qcut(table.y, 4, labels=False))


def three_arms():
    options, table = simulated("continuous", constant(0.3), against="new if age>60 else old")
    table.loc[::3, "arm"] = "a third therapy"
    return options, table.assign(y=table.y.mask(table.index % 9 == 0))


def visits():
    options, table = simulated("continuous", constant(0.3), covariates=["age"], visits=["early"])
    table["early"] = table.y + table.noise
    table["took"] = (table.arm == "new") & (table.age > 40)
    options |= {"received": "took", "after_dropout": "reference"}
    return options, table.assign(y=table.y.mask(table.early < -0.8))


def doses():
    options, table = simulated("continuous", covariates=["age"], labels={}, reference=0, doses=True)
    given = np.where(table.arm == "old", 0, 10 + table.index % 3 * 10)
    return options | {"worthwhile": 0.005}, table.assign(arm=given)


TRIALS = {
    "long names": lambda: sample("simulated_cystic_fibrosis.csv"),
    "two decisions": lambda: sample("simulated_depression.csv"),
    "six trials": lambda: sample("simulated_six_trials.csv"),
    "doses": doses,
    "a worthwhile benefit": strokes,
    "a budget and a contraindication": lambda: simulated(
        "continuous",
        budget={"new": 0.3},
        worthwhile={"new": 0.2},
        never={"new": [("marker", ">", 3.5)]},
    ),
    "survival": lambda: simulated("survival", constant(0.3), units={"y": "years"}),
    "counts, confirmed": lambda: simulated("count", hold_out="site=east", covariates=["age"]),
    "ordinal": graded,
    "visits and adherence": visits,
    "three arms, with dropout": three_arms,
}


@cache
def results_of(name):
    options, data = TRIALS[name]()
    columns = {} if "roles" in options else {"treatment": "arm", "outcome": "y"}
    return rwl.run(rwl.Analysis(**columns, **options, repeats=1), data, workers=1)


def section(name, title):
    return next(each.blocks for each in sections(results_of(name)) if each.name == title)


def too_long(text):
    sentences = re.split(r"(?<=[.?])\s+(?=[^a-z\d])|\n", text)
    return [sentence for sentence in sentences if len(sentence.split()) > MOST_WORDS]


def test_the_count_of_words_can_fail():
    assert too_long(f"It is 0.5 {'long ' * 27}here. {'Short ' * 29}one.\nA heading") == [
        f"It is 0.5 {'long ' * 27}here."
    ]


@pytest.mark.parametrize("name", TRIALS)
def test_no_sentence_of_a_headline_or_the_summary_is_over_thirty_words(name):
    results = results_of(name)
    blocks = [block for each in sections(results) for block in flattened(each.blocks)]
    answers = [block for block in blocks if isinstance(block, Answer)]
    # A table's row and a formula are not sentences.
    prose = [line for line in in_words(results).splitlines() if not re.search("  |score =", line)]
    assert answers and too_long("\n".join([as_text([*answers, next_step(results)]), *prose])) == []
    assert all(block.title for block in blocks if isinstance(block, Table))
    names = [each.name for each in sections(results)]
    assert len(set(names)) == len(names)
    assert "[@" not in as_text(section(name, "methods"))


def test_a_worthwhile_benefit_does_not_pass_for_fewer_strokes():
    evidence = results_of("a worthwhile benefit").evidence
    real, spared, net = re.fullmatch(
        r"The rule was a better trade than giving everyone the same arm\. The rule used less "
        r"treatment, at the price of a worse outcome\. With the rule, (\S+) "
        r"\(.*\) more patients in 100 had a stroke than with anticoagulant for all\. When it was "
        r"tested, the rule gave anticoagulant to about \d+ in 100 patients, and spared the other "
        r"(\d+)\. .* net gain of (\S+) per 100 .*",
        evidence.text.answer,
    ).groups()
    # In truth it spares half, who then have 7.2 more strokes in 100.
    assert float(real) == pytest.approx(3.6, abs=2) and int(spared) == pytest.approx(50, abs=8)
    assert float(net) == pytest.approx(15 * int(spared) / 100 - float(real), abs=0.2)


def test_the_summary_says_who_gets_what_only_if_the_rule_is_proven():
    stated = findings(results_of("a worthwhile benefit"))[-1].answer.lead
    cut = re.fullmatch(
        r"The rule chooses by age. It gives placebo up to about (\S+), and anticoag.*", stated
    )
    assert float(cut[1]) == pytest.approx(50, abs=3)
    traits = (
        "cycled therapy to 56% of patients. They tend to be those whose Pseudomonas at entry is "
    )
    assert f"{traits}negative" in findings(results_of("long names"))[-1].answer.lead
    assert len(findings(results_of("survival"))) == 3


def test_the_trade_is_stated_alike_after_saving(tmp_path):
    rule = results_of("a worthwhile benefit").rule
    rule.save(tmp_path / "rule.json")
    assert rwl.load_rule(tmp_path / "rule.json").verdict == rule.verdict


def test_the_decision_curve_says_that_it_ignores_a_budget():
    assert "ignores the budget" in as_text(section("a budget and a contraindication", "worth"))
    assert "ignores the budget" not in as_text(section("a worthwhile benefit", "worth"))


def test_a_benefit_that_is_not_shown_to_vary_is_not_mapped():
    results = results_of("ordinal")
    assert results.effects.varies_p > 0.05 and results.rule.one_arm == "new"
    assert not any(isinstance(block, Figure) for block in flattened(section("ordinal", "rule")))
    assert next_step(results).lead == "The evidence supports early combination therapy for all."


def test_the_pairs_that_favour_an_arm_are_those_counted_directly():
    _, table = graded()
    new, old = (table.y[table.arm == arm].to_numpy() for arm in ("new", "old"))
    counted = 50 + 50 * np.sign(new[:, None] - old).mean()
    stated = re.search(r"each arm, (\S+) .* favour early", as_text(section("ordinal", "average")))
    assert float(stated[1]) == pytest.approx(counted, abs=3)  # the stated share is adjusted


def test_the_automatic_method_does_not_warn_of_martingale_residuals():
    results = results_of("survival")
    assert "martingale" not in as_text(b for each in sections(results) for b in each.blocks)


def test_the_methods_name_only_the_rules_that_were_compared():
    compared = results_of("long names").fit.pairs[0].tuning.names
    assert f"candidates: {'; '.join(compared)}." in as_text(section("long names", "methods"))
