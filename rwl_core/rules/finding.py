"""What the held-out evidence says of a rule. It travels with the rule wherever that goes."""

from collections.abc import Mapping
from dataclasses import dataclass

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.trial.interval import Interval

CONFOUNDING = "Allocation was estimated, so this assumes that there is no unmeasured confounding."
USUAL_ASSUMPTIONS = ("patients are independent", "the covariates are from before randomization")
NOT_EVALUATED = (
    "This rule has not been evaluated, so it has not been shown to beat giving everyone "
    "the same arm."
)


@dataclass(frozen=True)
class Finding:
    """Held-out values in the outcome's units. A gain or a lead above 0 is good.

    `fixed` is the value of giving everyone one arm and `gain` the rule's over that. `leader` is
    the arm with the best value, and `lead` its margin over the arm least clearly behind it.
    `one_arm` is set once the rule is known to give every trial patient that arm.
    """

    endpoint: Endpoint
    value: Interval
    fixed: Mapping[Label, Interval]
    gain: Mapping[Label, Interval]
    leader: Label
    lead: Interval
    patients: int
    folds: int
    repeats: int
    one_arm: Label | None = None
    propensity_estimated: bool = False
    #: The values of any competing event: with the rule, then with each arm for all.
    competing: tuple[Interval, ...] = ()
    #: Grave warnings about the data, which head the verdict.
    doubts: tuple[str, ...] = ()
    #: The claims, of "rule" and "arm", that the intervals may support but that would mislead.
    withheld: tuple[str, ...] = ()
    #: Sentences that follow the answer.
    remarks: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()

    @property
    def subject(self) -> object:
        """What was evaluated, for `Rule.with_evidence` to check; a finding alone does not know."""
        return None

    @property
    def rule_is_better(self) -> bool:
        varies = self.one_arm is None and "rule" not in self.withheld
        return varies and all(gain.low > 0 for gain in self.gain.values())

    @property
    def better_arm(self) -> Label | None:
        """The arm that did clearly better than every other, if one did."""
        return self.leader if self.lead.low > 0 and "arm" not in self.withheld else None

    @property
    def worse_than(self) -> Label | None:
        """The arm that, given to everyone, did clearly better than the rule, if one did."""
        beaten = [arm for arm, gain in self.gain.items() if gain.high < 0]
        if self.one_arm == self.leader:
            return None
        return min(beaten, key=lambda arm: self.gain[arm].estimate, default=None)

    @property
    def verdict(self) -> str:
        return wording.paragraph(*self.doubts, self.answer, self.conditions)

    @property
    def conditions(self) -> str:
        """What the answer rests on, beyond what every trial's does."""
        unusual = set(self.assumptions) - set(USUAL_ASSUMPTIONS)
        return wording.paragraph(
            *self.remarks,
            self._assumed if unusual else "",
            CONFOUNDING if self.propensity_estimated else "",
        )

    @property
    def _assumed(self) -> str:
        clauses = (f"that {assumption}" for assumption in self.assumptions)
        return f"This assumes {wording.listing(clauses, 10)}." if self.assumptions else ""

    @property
    def details(self) -> str:
        """All that follows the answer on a page, the size of any lead first."""
        rest = self.qualification.removeprefix(self.overall).lstrip()
        return wording.paragraph(self.overall, self.conditions, rest)

    @property
    def standing(self) -> str:
        """The verdict in a few words."""
        if self.worse_than is not None:
            return f"rule did worse than {wording.arm(self.worse_than)} for all"
        if self.doubts:
            return "rule in doubt: see the verdict's warning about the data"
        if self.rule_is_better and self.propensity_estimated:
            return "rule beat one arm for all, if there is no unmeasured confounding"
        if self.rule_is_better:
            return "rule beat one arm for all"
        overall = (
            "" if self.better_arm is None else f"; {wording.arm(self.leader)} did best overall"
        )
        return f"rule not shown to beat one arm for all{overall}"

    @property
    def answer(self) -> str:
        """In one sentence."""
        if self.rule_is_better:
            gain = self._in_words(self.gain[self.leader], self.fixed[self.leader].estimate)
            return (
                "The rule did better than giving everyone the same arm: on held-out patients, "
                f"{gain} than with the best single arm for all."
            )
        if (arm := self.worse_than) is not None:
            loss = self._in_words(-self.gain[arm], self.value.estimate)
            return (
                f"The rule did worse than giving everyone {wording.arm(arm)}, and should not be "
                f"followed: on held-out patients, with that arm for all, {loss} than with the rule."
            )
        overall = "no arm was clearly best overall"
        if self.better_arm is not None:
            overall = f"{wording.arm(self.leader)} did best overall"
        elif self.lead.low > 0:
            overall = "no arm can be called the best"
        return (
            f"This trial does not show that the rule beats giving everyone the same arm; {overall}."
        )

    @property
    def overall(self) -> str:
        """A sentence with the size of the better arm's lead, where that is the useful result."""
        if self.rule_is_better or self.better_arm is None:
            return ""
        own = self.fixed[self.leader].estimate
        behind = own - self.endpoint.sign * self.lead.estimate
        others = (arm for arm in self.fixed if arm != self.leader)
        rival = min(others, key=lambda arm: abs(self.fixed[arm].estimate - behind))
        return (
            f"On {wording.arm(self.leader)}, {self._in_words(self.lead, behind)} than on "
            f"{wording.arm(rival)}."
        )

    def _in_words(self, gain: Interval, over: float) -> str:
        return self.endpoint.words.of_gain(str(gain), gain.estimate / over if over else 0.0)

    @property
    def qualification(self) -> str:
        """What the verdict does not say."""
        caveat = (
            "The verdict does not mean that all patients respond alike: differences may be too "
            "small, or the trial too small, to be found."
        )
        if self.rule_is_better:
            caveat = (
                "The rule's gain is an average over patients like the trial's, not a promise for "
                "any one of them, and it should be confirmed in a new trial."
            )
        usual = self._assumed if self.assumptions == USUAL_ASSUMPTIONS else ""
        return wording.paragraph(self.overall, caveat, usual)
