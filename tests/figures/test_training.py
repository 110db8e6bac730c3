import numpy as np

from rwl_core.figures.training import outcomes_and_residuals
from tests import trials


def test_censoring_is_marked_on_the_times_alone_and_their_mean_is_not_drawn():
    trial = trials.trial("survival")
    censored = trial.endpoint.observed(trial.response).censored
    times, residuals = outcomes_and_residuals(trial, np.arange(float(trial.n_used)), 0)
    assert censored.any() and [trace.mode for trace in times.data] == ["markers"] * 2
    for arm, trace in enumerate(times.data):
        hollow = [symbol.endswith("-open") for symbol in trace.marker.symbol]
        assert hollow == censored[trial.arm == arm].tolist()
    assert [trace.mode for trace in residuals.data] == ["markers", "lines"] * 2
    for arm, trace in enumerate(residuals.data[::2]):
        assert "open" not in trace.marker.symbol
        assert list(trace.y) == np.flatnonzero(trial.arm == arm).tolist()
