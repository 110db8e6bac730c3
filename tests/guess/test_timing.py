import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rwl_core as rwl
from benchmarks.suggested_roles import LAYOUTS, measure, real_files, simulate
from rwl_core.guess.balance import Balance
from rwl_core.guess.column import Group, read_columns
from rwl_core.guess.moments import read_moment
from rwl_core.guess.profile import profile_columns
from rwl_core.tables.dataset import Dataset


def suggest(layout, change=lambda table: table):
    trial = simulate(layout, seed=0, patients=200)
    return trial, rwl.suggest_roles(change(trial.table), trial.treatment, trial.outcome)


@pytest.mark.parametrize(
    ("group", "names"),
    [
        (
            Group.BASELINE,
            "BL.GE|preOp_pain|Baseline 24h sodium|sbp_week0|EVA inicial|术前评分|hx_stroke"
            "|cd4_week_0|falls in previous 12 months|NIHSS on admission|6 min walk at entry",
        ),
        (
            Group.LATER,
            "Hb_T12|hb_pst|V5.PD|post24pain|pacu30min_cough|Change from baseline"
            "|baseline to week 12|pre_FEV_12m|pre-discharge pain|Pre.eclamp|HR 5 min"
            "|PAS_depois|pod1am",
        ),
        (
            None,
            "6 minute walk distance|postmenopausal|base excess|BMI kg/m2|Age > 65 years|vitamin D3"
            "|pregnant|drinks in the last 30 days|24h urine sodium|T2DM|ICU admission",
        ),
    ],
)
def test_what_a_name_says_of_time(group, names):
    found = {name: (moment := read_moment(name)) and moment.group for name in names.split("|")}
    assert found == dict.fromkeys(found, group)


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ("{}", "zq_{}"),
        ("{}", "{}_kw"),
        ("{}", "FU{}"),
        ("{}", "{}.2"),
        ("{}", "{} (2)"),
        ("{}1", "{}2"),
        ("{}0", "{}6"),
        ("V1.{}", "V5.{}"),
        ("{}_A", "{}_B"),
        ("{}_I", "{}_II"),
        ("First {}", "Second {}"),
        ("pre{}", "post{}"),
        ("{}_pre", "{}_xy"),
    ],
)
@pytest.mark.parametrize("blocks", [True, False])
def test_a_family_is_found_whatever_its_marker(first, later, blocks):
    stems = ["mork", "zild", "quav"]
    before = [f"+{first.format(stem)}~{stem}" for stem in stems]
    after = [f"{role}{later.format(stem)}~{stem}" for role, stem in zip("--*", stems, strict=True)]
    series = before + after if blocks else sum(zip(before, after, strict=True), ())
    trial, guess = suggest("|".join(["@arm", *series]))
    assert (guess.covariates, guess.later) == (trial.baseline, trial.later)
    assert guess.outcome_at_baseline == first.format("quav")


@pytest.mark.parametrize(
    "columns",
    [
        "-mork|-zq_mork|-zild|-zq_zild",  # alike in name only
        "-mork1~m|-mork6~m|-mork24~m|-zild1~z|-zild6~z|-zild24~z",  # hours, not visits
        "-mork2~m|-mork3~m|-zild2~z|-zild3~z",
        "-it1?~i|-it2?~i|-it3?~i|-it4?~i|-jt1?~j|-jt2?~j|-jt3?~j|-jt4?~j",  # a questionnaire
        "+hr0~h|-hr1~h|-mork1~m|-mork2~m|-zild1~z|-zild2~z",  # another series starts earlier
        "-mork~m|-mork_left~m|-zild~z|-zild_left~z",
        "-mork~m|-mork_parent~m|-zild~z|-zild_parent~z",
        "-gene0|-gene1|-gene2|-gene3|-gene4",
        "+ever_mork1~m|-ever_mork2~m|+zild1~z|-zild2~z",
        "-surgery time|-VAS0~v|-VAS6~v|-VAS12~v",
        "-smoking?|-weight|-sex of baby?|-age at death",
    ],
)
def test_what_only_looks_like_baseline_is_not_ticked(columns):
    trial, guess = suggest(f"@arm|+age|*outcome|{columns}")
    assert guess.covariates == trial.baseline


def test_a_series_whose_arms_differ_from_its_start_is_not_ticked():
    layout = "@arm|+age|-mork1~m|-mork2~m|-zild1~z|*zild2~z"
    assert suggest(layout)[1].covariates == ["age", "mork1", "zild1"]
    _, guess = suggest(layout, lambda t: t.assign(mork1=t.mork1 + 0.7 * t.mork1.std() * t.arm))
    assert guess.unsure == ["mork1", "zild1"]


@pytest.mark.parametrize(
    "layout",
    [
        "@arm|+age|+mork|+sex?|-zild|*score",
        "+age|+mork|@arm|-zild|*score",
        "+age|+sex?|*score|-zild|@arm",
        "@arm|+age|+sex?|-duration of surgery|-zild|+hr_pre~h|*hr_post~h",
        "@arm|+age|+sex?|+ldl|*ldl_week_12",
        "@arm|+age|+sex?|-ldl|*crp",
        "@arm|+age|+mork|+zild|*time|!status?|-quav",
        "@arm|+age|-mork|-response?|*time|!status?",
        "@arm|+age|+asa?|-hr|*nausea?",
        "@arm|+age|+diabetes?|-diabetes distress|*score",
        "@arm|+age|-zild1~z|-quav1~q|*mork1~m|-zild2~z|-quav2~q|-mork2~m",
        "@arm|-zq_mork~m|-zq_zild~z|*zq_quav~q|+mork~m|+zild~z|+quav~q",
        "@arm|+age|-FUControlledBP?|*bp_week_12",
        "@arm|+x1|+x2|+x3|*y",
    ],
)
def test_a_place_among_baseline_columns(layout):
    trial, guess = suggest(layout)
    assert guess.covariates == trial.baseline


@pytest.mark.parametrize(
    "spoil",
    [
        lambda t: t.assign(mork=t.mork + 0.7 * t.mork.std() * t.arm),
        lambda t: t.assign(mork=t.mork.where(t.index > 20), score=t.score.where(t.index > 20)),
    ],
)
def test_imbalance_or_the_outcomes_gaps_outweigh_a_place(spoil):
    assert suggest("@arm|+age|-mork|+sex?|*score", spoil)[1].unsure == ["mork"]


def test_balance_agrees_with_scipy(table):
    columns = read_columns(Dataset(table), profile_columns(table))
    balance = Balance(columns["arm"])
    ranks = stats.kruskal(*(ages for _, ages in table.groupby("arm").age))
    counts = table.groupby(["arm", "sex"]).size().unstack()
    assert balance.p_value(columns["age"]) == pytest.approx(ranks.pvalue)
    assert balance.p_value(columns["sex"]) == pytest.approx(
        stats.chi2_contingency(counts, correction=False).pvalue
    )


def test_many_naming_habits():
    found = measure(simulate(layout, seed=0) for layout in LAYOUTS)
    assert found["A later column ticked"] <= 0.1
    assert found["Baseline ticked"] >= 0.7
    assert found["Outcome wrong"] <= 0.05 and found["Outcome in the short list"] >= 0.8
    assert (found["Arm"], found["Event, or none"]) == (1, 1)


def test_files_as_their_authors_published_them():
    if not (folder := os.environ.get("RWL_RAW")):
        pytest.skip("set RWL_RAW to the folder of published files, which cannot be distributed")
    trials = list(real_files(Path(folder)))
    assert trials
    for trial in trials:
        ticked = rwl.suggest_roles(trial.table, trial.treatment, trial.outcome).covariates
        assert not set(ticked) & set(trial.later)
        assert np.isin(trial.baseline, ticked).mean() >= 0.7


@pytest.mark.parametrize(
    ("name", "roles", "covariates"),
    [
        (
            "actg175",
            ("arms", "days", None, "cens"),
            "age wtkg hemo homo drugs karnof oprior z30 preanti race gender str2 strat symptom "
            "cd40 cd80",
        ),
        ("rhdnase", ("trt", "exacerbations", "followup_days", None), "fev on_iv_at_entry"),
        (
            "colon",
            ("rx", "time_death", None, "status_death"),
            "sex age obstruct perfor adhere nodes differ extent surg node4",
        ),
        (
            "ist",
            ("RXASP", "dead_or_dependent_6m", None, None),
            "RDELAY RCONSC SEX AGE RSLEEP RATRIAL RCT RVISINF RHEP24 RASP3 RSBP RDEF1 RDEF2 RDEF3 "
            "RDEF4 RDEF5 RDEF6 RDEF7 RDEF8 STYPE",
        ),
    ],
)
def test_real_trials(real_trials, name, roles, covariates):
    unaided = rwl.suggest_roles(table := rwl.read_table(real_trials / f"{name}.csv"))
    assert unaided.outcome in (None, roles[1]) and unaided.outcomes[0] == roles[1]
    found = rwl.suggest_roles(table, outcome=roles[1])
    assert (found.treatment, found.outcome, found.exposure, found.event) == roles
    assert found.covariates == covariates.split()
