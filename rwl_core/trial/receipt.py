"""The treatment that each patient took, and whether assignment moved it enough to learn from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rwl_core import endpoints, wording
from rwl_core.arrays import Ints
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells
from rwl_core.errors import InputError
from rwl_core.models.response import Response
from rwl_core.trial.follow_up import FollowUp
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import FEWEST_CHOOSING, Trial
from rwl_core.trial.unadjusted import plain_gain

_YES, _NO = {"1", "yes", "y", "true", "t"}, {"0", "no", "n", "false", "f"}
# Assignment must move this many patients in 100, and by 1.6 half-widths of the interval, which is
# the usual first-stage F statistic of 10.
_LEAST_MOVED, _LEAST_MARGINS = 10.0, 1.6

OTHER_VALUES = Kind(
    "received no arm",
    "Column {columns} has {values} for {patients}, which is not an arm. For the compliers' effect, "
    "they count as having taken {reference}. If that means unknown, declare it a missing-value "
    "code.",
)
MANY_CONTROLS = Kind(
    "controls treated",
    "Column {columns} says that {share:.0%} of the patients assigned to {reference} took the "
    "active treatment. If it means that they took what they were assigned, give the arm received.",
)
CROSSED = Kind(
    "crossed between active arms",
    "Column {columns} shows that {patients} took an active arm other than their own. The "
    "compliers' effects cannot tell those arms apart, and may be biased.",
)


def read_receipt(column: pd.Series, trial: Trial) -> tuple[Ints, list[Caution]]:
    """Return `FollowUp.received`, from a column of arms or of yes and no, with any doubts."""
    cohort, name, over = trial.cohort, str(column.name), trial.reference
    levels = cells.read_levels(column, trial.roles.codes(name), trial.arms)
    names = [str(cells.label_key(own)) for own in trial.arm_names]
    keys = dict(zip(names, range(len(names)), strict=True))
    keys |= {str(cells.label_key(arm)): at for at, arm in enumerate(trial.arms)}
    cautions, count = list[Caution](), len(trial.arms)
    if set(levels.keys) <= _YES | _NO and not set(levels.keys) <= set(keys):
        yes = np.isin(levels.codes, [at for at, key in enumerate(levels.keys) if key in _YES])
        received = np.where(levels.codes < 0, -1, _from_yes_or_no(trial, yes, name))
        controls = received[(cohort.arm == over) & (received >= 0)]
        if controls.size and (share := np.mean(controls != over)) > 0.3:
            cautions.append(MANY_CONTROLS(name, share=share, reference=trial.arm_names[over]))
    else:
        others = [
            own for own, key in zip(levels.labels, levels.keys, strict=True) if key not in keys
        ]
        if len(others) > min(3, len(levels.keys) - 1):
            raise InputError(
                f"Column '{name}' must hold the arm received ({wording.quoted(trial.arms)}), or "
                "yes or no for having taken the active treatment, but it has "
                f"{wording.quoted(levels.labels) or 'no values'}. Make such a column first."
            )
        received = np.array([*(keys.get(key, count) for key in levels.keys), -1])[levels.codes]
        if others:
            patients = wording.counted(np.sum(received == count), "patient")
            about = {"values": wording.quoted(others), "reference": trial.arm_names[over]}
            cautions.append(OTHER_VALUES(name, patients=patients, **about))
    crossed = ~np.isin(received, (-1, over, count)) & (received != cohort.arm)
    if count > 2 and crossed.mean() > 0.02:
        cautions.append(CROSSED(name, patients=wording.counted(crossed.sum(), "patient")))
    _check_strength(receipt_trial(replace(trial, follow_up=FollowUp(received=received))), name)
    return received, cautions


def _from_yes_or_no(trial: Trial, yes: np.ndarray, name: str) -> Ints:
    arm, over = trial.cohort.arm, trial.reference
    if len(trial.arms) > 2:
        if (yes & (arm == over)).any():
            raise InputError(
                f"Column '{name}' says yes for some patients assigned to {trial.arm_names[over]}, "
                "but not which active arm they took. Give the arm received instead."
            )
        return np.where(yes, arm, over)
    # Unless the reference arm is named, the active arm is the one on which more said yes.
    if trial.roles.reference is None and yes[arm == 0].mean() > yes[arm == 1].mean():
        over = 1
    return np.where(yes, 1 - over, over)


def receipt_trial(trial: Trial) -> Trial:
    """Return the same patients, whose outcome is whether they took any arm but the reference."""
    cohort, received = trial.cohort, trial.follow_up.received
    assert received is not None
    took = np.where(received < 0, np.nan, ~np.isin(received, (trial.reference, len(trial.arms))))
    return replace(
        cohort,
        roles=replace(cohort.roles, visits=(), after_dropout="like-others"),
        endpoint=endpoints.OUTCOME_TYPES["binary"]("the treatment taken", True),
        response=Response(took, np.where(received < 0, np.nan, 1.0)),
        follow_up=FollowUp(),
    ).followed()


def moves_enough(uptake: Interval) -> bool:
    """Return whether this many compliers in 100 are enough to estimate their effect."""
    return uptake.estimate >= max(_LEAST_MOVED, _LEAST_MARGINS * (uptake.estimate - uptake.low))


def _check_strength(receipt: Trial, name: str) -> None:
    receipt = replace(receipt, design=receipt.design.unpooled)
    over, names = receipt.reference, receipt.arm_names
    known = np.bincount(receipt.arm, minlength=len(names))
    if known.min() < FEWEST_CHOOSING:
        raise InputError(
            f"Column '{name}' is empty for nearly all those assigned to {names[known.argmin()]}. "
            "Fill in what they took, even if that was nothing."
        )
    for arm in set(range(len(names))) - {over}:
        if not moves_enough(plain_gain(receipt, arm, over)):
            own, other = (receipt.response.y[receipt.arm == each].mean() for each in (arm, over))
            moves = "hardly moves" if own > other - 0.1 else "seems to reverse"
            raise InputError(
                f"Assignment {moves} the treatment received: by '{name}', {own:.0%} of those "
                f"assigned to {names[arm]} took the active treatment, as did {other:.0%} of those "
                f"assigned to {names[over]}. The effect among compliers cannot be estimated. A yes "
                "must mean that the patient took the active treatment, and not that they adhered "
                "to their own arm. Check that column and the reference arm, or do without it."
            )
