"""One test that the absolute benefit differs between patients.

The statistic is the Bayes factor of the outcome model's kinds of contrast against one benefit for
all, computed on the held-out scores. Its null distribution comes from flipping the signs of
independent units' scores, so the level holds under the trial's design, whatever the prior.
Modifiers that were named in advance take most of the prior.

A small arm's few scores may be quiet by chance. So with unequal arms, the statistic must also stand
out when the flipped scores' variance is moved halfway to what drawing the arms again would give.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.sparse import csc_array
from scipy.special import logsumexp

from rwl_core.arrays import Floats, Ints
from rwl_core.evidence.interaction import Deviations, contrasts_of, on_arms, shares
from rwl_core.evidence.nested import HeldOut
from rwl_core.models.outcome_model.shapes import Shapes, make_shapes
from rwl_core.models.outcome_model.terms import SHARES, Basis, additive_terms
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.hypotheses import named_modifiers

_FLIPS, _MOST_UNITS, _BLOCK = 1999, 1500, 5000
_MOST_SHAPED, _MOST_PAIRED, _MOST_DIFFUSE = 60, 20, 200
# A term's variance, in the scores' variance over the number of patients.
_SIZES = np.array([5.0, 15.0, 60.0])
_DIFFUSE = 0.3
_UNEQUAL = 1.4
#: The share of the test's weight that any named modifiers have between them.
NAMED_WEIGHT = 0.85


def deviations(held_out: HeldOut, arm: int, over: int) -> Deviations:
    """Return how each patient's score for `arm` `over` another departs from the average benefit.

    Patients whose outcome is less noisy say more, and so have more weight. The units of a large
    trial are merged at random, which leaves them independent.
    """
    scores, measure = held_out.scores, held_out.scores.measure
    prognosis = held_out.utility.mean(axis=(0, 2))
    noise = measure.family.variance(prognosis / (measure.sign * measure.scale * measure.unit))
    weights = scores.design.weights / np.maximum(noise, 0.25 * noise.mean() + 1e-300)
    for kind in held_out.trial.follow_up.unsupported:
        if kind.at_baseline and kind.arm in (arm, over):  # their benefit is only an extrapolation
            weights[kind.members] *= 1e-9
    rng = np.random.default_rng([held_out.settings.seed, 4])
    unit = rng.permutation(scores.design.unit.max() + 1)[scores.design.unit] % _MOST_UNITS
    benefit = as_if_constant(held_out, arm, over).mean(axis=0)
    return Deviations.of(benefit, scores.time, weights, unit, scores.design.study)


def as_if_constant(held_out: HeldOut, arm: int, over: int) -> Floats:
    """Return each split's scores of the benefit, as if the model had one benefit for all.

    With unequal arms, the large arm's scores repeat whatever modifier the model fitted to the small
    arm's noise, and so pass for much independent evidence. What is taken out here has a mean of 0
    for every kind of patient, by randomization. It vanishes with two equal arms.
    """
    scores, design = held_out.scores, held_out.scores.design
    benefit = scores.benefit(arm, over)
    own, other = (design.arm == code for code in (arm, over))
    share = own.sum() / (own.sum() + other.sum())
    repeated = 1 - (own * (1 - share) + other * share) / design.propensity
    modelled = held_out.utility[..., arm] - held_out.utility[..., over]
    average = (benefit @ design.weights / (scores.time @ design.weights))[:, None]
    return benefit - repeated * scores.time * (modelled - average)


def varies_p(held_out: HeldOut, seed: int) -> float:
    cohort = held_out.cohort
    encoding = Encoding.learn(cohort.covariates, cohort.raw)
    x = encoding.transform(cohort.raw)
    made = (
        make_shapes(x, np.flatnonzero(encoding.feature == k)) for k in np.unique(encoding.feature)
    )
    risk = make_shapes(
        held_out.ranks(held_out.utility.mean(axis=2)).mean(axis=0)[:, None], np.arange(1)
    )
    terms = list(_terms([axis for axis in made if axis is not None], risk))
    over, factors, named = cohort.reference, list[Floats](), list[Floats]()
    by_arm = {k: deviations(held_out, k, over) for k in range(len(cohort.arms)) if k != over}
    units = max(apart.unit.max() for apart in by_arm.values()) + 1
    signs = np.random.default_rng([seed, 5]).choice([-1.0, 1.0], (_FLIPS, units))
    sizes = np.bincount(cohort.arm)
    unequal = sizes.max() > _UNEQUAL * sizes.min()
    ends = np.cumsum([term.width for term in terms[:-1]], dtype=int)
    for arm, apart in by_arm.items():
        redrawn = [signs * _if_redrawn(apart, cohort.arm, sizes, (arm, over))] if unequal else []
        flips = np.vstack([np.ones(units), signs, *redrawn])
        every = _unit_sums(terms, apart)
        # One product serves all the terms, since reading the flips takes longer than using them.
        sums, flipped = np.split(every, ends, axis=1), np.split(every.T @ flips.T, ends)
        scale = np.sum(np.bincount(apart.unit, apart.left) ** 2) + 1e-300
        named += _named_factors(held_out, (arm, over), apart, flips)
        for term, own, moved in zip(terms, sums, flipped, strict=False):
            factors.append(_log_factor(own, moved, scale, term.together) + np.log(term.prior))
        lines = [own for term, own in zip(terms, sums, strict=False) if term.kind == "line"]
        if lines:
            every = np.hstack([own / np.sqrt(own.shape[1]) for own in lines])[:, :_MOST_DIFFUSE]
            diffuse = _log_factor(every, every.T @ flips.T, scale * len(lines), True)
            factors.append(diffuse + np.log(_DIFFUSE))
    statistic = logsumexp(factors, axis=0) - np.log(len(by_arm) * (1 + _DIFFUSE))
    if named:
        both = [statistic, logsumexp(named, axis=0) - np.log(len(named))]
        statistic = logsumexp(both, axis=0, b=[[1 - NAMED_WEIGHT], [NAMED_WEIGHT]])
    reached = (statistic[1:] >= statistic[0] - 1e-9).reshape(-1, _FLIPS).sum(axis=1)
    return float((1 + reached.max()) / (1 + _FLIPS))


def _if_redrawn(apart: Deviations, arm: Ints, sizes: Ints, pair: tuple[int, int]) -> Floats:
    """Return the factor that takes each unit's variance halfway to that under a new allocation."""
    odds = sizes[arm] / np.where(arm == pair[0], sizes[pair[1]], sizes[pair[0]])
    squares = apart.left**2 + 1e-300
    redrawn = np.bincount(apart.unit, squares * odds) / np.bincount(apart.unit, squares)
    return np.sqrt((1 + redrawn) / 2)


def _named_factors(
    held_out: HeldOut, pair: tuple[int, int], apart: Deviations, flips: Floats
) -> Iterator[Floats]:
    """Yield each flip's log Bayes factor for each named modifier, by the contrasts of its test."""
    cohort = held_out.cohort
    for index, expected in named_modifiers(cohort).items():
        covariate, raw = cohort.covariates[index], cohort.raw[:, index]
        if contrasts := contrasts_of(covariate, raw, on_arms(cohort, *pair), expected):
            sums = map(apart.sums, contrasts)
            each = [
                _log_factor(own, own.T @ flips.T, float(np.sum(own**2)) + 1e-300, True)
                for own in sums
            ]
            yield logsumexp(each, axis=0, b=shares(contrasts)[:, None])


def _terms(axes: list[Shapes], risk: Shapes | None) -> Iterator[Basis]:
    """Yield the terms to test. They ignore the outcomes, so that the sign flips stay valid."""
    few, count = len(axes) <= _MOST_SHAPED, len(axes)
    yield from (term for term in additive_terms(axes, count) if few or term.kind == "line")
    if risk is not None:
        yield Basis("risk", [risk], [risk.lines], SHARES["risk"])
    for axis in axes:
        if few and axis.is_ordered and (steps := 2 * axis.steps[:, 1::3]).size:
            yield Basis("step", [axis], [steps], SHARES["step"] / count / steps.shape[1])
    pairs = list(
        combinations([axis for axis in axes if axis.lines.shape[1] == 1][:_MOST_PAIRED], 2)
    )
    share = SHARES["product"] + SHARES["corner"]
    for pair in pairs:
        yield Basis("product", pair, [axis.lines for axis in pair], share / len(pairs))


def _unit_sums(terms: list[Basis], apart: Deviations) -> Floats:
    """Return Σ left × column (units × columns), with each column centred on its weighted mean."""
    left, unit, patients = apart.left, apart.unit, np.arange(len(apart.left))
    study = 0 * unit if apart.study is None else apart.study
    shares = apart.weights / (np.bincount(study, apart.weights) + 1e-300)[study]
    pool, mean = csc_array((left, (unit, patients))), csc_array((shares, (study, patients)))
    width = sum(term.width for term in terms)
    sums, centre = (np.zeros((each.shape[0], width)) for each in (pool, mean))
    for rows in (slice(start, start + _BLOCK) for start in range(0, len(left), _BLOCK)):
        columns = np.hstack([np.zeros((len(left[rows]), 0)), *(own.columns(rows) for own in terms)])
        sums, centre = sums + pool[:, rows] @ columns, centre + mean[:, rows] @ columns
    within = sums - csc_array((left, (unit, study))) @ centre
    return within * (np.abs(within).sum(axis=0) > 1e-9 * np.abs(sums).sum(axis=0))


def _log_factor(sums: Floats, flipped: Floats, scale: float, together: bool) -> Floats:
    """Return each flip's log Bayes factor, summed over the terms and averaged over the sizes.

    `flipped` is the total of the units' `sums` under each flip, as columns × flips.
    """
    if together:
        turn = np.linalg.eigh(sums.T @ sums)[1]
        sums, flipped = sums @ turn, turn.T @ flipped
    variance = np.sum(sums**2, axis=0) + 1e-300
    stretch = 1 + np.outer(_SIZES, variance / scale)[..., None]
    each = (flipped**2 * ((1 - 1 / stretch) / variance[:, None]) - np.log(stretch)) / 2
    each = each.sum(axis=1) if together else each.reshape(-1, flipped.shape[1])
    top = each.max(axis=0)
    return top + np.log(np.exp(each - top).sum(axis=0) / len(_SIZES))
