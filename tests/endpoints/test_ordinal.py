import numpy as np
import pytest
from scipy.stats import mannwhitneyu
from statsmodels.miscmodels.ordinal_model import OrderedModel

import rwl_core as rwl
from rwl_core.errors import InputError
from tests import trials

pytestmark = pytest.mark.quick_refits
LEVELS = ["severe", "moderate", "mild", "none"]


def table(n=300):
    frame = trials.table(n=n)
    return frame.assign(rank=(rank := np.digitize(frame.y, [-1, 0, 0.6])), y=np.take(LEVELS, rank))


def build(frame, **roles):
    return trials.build(frame, **{"outcome_type": "ordinal", "levels": LEVELS, **roles})


def test_residuals_are_those_of_a_proportional_odds_model():
    trial = build(frame := table())
    x = trial.baseline()
    oracle = OrderedModel(frame["rank"], x, distr="logit").fit(method="newton", disp=False)
    side = np.sign(frame["rank"].to_numpy()[:, None] - np.arange(4))
    lower_less_higher = np.sum(side * np.asarray(oracle.predict(x)), axis=1)
    found = trial.endpoint.model.residuals(x, trial.response, np.ones(300)).training
    assert found == pytest.approx(lower_less_higher, abs=2e-3)


def test_an_arms_value_is_its_chance_of_beating_a_random_patient():
    trial = build(frame := table())
    own = frame["rank"][frame.arm == "new"]
    chance = mannwhitneyu(own, frame["rank"]).statistic / len(own) / len(frame)
    value = trial.endpoint.measure.value(trial.response, 1.0 * (trial.arm == 1))
    assert value == pytest.approx(100 * chance)


@pytest.mark.quick_refits
@pytest.mark.parametrize("method", ["auto", "rwl-linear"])
def test_either_direction_gives_the_right_rule_and_it_reopens(method, tmp_path):
    frame = table()
    rule = trials.fit(build(frame), method)
    mirrored = trials.fit(build(frame, levels=LEVELS[::-1], better="lower"), method)
    mirrored.save(tmp_path / "rule.json")
    reopened = rwl.load_rule(tmp_path / "rule.json")
    assert list(reopened.recommend(frame)) == list(rule.recommend(frame))
    assert trials.share_right(rule) > 0.9


@pytest.mark.parametrize(
    ("levels", "cause"),
    [(LEVELS[1:], "'severe', which is not"), ([*LEVELS, "mild"], "twice")],
)
def test_an_unknown_order_is_refused(levels, cause):
    with pytest.raises(InputError, match=cause):
        build(table(), levels=levels)
