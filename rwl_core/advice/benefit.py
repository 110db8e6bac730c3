"""What to expect for new patients, of whom some things may be unknown."""

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.rules.advice_models import refit_scores
from rwl_core.rules.expectations import Expected, Regressed
from rwl_core.rules.rule import Rule

_BLOCK = 10_000


def expect(rule: Rule, raw: Floats) -> Expected:
    blocks = [_linear(rule, raw[at : at + _BLOCK]) for at in range(0, max(len(raw), 1), _BLOCK)]
    linear, covariance = map(np.concatenate, zip(*blocks, strict=True))
    model = rule.expectations()
    return Expected(rule.endpoint.measure, model.family, linear, covariance, model.event_free)


def _linear(rule: Rule, raw: Floats) -> tuple[Floats, Floats]:
    model, x = rule.expectations(), rule.encoding.transform(raw)
    if isinstance(model, Regressed):
        linear, errors = model.linear(
            x, refit_scores(rule.advice_models().refits, x).mean(axis=0).T
        )
        return linear, errors.mT @ errors
    linear, errors = model.linear(x)
    covariance = errors.mT @ errors
    # An unknown takes each background patient's value in turn, and their spread adds to the doubt.
    rows = np.flatnonzero(np.isnan(raw[:, list(rule.asked)]).any(axis=1))
    if len(rows):
        filled = (np.where(np.isnan(raw[rows]), other, raw[rows]) for other in rule.background)
        each = np.stack([model.mean(rule.encoding.transform(one)) for one in filled], axis=1)
        linear[rows] = each.mean(axis=1)
        each -= linear[rows, None]
        covariance[rows] += each.mT @ each / len(rule.background)
    return linear, covariance
