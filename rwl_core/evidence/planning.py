"""The patients needed to confirm a rule, by two-sided tests at 5% that adjust for baseline."""

import math
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd
import scipy  # which loads each of its parts on first use
from scipy.special import ndtr, ndtri

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.columns.cells import Label
from rwl_core.columns.forms import Level
from rwl_core.errors import InputError
from rwl_core.evidence.nested import HeldOut
from rwl_core.options import NUMBER, option
from rwl_core.rules.constraints import find_arm
from rwl_core.rules.provenance import digest
from rwl_core.rules.rule import Rule
from rwl_core.trial.interval import Interval

DESIGNS = {
    "arms": "Randomize the arms",
    "strategy": "Randomize the rule against usual care",
    "discordant": "Enrol only those for whom the two differ",
}
_Z = float(ndtri(0.975))
_EVENLY = (np.arange(25) + 0.5) / 25


@dataclass(frozen=True)
class Assumptions:
    """The options of a confirming trial's plan."""

    gain: float | None = option(
        None,
        NUMBER,
        "The rule's gain over usual care that the trial should show, in displayed units. By "
        "default it is a cautious one: the lower end of a 60% interval.",
    )
    power: float = option(0.8, NUMBER, "The chance of showing that gain. By default it is 0.8.")
    usual: Label | None = option(
        None,
        Level("ARM"),
        "The arm that is usual care. By default it is the best arm that has no budget.",
        of="treatment",
    )
    dropout: float = option(0.0, NUMBER, "The share of the patients who will have no outcome.")
    cluster_size: float = option(1.0, NUMBER, "The number of patients in each randomized cluster.")
    icc: float = option(0.0, NUMBER, "The intracluster correlation of those patients' outcomes.")


@dataclass(frozen=True, eq=False)
class Plan:
    """`patients` are those to enrol, by design. The last design must screen `screened` for them.

    `curve` has each design's power by the number enrolled.
    """

    gain: float
    differ: float
    patients: dict[str, int]
    screened: int
    paragraphs: dict[str, str] = field(repr=False)
    curve: pd.DataFrame = field(repr=False)


def plan(rule: Rule, held_out: HeldOut, given: Assumptions) -> Plan:
    """Return the plan of a confirming trial, from the `held_out` scores of the rule's own."""
    rule.roles.refuse_stages("Planning a confirming trial")
    cohort, scores = held_out.cohort, held_out.scores.net_of(rule.constraints.costs)
    if digest(held_out.trial) != rule.provenance.digest:
        raise InputError("Plan from the trial that the rule was learned from, with the same roles.")
    check_assumptions(given)
    weights, arms = scores.design.weights / scores.design.weights.sum(), range(len(rule.arms))
    values = weights @ scores.totals.mean(axis=0)
    capped = np.array(rule.constraints.caps) < 1
    best = int(np.where(capped, -np.inf, values).argmax())
    if capped[usual := best if given.usual is None else find_arm(given.usual, rule.arms)]:
        raise InputError(
            f"The arm '{rule.arm_names[usual]}' cannot stand for usual care, because not everyone "
            "can be given that arm within its budget. Choose another arm, or remove that budget."
        )
    chosen, name = rule.arms_for(cohort), rule.arm_names[usual]
    for_all = [scores.for_all(arm, cohort.open_arms) for arm in arms]
    if not (differ := float(weights @ (chosen != for_all[usual]))):
        everyone = rule.constraints.everyone(rule.arms[usual])
        raise InputError(f"The rule gives {everyone}. Choose another arm as usual care.")
    name += " (unless contraindicated)" if usual in rule.never.arms else ""
    gain = _cautious(rule, usual) if given.gain is None else float(given.gain)

    rows, utility = np.arange(cohort.n_used), held_out.utility.mean(axis=0) * scores.time[:, None]
    error = held_out.scores.totals.mean(axis=0)[rows, cohort.arm] - utility[rows, cohort.arm]
    # Each patient's squared residual, weighted so that a mean stands for everyone on their arm.
    noise = (
        weights
        * error**2
        / np.maximum(scores.inverse_probability, 1e-300)
        * (scores.inverse_probability > 0)
    )
    net = utility - np.outer(scores.time, rule.constraints.costs)
    if given.gain is not None:
        apart = chosen != for_all[usual]
        costs = np.array(rule.constraints.costs)
        extra = gain + weights @ (costs[chosen] - costs[for_all[usual]])
        ratio = _variance_ratio(held_out, chosen, for_all[usual], extra / differ, gain)
        noise *= np.where(apart & (cohort.arm == chosen), ratio, 1.0)

    def variances(arm: Ints | int) -> tuple[float, float]:
        """Return the residuals' and the benefit's variances where the rule departs from `arm`."""
        apart, benefit = chosen != arm, net[rows, chosen] - net[rows, arm]
        sides = noise @ (apart & ((cohort.arm == chosen) | (cohort.arm == arm)))
        return float(sides), float(weights @ benefit**2 - (weights @ benefit) ** 2)

    sides, spread = variances(for_all[usual])
    agreeing = 2 * float(noise @ ((chosen == for_all[usual]) & (cohort.arm == chosen)))
    rivals = [arm for arm in for_all if (chosen != arm).any()]
    # The rule must beat the other arms too. Usual care's lead over them is known only roughly, so
    # power is averaged over its plausible values.
    leads = np.array([_quantile(scores.gain(for_all[usual], arm), _EVENLY) for arm in rivals])
    each = np.array([np.dot(variances(arm), (len(arms), 1)) for arm in rivals])
    # One enrolled patient's signal, in standard errors, with a row for each test that must succeed.
    signals = {
        "arms": (gain + np.maximum(leads, 0)) / np.sqrt(each[:, None] + 1e-300),
        "strategy": np.array([[gain / np.sqrt(2 * (sides + agreeing) + spread + 1e-300)]]),
        "discordant": np.array([[gain / np.sqrt(differ * (2 * sides + spread) + 1e-300)]]),
    }
    worth = (1 - given.dropout) / (1 + (given.cluster_size - 1) * given.icc)

    def power(design: str, enrolled: Floats | float) -> Floats:
        each = ndtr(np.multiply.outer(np.sqrt(worth * enrolled), signals[design]) - _Z)
        return each.mean(axis=-1).prod(axis=-1)

    patients = {}
    for design, signal in signals.items():
        most = (7 / signal.min()) ** 2 / worth
        needed = scipy.optimize.brentq(
            lambda n, design=design: power(design, n) - given.power, 0, most
        )
        step = (len(arms) if design == "arms" else 2) * math.ceil(given.cluster_size)
        patients[design] = step * math.ceil(max(needed, 20) / step)
    sizes = np.geomspace(min(patients.values()) / 4, 2.5 * max(patients.values()), 60).round()
    curve = pd.DataFrame(
        {"patients": sizes, **{design: power(design, sizes) for design in signals}}
    )
    screened = math.ceil(patients["discordant"] / differ)
    said = {
        d: _paragraph(rule, given, d, name, gain, differ, patients[d], screened) for d in DESIGNS
    }
    return Plan(gain, differ, patients, screened, said, curve)


def _variance_ratio(
    held_out: HeldOut, chosen: Ints, usual: Ints | int, benefit: float, gain: float
) -> float:
    """Return the outcome's variance on the rule's arm at a typed gain, over that which was seen.

    The variance of a risk or a rate depends on its mean. `benefit` is what the gain means for each
    patient in whom the rule departs from usual care. A gain that cannot occur is refused.
    """
    scores, measure, words = held_out.scores, held_out.scores.measure, held_out.trial.endpoint.words
    seen, before = (scores.value(policy, chosen != usual).estimate for policy in (chosen, usual))
    after, (least, most) = before + measure.sign * benefit, measure.limits
    least = 0.0 if held_out.trial.endpoint.model.of_events else least
    if not least <= after <= most:
        largest = gain - (benefit - abs((most if measure.sign > 0 else least) - before)) * np.mean(
            chosen != usual
        )
        raise InputError(
            f"A gain of {words.amount(f'{gain:,.3g}')} is impossible. Even a perfect outcome for "
            "every patient in whom the rule departs from usual care would gain only "
            f"{words.amount(f'{max(largest, 0):,.3g}')}. Give a smaller gain."
        )
    if held_out.trial.roles.event or not held_out.trial.endpoint.model.of_events:
        return 1.0
    new, old = measure.family.variance(np.array([after, seen]) / measure.scale)
    return float(new / old) if old > 0 else 1.0


def check_assumptions(given: Assumptions) -> None:
    for name, low, high, example in (
        ("gain", 1e-12, 1e100, "above 0"),
        ("power", 0.5, 0.999, "from 0.5 to 0.999"),
        ("dropout", 0, 0.9, "a share from 0 to 0.9"),
        ("cluster_size", 1, 1e6, "at least 1"),
        ("icc", 0, 1, "from 0 to 1"),
    ):
        value = getattr(given, name)
        if (name, value) != ("gain", None) and not (
            isinstance(value, Real) and low <= float(value) <= high
        ):
            raise InputError(f"The {name.replace('_', ' ')} must be {example}, not {value}.")


def _quantile(gain: Interval, share: Floats | float) -> Floats:
    return gain.estimate + ndtri(share) / _Z * (gain.estimate - gain.low)


def _cautious(rule: Rule, usual: int) -> float:
    """Return the gain that the held-out evidence exceeds four times in five."""
    held_out = rule.evidence and rule.evidence.shown.gain[rule.arms[usual]]
    if held_out and (gain := float(_quantile(held_out, 0.2))) > 0:
        return float(f"{gain:.3g}")
    raise InputError(
        "The rule's evidence supports no gain to plan on. Give the smallest gain that would matter."
    )


def _paragraph(
    rule: Rule,
    given: Assumptions,
    design: str,
    usual: str,
    gain: float,
    differ: float,
    patients: int,
    screened: int,
) -> str:
    words, units = rule.endpoint.words, "Clusters" if given.cluster_size > 1 else "Patients"
    allocated = {
        "arms": f"{units} will be randomized equally to {wording.listing(rule.arm_names, 10)}. The "
        "rule's value will be estimated by augmented inverse probability weighting, and it is "
        "confirmed if it exceeds that of each arm for all.",
        "strategy": f"{units} will be randomized equally to treatment by the rule or to {usual}.",
        "discordant": f"Only patients to whom the rule does not give {usual} will be enrolled, "
        f"which means screening about {screened:,}. {units} will be randomized equally to the "
        f"rule's arm or to {usual}.",
    }
    return wording.paragraph(
        f"The rule, which aims for {words.goal}, is fixed before enrolment.",
        allocated[design],
        f"In the trial from which it was learned ({sum(rule.provenance.patients):,} patients), it "
        f"departed from {usual} for {differ:.0%} of patients. With that trial's residual variance, "
        f"{patients:,} patients give {given.power:.0%} power to show an average gain over {usual} "
        f"of {words.amount(f'{gain:,.3g}')}, at a two-sided level of 5% and adjusting for baseline "
        "covariates.",
        f"That allows for {given.dropout:.0%} without an outcome." if given.dropout else "",
        f"It assumes clusters of {given.cluster_size:g} with an intracluster correlation of "
        f"{given.icc:g}."
        if given.cluster_size > 1
        else "",
        rule.constraints.in_words(words),
        "The figures come from simulated data." if rule.provenance.simulated else "",
    )
