"""Each arm's expected outcome for a patient, and the benefit of one arm over another."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.endpoints.measure import Measure
from rwl_core.models.regression import LOGISTIC, NORMAL, Family
from rwl_core.models.surface import Surface
from rwl_core.scores.audit import Finding

_Z_95 = 1.959964
_ANGLES = np.arange(24) * np.pi / 12


@dataclass(frozen=True, eq=False)
class Modelled:
    """The outcome model: each arm's η, and its independent errors as directions × arms.

    For a time to an event, `event_free` turns each arm's bounds into numbers out of 100 at the
    horizon (arms × bounds × evenly spaced values over the measure's limits). `findings` are
    those of the audit against the trial's scores, and are None for a rule saved without one.
    """

    family: Family
    mean: Surface
    spread: Surface
    event_free: Floats | None = None
    findings: tuple[Finding, ...] | None = None

    def uses(self, width: int) -> Mask:
        doubted = [finding.group.column for finding in self.findings or () if finding.group.side]
        return self.mean.uses(width) | np.isin(np.arange(width), doubted)

    def doubt(self, x: Floats) -> Floats:
        """The covariance that the audit adds to the patients' η (patients × arms × arms)."""
        arms = np.eye(len(self.mean.constant))
        covariance = np.zeros((len(x), *arms.shape))
        for finding in self.findings or ():
            errors = finding.error * (arms[finding.pair[1]] - arms[finding.pair[0]]) / 2
            covariance[finding.group.members(x)] += np.outer(errors, errors)
        return covariance

    def linear(self, x: Floats) -> tuple[Floats, Floats]:
        """Return η (patients × arms), and its errors (patients × directions × arms)."""
        arms = len(self.mean.constant)
        return self.mean(x), self.spread(x).reshape(len(x), len(self.spread.constant) // arms, arms)


@dataclass(frozen=True, eq=False)
class Regressed:
    """What the first format saved: a regression on covariates, arm, and arm × the refits' score.

    Its inputs are held within `low` and `high`.
    """

    family: Family
    columns: Ints
    curved: Ints
    uses_score: bool
    low: Floats
    high: Floats
    coef: Floats
    covariance: Floats

    event_free: ClassVar[None] = None
    findings: ClassVar[None] = None

    def uses(self, width: int) -> Mask:
        return np.isin(np.arange(width), self.columns)

    def linear(self, x: Floats, score: Floats) -> tuple[Floats, Floats]:
        arms, count = int(np.sqrt(2 * score.shape[1])) + 1, score.shape[1] * self.uses_score
        inputs = np.hstack([x[:, self.columns], x[:, self.curved] ** 2, score[:, :count]])
        inputs, ones = np.clip(inputs, self.low, self.high), np.ones((len(x), 1))
        scores = inputs[:, inputs.shape[1] - count :]
        rows = [
            np.hstack([ones, inputs, ones * later, np.kron(later, scores)])
            for later in np.eye(arms)[:, 1:] - 1 / arms
        ]
        variances, vectors = np.linalg.eigh(self.covariance)
        design, root = np.stack(rows, axis=1), vectors * np.sqrt(np.maximum(variances, 0))
        return design @ self.coef, (design @ root).mT


@dataclass(frozen=True, eq=False)
class Expected:
    """Some patients' η on each arm, and the covariance of that (patients × arms × arms).

    Bounds have a last axis for the estimate, and the low and high ends of its 95% interval.
    """

    measure: Measure
    family: Family
    linear: Floats
    covariance: Floats
    tables: Floats | None = None

    def _value(self, linear: Floats) -> Floats:
        measure = self.measure
        top = measure.scale * (measure.unit if self.family == LOGISTIC else 1)
        return np.clip(top * self.family.mean(linear), *measure.limits)

    @property
    def outcomes(self) -> Floats:
        """Bounds for each patient and arm, in the value's units."""
        error = np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))
        return self._value(self.linear[..., None] + error[..., None] * [0, -_Z_95, _Z_95])

    @property
    def event_free(self) -> Floats | None:
        """The same for the number out of 100 who reach the horizon, where there is one."""
        if self.tables is None:
            return None
        bounds, knots = self.outcomes, np.linspace(*self.measure.limits, self.tables.shape[2])
        for arm, end in np.ndindex(self.tables.shape[:2]):
            bounds[:, arm, end] = np.interp(bounds[:, arm, end], knots, self.tables[arm, end])
        return bounds

    def benefit(self, arm: Ints | int, over: Ints | int) -> Floats:
        """Return each patient's benefit with its bounds. Above 0 is good.

        They are the extremes over the ellipse of the two arms' η, so that a benefit which is clear
        on the link's scale is clear on this one.
        """
        rows, covariance = np.arange(len(self.linear)), self.covariance
        base, shared = covariance[rows, over, over], covariance[rows, arm, over]
        gap = np.sqrt(np.maximum(covariance[rows, arm, arm] + base - 2 * shared, 1e-300))
        along = np.clip((shared - base) / gap, -np.sqrt(base), np.sqrt(base))
        across = np.sqrt(np.maximum(base - along**2, 0))
        # Where the value is a multiple of η, the extremes lie at the two ends of the ellipse.
        straight = self.family == NORMAL and np.isinf(self.measure.limits).all()
        angles = _ANGLES[:: len(_ANGLES) // 2] if straight else _ANGLES
        cos, sin = (_Z_95 * np.append(0.0, wave(angles)) for wave in (np.cos, np.sin))
        move = np.outer(along, cos) + np.outer(across, sin)
        other = self._value(self.linear[rows, over, None] + move)
        own = self._value(self.linear[rows, arm, None] + move + np.outer(gap, cos))
        benefit = self.measure.sign * (own - other)
        return np.column_stack([benefit[:, 0], benefit.min(axis=1), benefit.max(axis=1)])
