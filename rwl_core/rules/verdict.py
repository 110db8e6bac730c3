"""What the held-out evidence says of a rule. It travels with the rule wherever that goes."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields, replace
from typing import Any, ClassVar, Self, TypeVar

import pandas as pd

from rwl_core import notebook, wording
from rwl_core.columns.cells import Label
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.errors import InputError
from rwl_core.rules.constraints import REGIME, Constraints
from rwl_core.trial.interval import Interval, interval_table

#: A `Rule`, which this module cannot import, or its public subclass.
AnyRule = TypeVar("AnyRule", bound=Any)
AnyVerdict = TypeVar("AnyVerdict", bound="Verdict")

OTHER_EVIDENCE = (
    "That evidence is for another trial, method or settings than this rule. "
    "Call `evaluate` with the arguments that `fit` was given."
)
CONFOUNDING = "Allocation was estimated, so this assumes that there is no unmeasured confounding."
TABLE_NOTE = (
    "A benefit or a gain above 0 is good, even where a lower outcome is better. Rules were tested "
    "on patients who were not used to learn them, and those rules can differ from the final one."
)
USUAL_ASSUMPTIONS = ("patients are independent", "the covariates are from before randomization")


@dataclass(frozen=True)
class OtherOutcome:
    """A further outcome's held-out values, as in a `Verdict`. Arms are in the trial's order."""

    heading: str
    value: Interval
    fixed: tuple[Interval, ...]
    gain: tuple[Interval, ...]


@dataclass(frozen=True)
class GainBound:
    """The `most` that a rule from this trial could gain, by the top of a 95% interval.

    If that leaves room for a gain that matters, `needed` patients would show one of `sought`.
    """

    most: float
    sought: float
    needed: int | None


@dataclass(frozen=True)
class Forgone:
    """The automatic method's held-out `gain` over a bedside rule, in the displayed units."""

    gain: Interval
    #: The automatic method's own gain over the best fixed policy.
    attainable: float


@dataclass(frozen=True)
class StudyGain:
    """A gain in one of several pooled trials, in the displayed units."""

    study: Label
    patients: int
    gain: Interval


@dataclass(frozen=True)
class Splits:
    """The patients were split into `folds`, in `repeats` different ways."""

    folds: int
    repeats: int


@dataclass(frozen=True)
class Confirmation:
    """What a frozen rule did in another trial, `where`.

    `worse_than` is any arm that beat the rule there or, for a regime, that sequence's name.
    """

    where: str
    confirmed: bool
    worse_than: Label | None
    said: str
    #: The trial's `enrolled.fingerprints`, and the result of each earlier run on its patients.
    fingerprints: tuple[str, ...] = ()
    replaces: tuple[str, ...] = ()

    @property
    def in_full(self) -> str:
        """What was found, with a word on any runs that this one replaced."""
        earlier = wording.counted(len(self.replaces), "earlier run")
        results = wording.listing(self.replaces)
        replaced = f"This result replaces {earlier} on the same patients ({results})."
        return wording.paragraph(self.said, replaced * bool(self.replaces))

    def added_to(self, earlier: tuple["Confirmation", ...]) -> tuple["Confirmation", ...]:
        """Return the record with this result, which replaces any of the same patients."""
        same = [old for old in earlier if {*old.fingerprints} & {*self.fingerprints} or old == self]
        replaces: list[str] = []
        for old in same:
            replaces += old.replaces
            # A mere repeat is not worth a word, even from a file of another name.
            if old.said.replace(old.where, "") != self.said.replace(self.where, ""):
                replaces.append("confirmed" if old.confirmed else "not confirmed")
        return *(old for old in earlier if old not in same), replace(self, replaces=tuple(replaces))


@dataclass(frozen=True, repr=False)
class Verdict:
    """Held-out values in the columns' own units; see `shown`. A gain or a lead above 0 is good.

    `fixed` is the value of giving everyone one arm and `gain` the rule's over that. `leader` is
    the arm with the best value, and `lead` its margin over the arm least clearly behind it.
    `one_arm` is set once the rule is known to give every trial patient that arm.
    All of it is on the `constraints`: net of the arms' costs, with a budget's arm given at random.
    """

    endpoint: Endpoint
    value: Interval
    fixed: Mapping[Label, Interval]
    gain: Mapping[Label, Interval]
    leader: Label
    lead: Interval
    patients: int
    splits: Splits
    constraints: Constraints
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
    gain_bound: GainBound | None = None
    others: tuple[OtherOutcome, ...] = ()
    forgone: Forgone | None = None
    #: If an arm has a worthwhile benefit, the main outcome before that is taken from it.
    gross: OtherOutcome | None = None
    #: With `gross`, the share of the held-out patients given each arm. A regime has none.
    shares: tuple[float, ...] = ()
    #: In each pooled trial, the gain over the `leader` of the rule that the others taught.
    by_study: tuple[StudyGain, ...] = ()
    #: Whether the values are in the displayed units instead.
    displayed: bool = False

    @property
    def shown(self) -> Self:
        """This verdict in the displayed units, such as months, which its other numbers are in."""
        return self if self.displayed else rescaled(self, displayed=True)

    def summary(self) -> pd.DataFrame:
        """Each policy's value and the rule's gains, with 95% intervals, in the displayed units."""
        shown, rule, policy = self.shown, self.constraints.nouns.rule, self.text.policy
        rows = [
            (f"value of following the {rule}", shown.value),
            *((f"value of {policy(arm)}", value) for arm, value in shown.fixed.items()),
            *((f"gain over {policy(arm)}", gain) for arm, gain in shown.gain.items()),
        ]
        return interval_table((*row, self.endpoint.words.measured) for row in rows)

    def __repr__(self) -> str:
        gain = f"gain over {self.text.policy(self.leader)}: {self.shown.gain[self.leader]}"
        return f"Evidence({self.text.standing}; {gain})"

    def _repr_html_(self) -> str:
        standing = wording.sentence(self.text.standing)
        return notebook.display(standing, self.verdict, TABLE_NOTE, table=self.summary())

    def attached_to(self, rule: AnyRule) -> AnyRule:
        """Return the rule with this result. A verdict alone cannot show which rule it is about."""
        raise InputError(OTHER_EVIDENCE)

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
        # A verdict of the first format, which lists no assumptions, keeps the words that it had.
        untried = self.text.untried if self.assumptions else ""
        return wording.paragraph(self.text.own_verdict, untried)

    @property
    def text(self) -> "VerdictText":
        return VerdictText(self)


@dataclass(frozen=True)
class VerdictText:
    """A verdict in words, in the parts that pages and documents arrange."""

    verdict: Verdict

    rules_judged: ClassVar[str] = (
        "the rules that it could learn. A larger trial, or other covariates, might find exceptions."
    )

    def policy(self, arm: Label) -> str:
        """Return the name of the policy that gives this arm, or sequence, without choosing."""
        return self.verdict.constraints.policy(self.verdict.constraints.arms.index(arm))

    @property
    def untried(self) -> str:
        """The sentence that says that no other trial has tested the rule."""
        nouns = self.verdict.constraints.nouns
        pooled = f"This {nouns.rule} has not been tested outside the trials that were pooled."
        return pooled if self.verdict.by_study else nouns.untried

    @property
    def own_verdict(self) -> str:
        """The whole verdict, with nothing about other trials."""
        return wording.paragraph(
            *self.verdict.doubts, self.answer, self.kind_of_no, self.conditions
        )

    @property
    def kind_of_no(self) -> str:
        """If the rule was not shown to be better, whether a gain is ruled out or only unseen."""
        verdict = self.verdict
        if verdict.gain_bound is None or verdict.rule_is_better or verdict.worse_than is not None:
            return ""
        most = verdict.endpoint.words.amount(wording.number(verdict.gain_bound.most, 2))
        subject = wording.sentence(wording.this_trial(verdict.by_study))
        if verdict.gain_bound.needed is None:
            return f"{subject} rules out a gain above {most} from {self.rules_judged}"
        return (
            f"{subject} is too small to tell whether choosing by patient helps. A rule might "
            f"still gain as much as {most} over {self.policy(verdict.leader)}."
        )

    @property
    def conditions(self) -> str:
        """The constraints, remarks and unusual assumptions that the answer rests on."""
        verdict = self.verdict
        unusual = set(verdict.assumptions) - set(USUAL_ASSUMPTIONS)
        return wording.paragraph(
            verdict.constraints.in_words(verdict.endpoint.words, threshold=False),
            *verdict.remarks,
            self._assumed if unusual else "",
            CONFOUNDING if verdict.propensity_estimated else "",
        )

    @property
    def _assumed(self) -> str:
        if not (assumptions := self.verdict.assumptions):
            return ""
        first = wording.listing(f"that {clause}" for clause in assumptions[:2])
        rest = (f"It also assumes that {clause}." for clause in assumptions[2:])
        return wording.paragraph(f"The verdict assumes {first}.", *rest)

    @property
    def details(self) -> str:
        """What follows the answer on a page: the size of any lead, and what was compared."""
        constraints = self.verdict.constraints.in_words(self.verdict.endpoint.words, False)
        return wording.paragraph(self.overall, self.kind_of_no, constraints)

    @property
    def caveats(self) -> list[str]:
        """A paragraph on each thing that could overturn the verdict, or that limits it."""
        confounding = CONFOUNDING * self.verdict.propensity_estimated
        return list(filter(None, [*self.verdict.remarks, self._limit, self._assumed, confounding]))

    @property
    def standing(self) -> str:
        """The verdict in a few words."""
        return f"{self._standing}, net of a worthwhile benefit" if self._net else self._standing

    @property
    def _standing(self) -> str:
        verdict = self.verdict
        rule, arm = astuple(verdict.constraints.nouns)
        comparator = (
            "random allocation within the budget"
            if verdict.constraints.capped
            else f"one {arm} for all"
        )
        if verdict.worse_than is not None:
            return f"{rule} did worse than {self.policy(verdict.worse_than)}"
        if verdict.doubts:
            return f"{rule} in doubt: see the verdict's warning about the data"
        if verdict.rule_is_better and verdict.propensity_estimated:
            return f"{rule} beat {comparator}, if there is no unmeasured confounding"
        if verdict.rule_is_better:
            return f"{rule} beat {comparator}"
        overall = (
            ""
            if verdict.better_arm is None
            else f"; {verdict.constraints.arm_name(verdict.leader)} did best overall"
        )
        return f"{rule} not shown to beat {comparator}{overall}"

    @property
    def heading(self) -> str:
        """The heading for a column of the values."""
        directed = self.verdict.endpoint.words.directed
        charged = f"{directed}, with the worthwhile benefit as a penalty for each patient treated"
        return charged if self._net else directed

    @property
    def _net(self) -> bool:
        return bool(self.verdict.constraints.priced)

    @property
    def answer(self) -> str:
        """The verdict in a sentence, and the size of any gain or loss."""
        verdict, constraints = self.verdict, self.verdict.constraints
        rule, noun = astuple(constraints.nouns)
        if verdict.rule_is_better:
            better = "was a better trade" if self._net else "did better"
            return (
                f"The {rule} {better} than {constraints.comparator}. {self._gain(verdict.leader)}"
            )
        if (arm := verdict.worse_than) is not None:
            worse = "was a worse trade" if self._net else "did worse"
            given = self.policy(arm) if constraints.capped else constraints.everyone(arm)
            return (
                f"The {rule} {worse} than giving {given}, and should not be followed. "
                f"{self._gain(arm)}"
            )
        overall = f"no {noun} was clearly best overall"
        if verdict.better_arm is not None:
            best = "was the best trade" if self._net else "did best"
            overall = f"{constraints.arm_name(verdict.leader)} {best} overall"
        elif verdict.lead.low > 0:
            overall = f"no {noun} can be called the best"
        subject = wording.this_trial(verdict.by_study)
        shown = f"{wording.sentence(subject)} does not show that the {rule}"
        if self._net:
            return (
                f"{shown} is a better trade than {constraints.comparator}. "
                f"{wording.sentence(overall)}. {constraints.threshold(verdict.endpoint.words)}"
            )
        return f"{shown} beats {constraints.comparator}; {overall}."

    def _gain(self, arm: Label) -> str:
        """Return sentences that set the rule against one fixed policy: the real change first."""
        verdict, rule = self.verdict.shown, f"the {self.verdict.constraints.nouns.rule}"
        gain, gross = verdict.gain[arm], verdict.gross
        sides = f"with {rule}", f"with {self.policy(arm)}"
        if verdict.constraints.nouns == REGIME:
            sides = sides[0], f"with the fixed sequence “{verdict.constraints.arm_name(arm)}”"
        if not self._net:
            return self._change(*sides, gain, verdict.fixed[arm].estimate)
        at = verdict.constraints.arms.index(arm)
        real = self._change(*sides, gross.gain[at], gross.fixed[at].estimate) if gross else ""
        trade = _trade(rule, gain, gross.gain[at]) if gross else ""
        threshold = verdict.constraints.threshold(verdict.endpoint.words)
        net, amount = self._net_gain(rule, gain), verdict.endpoint.words.amount
        if gross and trade:
            avoided = amount(wording.number(gain.estimate - gross.gain[at].estimate, 2))
            net = (
                f"At that rate, the treatment avoided is worth {avoided}, which leaves a net gain "
                f"of {amount(gain)}."
            )
        return wording.paragraph(trade, real, self._spared, threshold, net)

    @property
    def _spared(self) -> str:
        """A sentence on how many the rule gives the arms that have a worthwhile benefit."""
        constraints = self.verdict.constraints
        arms = zip(constraints.arm_names, constraints.costs, self.verdict.shares, strict=False)
        if not (given := {name: round(100 * share) for name, cost, share in arms if cost}):
            return ""
        rest = 100 - sum(given.values())
        if len(given) > 2:
            free = [name for name in constraints.arm_names if name not in given]
            said = f"When it was tested, the rule left about {rest} in 100 patients on"
            return f"{said} {' or '.join(free[:3])}." if 0 < len(free) <= 3 and rest > 0 else ""
        listed = wording.listing(f"{name} to about {count}" for name, count in given.items())
        spared = f", and spared the other {rest}" * (rest > 0 and not all(constraints.costs))
        return f"When it was tested, the rule gave {listed} in 100 patients{spared}."

    def _net_gain(self, subject: str, gain: Interval) -> str:
        kind, size = ("loss", -gain) if gain.estimate < 0 else ("gain", gain)
        amount = self.verdict.endpoint.words.amount(size)
        return f"With that counted as a cost, {subject} has a net {kind} of {amount}."

    def _change(self, own: str, other: str, gain: Interval | float, over: float) -> str:
        """Return a sentence on how the outcome differed, in whichever direction it did."""
        estimate = gain.estimate if isinstance(gain, Interval) else gain
        size = -gain if estimate < 0 else gain
        amount = size if isinstance(size, Interval) else wording.number(size, 2)
        share = abs(estimate) / over if over else 0.0
        change = self.verdict.endpoint.words.of_gain(amount, share, lost=estimate < 0)
        return wording.sentence(f"{own}, {change} than {other}.")

    @property
    def overall(self) -> str:
        """Sentences with the size of the better arm's lead, where that is the useful result."""
        verdict, constraints = self.verdict.shown, self.verdict.constraints
        if verdict.rule_is_better or verdict.better_arm is None:
            return ""
        sign, pair = verdict.endpoint.sign, [verdict.leader]
        behind = verdict.fixed[verdict.leader].estimate - sign * verdict.lead.estimate
        others = (arm for arm in verdict.fixed if arm != verdict.leader)
        pair += [min(others, key=lambda arm: abs(verdict.fixed[arm].estimate - behind))]
        first, second = (
            f"with {self.policy(arm)}"
            if constraints.capped or constraints.restricted
            else f"on {constraints.arm_name(arm)}"
            for arm in pair
        )
        if not self._net:
            return self._change(first, second, verdict.lead, behind)
        net = self._net_gain(self.policy(verdict.leader), verdict.lead)
        if verdict.gross is None:
            return net
        own, other = (verdict.gross.fixed[constraints.arms.index(arm)].estimate for arm in pair)
        return f"{self._change(first, second, sign * (own - other), other)} {net}"

    @property
    def _limit(self) -> str:
        """What keeps a reader from taking the verdict for more than it is."""
        verdict, bound = self.verdict, self.verdict.gain_bound
        if verdict.rule_is_better:
            return (
                f"The {verdict.constraints.nouns.rule}'s gain is an average over patients like the "
                "trial's, and is not a promise for any one of them. The gain should be confirmed "
                "in a new trial."
            )
        if bound is None:
            return (
                "The verdict does not mean that all patients respond alike. The differences may be "
                "too small for this trial to find."
            )
        if bound.needed is None or verdict.worse_than is not None:
            return ""
        sought = verdict.endpoint.words.amount(wording.number(bound.sought, 2))
        return f"To show a gain of {sought} would take about {bound.needed:,} patients."

    @property
    def qualification(self) -> str:
        """The lead, the limit and the assumptions that the `own_verdict` does not state."""
        usual = self._assumed if self.verdict.assumptions == USUAL_ASSUMPTIONS else ""
        return wording.paragraph(self.overall, self._limit, usual)


def _trade(rule: str, net: Interval, gross: Interval) -> str:
    """Return what a rule trades for what, if its net gain comes from using less treatment."""
    if net.low <= 0 or gross.low > 0:
        return ""
    price = "at the price of a worse outcome"
    if gross.high >= 0:
        price = "with no clear change in the outcome"
    return f"{wording.sentence(rule)} used less treatment, {price}." * (
        net.estimate > gross.estimate
    )


def rescaled(verdict: AnyVerdict, displayed: bool) -> AnyVerdict:
    """Return the verdict in the displayed units or, if it is in those, in the columns' own."""
    factor = verdict.endpoint.factor if displayed else 1 / verdict.endpoint.factor
    return replace(
        verdict,
        value=verdict.value.times(factor),
        fixed={arm: value.times(factor) for arm, value in verdict.fixed.items()},
        gain={arm: gain.times(factor) for arm, gain in verdict.gain.items()},
        lead=verdict.lead.times(factor),
        displayed=displayed,
    )


def verdict_fields(verdict: Verdict) -> dict[str, Any]:
    """Return the fields that `Verdict` itself declares, by name."""
    return {field.name: getattr(verdict, field.name) for field in fields(Verdict)}
