"""What to tell a clinician about one patient, in the order in which it matters."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.rules.advice import FIRM, NO_ARM, Advice
from rwl_core.rules.contests import Pair
from rwl_core.rules.explanation import WhatIf, closest_contest
from rwl_core.rules.finding import Interval
from rwl_core.rules.rule import Rule


@dataclass(frozen=True, eq=False)
class Consultation:
    """A rule and its advice for a single patient."""

    rule: Rule
    advice: Advice

    @property
    def arm(self) -> int:
        return int(self.advice.arm[0])

    @property
    def answered(self) -> bool:
        return self.arm != NO_ARM

    @property
    def raw(self) -> Floats:
        return self.advice.raw[0]

    @property
    def pair(self) -> Pair:
        return closest_contest(self.advice.scores[0])

    @property
    def proven(self) -> bool:
        return self.rule.finding is not None and self.rule.finding.rule_is_better

    @property
    def measured(self) -> bool:
        """Whether the refits are in, and with them firmness and expectations."""
        return not np.isnan(self.advice.firmness[0])

    @property
    def confident(self) -> bool:
        """Whether nothing at all stands against the recommendation."""
        doubts = self.advice.too_close[0] or self.advice.doubtful[0] or self.advice.strange[0]
        return self.proven and self.measured and not doubts and not self.disagreement

    @property
    def recommendation(self) -> str:
        arm, advice = wording.arm(self.rule.arms[self.arm]), self.advice
        rule = "the rule" if self.proven else "the unproven rule"
        if not self.rule.used:
            return f"The rule gives every patient {arm}, whatever their covariates."
        if advice.strange[0]:
            return f"Unlike the trial's patients: {rule} points to {arm}, but may not apply here."
        if advice.doubtful[0]:
            return f"It depends on what is unknown: with typical values, {rule} points to {arm}."
        if advice.too_close[0]:
            return f"Too close to call: {rule} leans to {arm} for this patient."
        verb = "recommends" if self.proven else "points to"
        return f"{wording.sentence(rule)} {verb} {arm} for this patient."

    @property
    def headlines(self) -> tuple[str, str]:
        """The recommendation and the verdict; the verdict first, unless the rule is proven."""
        pair = self.recommendation, self.rule.verdict
        return pair if self.proven else (pair[1], pair[0])

    @property
    def firmness(self) -> str:
        share, refits = self.advice.firmness[0], len(self.rule.guidance().refits)
        reading = (
            f"Below {FIRM:.0%}, that is too close to call."
            if share < FIRM
            else "That shows the rule is stable here, not that it is right."
        )
        return (
            f"{round(share * refits)} of {refits} refits on resampled trials ({share:.0%}) also "
            f"chose {wording.arm(self.rule.arms[self.arm])}. {reading}"
        )

    @property
    def expected(self) -> list[Interval]:
        return [Interval(*bounds) for bounds in self.advice.expected[0].tolist()]

    @property
    def expectation_source(self) -> str:
        if not self.rule.used:
            return "These are the trial's averages on each arm, not this person's own outcome."
        scores = ", and scores from refits that had not seen each patient"
        return (
            "These are averages for patients like this one, not this person's own outcome. They "
            "come from a regression on the trial, separate from the rule: on the rule's "
            f"covariates and the arm{scores * self.rule.guidance().outlook.uses_score}."
        )

    @property
    def expected_table(self) -> pd.DataFrame:
        values = [interval.brief for interval in self.expected]
        heading = f"Expected {self.rule.outcome.directed_label}, with 95% interval"
        return pd.DataFrame({"Arm": list(map(str, self.rule.arms)), heading: values})

    @property
    def disagreement(self) -> str:
        """A sentence if the expected outcomes favour another arm than the rule does, or ""."""
        if not self.measured:
            return ""
        best = int(np.argmax(self.rule.outcome.sign * self.advice.expected[0, :, 0]))
        if best == self.arm:
            return ""
        return (
            "The expected outcomes disagree with the rule: they favour "
            f"{wording.arm(self.rule.arms[best])}. Treat the choice as open."
        )

    @property
    def inputs(self) -> pd.DataFrame:
        covariates = self.rule.encoding.covariates
        rows = [
            (covariates[k].name, covariates[k].show(self.raw[k]), covariates[k].range_text)
            for k in self.rule.used
        ]
        return pd.DataFrame(rows, columns=["Covariate", "This patient", "In the trial"])

    def describe(self, index: int, found: WhatIf) -> str:
        """Where the recommendation changes along one covariate."""
        covariate = self.rule.encoding.covariates[index]
        arms = [wording.arm(arm) for arm in self.rule.arms]
        if len(set(found.arms.tolist())) == 1:
            always = arms[found.arms[0]]
            return f"The rule gives {always} at every value of {covariate.name} in the trial."
        if found.switches:
            changes = (
                f"from {arms[s.below]} to {arms[s.above]} at {wording.number(s.at)}"
                for s in found.switches
            )
            return (
                f"As {covariate.name} rises, the recommendation changes {wording.listing(changes)}."
            )
        by_arm = (
            f"{arms[arm]} if {covariate.name} is "
            f"{' or '.join(map(covariate.show, found.values[found.arms == arm]))}"
            for arm in np.unique(found.arms)
        )
        return f"The rule gives {', and '.join(by_arm)}."
