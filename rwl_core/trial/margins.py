"""A trial whose arms are pooled into the groups of a `Margin`.

A patient on arm a, which has the share s of its group, was given that group with the probability
π/s. Weighted by the inverse of that, a group's patients estimate the mix of its arms' outcomes.
"""

from dataclasses import replace

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.trial.follow_up import FollowUp
from rwl_core.trial.structure import Margin
from rwl_core.trial.trial import Trial


def arm_sizes(trial: Trial) -> Floats:
    return np.bincount(trial.cohort.arm, minlength=len(trial.arms)).astype(float)


def pooled(trial: Trial, margin: Margin) -> Trial:
    """Return the trial with the groups as its arms. One is closed if all of its arms are closed."""
    group, design, never = margin.group, trial.design, trial.never
    share = margin.shares.max(axis=1)[design.arm]
    names = zip(margin.labels, margin.names, strict=True)
    roles = replace(
        trial.roles,
        treatment=margin.column,
        crossed=(),
        doses=None,
        received=None,
        reference=margin.labels[margin.reference],
        labels={**trial.roles.labels, **{f"{margin.column}={key}": name for key, name in names}},
    )
    conditions = dict.fromkeys(
        replace(each, arm=int(group[each.arm]))
        for each in never.conditions
        if all(
            replace(each, arm=arm) in never.conditions
            for arm in np.flatnonzero(group == group[each.arm]).tolist()
        )
    )
    unsupported = (replace(kind, arm=int(group[kind.arm])) for kind in trial.follow_up.unsupported)
    return replace(
        trial,
        roles=roles,
        arms=margin.labels,
        design=replace(design, arm=group[design.arm], propensity=design.propensity / share),
        never=replace(never, conditions=tuple(conditions)),
        with_lost=trial.with_lost and pooled(trial.with_lost, margin),
        others=(),
        follow_up=FollowUp(unsupported=tuple(unsupported)),
    )
