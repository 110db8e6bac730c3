import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.columns.patterns import are_counts
from rwl_core.tables.dataset import Dataset

RNG = np.random.default_rng(2)
TIMES, FLAGS = RNG.exponential(300, 200).round() + 1, RNG.integers(2, size=(3, 200))
STEPS = RNG.integers(5, size=200)


@pytest.mark.parametrize(
    ("time", "status"),
    [
        ("time", "status"),
        ("futime", "fustat"),
        ("survtime", "dead"),
        ("ttdeath", "death"),
        ("OS_months", "Vital status"),
        ("OS", "OS.censor"),
        ("PFS (months)", "Progression"),
        ("rfstime", "cens"),
        ("t2", "d2"),
        ("time", "delta"),
        ("Follow-up (days)", "Died"),
        ("Days to healing", "Healed"),
        ("time_to_diabetes", "diabetes"),
        ("MIDAYS", "MI"),
        ("Tiempo", "Evento"),
    ],
)
def test_a_time_finds_its_status(table, time, status):
    table = table.assign(**{status: FLAGS[0]}, smoking_status=FLAGS[1], **{time: TIMES}, k=FLAGS[2])
    guess = rwl.suggest_roles(table, outcome=time)
    assert (guess.event, guess.outcome_type, guess.event_value) == (status, "survival", None)


@pytest.mark.parametrize(
    ("time", "other"),
    [("hospital_days", "death"), ("surgery_time", "surgery_type"), ("cd4_week_12", "status_x")],
)
def test_not_every_duration_is_survival(table, time, other):
    assert (
        rwl.suggest_roles(table.assign(**{time: TIMES, other: FLAGS[0]}), outcome=time).event
        is None
    )


def test_how_long_something_lasted_is_not_survival(table):
    table = table.assign(ventilation=FLAGS[0], ventilation_days=TIMES * FLAGS[0])
    assert rwl.suggest_roles(table, outcome="ventilation_days").event is None


def test_companions_follow_the_outcome(table):
    table = table.assign(
        id=range(200),
        time_relapse=TIMES,
        status_death=FLAGS[0],
        status_relapse=FLAGS[1],
        infections=STEPS,
        followup_days=100 + table.index % 7,
    )
    survival, count = (
        rwl.suggest_roles(table, outcome=name) for name in ("time_relapse", "infections")
    )
    assert (survival.event, survival.exposure, survival.patient_id) == (
        "status_relapse",
        None,
        "id",
    )
    assert (count.event, count.exposure, count.outcome_type) == (None, "followup_days", "count")


def test_adam(table):
    planned = np.where(table.arm == "new", "Drug", "Placebo")
    adam = pd.DataFrame(
        {
            "USUBJID": [f"S-{number}" for number in range(200)],
            "TRT01A": np.where(table.index < 5, "Drug", planned),
            "TRT01P": planned,
            "AGE": table.age,
            "SAFFL": np.where(table.index < 9, "N", "Y"),
            "DCSREAS": np.where(FLAGS[0], "MOVED", "OTHER"),
            "BMIBL": table.weight,
            "PARAMCD": "OS",
            "AVAL": TIMES,
            "CNSR": STEPS % 3,
        }
    )
    guess = rwl.suggest_roles(adam)
    assert (guess.treatment, guess.outcome, guess.patient_id) == ("TRT01P", "AVAL", "USUBJID")
    assert (guess.event, guess.event_value) == ("CNSR", 0)
    assert (guess.covariates, guess.later) == (["AGE", "BMIBL"], ["DCSREAS"])
    assert guess.unusable == ["TRT01A", "SAFFL", "PARAMCD"]
    measured = rwl.suggest_roles(
        adam.drop(columns="CNSR").assign(BASE=table.cd4, CHG=TIMES - table.cd4)
    )
    assert (measured.event, measured.outcome_at_baseline) == (None, "BASE")
    assert "CHG" in measured.later


def test_redcap_forms_time_their_fields(table):
    export = table.assign(
        k___1=FLAGS[0],
        k___2=FLAGS[1],
        demographics_complete=2,
        m=TIMES,
        month_1_complete=2 * FLAGS[2],
        redcap_data_access_group=STEPS,
    )
    guess = rwl.suggest_roles(export, outcome="cd4")
    assert guess.covariates == ["age", "sex", "weight", "k___1", "k___2"]
    assert guess.later == ["m"]
    assert guess.unusable == [
        "demographics_complete",
        "month_1_complete",
        "redcap_data_access_group",
    ]


@pytest.mark.parametrize(
    ("name", "levels", "others"),
    [
        ("mRS_90d", [0, 1, 2, 3, 4], []),
        ("WHO ordinal scale", [1, 2, 3, 4], [99]),
        ("best", ["PD", "SD", "PR", "CR"], ["NE"]),
        ("q", ["None", "Mild", "Moderate", "Severe"], []),
        ("q", ["0 - well", "2 - ill", "10 - dead"], []),
    ],
)
def test_ordered_scales(table, name, levels, others):
    table[name] = np.resize(np.array([*levels, *others][::-1]), 200)
    guess = rwl.suggest_roles(table, outcome=name)
    assert (guess.outcome_type, guess.levels) == ("ordinal", levels)


def test_an_order_that_the_table_declares(table):
    order = ["home", "ward", "icu"]
    table = table.assign(q=STEPS, place=pd.Categorical.from_codes(STEPS % 3, order, ordered=True))
    labelled = Dataset(table, value_labels={"q": dict(enumerate("abcde"))}).to_frame()
    assert rwl.suggest_roles(table, outcome="place").levels == order
    assert rwl.suggest_roles(labelled, outcome="q").levels == [0, 1, 2, 3, 4]
    assert rwl.suggest_roles(table, outcome="q").outcome_type == "continuous"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("pain_score", "continuous"),
        ("PHQ9_week12", "continuous"),
        ("throatPain", "continuous"),
        ("HAMDTL17", "continuous"),
        ("y", "count"),
        ("pain_episodes", "count"),
        ("n_falls", "count"),
    ],
)
def test_a_whole_number_score_is_not_a_count(table, build, name, kind):
    assert build(table.assign(**{name: STEPS}), outcome=name).endpoint.kind == kind


@pytest.mark.parametrize(("name", "doubted"), [("q7", True), ("n_falls", False)])
def test_a_count_that_no_name_supports_is_doubted(table, build, name, doubted):
    said = " ".join(build(table.assign(**{name: STEPS}), outcome=name).warnings)
    assert ("taken as a count" in said) == doubted


def test_a_label_tells_a_score_too():
    assert are_counts(STEPS.astype(float), "q3")
    assert not are_counts(STEPS.astype(float), "q3", "Itch rating at 12 weeks")
