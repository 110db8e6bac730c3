import numpy as np
import pytest

from rwl_core.guess.profile import profile_columns
from rwl_core.guess.suggest import suggest_roles
from rwl_core.tables import read_table

NOISE = np.random.default_rng(1).normal(size=200)


def suggest(table, **given):
    return suggest_roles(table, profile_columns(table), **given)


@pytest.mark.parametrize(
    ("name", "make", "reason"),
    [
        ("x", lambda t: t.index, "identifier"),
        ("x", lambda t: ["2020-01-13", "2020-02-03"] * 100, "dates"),
        ("x", lambda t: 1, "same value"),
        ("x", lambda t: t.arm == "new", "repeats the arm"),
        ("x", lambda t: 1.5 * (t.arm == "new") + NOISE, "differs between the arms"),
        ("x", lambda t: t.cd4 + NOISE, "gives away 'cd4'"),
        ("x", lambda t: np.where(t.index == 0, "<5", t.age), "'<5'"),
        ("sbp_week12", lambda t: NOISE, "after randomization"),
        ("died", lambda t: NOISE > 0, "endpoint"),
        ("site", lambda t: t.index // 50, "enrolled"),
    ],
)
def test_what_is_left_out(table, name, make, reason):
    suggestion = suggest(table.assign(**{name: make}), outcome="cd4")
    assert (suggestion.treatment, suggestion.covariates) == ("arm", ("age", "sex", "weight"))
    assert reason in suggestion.left_out[name]


@pytest.mark.parametrize(
    "name",
    [
        "age_years",
        "pack_years",
        "prior_relapse",
        "postmenopausal",
        "heart_failure",
        "smoking_status",
    ],
)
def test_baseline_names_are_kept(table, name):
    assert name in suggest(table.assign(**{name: NOISE}), outcome="cd4").covariates


def test_the_outcomes_own_baseline_is_kept(table):
    table["cd4_baseline"] = table.cd4 + 5 * NOISE
    assert "cd4_baseline" in suggest(table, outcome="cd4").covariates


def test_companions_follow_the_outcome(table):
    table = table.assign(
        id=range(200),
        time_relapse=np.exp(NOISE),
        status_death=table.index % 3 == 0,
        status_relapse=NOISE > 1,
        infections=table.index % 5,
        followup_days=100 + table.index % 7,
    )
    survival, count = (suggest(table, outcome=name) for name in ("time_relapse", "infections"))
    assert (survival.event, survival.exposure, survival.patient_id) == (
        "status_relapse",
        None,
        "id",
    )
    assert (count.event, count.exposure) == (None, "followup_days")


def test_nothing_is_suggested_without_a_sign(table):
    suggestion = suggest(table.rename(columns={"arm": "a"}))
    assert (suggestion.treatment, suggestion.outcome) == (None, None)
    assert suggest(table, treatment="sex").treatment == "sex"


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
    found = suggest(read_table(real_trials / f"{name}.csv"))
    assert (found.treatment, found.outcome, found.exposure, found.event) == roles
    assert found.covariates == tuple(covariates.split())
