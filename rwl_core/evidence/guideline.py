"""A rule that a person writes, such as today's guideline. It is data, and never run as code."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Ints, Mask
from rwl_core.columns.cells import Label
from rwl_core.columns.conditions import Clause, clauses
from rwl_core.errors import InputError
from rwl_core.evidence.nested import HeldOut
from rwl_core.rules.constraints import Constraints, find_arm
from rwl_core.rules.provenance import doubts
from rwl_core.trial.contraindications import holds, in_words, raw_values
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial, readable


@dataclass(frozen=True)
class Guideline:
    """`give` one arm to patients who meet every condition in `when`, and `otherwise` another.

    A condition is (covariate, test, value), such as ("age", ">", 65) or ("site", "=", ["a", "b"]).
    With `any_of`, one condition is enough. An unknown value meets none. A patient who must not
    have the one arm gets the other or, failing that, the first that is open.
    """

    give: Label
    when: Sequence[tuple[str, str, Any]]
    otherwise: Label
    any_of: bool = False

    def choose(self, trial: Trial) -> Ints:
        met = np.array([_meets(trial, condition)[0] for condition in self._conditions()])
        give, otherwise = (find_arm(arm, trial.arms) for arm in (self.give, self.otherwise))
        chosen = np.where(met.any(axis=0) if self.any_of else met.all(axis=0), give, otherwise)
        arms = np.arange(len(trial.arms))
        preference = 1 + np.isin(arms, (give, otherwise)) + (arms == chosen[:, None])
        return np.argmax(preference * trial.open_arms, axis=1)

    def in_words(self, trial: Trial) -> str:
        said = (_meets(trial, condition)[1] for condition in self._conditions())
        give, otherwise = (
            trial.arm_names[find_arm(k, trial.arms)] for k in (self.give, self.otherwise)
        )
        return f"{give} if {(' or ' if self.any_of else ' and ').join(said)}, otherwise {otherwise}"

    def counts(self, trial: Trial) -> str:
        """Return a sentence with the number of the trial's patients who get each arm."""
        counts = zip(np.bincount(self.choose(trial)), trial.arm_names, strict=False)
        shares = wording.listing((f"{count:,} get {name}" for count, name in counts if count), 10)
        return f"Of the {trial.n_used:,} patients, {shares} under the written rule."

    def warning(self, trial: Trial) -> str:
        """Return a warning if the rule gives all of the trial's patients the same arm."""
        if np.ptp(chosen := self.choose(trial)):
            return ""
        return (
            f"The written rule gives {trial.arm_names[chosen[0]]} to every patient in this trial. "
            "Check its conditions, and their units."
        )

    def _conditions(self) -> Sequence[Clause]:
        return clauses(self.when, "A written rule")


def _meets(trial: Trial, clause: Clause) -> tuple[Mask, str]:
    (name, test, _), (covariates, raw) = clause, readable(trial)
    folded = [covariate.name.casefold() for covariate in covariates]
    if name.casefold() not in folded:
        raise InputError(
            f"The written rule uses '{name}', which is not among the trial's covariates or the "
            "columns that it adjusts for. Add it to either."
        )
    covariate = covariates[index := folded.index(name.casefold())]
    values = raw_values(covariate, clause, "The written rule's condition")
    return holds(raw[:, index], test, values), in_words(covariate, test, values)


@dataclass(frozen=True)
class Versus:
    """In displayed units: a written rule's `value`, and the other rule's `gain` over it."""

    value: Interval
    gain: Interval
    #: The share of the patients to whom the two give different arms.
    differ: float
    verdict: str


def versus(held_out: HeldOut, constraints: Constraints, guideline: Guideline) -> Versus:
    held_out.trial.roles.refuse_stages("A written rule")
    cohort, scores = held_out.cohort, held_out.scores.net_of(constraints.costs)
    written, words = guideline.choose(cohort), cohort.endpoint.words
    gain = scores.gain(held_out.recommended, written)
    differ = float(np.mean(held_out.recommended != written))
    how = "was not shown to differ from"
    if not doubts(held_out.trial) and gain.low * gain.high > 0:
        how = "did better than" if gain.low > 0 else "did worse than"
    size = (
        f"The two rules differ for {differ:.0%} of patients. The learned rule's gain is "
        f"{words.amount(gain)}."
    )
    verdict = wording.paragraph(
        *doubts(held_out.trial),
        f"The learned rule {how} the written one.",
        size if differ else "The two rules give everyone the same arms.",
        f"The written rule is: {guideline.in_words(cohort)}.",
        guideline.warning(cohort) or guideline.counts(cohort),
        constraints.in_words(words),
    )
    return Versus(scores.value(written), gain, differ, verdict)
