"""Interim visits, dropout and the treatment received, against known truths and plain oracles."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import rwl_core as rwl
from benchmarks.visits import (
    COURSES,
    COVARIATES,
    ROLES,
    VISITS,
    Course,
    adherence_table,
    scored,
    two_stage_least_squares,
)
from rwl_core.cli import main
from rwl_core.evidence.course import course_table, on_one_scale
from rwl_core.evidence.modifiers import claimed, modifier_table
from rwl_core.report.blocks import Figure, as_text, flattened
from rwl_core.report.sections import sections

pytestmark = [pytest.mark.filterwarnings("ignore::rwl_core.DataWarning"), pytest.mark.quick_refits]
PLAIN = {"treatment": "arm", "outcome": "y", "better": "higher", "covariates": COVARIATES[:2]}


def draw(course, seed=0):
    return course.table(np.random.default_rng(seed))


def build(table, **roles):
    return rwl.Trial.from_frame(table, **PLAIN | roles)


def text_of(results):
    return {section.name: as_text(section.blocks) for section in sections(results)}


def by_regressions(table):
    """Return the effect by sequential regressions, which is a mixed model's with monotone gaps."""
    table, known = table.copy(), ["arm", *COVARIATES[:2], *VISITS]
    for count in range(len(known), 2, -1):
        fitted = smf.ols(f"y ~ {' + '.join(known[:count])}", table).fit()
        table["y"] = table.y.fillna(fitted.predict(table))
    return fitted.params["arm"]


def test_visits_remove_the_bias_and_a_jump_to_reference_keeps_the_completers_share():
    table = draw(Course(0.5, n=1500))
    roles = rwl.Analysis(**PLAIN, visits=VISITS, reference=0).roles
    scores, oracle = scored(table, roles).scores, by_regressions(table)
    completers = smf.ols("y ~ arm + x0 + x1", table).fit().params["arm"]
    # The standard error is 0.06, and the two estimates share most of it.
    assert scores.gain(1, 0).estimate == pytest.approx(oracle, abs=0.04)
    assert completers - oracle > 0.09
    stayed = table.y[table.arm == 1].notna().mean()
    assert scores.otherwise.gain(1, 0).estimate == pytest.approx(oracle * stayed, abs=0.04)


@pytest.mark.parametrize("method", ["auto", "rwl-linear"])
def test_the_rule_learns_from_the_visits_and_never_asks_for_them(method):
    # The new arm harms everyone, but those whom it harms most leave before the outcome.
    def leaves(x, arm, last, before):
        return arm * np.where(last < 0, 0.55, 0.02)

    table = draw(Course(-0.2, leaves, n=1500))
    params = {"params": {"lam": 0.1}} if method != "auto" else {}
    misled, rule = (
        rwl.fit(build(table, visits=visits), method, workers=1, **params) for visits in ([], VISITS)
    )
    given = [each.recommend(table[COVARIATES[:2]]).astype(int).mean() for each in (misled, rule)]
    assert given[0] > 0.6 and given[1] < 0.25


def test_a_missed_visit_before_a_return_is_no_dropout():
    table = draw(Course(n=200, missed=0.2))
    trial, later = build(table, visits=VISITS), table[["v2", "v3", "y"]].notna().any(axis=1)
    row = course_table(trial).set_index(["arm", "occasion"]).loc[1, "v2"]
    own = table.v2[table.arm == 1]
    assert (row.still_there, row.seen) == (later[table.arm == 1].sum(), own.count())
    assert row.still_there > row.seen and row.estimate == pytest.approx(own.mean())
    assert row.high - row.estimate == pytest.approx(2 * own.sem(), rel=0.05)


def test_worded_visits_take_the_outcomes_scale_even_at_a_level_that_it_lacks():
    words = ["none", "mild", "moderate", "severe"]
    table = draw(Course(n=200, cuts=(-0.7, 0, 0.7)))
    table["y"] = table.y.replace(1, 0)
    table[[*VISITS, "y"]] = table[[*VISITS, "y"]].map(lambda k: words[int(k)], na_action="ignore")
    trial = build(table, visits=VISITS, better="lower", levels=words)
    scores = pd.Series(trial.follow_up.visits[0].raw).groupby(table.v1).first()[words]
    assert on_one_scale(trial) and scores.is_monotonic_decreasing and scores.is_unique


@pytest.mark.parametrize(
    ("roles", "words"),
    [
        ({"visits": ["v1", "x0"]}, "one role"),
        ({"visits": ["v1"], "never": {1: [("v1", ">", 2)]}}, "not known until after"),
        ({"visits": ["copy"]}, "gives away the outcome"),
        ({"visits": ["rare"]}, "too few to learn from"),
        ({"visits": ["v1"], "outcome": "took", "exposure": "time"}, "with a count outcome"),
        ({"visits": ["v1"], "later": [rwl.Stage("took")]}, "with several decisions"),
        ({"after_dropout": "worst"}, "'like-others' or 'reference'"),
        ({"received": "coin"}, "hardly moves"),
        ({"received": "x4"}, "must hold the arm received"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(roles, words):
    table = draw(Course(n=200))
    table = table.assign(copy=2 * table.y, rare=table.v1[:6], time=np.exp(table.x3))
    table = table.assign(coin=1 * (table.x3 > 0), took=table.arm * (table.x2 > -1))
    with pytest.raises(rwl.InputError, match=words):
        build(table, **roles)


def test_a_wrong_order_a_code_and_a_carried_value_are_doubted():
    table = draw(Course(n=300))
    assert not any("earliest" in text for text in build(table, visits=VISITS).warnings)
    assert any("earliest" in text for text in build(table, visits=VISITS[::-1]).warnings)
    assert any("999" in text for text in build(table.fillna({"v3": 999}), visits=VISITS).warnings)
    late = build(table, visits=["v1", "y"], outcome="v3")
    assert any("not with it or after it" in text for text in late.warnings)
    filled = table.assign(y=table[["x0", *VISITS, "y"]].ffill(axis=1).y)
    assert any("carrying" in text for text in build(filled, visits=VISITS).warnings)


def test_no_claim_rests_on_a_kind_of_patient_who_were_nearly_all_lost():
    table = draw(COURSES["nearly all lost, curved on that arm"], 1)
    held_out = scored(table, ROLES)
    (doubt,) = (text for text in held_out.trial.warnings if "extrapolated" in text)
    assert "On arm 1" in doubt and "x0 at least 0.7" in doubt
    gain = held_out.scores.gain(1, 0)
    assert gain.low < 0 < gain.estimate - 0.2  # the truth is 0
    assert claimed(modifier_table(held_out, 1, 0)).empty
    at_random = table.assign(y=table.x1.mask(np.random.default_rng(0).random(len(table)) < 0.6))
    assert not build(at_random, covariates=COVARIATES[2:]).follow_up.unsupported


@pytest.fixture(scope="module")
def adherent():
    table = adherence_table(1500, np.random.default_rng(0))
    table["y"] += 0.6 * table.took * table.x2
    table["arm"], table["took"] = table.arm.map({0: "usual", 1: "new"}), table.took == 1
    roles = PLAIN | {"covariates": COVARIATES, "reference": "usual", "received": "took"}
    return table, rwl.run(rwl.Analysis(**roles, repeats=1), table, workers=1)


def test_the_compliers_effect_is_that_of_two_stage_least_squares(adherent):
    table, results = adherent
    oracle = two_stage_least_squares(
        table.assign(arm=1 * (table.arm == "new"), took=1 * table.took)
    )
    found = results.effects.complier["new"]
    assert vars(found) == pytest.approx(vars(oracle), abs=0.03)
    assert found.estimate > 1.4 * results.effects.average["new"].estimate
    taken = pd.crosstab(table.arm, table.took).to_numpy()[:, ::-1].tolist()
    assert [list(row[:2]) for row in results.effects.adherence.taken] == taken


def test_a_modifier_of_uptake_is_told_from_a_modifier_of_the_effect(adherent, tmp_path):
    adherent[1].save(tmp_path / "project.json")
    (results,) = rwl.load_project(tmp_path / "project.json")
    assert results.effects.adherence == adherent[1].effects.adherence
    found = {each.covariate: each for each in results.effects.adherence.arms[0].covariates}
    assert found["x0"].p_uptake < 0.001 < 0.05 < found["x0"].p_effect
    assert found["x2"].p_effect < 0.001 < 0.05 < found["x2"].p_uptake
    text = text_of(results)
    assert "changes who takes new" in text["adherence"] and "principal stratum" in text["estimand"]


def test_the_antidepressant_trial_has_its_published_effects(real_trials, tmp_path, capsys):
    visits, project = [f"CHANGE_VISIT_{k}" for k in (4, 5, 6)], tmp_path / "project.json"
    start = [str(real_trials / "antidepressant.csv"), "--widen", "PATIENT,VISIT"]
    start += ["--outcome", "CHANGE_VISIT_7", "--json"]
    assert main(["inspect", *start]) == 0
    assert f"--visits {','.join(visits)}" in json.loads(capsys.readouterr().out)["command"]

    roles = {"treatment": "THERAPY", "reference": "PLACEBO", "covariates": ["BASVAL", "GENDER"]}
    roles |= {"outcome": "CHANGE_VISIT_7", "better": "lower", "after_dropout": "reference"}
    steps = [{"step": "widen", "patient": "PATIENT", "visit": "VISIT"}]
    analysis = rwl.Analysis(**roles, steps=steps, visits=visits)
    rwl.run(analysis, start[0], workers=1).save(project, data=True)
    (results,) = rwl.load_project(project)
    # From a mixed model, and from multiple imputation with a jump to reference, both in SAS.
    found = [under.arms[0].average.estimate for under in results.assumed]
    assert found == pytest.approx([2.12, 2.80], abs=0.2)
    assert results.effects.average["DRUG"].estimate == found[0]
    assert "20 of 84 on DRUG and 23 of 88 on PLACEBO" in text_of(results)["course"]
    (course,) = (section for section in sections(results) if section.name == "course")
    (panel,), _ = next(b for b in flattened(course.blocks) if isinstance(b, Figure)).drawn()
    # At visit 5, 77 were seen, and one more came back later.
    assert ("84", "84", "78", "73", "64") in [trace.text for trace in panel.data]
