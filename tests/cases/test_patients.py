"""Who is analysed, from when, and with what was known at the start."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rwl_core as rwl
from rwl_core.analysis.flow import left_out
from rwl_core.analysis.running import patients_of
from rwl_core.analysis.source import open_source
from rwl_core.cli import main
from rwl_core.evidence.effects import plain_ratio
from rwl_core.figures.outcomes import outcome_chart
from rwl_core.models.hazards import RiskSets
from rwl_core.report.baseline import accounted_for, flow_counts
from rwl_core.trial.randomization import remedies
from tests import cases, exports

pytestmark = pytest.mark.quick_refits
JOIN = {"step": "join", "file": "patients", "key": "patient_id"}
BY_WEEK = cases.widen("patient_id", "week")
PERIODS = {"step": "events", "patient": "id", "start": "tstart", "stop": "tstop"}
PERIODS |= {"event": "status", "event_value": 1}


def flow(*steps, outcome="pain_week_12", **more):
    roles = {"treatment": "arm", "better": "lower", "covariates": ["age"]}
    analysis = rwl.Analysis(steps=steps, outcome=outcome, **roles | more)
    data = {"visits": cases.table("patients_visits"), "patients": cases.table("patients.csv")}
    source = open_source(analysis, data)
    counts = flow_counts(patients_of(analysis, source).trial, left_out(source, analysis))
    counts = counts.set_index("Patients")
    assert (counts.iloc[0, :2].sum(), counts.Total.iloc[0]) == (240, 240)
    return counts.Total.iloc[1:].to_dict()


def test_patients_with_no_visit_stay_in_the_trial():
    assert flow(JOIN, BY_WEEK) == flow(BY_WEEK, JOIN)
    assert flow(JOIN, BY_WEEK) == {
        "Analysed": 240,
        "Analysed, with an outcome": 203,
        "Analysed, with no outcome": 37,
    }


def test_every_way_of_losing_a_patient_is_counted_by_arm():
    assert flow(BY_WEEK, JOIN | {"everyone": False}) == {
        "Left out: only in 'patients'": 12,
        "Analysed": 228,
        "Analysed, with an outcome": 203,
        "Analysed, with no outcome": 25,
    }
    last = cases.keep("week", 12)
    assert flow(JOIN, last, outcome="pain") == {
        "Left out: no row left where 'week' is '12'": 37,
        "Analysed": 203,
    }
    recode = {"step": "levels", "column": "arm", "rename": {"Drug": "new"}}
    assert [*flow(last, JOIN, recode, outcome="pain").values()] == [25, 12, 203]
    assert "Left out: held out, to confirm the rule" in flow(JOIN, BY_WEEK, hold_out="site=York")


def test_the_command_accounts_for_everyone(tmp_path, capsys):
    for name in ("patients.csv", "patients_visits.csv"):
        (tmp_path / name).write_bytes(gzip.decompress(cases.path(name).read_bytes()))
    flags = "--join patients.csv,patient_id --keep week=12 --treatment arm --better lower"
    flags += " --outcome pain --covariates age --method l1-pls --workers 1"
    assert main(["fit", str(tmp_path / "patients_visits.csv"), *flags.split()]) == 0
    assert "Of the 240 patients in the files, 203 are analysed" in capsys.readouterr().err


def test_late_entry_is_refused_by_name():
    per_patient, first = cases.table("late_entry", PERIODS), "time_to_first_event"
    for frame, time, event in (
        (per_patient, first, "any_event"),
        (cases.table("late_entry"), "tstop", "status"),
    ):
        with pytest.raises(rwl.InputError, match="late entry"):
            cases.trial(frame, time, event=event, event_value=1)
    assert cases.trial(per_patient, first, event="any_event", event_value=1, vouched=[first])
    assert cases.trial(per_patient, "events", exposure="follow_up").outcome_type == "count"


def test_tied_times_follow_efron():
    trial = cases.trial(cases.table("six_monthly"), event="s", event_value=1)
    assert plain_ratio(trial, 1, 0).estimate == pytest.approx(0.518377, abs=1e-6)  # R's coxph


def test_a_weighted_cox_model_with_ties_matches_r():
    """The figures are from `coxph(Surv(time, event) ~ z, weights = w, robust = TRUE)`."""
    time = np.repeat([1.0, 2, 3, 4], [3, 4, 2, 3])
    event, z = (np.array(list(digits), float) for digits in ("110111011100", "010001110110"))
    w = np.array([1, 2, 0.5, 1, 3, 1, 2, 1, 1, 0.5, 2, 1])
    sets = RiskSets(time, event, w)
    beta, influence = sets.log_ratio(z > 0)
    assert_allclose([beta, np.linalg.norm(w * influence)], [-0.62824987, 0.75765785], atol=1e-7)
    martingale = event - np.exp(beta * z) * sets.exposure(beta * z)
    assert_allclose(
        martingale[[0, 2, 5, 11]], [0.807190, -0.260983, 0.646352, -1.700397], atol=1e-6
    )


def test_the_text_and_the_axis_have_one_unit():
    frame = cases.table(
        "two_endpoints", cases.keep("PARAMCD", "OS"), {"step": "rename", "names": {"AVAL": "days"}}
    )
    trial = cases.trial(
        frame, "days", event="CNSR", event_value=0, horizon=730.5, units={"days": "days"}
    )
    assert trial.endpoint.words.value == "mean time without the event in the first 24 months"
    layout = outcome_chart(trial)[0].layout
    assert (layout.shapes[0].x0, layout.xaxis2.title.text) == (24, "time (months)")
    assert 24 in layout.xaxis2.tickvals


def test_a_horizon_that_seems_to_be_in_another_unit_is_doubted():
    frame = cases.table("two_endpoints", cases.keep("PARAMCD", "OS"))
    for horizon in (24, 730):
        trial = cases.trial(frame, "AVAL", event="CNSR", event_value=0, horizon=horizon)
        assert ("early horizon" in cases.cautions(trial)) == (horizon == 24)


def test_uneven_losses_in_the_steps_are_pointed_out():
    steps = [cases.keep("DTYPE", "LOCF", test="!="), cases.keep("AVISIT", "Week 24")]
    roles = {"treatment": "TRT01P", "outcome": "CHG", "better": "lower", "covariates": ["AGE"]}
    analysis = rwl.Analysis(steps=steps, **roles)
    source = open_source(analysis, cases.table("carried_forward"))
    said = accounted_for(patients_of(analysis, source).trial, left_out(source, analysis))
    assert "101 are left out" in said and "more patients of one arm" in said


def test_groups_within_the_declared_clusters_raise_no_doubt():
    frame = cases.table("nested_clusters")
    assert not cases.trial(frame, cluster="region").cautions
    assert "undeclared cluster" in cases.cautions(cases.trial(frame))


@pytest.mark.parametrize("reshaped", [False, True])
def test_a_later_visit_is_no_covariate(reshaped):
    wide, names = exports.patients(), {"at_0": "pain_week_0", "at_6": "pain_week_6"}
    frame = wide.rename(columns=names | {"at_12": "pain_week_12"})
    if reshaped:
        renaming = {"step": "rename", "names": {"pain_week_6": (later := "k")}}
        frame = rwl.prepare_table(exports.visits(wide), [cases.widen("Kennung", "week"), renaming])
    else:
        later = "pain_week_6"
    trial = cases.trial(frame, "pain_week_12", covariates=["age", "pain_week_0", later])
    assert trial.cautions[0].columns == (later,)
    leave_out, vouch = (
        r.roles for r in remedies(trial) if r.caution.kind.name == "later covariate"
    )
    assert (leave_out.covariates, vouch.vouched) == (("age", "pain_week_0"), (later,))


def test_later_visits_of_the_antidepressant_trial(real_trials):
    long = rwl.read_table(real_trials / "antidepressant.csv")
    wide = rwl.prepare_table(long, [cases.widen("PATIENT", "VISIT")])
    analysis = rwl.Analysis(treatment="THERAPY", steps=[cases.keep("VISIT", 7)])
    losses = left_out(open_source(analysis, long), analysis)
    assert {left.arm: left.count for left in losses} == {"DRUG": 20, "PLACEBO": 23}
    later = ["HAMDTL17_VISIT_5", "HAMDTL17_VISIT_6"]
    trial = cases.trial(
        wide, "CHANGE_VISIT_7", treatment="THERAPY", covariates=["BASVAL"], adjust=later
    )
    assert trial.cautions[0].columns == tuple(later)


@pytest.mark.parametrize(
    "name", ["fu_sbp", "SBP follow-up", "sbp_12_months", "Weight at follow up"]
)
def test_a_measurement_at_follow_up_is_no_survival_time(name):
    frame = exports.patients().rename(columns={"at_12": name}).assign(status=np.arange(80) % 2)
    assert rwl.suggest_roles(frame, outcome=name).event is None


def test_several_possible_outcomes_give_a_short_list():
    guess = rwl.suggest_roles(pd.read_csv(cases.path("unopened_form.csv")))
    assert guess.outcome is None and {"fu_sbp", "events___1"} <= set(guess.outcomes)
