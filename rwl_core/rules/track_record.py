"""How a rule has fared: in its own trial, and in any others."""

from dataclasses import dataclass

from rwl_core import wording
from rwl_core.columns.cells import Label
from rwl_core.rules.constraints import Constraints, Nouns
from rwl_core.rules.provenance import Provenance
from rwl_core.rules.verdict import Confirmation, Verdict


@dataclass(frozen=True)
class TrackRecord:
    """A rule `varies` unless it gives all of its trial's patients the same arm."""

    evidence: Verdict | None
    confirmations: tuple[Confirmation, ...]
    provenance: Provenance
    constraints: Constraints
    nouns: Nouns
    varies: bool

    @property
    def failed(self) -> bool:
        """Whether any other trial failed to confirm the rule."""
        return not all(trial.confirmed for trial in self.confirmations)

    @property
    def failures_first(self) -> list[Confirmation]:
        return sorted(self.confirmations, key=lambda trial: trial.confirmed)

    @property
    def proven(self) -> bool:
        """Whether the rule beat one arm for all. Other trials' results count above its own."""
        if self.confirmations:
            return self.varies and not self.failed and self.worse_than is None
        evidence = self.evidence
        return evidence is not None and evidence.rule_is_better and not evidence.doubts

    @property
    def worse_than(self) -> Label | None:
        """An arm that clearly beat the rule in any trial, if one did."""
        beaten = (result.worse_than for result in (*self.confirmations, self.evidence) if result)
        return next((arm for arm in beaten if arm is not None), None)

    def arm_name(self, label: Label) -> str:
        """Return the name of one of the rule's arms, or of a sequence that its verdict names."""
        for constraints in (self.constraints, self.evidence and self.evidence.constraints):
            if constraints and label in constraints.arms:
                return constraints.arm_name(label)
        return str(label)

    @property
    def verdict(self) -> str:
        """The whole verdict, with any failed confirmation first."""
        if self.evidence is None:
            own = wording.paragraph(*self.provenance.doubts, self.answer * (not self.confirmations))
        else:
            own = self.evidence.text.own_verdict if self.confirmations else self.evidence.verdict
        failures = (trial.in_full for trial in self.confirmations if not trial.confirmed)
        successes = (trial.in_full for trial in self.confirmations if trial.confirmed)
        whose = "The verdict in the original trial was as follows." * (self.failed and bool(own))
        return wording.paragraph(*failures, whose, own, *successes)

    @property
    def answer(self) -> str:
        """The main sentence of the verdict in the rule's own trial."""
        return self.evidence.text.answer if self.evidence else self.nouns.not_evaluated

    @property
    def elsewhere(self) -> str:
        """What other trials have shown."""
        untried = self.evidence.text.untried if self.evidence else self.nouns.untried
        return " ".join(trial.in_full for trial in self.failures_first) or untried

    @property
    def standing(self) -> str:
        """The verdict in a few words."""
        said = [
            self.evidence.text.standing if self.evidence else f"{self.nouns.rule} not evaluated"
        ]
        for trial in self.failures_first:
            said.append(f"{'' if trial.confirmed else 'not '}confirmed in {trial.where}")
        return "; ".join([*said, "simulated data"] if self.provenance.simulated else said)
