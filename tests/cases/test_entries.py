"""An entry is not always an observation."""

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.evidence.effects import plain_ratio
from rwl_core.guess.reshaping import offers
from rwl_core.prepare.redcap import read_export
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.randomization import remedies
from tests import cases

pytestmark = pytest.mark.quick_refits
WEEK_24, BY_VISIT = cases.keep("AVISIT", "Week 24"), cases.widen("USUBJID", "AVISIT")
BY_ENDPOINT = cases.widen("USUBJID", "PARAMCD")


def rename(**names):
    return {"step": "rename", "names": names}


def offered(name):
    return {offer.action: offer.steps for offer in offers(cases.file(name).dataset)}


def test_the_checkboxes_of_an_unopened_form_are_missing():
    assert "97 rows" in cases.file("unopened_form.csv").warnings[0]
    for frame in (cases.table("unopened_form.csv"), pd.read_csv(cases.path("unopened_form.csv"))):
        assert cases.trial(frame, "events___1", better="lower").n_excluded == 97


def test_a_form_that_was_begun_keeps_its_unticked_boxes():
    export = pd.DataFrame(
        {
            "Record ID": [1, 2, 3],
            "SBP": [120, None, None],
            "Events (choice=Fall)": "Unchecked",
            "Complete?": ["Incomplete", "Complete", "Incomplete"],
        }
    )
    assert Dataset.of(export).table["Events (choice=Fall)"].isna().tolist() == [False, False, True]


def test_arm_1b_is_another_event():
    wide = cases.table("event_arm_1b", read_export(cases.table("event_arm_1b")).widening)
    assert wide.loc[0, ["phq_followup_visit_mon", "phq_followup_visit_mon_b"]].tolist() == [2, 22]


@pytest.mark.parametrize(
    ("steps", "outcome"),
    [
        ([WEEK_24], "CHG"),
        ([BY_VISIT], "CHG_Week_24"),
        ([rename(DTYPE="how", CHG="fall"), BY_VISIT], "fall_Week_24"),
        (
            [BY_VISIT, {"step": "change", "name": "d", "before": "BASE", "after": "AVAL_Week_24"}],
            "d",
        ),
    ],
)
def test_imputed_rows_are_named(steps, outcome):
    trial = cases.trial(cases.table("carried_forward", *steps), outcome)
    assert "101 patients" in cases.cautions(trial)["imputed outcomes"]


def test_the_observed_rows_show_no_effect_and_keep_everyone():
    observed = offered("carried_forward")["Keep only the observed rows"]
    trial = cases.trial(cases.table("carried_forward", *observed, BY_VISIT), "CHG_Week_24")
    means = np.bincount(trial.arm, trial.response.y) / np.bincount(trial.arm)
    assert abs(np.diff(means)[0]) == pytest.approx(0.11, abs=0.1)
    assert (trial.n_used, trial.n_excluded) == (299, 101)
    week_8 = cases.trial(cases.table("carried_forward", BY_VISIT), "CHG_Week_8")
    assert "imputed outcomes" not in {**cases.cautions(trial), **cases.cautions(week_8)}


def test_the_flag_of_the_rows_to_analyse():
    week_8 = cases.keep("AVISIT", "Week 8")
    with pytest.raises(rwl.InputError, match=r"412 rows for 400 patients.*--keep ANL01FL=Y"):
        cases.trial(cases.table("analysis_flag", week_8), "CHG")
    with pytest.raises(rwl.InputError, match="--keep ANL01FL=Y"):
        cases.table("analysis_flag", BY_VISIT)
    flagged = offered("analysis_flag")["Keep the rows with ANL01FL = Y"]
    assert cases.trial(cases.table("analysis_flag", *flagged, week_8), "CHG").n_used == 400


@pytest.mark.parametrize("names", [("AVAL_OS", "CNSR_OS", "TRT01A"), ("days", "status", "got")])
def test_adams_guards_follow_a_column(names):
    time, status, received = names
    renaming = rename(AVAL_OS=time, CNSR_OS=status, TRT01A=received)
    wide = cases.table("two_endpoints", BY_ENDPOINT, renaming)
    for roles, fault in [
        ({"event": status, "event_value": 1}, "= 1 means censored"),
        ({}, "no plain number"),
        ({"event": "CNSR_PFS", "event_value": 0}, "another endpoint"),
    ]:
        with pytest.raises(rwl.InputError, match=fault):
            cases.trial(wide, time, **roles)
    trial = cases.trial(wide, time, event=status, event_value=0, treatment=received)
    assert "differ for 58 patients" in cases.cautions(trial)["arm received"]
    assert next(remedies(trial)).roles.treatment == "TRT01P"
    trial = cases.trial(wide, time, event=status, event_value=0)
    assert plain_ratio(trial, 0, 1).estimate == pytest.approx(0.56, abs=0.005)


def test_a_guard_follows_a_column_through_a_join():
    both = cases.table("two_endpoints", cases.keep("PARAMCD", "OS"))
    ours, theirs = both.assign(CNSR=7 + both.AGE), both[["USUBJID", "CNSR"]]
    joined = rwl.prepare_table(
        ours, [{"step": "join", "file": "b", "key": "USUBJID"}], {"b": theirs}
    )
    with pytest.raises(rwl.InputError, match=r"'CNSR \(b\)' = 1 means censored"):
        cases.trial(joined.drop(columns="CNSR"), "AVAL", event="CNSR (b)", event_value=1)


def test_a_blank_flag_is_no(tmp_path):
    frame = cases.table("y_or_blank")
    assert "DIABFL" in rwl.suggest_roles(frame).covariates
    assert cases.trial(frame, "DTHFL", better="N").response.y.sum() == 172
    trial = cases.trial(frame, "Y", covariates=["AGE", "DIABFL"])
    rwl.fit(trial, "l1-pls", workers=1).save(tmp_path / "rule.json")
    new = pd.DataFrame({"AGE": 60, "DIABFL": ["Y", "N", None]})
    yes, no, blank = rwl.load_rule(tmp_path / "rule.json").recommend(new)
    assert yes != no == blank


def test_a_flag_is_no_at_a_visit_that_took_place_and_missing_at_one_that_did_not():
    long = pd.DataFrame({"id": [1, 1, 2, 2, 3], "week": [4, 8, 4, 8, 4]})
    long["CRIT1FL"] = ["Y", "Y", "Y", None, None]
    wide = Dataset.of(rwl.prepare_table(long, [cases.widen("id", "week")])).with_flags().table
    assert wide.CRIT1FL_week_8.fillna("-").tolist() == ["Y", "N", "-"]


def test_the_patient_of_a_table_of_visits_is_not_suggested_as_the_cluster():
    for name in ("analysis_flag", "two_endpoints", "dotted_ids"):
        assert rwl.suggest_roles(cases.table(name)).cluster is None
    assert rwl.suggest_roles(cases.table("nested_clusters")).cluster == "clinic"
