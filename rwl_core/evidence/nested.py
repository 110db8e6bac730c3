"""Nested cross-validation: each patient is scored by rules that were made without them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.errors import check_whole
from rwl_core.lazy import cached_property
from rwl_core.methods.cross_fitting import cross_fit, draw_folds
from rwl_core.monitor import Monitor
from rwl_core.parallel import one_thread
from rwl_core.rules.advice_models import Refit
from rwl_core.rules.constraints import constraints_by_decision
from rwl_core.rules.pairwise import Pair, arm_scores, matching_factor, pairs
from rwl_core.rules.settings import Settings
from rwl_core.scores.policies import policy_scores
from rwl_core.scores.scores import Policy, Scores
from rwl_core.trial.sequences import places
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, eq=False)
class HeldOut:
    """One decision's held-out results. Arrays are splits × the patients of its whole cohort.

    `decisions` has a last axis for the pairs of arms:
    the held-out rules' decision functions, which `refits` holds. `utility` has one for the arms:
    the outcome model's prediction, higher when better. `scores` are before its arms' costs.
    A regime's first decision also has the `later` ones, and the scores of the `sequences`.
    """

    trial: Trial
    fold_of: Ints
    decisions: Floats
    scores: Scores
    utility: Floats
    refits: tuple[Refit, ...]
    #: The settings of the held-out rules. If none was learned, only the seed was used.
    settings: Settings
    later: tuple["HeldOut", ...] = ()
    sequences: Scores | None = None

    @property
    def by_decision(self) -> list["HeldOut"]:
        return [self, *self.later]

    @property
    def policies(self) -> tuple[Scores, Policy]:
        """The scores with a column for each fixed arm or sequence, and the rule among them."""
        if self.sequences is None:
            return self.scores, self.recommended
        return self.sequences, self.sequences.totals.shape[-1] - 1

    @property
    def cohort(self) -> Trial:
        return self.trial.cohort

    @cached_property
    def recommended(self) -> Ints:
        return _recommended(self.decisions, self.trial)

    @property
    def matching_factor(self) -> float:
        return matching_factor(self.recommended, self.cohort.arm, self.cohort.propensity)

    def pair_scores(self, pair: Pair) -> Floats:
        """Return the held-out rules' scores for one pair of arms. Above 0 favours the second."""
        return self.decisions[..., pairs(len(self.trial.arms)).index(pair)]

    def ranks(self, values: Floats, weights: Floats | None = None) -> Floats:
        """Return each value's rank within its fold, from 0 to 1. Folds' models differ in level.

        Ties are broken at random, so that the order of the file cannot pose as a finding.
        """
        ranks, rng = np.empty(values.shape), np.random.default_rng(0)
        ties = rng.permutation(values.shape[1])
        for split, folds in enumerate(self.fold_of):
            for fold in np.unique(folds):
                members = np.flatnonzero(folds == fold)
                members = members[np.lexsort([ties[members], values[split, members]])]
                own = np.ones(len(members)) if weights is None else weights[members]
                ranks[split, members] = (np.cumsum(own) - own / 2) / own.sum()
        return ranks


def check_repeats(repeats: int) -> None:
    check_whole("number of repeats", repeats, 1, 100)


def hold_out(
    trial: Trial,
    seed: int,
    settings: Settings | None,
    repeats: int,
    monitor: Monitor,
    workers: int | None,
    given: Sequence[Ints] = (),
) -> HeldOut:
    """Return the held-out results, for which every choice is made again in each outer fold.

    No rule is learned without `settings`, or if a frozen rule's arms are `given` by decision.
    """
    check_whole("seed", seed, 0, 2**32 - 1)
    check_repeats(repeats)
    fold_of, parts = draw_folds(trial, seed, repeats), trial.decisions
    fitted = cross_fit(trial, fold_of, settings, monitor.stretch(0, 0.95), workers, given)
    decisions = fitted.decisions
    for index, (arms, part) in enumerate(zip(given, parts, strict=False)):
        signs = [
            1.0 * (arms == second) - (arms == first) for first, second in pairs(len(part.arms))
        ]
        decisions[index] = np.tile(np.column_stack(signs), (len(fold_of), 1, 1))
    chosen = list(map(_recommended, decisions, parts)) if settings or given else []
    settings = settings or Settings(seed=seed)
    costs = [each.costs for each in constraints_by_decision(parts, settings)]
    with one_thread():
        scores, whole = policy_scores(trial, fold_of, fitted.expected, chosen, costs)
    if (competitor := trial.endpoint.measure.competitor(trial.response)) is not None:
        other = replace(trial.cohort, response=competitor.among(trial.cohort.observed))
        competing = score_again(other, fold_of, chosen, monitor.stretch(0.95, 1), workers)
        scores[0] = replace(scores[0], competing=competing)
    monitor.report("Weighing the evidence", 1.0)
    folds = [fold_of[:, places(trial, part)] for part in parts]
    own = (parts, folds, decisions, scores, fitted.utility, fitted.refits_by_decision)
    first, *later = map(partial(HeldOut, settings=settings), *own)
    return replace(first, later=tuple(later), sequences=whole if later else None)


def score_again(
    trial: Trial, fold_of: Ints, chosen: Sequence[Ints], monitor: Monitor, workers: int | None
) -> Scores:
    """Return the policies' scores on another outcome. The first split's models serve all."""
    fitted = cross_fit(trial, fold_of[:1], None, monitor, workers, [arms[0] for arms in chosen])
    expected = [np.repeat(step, len(fold_of), axis=0) for step in fitted.expected]
    with one_thread():
        return policy_scores(trial, fold_of, expected, chosen)[1]


def _recommended(decisions: Floats, trial: Trial) -> Ints:
    arms, open_arms = len(trial.arms), trial.cohort.open_arms
    return np.array([arm_scores(list(split.T), arms, open_arms).argmax(1) for split in decisions])
