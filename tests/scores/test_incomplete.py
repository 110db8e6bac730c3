"""Censoring, competing events, missing outcomes and few events, against known truths."""

import re

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight
from statsmodels.stats.proportion import proportion_confint

from benchmarks.hard_trials import HARD, HORIZON
from rwl_core.evidence.curves import arm_curves
from rwl_core.evidence.nested import hold_out
from rwl_core.monitor import SILENT
from rwl_core.trial.unadjusted import plain_gain
from tests import trials

pytestmark = [pytest.mark.filterwarnings("ignore::rwl_core.DataWarning"), pytest.mark.quick_refits]


def scored(trial):
    return hold_out(trial, 0, None, 1, SILENT, 1).scores


@pytest.mark.parametrize(("name", "bias"), [("the sicker drop out", 1), ("missing outcomes", 0.3)])
def test_dropout_by_arm_and_prognosis_misleads_the_plain_comparison_and_not_the_scores(name, bias):
    drawn = [HARD[name].trial(np.random.default_rng(seed)) for seed in range(12)]
    assert np.mean([plain_gain(trial, 1, 0).estimate for trial in drawn]) > bias
    assert abs(np.mean([scored(trial).gain(1, 0).estimate for trial in drawn])) < bias / 2


def area(times, share):
    edges = np.r_[0, np.minimum(times, HORIZON), HORIZON]
    return np.diff(edges) @ np.r_[1, share]


def test_a_competing_event_is_valued_by_aalen_johansen():
    hard = HARD["competing event"]
    frame, trial = hard.table(np.random.default_rng(4)), hard.trial(np.random.default_rng(4))
    scores = scored(trial)
    for arm, members in frame.groupby("arm"):
        oracle = CumIncidenceRight(members.y.to_numpy(), members.status.to_numpy())
        free = [area(oracle.times, 1 - incidence) for incidence in oracle.cinc]
        plain = trial.endpoint.measure.value(trial.response, 1.0 * (trial.arm == arm))
        assert plain == pytest.approx(free[0])
        # Adjusting for covariates moves a value by a fraction of its standard error of 0.45.
        found = [scores.value(arm).estimate, scores.competing.value(arm).estimate]
        assert found == pytest.approx(free, abs=0.4)


def killing_first(n=500):
    rng, frame = np.random.default_rng(0), trials.table(n=n)
    relapse, death = rng.exponential(1, n), rng.exponential(np.where(frame.arm == "new", 0.3, 9))
    return frame.assign(y=np.minimum(relapse, death), died=np.where(relapse < death, 1, 2))


def test_an_arm_that_prevents_the_event_by_killing_first_is_not_called_the_best():
    evidence = trials.evaluate(trials.build(killing_first(), "survival", competing=[2]))
    assert evidence.leader == "new" and evidence.lead.low > 0 and evidence.better_arm is None
    assert "only seems to prevent the event" in evidence.verdict


def test_several_event_values_make_a_composite():
    trial = trials.build(killing_first(), "survival", event_value=[1, 2])
    assert trial.response.y.all() and trials.evaluate(trial).better_arm == "old"


def test_the_bands_are_greenwoods_on_the_log_log_scale():
    frame = trials.table("survival", 600)
    banded, members = arm_curves(trials.build(frame, "survival"))[0], frame[frame.arm == "old"]
    oracle = SurvfuncRight(members.y, members.died)
    at = np.searchsorted(oracle.surv_times, banded.times[10:60])
    share, error = oracle.surv_prob[at], oracle.surv_prob_se[at]
    power = np.exp(1.96 * error / (share * -np.log(share)))
    assert banded.low[10:60] == pytest.approx(share**power, abs=0.003)
    assert banded.high[10:60] == pytest.approx(share ** (1 / power), abs=0.003)


def test_crossing_hazards_are_noticed_and_auto_learns_the_restricted_mean():
    hard = HARD["hazards cross"]
    trial, population = hard.trial(np.random.default_rng(2)), hard.population()
    assert any("hazards cross" in warning for warning in trial.warnings)
    assert not trials.trial("survival", 600).warnings
    advised = trials.fit(trial, "auto").recommend(population.patients).astype(int)
    regret = population.means.max(axis=1) - population.means[np.arange(len(advised)), advised]
    assert regret.mean() < population.single_arm_regret / 3


@pytest.mark.parametrize("events", [0, 1, 3])
def test_an_arm_with_few_events_reaches_about_as_far_as_the_exact_interval(events):
    frame = trials.table(n=200).sort_values("arm")
    frame["y"] = np.r_[np.arange(100) < events, np.arange(100) < 9].astype(int)
    found = trials.evaluate(trials.build(frame, "binary")).fixed["new"]
    exact = 100 * proportion_confint(events, 100, method="beta")[1]
    assert found.high == pytest.approx(exact, rel=0.12)


def test_filling_in_the_tipping_point_brings_the_lead_to_the_edge():
    frame = trials.table(n=600, contrast=lambda t: np.full(len(t), 0.15))
    lost = (frame.index % 5 == 0) & (frame.arm == "new")
    evidence = trials.evaluate(trials.build(frame.assign(y=frame.y.mask(lost))))
    count, shift = re.search(
        r"were (\d+) patients with no .* stayed, by (\d+\.\d+)", evidence.verdict
    ).groups()
    assert int(count) == lost.sum() and evidence.better_arm == "new"
    moved = pd.Series(lost * float(shift)).groupby(frame.arm).mean()["new"]
    assert moved == pytest.approx(evidence.lead.low, rel=0.05)
