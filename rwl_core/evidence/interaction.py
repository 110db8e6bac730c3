"""One test that a benefit changes with a covariate, by a slope, a bend, a step or its levels.

For a contrast c, centred over the patients, each independent unit u contributes

    sᵤ = Σ wᵢ·cᵢ·(scoreᵢ − the average score).

One contrast is tested by Σ sᵤ over its jackknife standard error, which is the t-test of a
regression's slope with the HC3 or CR3 variance. A category's levels are tested together by the
robust score test. Unequal variances and clusters harm neither. A covariate's tests are joined by
the Cauchy combination of their p-values, which holds its level however they are correlated.

With pooled trials, c and the scores are centred within each trial, and the variance includes how
far the trials' own slopes differ.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc, ndtri, stdtr

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.models.pooling import Estimates
from rwl_core.trial.covariates import NOT_MEASURED, Covariate
from rwl_core.trial.hypotheses import Expectation
from rwl_core.trial.studies import centred
from rwl_core.trial.trial import Trial

#: A group is compared with others only if it has this many patients with an outcome on each arm.
FEWEST_IN_ARM = 5
# Each shape's weight in a covariate's test. Most modifiers that are real have a trend.
_WEIGHTS = {"slope": 0.82, "bend": 0.08, "step": 0.1, "levels": 0.8, "level": 0.2, "gap": 0.15}
_STEPS = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9)
# A p-value near 1 would otherwise cancel a small one.
_LARGEST_P = 0.9


@dataclass(frozen=True, eq=False)
class Contrast:
    """Columns (patients × q) that are tested together. `sides` name who is high, and who is low."""

    shape: str
    columns: Floats
    sides: tuple[str, str] = ("", "")
    #: The patients whom it compares.
    among: Mask | bool = True


@dataclass(frozen=True, eq=False)
class Deviations:
    """What is `left` of each patient's weighted score after the average, and their `unit`."""

    left: Floats
    weights: Floats
    unit: Ints
    study: Ints | None = None

    @classmethod
    def of(
        cls, scores: Floats, time: Floats, weights: Floats, unit: Ints, study: Ints | None = None
    ) -> "Deviations":
        return cls(_levelled(weights * scores, weights * time, study), weights * time, unit, study)

    def _centred(self, contrast: Contrast) -> tuple[Floats, Floats, Floats]:
        """Return `left`, `weights` and the centred columns, among the contrast's own patients."""
        weights, left = self.weights * contrast.among, self.left * contrast.among
        columns = centred(contrast.columns, weights, self.study)
        return _levelled(left, weights, self.study), weights, columns

    def by_study(self, contrast: Contrast) -> Estimates:
        """Return each pooled trial's own slope on one column. Its weight is 0 if it has none."""
        assert self.study is not None
        left, weights, columns = self._centred(contrast)
        column, count = columns[:, 0], self.study.max() + 1
        spread = np.bincount(self.study, weights * column**2).astype(float)
        spread *= spread > 1e-12 * spread.max()
        usable = np.where(spread > 0, spread, np.inf)
        slopes = np.bincount(self.study, left * column) / usable
        errors = (left - weights * column * slopes[self.study]) * column
        pairs, position = np.unique(self.unit * count + self.study, return_inverse=True)
        squares = np.bincount(pairs % count, np.bincount(position, errors) ** 2, count)
        return Estimates(slopes, squares / usable**2, spread)

    def sums(self, contrast: Contrast) -> Floats:
        """Return each unit's s, as units × columns."""
        left, _, columns = self._centred(contrast)
        return np.column_stack([np.bincount(self.unit, left * column) for column in columns.T])

    def t_test(self, contrast: Contrast, counts: Floats) -> tuple[Floats, float]:
        """Return one column's p-value in each resample, and its t statistic in the first.

        Two guards serve a small group or a long tail, whose few patients may be quiet by chance.
        The variance is moved halfway to the pooled one, unless it is clearly larger, and t is
        reduced on the side where the skewness of the scores makes its tail heavy.
        """
        left, weights, columns = self._centred(contrast)
        column, levels = columns[:, 0], 1 if self.study is None else self.study.max() + 1
        sums, spread, mass, plain = (
            np.bincount(self.unit, part)
            for part in (left * column, weights * column**2, weights, left)
        )
        units, squares = int(np.count_nonzero(mass)), float(left @ left)
        if units < 3 or not (spread.any() and sums.any()):
            return np.ones(len(counts)), 0.0
        share = spread / spread.sum()
        leverage = np.minimum(share + levels * mass / mass.sum(), 0.9)
        errors = (sums - share * sums.sum()) / (1 - leverage)
        own = errors @ errors + 1e-300
        pooled = min(squares, plain @ plain) * spread.sum() / mass.sum()
        chance = 2 * (share @ share) * pooled**2  # the variance of `own`, if variances are equal
        trust = max(1 - chance / ((own - pooled) ** 2 + 1e-300), 0.5) if own > pooled else 0.5
        variance, freedom = pooled + trust * (own - pooled), min(units - 2, 3 / (share @ share))
        if self.study is not None:
            slopes = self.by_study(contrast)
            usual = variance / spread.sum() / np.where(slopes.weight > 0, slopes.weight, np.inf)
            between = replace(slopes, variance=usual).between * (slopes.weight @ slopes.weight)
            variance += between
            # Satterthwaite's rule, by which the part between trials rests on their number.
            trials = max(np.count_nonzero(slopes.weight) - 1, 1)
            freedom = 1 / (1 / freedom + (between / (variance + 1e-300)) ** 2 / trials)
        t = counts @ sums / np.sqrt(variance + 1e-300)
        t /= 1 + np.maximum(-_skewness(left[weights > 0], column[weights > 0]) * t, 0) / 3
        return np.maximum(2 * stdtr(freedom, -np.abs(t)), 1e-300), float(t[0])


@dataclass(frozen=True, eq=False)
class Interaction:
    """A covariate's `p` in each resample, and the `shape` that fits best in the first of them.

    `gains_more` names the patients whose benefit is the larger.
    """

    p: Floats
    shape: str = ""
    gains_more: str = ""


def interaction(
    contrasts: Sequence[Contrast], deviations: Deviations, counts: Floats | None = None
) -> Interaction:
    """Return the test for the trial itself, or for resamples with these `counts` of each unit."""
    if counts is None:
        counts = np.ones((1, deviations.unit.max() + 1))
    if not contrasts:
        return Interaction(np.full(len(counts), np.nan))
    tests = [
        (_score_test(deviations.sums(own), counts), -np.inf)
        if own.shape == "levels"
        else deviations.t_test(own, counts)
        for own in contrasts
    ]
    p, t = map(np.array, zip(*tests, strict=True))
    shapes = [contrast.shape for contrast in contrasts]
    weights = shares(contrasts)
    best, joint = int(np.argmin(p[:, 0] / weights)), p[0]
    shape, rising = shapes[best], t[best] >= 0
    if "levels" in shapes and shape != "gap":  # they are described by the one that gains most
        best, shape, rising = int(np.argmax(t[: shapes.index("levels")])), "levels", True
    if len(p) > 1:
        cauchy = weights @ (1 / np.tan(np.pi * np.minimum(p, _LARGEST_P)))
        joint = np.arctan2(1, cauchy) / np.pi
    return Interaction(joint, shape, contrasts[best].sides[not rising])


def shares(contrasts: Sequence[Contrast]) -> Floats:
    """Return each contrast's share of its covariate's test."""
    shapes = [contrast.shape for contrast in contrasts]
    weights = np.array([_WEIGHTS[shape] / shapes.count(shape) for shape in shapes])
    return weights / weights.sum()


def holm(p: Floats) -> Floats:
    """Return p-values corrected for their number. A NaN is no test, and stays as it is.

    statsmodels' own runs a full garbage collection, which stalls every visitor's page.
    """
    order, corrected = np.argsort(p), np.empty(len(p))
    remaining = np.count_nonzero(~np.isnan(p)) - np.arange(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * remaining).clip(max=1)
    return corrected


def on_arms(cohort: Trial, arm: int, over: int) -> Floats:
    """Return 2 × patients, with 1 for those who have an outcome on each of the two arms."""
    return 1.0 * (cohort.arm == np.array([[arm], [over]])) * cohort.observed


def _levelled(sums: Floats, weights: Floats, study: Ints | None) -> Floats:
    """Return weighted scores less their weighted mean, which is each pooled trial's own."""
    if study is None:
        return sums - weights * sums.sum() / weights.sum()
    return (
        sums - weights * (np.bincount(study, sums) / (np.bincount(study, weights) + 1e-300))[study]
    )


def _skewness(left: Floats, column: Floats) -> float:
    """Return the skewness of Σ column × left, where the spread of `left` may slope with the column.

    The products' own skewness would miss just those rare large values whose absence misleads.
    """

    def skewed(terms: Floats) -> float:
        standard = terms / (np.linalg.norm(terms) + 1e-300)
        return float(standard @ standard**2)

    size = np.abs(left) / (np.abs(left).mean() + 1e-300)
    spread = np.maximum(1 + column * (column @ (size - 1)) / (column @ column), 0.3)
    return skewed(left / spread) * skewed(column * spread) * len(left) ** 0.5


def _score_test(sums: Floats, counts: Floats) -> Floats:
    """Return the p-values of Q = (Σ sᵤ)ᵀ (Σ sᵤsᵤᵀ)⁻¹ (Σ sᵤ), by Hotelling's F distribution."""
    variances, directions = np.linalg.eigh(sums.T @ sums)
    kept = variances > 1e-10 * max(variances[-1], 1e-290)
    rank, units = int(kept.sum()), int(sums.any(axis=1).sum())
    if not 0 < rank < units - 1:
        return np.ones(len(counts))
    statistic = np.sum((counts @ sums @ directions[:, kept]) ** 2 / variances[kept], axis=1)
    ratio = statistic / np.maximum(units - statistic, 1e-9) * (units - rank) / rank
    return np.maximum(fdtrc(rank, units - rank, ratio), 1e-300)


def contrasts_of(
    covariate: Covariate, raw: Floats, arms: Floats, expected: Expectation
) -> list[Contrast]:
    """Return the contrasts of a covariate that the trial can test. They ignore the outcomes.

    `arms` is as `on_arms` gives it. A modifier with an `expected` direction has only the contrast
    that was expected.
    """
    known = ~np.isnan(raw)

    def group(shape: str, members: Mask, sides: tuple[str, str], among: Mask) -> Iterator[Contrast]:
        if min(*(arms @ (members & among)), *(arms @ (~members & among))) >= FEWEST_IN_ARM:
            yield Contrast(shape, 1.0 * members[:, None], sides, among)

    def level(value: float) -> Iterator[Contrast]:
        others = [shown for shown in covariate.shown_levels if shown != covariate.show(value)]
        rest = others[0] if len(others) == 1 else f"other than {covariate.show(value)}"
        return group("level", raw == value, (covariate.show(value), rest), known)

    values = np.unique(raw[known])
    if expected.level is not None:
        return list(level(expected.level))
    if len(values) < 2 or (arms @ known).min() < 2 * FEWEST_IN_ARM:
        contrasts = []
    elif len(values) == 2:
        contrasts = list(level(values[1]))
    elif covariate.is_category:
        contrasts = [contrast for value in values for contrast in level(value)]
        if len(contrasts) > 1:  # the levels that are too small to test alone count as one more
            columns = np.hstack([contrast.columns for contrast in contrasts])
            contrasts.append(Contrast("levels", columns, among=known))
    else:
        contrasts = list(_trends(raw, known))
        if expected:
            return contrasts[:1]
        for cut in np.unique(np.quantile(raw[known], _STEPS, method="lower")):
            shown = covariate.show(cut, 3)
            contrasts += group("step", raw > cut, (f"over {shown}", f"up to {shown}"), known)
    if expected or known.all():
        return contrasts
    gap = group("gap", ~known, (NOT_MEASURED, "measured"), np.ones(len(raw), dtype=bool))
    return [*contrasts, *gap]


def _trends(raw: Floats, known: Mask) -> Iterator[Contrast]:
    """Yield a slope and a bend. A skewed number also has a slope in its normal scores."""
    # The outermost values are drawn in, so that a slip of the pen cannot hide a trend.
    inner = np.quantile(raw[known], (0.005, 0.995))
    values = np.clip(raw[known], *(inner + np.ptp(inner) * np.array([-0.5, 0.5])))
    values = values if np.ptp(values) else raw[known]
    _, rank, ties = np.unique(values, return_inverse=True, return_counts=True)
    normal = ndtri((np.cumsum(ties) - ties / 2) / len(values))[rank]
    standard = (values - values.mean()) / values.std()
    lines = [standard, normal] if abs(np.mean(standard**3)) > 1 else [standard]

    def placed(column: Floats) -> Floats:
        columns = np.zeros((len(raw), 1))
        columns[known, 0] = column
        return columns

    yield from (Contrast("slope", placed(line), ("higher", "lower"), known) for line in lines)
    line = lines[-1] - lines[-1].mean()
    bend = line**2 - line * np.sum(line**3) / np.sum(line**2)
    yield Contrast("bend", placed(bend), ("at either extreme", "in the middle"), known)
