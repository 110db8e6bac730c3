"""The modelled benefit, checked against the trial's doubly robust scores.

In any group of patients, the mean score estimates the benefit without trusting the model. Over all
the patients, each arm's level is corrected to it. In a smaller group, where it differs from the
model's mean by d with a standard error s, the group's intervals get a further variance of

    (d² − s²) / 2,

since d² − s² estimates the model's squared error there. That is done if d is beyond chance for so
many groups, or if it suggests that the better arm is the other one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import ndtri, stdtr

from rwl_core.arrays import Floats, Mask
from rwl_core.lazy import cached_property
from rwl_core.models.regression import NORMAL
from rwl_core.models.surface import Surface
from rwl_core.scores.outcome_model import OutcomeModel

_FEWEST_PATIENTS, _MOST_FINDINGS, _BANDS, _BLOCK = 10, 6, 5, 2_000_000
# A reversal needs this many standard errors, and more if chance alone would give several of them.
_REVERSAL, _CHANCE_REVERSALS = 1.15, 3.5


@dataclass(frozen=True)
class Group:
    """The patients whose encoded `column` is at or beyond a `cut`, on the `side` +1 or −1.

    With a side of 0, it is everyone.
    """

    column: int = 0
    cut: float = 0.0
    side: int = 0

    def members(self, x: Floats) -> Mask:
        return self.side * (x[:, self.column] - self.cut) >= 0


@dataclass(frozen=True)
class Finding:
    """A group in which the model is in doubt, with the benefit of the `pair`'s second arm there.

    `observed` is the scores' estimate, and is None where there were too few `patients` to check.
    `error` is the standard error that is added to the pair's contrast, on the link's scale.
    """

    group: Group
    pair: tuple[int, int]
    patients: int
    modelled: float
    observed: float | None
    error: float


@dataclass(frozen=True, eq=False)
class Audit:
    """An audit of the `surface` that is shown for patients, which simplifies the `model`."""

    model: OutcomeModel
    surface: Surface

    @cached_property
    def scores(self) -> Floats:
        """Patients × arms, in the family's units, with the whole trial's model for predictions."""
        model, design, time = self.model, self.model.trial.design, self.model.measured.time
        expected = time[:, None] * model.expected(model.x)
        own = (design.arm[:, None] == np.arange(expected.shape[1])) / design.propensity[:, None]
        own *= (design.weights @ time) / ((design.weights * time) @ own)
        left = model.measured.y - expected[np.arange(len(time)), design.arm]
        if design.studies is not None:
            left = left - time * design.study_effects(left, time)[design.study, design.arm]
        totals = expected + own * left[:, None]
        return totals / model.trial.endpoint.measure.unit

    @cached_property
    def correction(self) -> Floats:
        """What must be added to each arm's η for its mean outcome to be that of the scores."""
        family, weights = self.model.trial.endpoint.measure.family, self.model.trial.design.weights
        weights, linear = weights / weights.mean(), self.surface(self.model.x)
        exposure, shift = weights * self.model.measured.time, np.zeros(linear.shape[1])
        for _ in range(4):  # Newton's method, with a weak prior for an arm that has no events
            mean = family.mean(linear + shift)
            slope = weights @ self.scores - exposure @ mean - shift * (family != NORMAL)
            shift += slope / (exposure @ family.variance(mean) + (family != NORMAL))
        # Related arms keep the strength that they borrow from each other.
        return self.model.trial.structure.smoothed(shift, np.bincount(self.model.trial.arm))

    @cached_property
    def corrected(self) -> Surface:
        return replace(self.surface, constant=self.surface.constant + self.correction)

    @cached_property
    def _means(self) -> Floats:
        return self.model.trial.endpoint.measure.family.mean(self.corrected(self.model.x))

    def findings(self, thresholds: Sequence[float], used: Mask) -> tuple[Finding, ...]:
        """The strongest disagreements, and the rare levels among the columns that a rule `used`."""
        x, groups = self.model.x, list(self._groups())
        pairs = list(combinations(range(len(thresholds)), 2))
        looks, step = len(pairs) * (len(groups) + _BANDS), max(_BLOCK // len(x), 1)
        beyond_chance = ndtri(1 - 0.025 / looks)
        reversal = max(_REVERSAL, ndtri(1 - min(_CHANCE_REVERSALS / looks, 0.5)))
        strongest, rare = list[tuple[float, Finding]](), list[Finding]()
        for pair in pairs:
            z, worst = max(self._compare(pair, self._bands(pair)), key=lambda check: check[0])
            if z > beyond_chance:  # a band cannot be told from one column, so everyone shares it
                strongest.append((z, replace(worst, error=worst.error / 2)))
            needed, error = thresholds[pair[1]] - thresholds[pair[0]], self._overall_error(pair)
            for block in (groups[start : start + step] for start in range(0, len(groups), step)):
                checks = self._compare(pair, np.array([group.members(x) for group in block]))
                for group, (z, check) in zip(block, checks, strict=True):
                    finding, margin = replace(check, group=group), check.modelled - needed
                    if finding.observed is None:
                        if used[group.column] and len(np.unique(x[:, group.column])) == 2:
                            rare.append(finding)
                        continue
                    # The model's margin is one that could make a claim, and the scores undo it.
                    undone = abs(margin) > 2 * error and (finding.observed - needed) / margin < 0.25
                    if z > (reversal if undone else beyond_chance):
                        strongest.append((z, finding))
        strongest.sort(key=lambda entry: -entry[0])
        return (*(finding for _, finding in strongest[:_MOST_FINDINGS]), *rare)

    def _overall_error(self, pair: tuple[int, int]) -> float:
        """The standard error of the pair's average effect, in the value's units."""
        benefit = self.scores[:, pair[1]] - self.scores[:, pair[0]]
        mean = self.model.trial.design.unpooled.interval(benefit[None], self.model.measured.time)
        return float(abs(self._units) * (mean.high - mean.estimate) / ndtri(0.975))

    @property
    def _units(self) -> float:
        """What turns a difference in the family's units into a benefit in the value's."""
        measure = self.model.trial.endpoint.measure
        return measure.sign * measure.scale * measure.unit

    def _groups(self) -> Iterator[Group]:
        """Each level of a category or a flag, and each number's outer tenths."""
        encoding = self.model.encoding
        x = self.model.x[:, : len(encoding.source)]
        lowest, low, high, highest = np.quantile(x, [0, 0.1, 0.9, 1], axis=0, method="nearest")
        alone = np.bincount(encoding.feature)[encoding.feature] == 1
        for column in np.flatnonzero(lowest < highest).tolist():
            values = x[:, column]
            yield Group(column, max(high[column], values[values > lowest[column]].min()), 1)
            if alone[column]:
                yield Group(column, min(low[column], values[values < highest[column]].max()), -1)

    def _bands(self, pair: tuple[int, int]) -> Mask:
        """Fifths of the patients by their modelled benefit, with ties kept together."""
        benefit = self._means[:, pair[1]] - self._means[:, pair[0]]
        band = np.searchsorted(np.quantile(benefit, np.arange(1, _BANDS) / _BANDS), benefit)
        return band == np.unique(band)[:, None]

    def _compare(self, pair: tuple[int, int], members: Mask) -> Iterator[tuple[float, Finding]]:
        """For each row of `members`, a normal score for its disagreement, and what it would add."""
        trial, time = self.model.trial, self.model.measured.time
        design, family = trial.design, trial.endpoint.measure.family
        benefit = time * (self._means[:, pair[1]] - self._means[:, pair[0]])
        gaps = self.scores[:, pair[1]] - self.scores[:, pair[0]] - benefit
        weights = members * design.weights
        weights /= (weights @ time)[:, None]
        gap, modelled = weights @ gaps, weights @ benefit
        variance = np.sum(design.pooled(weights * (gaps - gap[:, None] * time)) ** 2, axis=1)
        # A group that happens to have few events or outliers would look far too precise.
        usual = np.mean(gaps**2) * np.sum(weights**2, axis=1)
        variance = np.maximum(variance, usual / 2) + 1e-300
        units = np.count_nonzero(design.by_unit(weights), axis=1)
        z = -ndtri(stdtr(np.maximum(units - 2, 1), -np.abs(gap) / np.sqrt(variance)))
        patients = members.sum(axis=1)
        enough = patients >= _FEWEST_PATIENTS
        error = np.sqrt(np.where(enough, np.maximum(gap**2 - variance, 0), usual) / 2)
        if family != NORMAL:
            slope = weights @ (time * family.variance(self._means[:, pair]).mean(axis=1))
            error = np.minimum(error / np.maximum(slope, 1e-300), 1.5)
        for k in range(len(members)):
            observed = float(self._units * (modelled + gap)[k]) if enough[k] else None
            shown = float(self._units * modelled[k])
            yield (
                z[k] * enough[k],
                Finding(Group(), pair, int(patients[k]), shown, observed, float(error[k])),
            )
