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
    covariance, doubt = errors.mT @ errors, model.doubt(x)
    # An unknown takes each background patient's value in turn, and their spread adds to the doubt.
    unknown = rule.encoding.unknown(raw)
    if len(rows := np.flatnonzero(unknown[:, list(rule.asked)].any(axis=1))):
        means, doubt[rows] = [], 0
        for other in rule.background:
            filled = rule.encoding.transform(np.where(unknown[rows], other, raw[rows]))
            means.append(model.mean(filled))
            doubt[rows] += model.doubt(filled) / len(rule.background)
        linear[rows] = np.mean(means, axis=0)
        offsets = np.stack(means, axis=1) - linear[rows, None]
        covariance[rows] += offsets.mT @ offsets / len(rule.background)
    return linear, covariance + doubt
