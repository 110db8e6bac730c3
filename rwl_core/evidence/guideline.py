"""A rule that a person writes, such as today's guideline. It is data, and never run as code."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints, Mask
from rwl_core.columns.cells import Label
from rwl_core.errors import InputError
from rwl_core.evidence.nested import HeldOut
from rwl_core.prepare.condition import COMPARISONS, TESTS
from rwl_core.rules.constraints import Constraints, find_arm
from rwl_core.rules.provenance import doubts
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import Trial

GUIDELINE_TESTS = (*COMPARISONS, "=", "!=")


@dataclass(frozen=True)
class Guideline:
    """`give` one arm to patients who meet every condition in `when`, and `otherwise` another.

    A condition is (covariate, test, value), such as ("age", ">", 65) or ("site", "=", ["a", "b"]).
    With `any_of`, one condition is enough. An unknown value meets none.
    """

    give: Label
    when: Sequence[tuple[str, str, Any]]
    otherwise: Label
    any_of: bool = False

    def choose(self, trial: Trial) -> Ints:
        met = np.array([_meets(trial, *condition)[0] for condition in self._conditions()])
        arms = (find_arm(arm, trial.arms) for arm in (self.give, self.otherwise))
        return np.where(met.any(axis=0) if self.any_of else met.all(axis=0), *arms)

    def in_words(self, trial: Trial) -> str:
        said = (_meets(trial, *condition)[1] for condition in self._conditions())
        give, otherwise = (
            trial.arm_names[find_arm(k, trial.arms)] for k in (self.give, self.otherwise)
        )
        return f"{give} if {(' or ' if self.any_of else ' and ').join(said)}, otherwise {otherwise}"

    def _conditions(self) -> Sequence[tuple[str, str, Any]]:
        listed = isinstance(self.when, list | tuple) and self.when
        if not listed or not all(
            isinstance(condition, list | tuple)
            and len(condition) == 3
            and condition[1] in GUIDELINE_TESTS
            for condition in self.when
        ):
            raise InputError(
                "A written rule needs a list of conditions such as ('age', '>', 65). The tests are "
                f"{wording.quoted(GUIDELINE_TESTS)}."
            )
        return self.when


def _meets(trial: Trial, name: str, test: str, value: Any) -> tuple[Mask, str]:
    covariates, raw = trial.known
    folded = [covariate.name.casefold() for covariate in covariates]
    if str(name).casefold() not in folded:
        raise InputError(
            f"The written rule uses '{name}', which is not among the trial's covariates or the "
            "columns that it adjusts for. Add it to either."
        )
    covariate: Covariate = covariates[index := folded.index(str(name).casefold())]
    listed = list(value) if isinstance(value, list | tuple) else [value]
    values = covariate.parse(pd.Series(listed, dtype=object))[0]
    ordered = test in COMPARISONS
    if (
        not listed
        or np.isnan(values).any()
        or (ordered and (covariate.is_category or len(listed) > 1))
    ):
        raise InputError(
            f"The written rule's condition '{name} {test} {wording.listing(listed)}' does not suit "
            f"that column, which has {covariate.range_text}."
        )
    own = raw[:, index]
    met = COMPARISONS[test](own, values[0]) if ordered else np.isin(own, values) == (test == "=")
    said = f"{covariate.title} {TESTS[test]} {' or '.join(map(covariate.show, values))}"
    return met & ~np.isnan(own), said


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
    size = f"they differ for {differ:.0%} of patients, and its gain is {words.amount(gain)}"
    verdict = wording.paragraph(
        *doubts(held_out.trial),
        f"The learned rule {how} the written one "
        f"({guideline.in_words(cohort)}): "
        f"{size if differ else 'they give everyone the same arms'}.",
        constraints.in_words(words),
    )
    return Versus(scores.value(written), gain, differ, verdict)
