import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl
from rwl_core.tables.dataset import Dataset

RNG = np.random.default_rng(1)
NOISE, OTHER = RNG.normal(size=(2, 200))


@pytest.mark.parametrize(
    ("name", "make", "group", "reason"),
    [
        ("x", lambda t: t.index, "unusable", "identifier"),
        ("x", lambda t: ["2020-01-13", "2020-02-03"] * 100, "unusable", "dates"),
        ("x", lambda t: 1, "unusable", "same value"),
        ("x", lambda t: t.arm == "new", "unusable", "repeats the arm"),
        ("site", lambda t: t.index // 50, "unusable", "enrolled"),
        ("x", lambda t: 1.5 * (t.arm == "new") + NOISE, "later", "differs between the arms"),
        ("x", lambda t: t.cd4 + NOISE, "later", "gives away 'cd4'"),
        ("sbp_week12", lambda t: NOISE, "later", "'week 12'"),
        ("died", lambda t: NOISE > 0, "later", "endpoint"),
        ("k7", lambda t: NOISE, "unsure", "no sign"),
        ("x_pre", lambda t: np.where(t.index == 0, "<5", t.age), "unsure", "'<5'"),
        ("x_pre", lambda t: t.age.where(t.index < 50), "unsure", "missing for most"),
        ("x_pre", lambda t: 1.5 * (t.arm == "new") + NOISE, "unsure", "differs between the arms"),
    ],
)
def test_what_is_not_ticked(table, name, make, group, reason):
    guess = rwl.suggest_roles(table.assign(**{name: make}), outcome="cd4")
    assert (guess.treatment, guess.covariates) == ("arm", ["age", "sex", "weight"])
    assert getattr(guess, group) == [name]
    assert reason in guess.reasons[name]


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
def test_baseline_names_are_ticked_with_the_other_baseline_columns(table, name):
    table.insert(4, name, NOISE)
    assert name in rwl.suggest_roles(table, outcome="cd4").covariates


def test_every_column_has_one_place_and_the_table_is_untouched(table):
    table = table.assign(id=range(200), k7=NOISE, cd4_week4=OTHER, note="none")
    before = table.copy()
    guess = rwl.suggest_roles(table, outcome="cd4")
    grouped = guess.covariates + guess.unsure + guess.later + guess.unusable
    assert sorted([*grouped, guess.treatment, guess.outcome, guess.patient_id]) == sorted(table)
    assert sorted(guess.reasons) == sorted(grouped)
    pd.testing.assert_frame_equal(table, before)


def test_the_outcomes_own_baseline_is_found_however_well_it_predicts(table):
    table["cd4_baseline"] = table.cd4 + 5 * NOISE
    guess = rwl.suggest_roles(table, outcome="cd4")
    assert guess.outcome_at_baseline == "cd4_baseline"
    assert "cd4_baseline" in guess.covariates


def test_a_change_has_a_baseline_too(table):
    table = table.assign(MeanSBP=130 + 9 * NOISE, FUMeanSBP=125 + 6 * NOISE + 6 * OTHER)
    guess = rwl.suggest_roles(
        table.assign(DifSBP=table.FUMeanSBP - table.MeanSBP), outcome="DifSBP"
    )
    assert guess.outcome_at_baseline == "MeanSBP"


def test_labels_say_what_names_do_not(table):
    labels = {"q1": "Cough on admission", "q2": "Cough at 12 weeks", "age": "Age at follow-up"}
    frame = Dataset(table.assign(q1=NOISE, q2=OTHER), labels).to_frame()
    guess = rwl.suggest_roles(frame, outcome="cd4")
    assert "q1" in guess.covariates
    assert guess.later == ["age", "q2"]


@pytest.mark.parametrize(
    "name",
    ["Tx or Ctrl", "Randomisation", "study_group", "Grupo", "Gruppe", "组别", "cond", "TRT01P"],
)
def test_the_arm_is_told_from_other_groups(table, name):
    decoys = pd.DataFrame(
        {"age_group": NOISE > 0, "prior_treatment": OTHER > 0, "blood group": OTHER > 1}
    )
    table = decoys.join(table.rename(columns={"arm": name}))
    assert rwl.suggest_roles(table).treatment == name


def test_the_arm_as_randomized_comes_before_the_arm_as_received(table):
    table.insert(0, "treatment_received", table.arm.where(NOISE < 1.5, "old"))
    guess = rwl.suggest_roles(table.rename(columns={"arm": "treatment"}))
    assert guess.treatment == "treatment"
    assert "treatment_received" not in guess.covariates


def test_an_arm_named_after_its_drug_is_known_by_its_blocks(table):
    table = table.rename(columns={"arm": "melatonin"})
    assert rwl.suggest_roles(table.sort_values("melatonin")).treatment == "melatonin"
    assert rwl.suggest_roles(table.sort_values("sex")).treatment is None


def test_where_clusters_were_randomized_balance_is_judged_between_them(table):
    unit = table.index // 10
    table = table.assign(arm=np.where(unit % 2, "new", "old"), unit=unit)
    table.insert(2, "k", 3 * NOISE[unit] + OTHER / 10 + 1.5 * (unit % 2))
    guess = rwl.suggest_roles(table, outcome="cd4")
    assert (guess.cluster, guess.covariates) == ("unit", ["age", "k", "sex", "weight"])
    assert "k" not in rwl.suggest_roles(table.drop(columns="unit"), outcome="cd4").covariates


def test_nothing_is_suggested_without_a_sign(table):
    guess = rwl.suggest_roles(table.rename(columns={"arm": "a"}))
    assert (guess.treatment, guess.outcome, guess.outcome_type, guess.cluster) == (None,) * 4
    assert rwl.suggest_roles(table, treatment="SEX").treatment == "sex"


@pytest.mark.parametrize(
    ("given", "message"),
    [({"outcome": "cd5"}, "Did you mean 'cd4'"), ({"outcome": "arm", "treatment": "arm"}, "both")],
)
def test_wrong_names_are_refused(table, given, message):
    with pytest.raises(rwl.InputError, match=message):
        rwl.suggest_roles(table, **given)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", [0, 1, 3, 200])
def test_odd_tables(table, rows):
    odd = {"": NOISE, "%": OTHER, "time": np.inf, "status": None, "days": 1e300 * NOISE}
    table = table.assign(**odd, redcap_event_name=np.where(NOISE > 0, "a", None)).head(rows)
    table = table.rename(columns={"weight": 7})
    for outcome in (None, *map(str, table.columns[1:])):
        guess = rwl.suggest_roles(table, "arm", outcome)
        assert not {"arm", outcome, "status"} & set(guess.covariates)
    assert rwl.suggest_roles(pd.DataFrame()).covariates == []


def test_a_long_table_is_judged_from_a_sample_of_its_rows():
    rng, n = np.random.default_rng(0), 20_000
    arm = np.repeat([0, 1], n // 2)
    table = pd.DataFrame(
        {
            "arm": arm,
            "age": rng.normal(size=n),
            "k": rng.normal(0.3 * arm),
            "sex": rng.integers(2, size=n),
        }
    )
    guess = rwl.suggest_roles(table.assign(outcome=rng.normal(size=n)))
    assert (guess.covariates, guess.later) == (["age", "sex"], ["k"])
