import numpy as np
import pytest

from rwl_core.errors import InputError

NOISE = np.random.default_rng(1).normal(size=200)


def only_warning(trial):
    (warning,) = trial.warnings
    return warning


def test_small_arms(table, build):
    def with_arm_of(size):
        return build(table.assign(arm=["new"] * size + ["old"] * (200 - size)))

    with pytest.raises(InputError, match=r"'new'.*only 4 patients.*at least 5"):
        with_arm_of(4)
    assert "at most 5 folds" in only_warning(with_arm_of(5))
    assert "only 29 patients" in only_warning(with_arm_of(29))
    assert not with_arm_of(30).warnings


def test_a_misspelt_arm(table, build):
    table["arm"] = ["placebo", "aspirin"] * 100
    table.loc[6, "arm"] = "plcebo"
    with pytest.raises(InputError, match=r"\(row 7\) looks like a misspelling of 'placebo'"):
        build(table)
    assert "'plcebo'" in only_warning(build(table, arms=["placebo", "aspirin"]))


@pytest.mark.parametrize("slip", ["femal", "Female.", "F"])
def test_a_misspelt_level(table, build, slip):
    table.loc[3, "sex"] = slip
    assert "(row 4) looks like a misspelling of 'female'" in only_warning(build(table))


@pytest.mark.parametrize(
    "levels",
    [("stage II", "stage III"), ("drug A", "drug B"), ("smoker", "nonsmoker"), ("female", "male")],
)
def test_rare_levels_that_are_no_slips(table, build, levels):
    assert not build(table.assign(x=[levels[0]] * 196 + [levels[1]] * 4), "x").warnings


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda t: t.arm.str.upper(), "the arm"),
        (lambda t: (t.arm == "new") * (50 + t.age), "the arm"),
        (lambda t: 3 - t.cd4 / 1000, "the outcome"),
        (lambda t: np.log(t.cd4), "the outcome"),
    ],
)
def test_copies_of_the_arm_or_outcome_are_refused(table, build, make, message):
    with pytest.raises(InputError, match=f"'x' gives away {message}"):
        build(table.assign(x=make), "x")


def test_a_copy_of_an_event_is_refused(table, build):
    table = table.assign(dead=(NOISE > 0).astype(int), x=np.where(NOISE > 0, "died", "alive"))
    for roles in ({"outcome": "dead"}, {"event": "dead", "event_value": 1}):
        with pytest.raises(InputError, match="'x' gives away the outcome 'dead'"):
            build(table, "x", **roles)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda t: 1.5 * (t.arm == "new") + NOISE, "The arms differ in 'x'"),
        (lambda t: t.cd4 + 8 * NOISE, "nearly gives away"),
        (lambda t: 1, "Constant"),
        (lambda t: np.nan, "Empty"),
        (lambda t: np.where(t.index < 150, np.nan, NOISE), "most patients"),
        (lambda t: t.index + 1001, "identifier"),
        (lambda t: np.where(t.index == 4, 999, t.age), "999 in row 5"),
        (lambda t: np.where(t.index == 4, -9, t.age), "-9 in row 5"),
        (lambda t: np.where(t.index == 4, "99", t.sex), "99 among its levels"),
        (lambda t: np.where(t.index < 150, "<5", "7"), "mixes numbers and text"),
    ],
)
def test_doubtful_covariates_give_a_warning(table, build, make, message):
    warning = only_warning(build(table.assign(x=make), "x"))
    assert message in warning
    assert "'x'" in warning


def test_a_strongly_prognostic_baseline_is_normal(table, build):
    assert not build(table.assign(x=table.cd4 + 25 * NOISE), "x").warnings


def test_a_measurement_that_separates_a_binary_outcome_is_allowed(table, build):
    assert "'age' nearly" in only_warning(build(table.assign(cd4=table.age > 55)))


def test_some_covariate_must_vary(table, build):
    with pytest.raises(InputError, match="No covariate varies"):
        build(table.assign(age=50, sex="male", weight=np.nan))


def test_a_missing_code_in_the_outcome(table, build):
    table.loc[9, "cd4"] = -999
    assert "'cd4' has -999 in row 10" in only_warning(build(table))
    assert not build(table, missing_codes={"cd4": [-999]}).warnings


def test_zero_follow_up_names_the_rows(table, build):
    table = table.assign(cd4=np.arange(200) % 5, days=[0, 0] + [100] * 198)
    assert "zero follow-up in 'days': rows 1 and 2" in only_warning(build(table, exposure="days"))


def test_outcomes_missing_far_more_in_one_arm(table, build):
    assert not build(table.assign(cd4=table.cd4[30:])).warnings
    table.loc[:58:2, "cd4"] = np.nan
    assert "0% of 'new' and 30% of 'old'" in only_warning(build(table))
