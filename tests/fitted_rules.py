from functools import cache
from unittest.mock import patch

import numpy as np
import pytest

from rwl_core.methods import resampling
from tests import trials


def _band(table):
    return 1.2 - 2 * np.abs(np.log(table["marker"].to_numpy() / 2))


def _skewed():
    frame = trials.table(n=120, contrast=_band)
    return trials.build(frame.assign(marker=np.exp(2 * frame["marker"])))


def _mixed(kind):
    return trials.trial(kind, 80, gaps=True, covariates=trials.EVERYTHING)


CASES = {
    "linear": lambda: (_mixed("continuous"), "rwl-linear"),
    "interactions": lambda: (_mixed("binary"), "rwl-interactions"),
    "gaussian": lambda: (_mixed("count"), "rwl-gaussian"),
    "polynomial": lambda: (_mixed("survival"), "rwl-polynomial"),
    "skewed": lambda: (_skewed(), "auto"),
    "one arm": lambda: (trials.trial(n=60, contrast=lambda table: 1), "auto"),
    "three arms": lambda: (trials.three_arm_trial(90), "rwl-gaussian"),
}


@pytest.fixture(scope="session")
def fitted():
    """A trial and its rule, by the name of the case. Five refits are enough for these tests."""

    @cache
    def make(case):
        trial, method = CASES[case]()
        rule = trials.fit(trial, method)
        with patch.object(resampling, "SPLITS", 1):
            rule.advice_models()
        if method != "auto":
            rule = rule.with_evidence(trials.evaluate(trial, method))
        return trial, rule

    return make


@pytest.fixture(params=CASES)
def case(request):
    return request.param
