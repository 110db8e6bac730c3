"""What to tell a clinician about one patient, in the order in which it matters."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice.advice import FIRM, NO_ARM, Advice, Status
from rwl_core.advice.explanation import WhatIf, closest_pair
from rwl_core.arrays import Floats
from rwl_core.report.statements import interval_column
from rwl_core.rules.inputs import in_order_of_need, titles
from rwl_core.rules.pairwise import Pair
from rwl_core.rules.rule import Rule
from rwl_core.trial.interval import Interval

SHARES_NOTE = (
    "The numbers out of 100 are for one moment. The rule goes by the whole time up to it, which "
    "can favour another arm."
)


def _did_best(rule: Rule, arm: int) -> bool:
    verdict = rule.evidence
    if verdict is None or verdict.doubts or verdict.constraints.capped or rule.record.failed:
        return False
    return verdict.better_arm == rule.arms[arm]


def is_confident(rule: Rule, status: Status, arm: int) -> bool:
    """The rule is proven, or else this arm did best overall; and it clearly suits the patient."""
    return status == Status.FIRM or (status == Status.UNPROVEN and _did_best(rule, arm))


def recommendation(rule: Rule, status: Status, arm: int, outvoted: bool) -> str:
    """`outvoted` says that most refits chose another arm."""
    name, subject = rule.arm_names[arm], "the rule" if rule.record.proven else "the unproven rule"
    if status == Status.UNPROVEN and _did_best(rule, arm):
        return (
            f"On average in this trial, patients did best on {name}. The trial gives no clear "
            "sign that patients like this one are an exception."
        )
    if status == Status.CLOSE and not rule.used:
        if _did_best(rule, arm):
            return (
                f"A close call: on average in this trial, patients did best on {name}, but that "
                "is less sure for patients like this one."
            )
        return f"Too close to call: the trial does not show that {name} is the better choice here."
    if status == Status.CLOSE and outvoted:
        return f"Too close to call: {subject} cannot choose an arm for this patient."
    sentences = {
        Status.WORSE: f"Nothing is recommended by it. For the record, it points to {name}.",
        Status.STRANGE: f"Unlike the trial's patients: {subject} points to {name}, but may not "
        "apply here.",
        Status.DOUBTFUL: f"It depends on what is unknown: with typical values, {subject} points "
        f"to {name}.",
        Status.CLOSE: f"Too close to call: {subject} leans to {name} for this patient.",
        Status.DISPUTED: f"A close call: {subject} points to {name}, but the expected outcomes "
        "favour another arm.",
        Status.FIRM: f"The rule recommends {name} for this patient.",
    }
    return sentences.get(status, f"{wording.sentence(subject)} points to {name} for this patient.")


@dataclass(frozen=True, eq=False)
class Consultation:
    """A rule's advice for a single patient."""

    advice: Advice

    @property
    def rule(self) -> Rule:
        return self.advice.rule

    @property
    def status(self) -> Status:
        return self.advice.status[0]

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
        return closest_pair(self.advice.scores[0])

    @property
    def measured(self) -> bool:
        """Whether the refits are in, and with them firmness."""
        return not np.isnan(self.advice.firmness[0])

    @property
    def confident(self) -> bool:
        """Whether nothing at all stands against the recommendation."""
        return self.measured and is_confident(self.rule, self.status, self.arm)

    @property
    def recommendation(self) -> str:
        covariates = compress(self.rule.encoding.covariates, self.advice.decisive[0])
        unknown = wording.listing(covariate.title for covariate in covariates)
        said = recommendation(self.rule, self.status, self.arm, bool(self.advice.firmness[0] < 0.5))
        return wording.paragraph(said, f"Find out {unknown}." if unknown else "")

    @property
    def headlines(self) -> tuple[str, str]:
        """The recommendation and the verdict; the verdict first, where the rule is in doubt."""
        rule = self.rule
        if rule.record.failed:
            return rule.record.elsewhere, self.recommendation
        if rule.record.proven:
            return self.recommendation, wording.paragraph(
                rule.record.answer, rule.evidence.text.conditions if rule.evidence else ""
            )
        if rule.evidence and (self.confident or (not rule.used and self.comparable)):
            return self.recommendation, rule.evidence.text.own_verdict
        overall = "" if rule.evidence is None else rule.evidence.text.overall
        return rule.record.answer, f"{overall} {self.recommendation}".lstrip()

    @property
    def firmness(self) -> str:
        """Empty where it would only lend weight to a choice that the trial cannot make."""
        share, refits = self.advice.firmness[0], len(self.rule.advice_models().refits)
        if not self.rule.used:
            return ""
        if self.status == Status.DOUBTFUL:
            return "Not firm until what is unknown has been found out."
        if self.advice.unclear[0] and share >= FIRM and self.comparable:
            return "Not firm: for patients like this one, the benefit's range spans the threshold."
        readings = {
            Status.STRANGE: "That says little here, since none of them saw such a patient.",
            Status.CLOSE: f"Below {FIRM:.0%}, that is too close to call.",
        }
        reading = readings.get(self.status, "That shows the rule is stable, not that it is right.")
        return (
            f"{round(share * refits)} of {refits} refits on parts of the trial "
            f"({share:.0%}) chose {self.rule.arm_names[self.arm]}. {reading}"
        )

    @property
    def comparable(self) -> bool:
        """Whether the trial had patients like this one, so that outcomes can be estimated."""
        return self.status != Status.STRANGE

    @property
    def expected(self) -> list[Interval]:
        return [Interval(*bounds) for bounds in self.advice.expected[0].tolist()]

    @property
    def out_of_100(self) -> tuple[str, list[Interval]]:
        """Whom the numbers count, and each arm's; none if the outcome has no such form."""
        words = self.rule.endpoint.words
        if (free := self.advice.expected_outcomes.event_free) is not None:
            return words.spared, [Interval(*bounds) for bounds in free[0].tolist()]
        return (f"with {words.counted}", self.expected) if words.counted else ("", [])

    @property
    def compared(self) -> tuple[int, int]:
        """The recommended arm and its closest rival, with the one that is expected better first."""
        later, earlier = (int(arms[0]) for arms in self.advice.pairs)
        return (later, earlier) if self.advice.benefit[0, 0] >= 0 else (earlier, later)

    @property
    def benefit(self) -> str:
        (ahead, behind), rule = self.compared, self.rule
        gain = Interval(*self.advice.expected_outcomes.benefit(ahead, behind)[0].tolist())
        first, second = (rule.arm_names[arm] for arm in self.compared)
        needed = rule.thresholds[ahead] - rule.thresholds[behind]
        amount = rule.endpoint.words.amount(f"{abs(needed):,.3g}")
        return wording.paragraph(
            f"For patients like this one, the expected benefit of {first} over {second} is "
            f"{rule.endpoint.words.amount(gain)}.",
            f"To be worth giving, it must be {amount}." if needed > 0 else "",
            f"{wording.sentence(second)} costs {amount} more as well." if needed < 0 else "",
        )

    @property
    def expectation_source(self) -> str:
        if not self.comparable:
            return "The trial had no patients like this one, so no outcome can be estimated."
        alike = wording.listing(titles(self.rule, in_order_of_need(self.rule)))
        about = (
            f"These are averages for patients like this one in {alike}, not this person's own "
            "outcome."
            if self.rule.asked
            else "These are the trial's averages on each arm, not this person's own outcome."
        )
        if self.rule.encoding.unknown(self.raw)[list(self.rule.asked)].any():
            about += " What is unknown widens their ranges."
        shares = "" if self.advice.expected_outcomes.tables is None else SHARES_NOTE
        return wording.paragraph(about, self.rule.endpoint.words.explanation, shares)

    @property
    def expected_table(self) -> pd.DataFrame:
        values = interval_column(self.expected)
        heading = f"Expected {self.rule.endpoint.words.directed}, with 95% interval"
        table = pd.DataFrame({"Arm": self.rule.arm_names, heading: values})
        if self.advice.expected_outcomes.tables is not None:
            whom, counts = self.out_of_100
            said = (f"{n.estimate:.0f} ({n.low:.0f} to {n.high:.0f})" for n in counts)
            table[f"Of 100, {whom}"] = list(said)
        return table

    @property
    def disagreement(self) -> str:
        return self.advice.disagreement(0)

    @property
    def inputs(self) -> pd.DataFrame:
        encoding, covariates = self.rule.encoding, self.rule.encoding.covariates
        rows = [
            (covariates[k].title, encoding.show(k, self.raw[k]), covariates[k].range_text)
            for k in in_order_of_need(self.rule)
        ]
        return pd.DataFrame(rows, columns=["Covariate", "This patient", "In the trial"])

    def describe(self, index: int, along: WhatIf) -> str:
        """Where the recommendation changes along one covariate."""
        covariate = self.rule.encoding.covariates[index]
        arms = list(self.rule.arm_names)
        if len(set(along.arms.tolist())) == 1:
            always = arms[along.arms[0]]
            return f"The rule gives {always} at every value of {covariate.title} in the trial."
        if along.switches:
            changes = (
                f"from {arms[s.below]} to {arms[s.above]} at {wording.number(s.at)}"
                for s in along.switches
            )
            return (
                f"As {covariate.title} rises, the recommendation changes "
                f"{wording.listing(changes)}."
            )
        by_arm = (
            f"{arms[arm]} if {covariate.title} is "
            f"{' or '.join(map(covariate.show, along.values[along.arms == arm]))}"
            for arm in np.unique(along.arms)
        )
        return f"The rule gives {', and '.join(by_arm)}."
