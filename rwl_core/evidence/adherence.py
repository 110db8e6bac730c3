"""The effect among compliers: those who would take an arm's treatment only if assigned to it.

It is assignment's effect on the outcome over its effect on taking the treatment (Angrist, Imbens
and Rubin 1996), each from its own matrix of scores. Its interval is Fieller's: every β for which
assignment has no clear effect on the outcome less β times the treatment taken.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rwl_core.arrays import Floats, Mask
from rwl_core.columns.cells import Label
from rwl_core.evidence.forest import estimable, subgroups_of
from rwl_core.evidence.interaction import on_arms
from rwl_core.evidence.modifiers import claimed, modifier_table
from rwl_core.evidence.nested import HeldOut, score_again
from rwl_core.monitor import SILENT
from rwl_core.scores.scores import Scores
from rwl_core.trial.hypotheses import cut_points
from rwl_core.trial.interval import Interval
from rwl_core.trial.receipt import moves_enough, receipt_trial

# Besides those with a finding, this many of the leading covariates have subgroups.
_LEADING, _MOST_COVARIATES = 4, 12
_ROUNDS = 10


@dataclass(frozen=True)
class Compliers:
    """A group has `uptake` compliers in 100 patients, and `assigned` is assignment's effect in it.

    The compliers' `effect` is None in a subgroup where assignment hardly moves the treatment taken.
    """

    name: str
    patients: int
    uptake: Interval
    assigned: Interval
    effect: Interval | None


@dataclass(frozen=True)
class Pathways:
    """Corrected p-values that a covariate changes the uptake, and the effect among compliers.

    `takes_more` and `gains_more` name the patients in whom each is the larger.
    """

    covariate: str
    p_uptake: float
    p_effect: float
    takes_more: str
    gains_more: str
    subgroups: tuple[Compliers, ...]


@dataclass(frozen=True)
class ArmAdherence:
    arm: Label
    everyone: Compliers
    covariates: tuple[Pathways, ...]


@dataclass(frozen=True)
class Adherence:
    """`taken` counts each assigned arm's patients who took each arm, none, or an unknown one."""

    taken: tuple[tuple[int, ...], ...]
    arms: tuple[ArmAdherence, ...]


def adherence_of(held_out: HeldOut, modifiers: Mapping[Label, pd.DataFrame]) -> Adherence | None:
    """Return the adherence, if the treatment received is known. `modifiers` are assignment's."""
    trial, received = held_out.trial, held_out.trial.follow_up.received
    if received is None:
        return None
    count, uptake = len(trial.arms), uptake_scores(held_out)
    taken = (received[trial.cohort.arm == arm] % (count + 2) for arm in range(count))
    return Adherence(
        tuple(tuple(np.bincount(own, minlength=count + 2).tolist()) for own in taken),
        tuple(_of_arm(held_out, uptake, label, table) for label, table in modifiers.items()),
    )


def uptake_scores(held_out: HeldOut) -> Scores:
    """Return the scores whose outcome is having taken an active treatment, per 100 patients."""
    return score_again(receipt_trial(held_out.trial), held_out.fold_of, (), SILENT, 1)


def complier_effect(
    scores: Scores, uptake: Scores, arm: int, over: int, among: Mask | bool = True
) -> Interval:
    """Return the effect among compliers. Each bound is iterated from the delta method's."""
    share = uptake.gain(arm, over, among).estimate / 100
    estimate = low = high = scores.gain(arm, over, among).estimate / share
    for _ in range(_ROUNDS):
        low += _less(scores, low / 100 * uptake.totals).gain(arm, over, among).low / share
        high += _less(scores, high / 100 * uptake.totals).gain(arm, over, among).high / share
    most = float(np.ptp(scores.measure.limits))
    return Interval(estimate, low, high).within(-most, most)


def _less(scores: Scores, amounts: Floats) -> Scores:
    totals = scores.totals - scores.time[:, None] * amounts
    return replace(scores, totals=totals, check=scores.check and _less(scores.check, amounts))


def _of_arm(held_out: HeldOut, uptake: Scores, label: Label, ranked: pd.DataFrame) -> ArmAdherence:
    cohort, scores = held_out.cohort, held_out.scores
    pair = cohort.arms.index(label), cohort.reference

    def compliers(name: str, members: Mask) -> Compliers:
        moved = uptake.gain(*pair, members).within(-100, 100)
        able = members.all() or moves_enough(moved)
        effect = complier_effect(scores, uptake, *pair, members) if able else None
        return Compliers(name, int(members.sum()), moved, scores.gain(*pair, members), effect)

    everyone = compliers("", np.ones(cohort.n_used, dtype=bool))
    assert everyone.effect is not None
    # If all compliers gain alike, these scores do not vary with any covariate, whatever the uptake.
    alike = _less(scores, everyone.effect.estimate / 100 * uptake.totals)
    taking = replace(held_out, scores=uptake, utility=np.full(held_out.utility.shape, 50.0))
    tests = [modifier_table(own, *pair) for own in (taking, replace(held_out, scores=alike))]
    found = [ranked[ranked.prespecified], *map(claimed, (ranked, *tests)), ranked.head(_LEADING)]
    takes, gains = (table.set_index("covariate") for table in tests)
    positions = {covariate.name: index for index, covariate in enumerate(cohort.covariates)}
    arms, cuts = on_arms(cohort, *pair), cut_points(cohort)

    def pathways() -> Iterator[Pathways]:
        for name in pd.concat(found).dropna(subset="p").covariate.unique()[:_MOST_COVARIATES]:
            at = positions[name]
            groups = subgroups_of(cohort.covariates[at], cohort.raw[:, at], cuts.get(at))
            yield Pathways(
                name,
                float(np.fmin(takes.p_corrected[name], 1)),
                float(np.fmin(gains.p_corrected[name], 1)),
                takes.gains_more[name],
                gains.gains_more[name],
                tuple(compliers(shown, own) for shown, _, own in groups if estimable(arms, own)),
            )

    return ArmAdherence(label, everyone, tuple(pathways()))
