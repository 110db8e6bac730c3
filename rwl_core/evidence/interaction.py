"""One test that a benefit changes with a covariate, by a slope, a bend, a step or its levels.

For a contrast c, centred over the patients, each independent unit u contributes

    sᵤ = Σ wᵢ·cᵢ·(scoreᵢ − the average score),    and    Q = (Σ sᵤ)ᵀ (Σ sᵤsᵤᵀ)⁻¹ (Σ sᵤ).

That is the robust score test, so unequal variances and clusters do no harm. With q columns and G
units, Q·(G − q) / (q·(G − Q)) is referred to F(q, G − q). A covariate's contrasts are joined by the
Cauchy combination of their p-values, which holds its level however they are correlated.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, ndtri

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.trial.covariates import NOT_MEASURED, Covariate
from rwl_core.trial.hypotheses import Expectation
from rwl_core.trial.trial import Trial

#: A group is compared with others only if it has this many patients with an outcome on each arm.
FEWEST_IN_ARM = 5
# Each shape's weight in a covariate's test. Most modifiers that are real have a trend.
_WEIGHTS = {"slope": 0.7, "bend": 0.1, "step": 0.2, "levels": 0.8, "level": 0.2, "gap": 0.15}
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

    @classmethod
    def of(cls, scores: Floats, time: Floats, weights: Floats, unit: Ints) -> "Deviations":
        left = weights * (scores - time * (weights @ scores) / (weights @ time))
        return cls(left, weights * time, unit)

    def sums(self, contrast: Contrast) -> Floats:
        """Return each unit's s, as units × columns."""
        weights, left = self.weights * contrast.among, self.left * contrast.among
        left = left - weights * left.sum() / weights.sum()
        centred = contrast.columns - weights @ contrast.columns / weights.sum()
        return np.column_stack([np.bincount(self.unit, left * column) for column in centred.T])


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
    sums = [deviations.sums(contrast) for contrast in contrasts]
    p = np.array([_score_test(own, counts) for own in sums])
    shapes = [contrast.shape for contrast in contrasts]
    weights = shares(contrasts)
    best, joint = int(np.argmin(p[:, 0] / weights)), p[0]
    shape, rising = shapes[best], sums[best].sum() >= 0
    if "levels" in shapes and shape != "gap":  # they are described by the one that gains most
        z = [own.sum() / (np.linalg.norm(own) + 1e-300) for own in sums[: shapes.index("levels")]]
        best, shape, rising = int(np.argmax(z)), "levels", True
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


def _score_test(sums: Floats, counts: Floats) -> Floats:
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
    values = np.clip(raw[known], *np.quantile(raw[known], (0.005, 0.995)))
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
