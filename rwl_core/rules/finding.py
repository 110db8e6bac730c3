"""What the held-out evidence says of a rule. It travels with the rule wherever that goes."""

from collections.abc import Mapping
from dataclasses import dataclass

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.trial.interval import Interval

CONFOUNDING = " Allocation was estimated, so this assumes that there is no unmeasured confounding."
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

    @property
    def subject(self) -> object:
        """What was evaluated, for `Rule.with_evidence` to check; a finding alone does not know."""
        return None

    @property
    def rule_is_better(self) -> bool:
        return self.one_arm is None and all(gain.low > 0 for gain in self.gain.values())

    @property
    def better_arm(self) -> Label | None:
        """The arm that did clearly better than every other, if one did."""
        return self.leader if self.lead.low > 0 else None

    @property
    def verdict(self) -> str:
        """The answer in one sentence, followed by any assumption that it rests on."""
        return self._answer + CONFOUNDING if self.propensity_estimated else self._answer

    @property
    def standing(self) -> str:
        """The verdict in a few words."""
        if self.rule_is_better and self.propensity_estimated:
            return "rule beat one arm for all, if there is no unmeasured confounding"
        if self.rule_is_better:
            return "rule beat one arm for all"
        overall = (
            "" if self.better_arm is None else f"; {wording.arm(self.leader)} did best overall"
        )
        return f"rule not shown to beat one arm for all{overall}"

    @property
    def _answer(self) -> str:
        leader = wording.arm(self.leader)
        if self.rule_is_better:
            gain = self._in_words(self.gain[self.leader], self.fixed[self.leader].estimate)
            return (
                "The rule did better than giving everyone the same arm: on held-out patients, "
                f"{gain} than with the best single arm for all."
            )
        overall = (
            "no arm was clearly best overall"
            if self.better_arm is None
            else f"{leader} did best overall"
        )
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
        if self.rule_is_better:
            return (
                "That is an average over patients like the trial's, not a promise for any one "
                "of them, and it should be confirmed in a new trial."
            )
        return (
            f"{self.overall} The verdict does not mean that all patients respond alike: "
            "differences may be too small, or the trial too small, to be found."
        ).lstrip()
