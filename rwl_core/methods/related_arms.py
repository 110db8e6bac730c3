"""Learning from all the patients at once, where the arms are doses or combine factors.

Each choice is learned in a trial whose arms are pooled by a `Margin`, and then serves every pair
of arms that it decides. A factor has one choice, between its levels. Doses have one for each step
from a dose to the next, with the contrast that a smooth curve through all doses gives that step.
Two doses further apart are decided by the step midway between them, which is exact for a parabola.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.methods.method import PairFit, Solved
from rwl_core.methods.problem import Prepared
from rwl_core.models.outcome_model.parts import LEADING, smoother
from rwl_core.rules.pairwise import Pair, of_pair, pairs
from rwl_core.scores.outcome_model import OutcomeModel
from rwl_core.trial.margins import arm_sizes, pooled
from rwl_core.trial.structure import Margin

#: From a pooled trial, its margin and its position among the choices, to each of its pairs' fit.
Learner = Callable[[Prepared, Margin, int], Sequence[PairFit]]
Blocks = Sequence[Sequence[int]]
# Residuals contradict the structure at this level, allowing for the number of tests.
_CONTRADICTED = 0.01
_FEWEST_SMOOTH, _MOST_SMOOTH = 2, 3

UNRELATED = (
    "Each pair of arms was compared on its own, because the residuals show an uneven response to "
    "dose, or an interaction between the factors."
)
BY_STEPS = "Each step up in dose was learned from the patients on all of the doses."


def by_structure(prepared: Prepared, learner: Learner) -> tuple[PairFit, ...] | None:
    """Return every pair's fit, or None if the residuals say that the structure does not hold."""
    structure = prepared.trial.structure
    if structure.doses:
        directions = structure.dose_directions()
        needed = _needed(prepared, directions, _FEWEST_SMOOTH)
        return _by_steps(prepared, directions[:needed], learner) if needed <= _MOST_SMOOTH else None
    directions, plausibility = structure.matrix() or (np.zeros(0), np.zeros(0))
    main, apart = int(np.sum(plausibility >= LEADING)), range(len(structure.factors))
    if _needed(prepared, directions, main) > main:
        return None
    return by_factors(prepared, [[factor] for factor in apart], learner)


def _needed(prepared: Prepared, directions: Floats, leading: int) -> int:
    """Return how many directions it takes to hold those along which the residuals clearly move."""
    design, x = prepared.trial.design, prepared.x
    columns, needed = np.column_stack([np.ones(len(x)), x - x.mean(axis=0)]).T, leading
    for count, direction in enumerate(directions[leading:], leading + 1):
        sums = design.by_unit(columns * prepared.residuals * direction[design.arm] * design.inverse)
        z = np.abs(sums.sum(axis=1)) / (np.linalg.norm(sums, axis=1) + 1e-300)
        level = _CONTRADICTED / 4 / (len(directions) - leading)
        if z[0] > -ndtri(level) or z.max() > -ndtri(level / len(z)):
            needed = count
    return needed


def _by_steps(prepared: Prepared, directions: Floats, learner: Learner) -> tuple[PairFit, ...]:
    structure, steps = prepared.trial.structure, []
    curve = smoother(directions, arm_sizes(prepared.trial))
    for step, contrast in enumerate(np.diff(curve, axis=0)):
        margin, stretch = structure.sides(contrast), np.abs(contrast).sum() / 2
        pooled_trial = _pooled(prepared, margin, prepared.costs[step : step + 2] / stretch)
        (fit,) = learner(pooled_trial, margin, step)
        steps.append(with_remarks(fit, BY_STEPS, *fit.solved.pair_rule.remarks))
    return tuple(
        _serving(steps[(a + b - 1) // 2], prepared, (a, b), np.ones(len(prepared.x), dtype=bool))
        for a, b in pairs(len(structure.arms))
    )


def margins_of(prepared: Prepared, blocks: Blocks) -> list[Margin]:
    return [prepared.trial.structure.margin(block, arm_sizes(prepared.trial)) for block in blocks]


def deciding(margins: Sequence[Margin]) -> Iterator[tuple[int, int, int]]:
    """Yield, for each pair of arms, the first margin in which they differ and their two groups."""
    groups = np.array([margin.group for margin in margins])
    for a, b in pairs(groups.shape[1]):
        first = int(np.argmax(groups[:, a] != groups[:, b]))
        yield first, int(groups[first, a]), int(groups[first, b])


def by_factors(prepared: Prepared, blocks: Blocks, learner: Learner) -> tuple[PairFit, ...]:
    """Return every pair's fit, from a rule of its own for each block of factors."""
    trial, margins, fits = prepared.trial, margins_of(prepared, blocks), []
    for index, (margin, block) in enumerate(zip(margins, blocks, strict=True)):
        own = learner(_pooled(prepared, margin, prepared.costs @ margin.shares), margin, index)
        title = wording.listing(trial.roles.title_of(trial.structure.factors[k]) for k in block)
        alone = f"{wording.sentence(title)} {'share one' if block[1:] else 'has its own'} rule, "
        fits.append(
            [
                with_remarks(
                    fit,
                    f"{alone}learned from all of the patients.",
                    *(f"For {title}: {said}" for said in fit.solved.pair_rule.remarks),
                )
                for fit in own
            ]
        )
    served = []
    for pair, (index, first, second) in zip(pairs(len(trial.arms)), deciding(margins), strict=True):
        fit = of_pair(fits[index], (min(first, second), max(first, second)))
        seen = np.isin(margins[index].group[trial.arm], (first, second))
        served.append(_serving(fit if first < second else _reversed(fit), prepared, pair, seen))
    return tuple(served)


def _pooled(prepared: Prepared, margin: Margin, costs: Floats) -> Prepared:
    worthwhile = dict(zip(margin.labels, (costs - costs.min()).tolist(), strict=True))
    settings = replace(prepared.settings, worthwhile=worthwhile, budget=None)
    return Prepared(OutcomeModel(pooled(prepared.trial, margin), prepared.encoding), settings)


def _serving(fit: PairFit, prepared: Prepared, pair: Pair, seen: np.ndarray) -> PairFit:
    """Return a fit to the patients who were `seen`, with the residuals of only a pair's own."""
    return replace(fit, residuals=fit.residuals[np.isin(prepared.trial.arm[seen], pair)])


def with_remarks(fit: PairFit, *remarks: str) -> PairFit:
    rule = replace(fit.solved.pair_rule, remarks=remarks)
    return replace(fit, solved=replace(fit.solved, pair_rule=rule))


def _reversed(fit: PairFit) -> PairFit:
    """Return the fit for the same two groups in the other order."""
    rule = fit.solved.pair_rule
    scorer, *path = (
        replace(own, coef=-own.coef, intercept=-own.intercept)
        for own in (rule.scorer, *fit.solved.path)
    )
    held_out = None if fit.held_out is None else -fit.held_out
    return replace(fit, solved=Solved(replace(rule, scorer=scorer), tuple(path)), held_out=held_out)
