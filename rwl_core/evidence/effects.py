"""Whether the treatment works on average, and whether its benefit differs between patients."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import notebook, wording
from rwl_core.arrays import Floats
from rwl_core.cautions import Severity
from rwl_core.columns.cells import Arm, Label
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.evidence import factorial
from rwl_core.evidence.adherence import Adherence, adherence_of
from rwl_core.evidence.arm_contrasts import pooled_results
from rwl_core.evidence.between_studies import Between, between
from rwl_core.evidence.dose_response import DoseResponse, dose_response
from rwl_core.evidence.effect_curves import Curves
from rwl_core.evidence.forest import harm_table, subgroup_table
from rwl_core.evidence.modifiers import detailed, modifier_table
from rwl_core.evidence.nested import HeldOut
from rwl_core.evidence.risk import Prognosis, RiskModel
from rwl_core.evidence.variation import as_if_constant, varies_p
from rwl_core.parallel import one_thread
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.settings import Settings
from rwl_core.scores import few_events
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.interval import Interval, interval_table
from rwl_core.trial.margins import arm_sizes
from rwl_core.trial.trial import Trial, without_covariates
from rwl_core.trial.unadjusted import plain_gain, plain_ratio

# The dose-response curve is given along the named modifiers, and this many others.
_MOST_ALONG = 3
CALIBRATION = ("quantile", "patients", "predicted", "estimate", "low", "high")


@dataclass(frozen=True)
class Ranking:
    """How well the held-out predictions of benefit rank the patients. Each is 0 by chance.

    `halves` is the benefit in the upper half of the predictions less that in the lower half.
    `autoc` and `qini` are the rank-weighted average treatment effects with those weightings.
    `risk_p` tests that the benefit rises or falls with the predicted outcome instead.
    """

    halves: Interval
    autoc: Interval
    qini: Interval
    risk_p: float


@dataclass(frozen=True, eq=False, repr=False)
class Effects:
    """Each mapping has every other arm, over the `reference`. A benefit above 0 is good.

    `average` is adjusted for the covariates, and `plain` and `ratio` are not. Quarters run from
    the best predicted outcome to the worst, and `risk` is the value on the reference in each. They
    mean nothing unless `risk_model.has_quarters`. docs/who-benefits.md describes the tables.
    """

    reference: Label
    average: Mapping[Label, Interval]
    plain: Mapping[Label, Interval]
    ratio: Mapping[Label, Interval | None]
    risk: tuple[Interval, ...]
    by_risk: Mapping[Label, tuple[Interval, ...]]
    ratio_by_risk: Mapping[Label, tuple[Interval | None, ...]]
    varies_p: float
    calibration: Mapping[Label, pd.DataFrame]
    subgroups: Mapping[Label, pd.DataFrame]
    endpoint: Endpoint
    constraints: Constraints
    covariates: Mapping[str, Covariate]
    #: The severity of the gravest warning about the data.
    severity: int
    #: Each arm's share without the event at the horizon, for an outcome that has one.
    event_free: tuple[float, ...]
    #: These are empty or None in the results of a project that was saved without them.
    modifiers: Mapping[Label, pd.DataFrame] = field(default_factory=dict)
    curves: Mapping[Label, Mapping[str, pd.DataFrame]] = field(default_factory=dict)
    harms: Mapping[Label, pd.DataFrame] = field(default_factory=dict)
    ranking: Mapping[Label, Ranking] = field(default_factory=dict)
    risk_model: RiskModel | None = None
    #: By its column, each factor's effects from all patients; or those of higher over lower doses.
    factors: Mapping[str, "Effects"] = field(default_factory=dict)
    dose_response: DoseResponse | None = None
    #: For a factorial trial, the tests of interaction, and each benefit within another's levels.
    interactions: pd.DataFrame | None = None
    within: pd.DataFrame | None = None
    #: This is empty unless several trials are pooled.
    between: Mapping[Label, Between] = field(default_factory=dict)
    #: This is None unless the treatment received is known.
    adherence: Adherence | None = None

    @property
    def complier(self) -> dict[Label, Interval]:
        """Each arm's benefit among those who would take it only if they were assigned to it."""
        arms = self.adherence.arms if self.adherence else ()
        return {own.arm: own.everyone.effect for own in arms if own.everyone.effect}

    @property
    def by_study(self) -> dict[Label, dict[Label, Interval]]:
        """Each arm's adjusted benefit in each pooled trial."""
        return {arm: own.by_study for arm, own in self.between.items()}

    @property
    def tau(self) -> dict[Label, float]:
        """The standard deviation of each arm's true benefit between the pooled trials."""
        return {arm: own.tau for arm, own in self.between.items()}

    @property
    def next_study(self) -> dict[Label, Interval | None]:
        """The range of each arm's true benefit in a next trial, which two trials cannot give."""
        return {arm: own.next_study for arm, own in self.between.items()}

    def arm_name(self, label: Arm) -> str:
        return self.constraints.arm_name(label)

    def detailed_curves(self, arm: Label) -> dict[str, pd.DataFrame]:
        """The curves of the named modifiers and of the leading covariates, which files keep."""
        if (table := self.modifiers.get(arm)) is None:
            return {}
        return {name: self.curves[arm][name] for name in table.covariate[detailed(table)]}

    def summary(self) -> pd.DataFrame:
        """Each arm's average effect over the reference arm, with 95% intervals, as a table."""
        rows, measured = [], self.endpoint.words.measured
        for arm, ratio in self.ratio.items():
            pair = f"{self.arm_name(arm)} over {self.arm_name(self.reference)}"
            rows += [
                (f"adjusted benefit of {pair}", self.average[arm], measured),
                (f"plain benefit of {pair}", self.plain[arm], measured),
                *([(f"{self.ratio_name} of {pair}", ratio, "ratio")] if ratio else []),
            ]
            if arm in self.complier:
                rows.append((f"compliers' benefit of {pair}", self.complier[arm], measured))
        factors = [] if self.dose_response else [own.summary() for own in self.factors.values()]
        return pd.concat([*factors, interval_table(rows)], ignore_index=True)

    def __repr__(self) -> str:
        if self.withheld:
            return "Effects(in doubt: see the trial's warning about its design)"
        over = self.arm_name(self.reference)
        gains = (f"{self.arm_name(arm)} over {over}: {gain}" for arm, gain in self.average.items())
        return f"Effects({'; '.join(gains)}; variation: {wording.p_value(self.varies_p)})"

    def _repr_html_(self) -> str:
        return notebook.display(
            "The average effect of each arm. A benefit above 0 is good.",
            f"Test that the benefit varies between patients: {wording.p_value(self.varies_p)}.",
            "These figures are in doubt: see the trial's warnings."
            * (self.severity >= Severity.GRAVE),
            table=self.summary(),
        )

    @property
    def ratio_name(self) -> str:
        return self.endpoint.model.ratio

    @property
    def withheld(self) -> bool:
        """Whether an unsettled doubt about the design makes the intervals too narrow to rely on."""
        return self.severity == Severity.VOIDING

    @property
    def number_needed(self) -> dict[Label, Interval | None]:
        """Each arm's number needed to treat (below 0, to harm), for a clear yes/no effect."""
        counted = bool(self.endpoint.words.counted)
        return {
            arm: Interval(100 / gain.estimate, 100 / gain.high, 100 / gain.low)
            if counted and gain.low * gain.high > 0
            else None
            for arm, gain in self.average.items()
        }


def effects_of(held_out: HeldOut) -> Effects:
    trial, scores, utility = without_covariates(held_out.trial), held_out.scores, held_out.utility
    trial.roles.refuse_stages("Estimating one treatment's effects")
    over = trial.reference
    later = [(arm, label) for arm, label in enumerate(trial.arms) if arm != over]
    prognosis, covariates = Prognosis.of(held_out), held_out.cohort.covariates
    quarters = prognosis.quarters
    predicted = {label: utility[..., arm] - utility[..., over] for arm, label in later}
    positions = {covariate.name: index for index, covariate in enumerate(covariates)}
    observed = [trial.take(members[held_out.cohort.observed]) for members in quarters]
    with one_thread():
        modifiers = {label: modifier_table(held_out, arm, over) for arm, label in later}
        leading = {
            label: table.covariate[detailed(table)].map(positions).tolist()
            for label, table in modifiers.items()
        }
        subgroups = {
            label: subgroup_table(held_out, arm, over, leading[label]) for arm, label in later
        }
        return Effects(
            reference=trial.arms[over],
            average={label: scores.gain(arm, over) for arm, label in later},
            plain={label: _plain(trial, arm, over) for arm, label in later},
            ratio={label: plain_ratio(trial, arm, over) for arm, label in later},
            risk=tuple(scores.value(over, members) for members in quarters),
            by_risk={
                label: tuple(scores.gain(arm, over, members) for members in quarters)
                for arm, label in later
            },
            ratio_by_risk={
                label: tuple(plain_ratio(part, arm, over) for part in observed)
                for arm, label in later
            },
            **of_all_arms(held_out),
            calibration={
                label: calibration_table(held_out, predicted[label], arm, over)
                for arm, label in later
            },
            subgroups=subgroups,
            harms={
                label: harm_table(held_out, arm, over, subgroups[label]) for arm, label in later
            },
            modifiers=modifiers,
            curves={label: Curves(held_out, arm, over) for arm, label in later},
            ranking={
                label: _ranking(prognosis, predicted[label], arm, over) for arm, label in later
            },
            risk_model=prognosis.model(),
            adherence=adherence_of(held_out, modifiers),
            between={
                label: between(held_out, arm, over, modifiers[label])
                for arm, label in later
                if scores.design.studies
            },
            endpoint=trial.endpoint,
            constraints=Constraints.of(trial.arms, Settings(), trial.roles).within(trial.never),
            covariates={covariate.name: covariate for covariate in covariates},
            severity=int(max((caution.severity for caution in trial.cautions), default=0)),
            event_free=tuple(_event_free(trial)),
        )


def _plain(trial: Trial, arm: int, over: int) -> Interval:
    """Return the unadjusted benefit, whose interval is widened if an arm has few events."""
    gain, measure, design = plain_gain(trial, arm, over), trial.endpoint.measure, trial.design
    if (events := measure.events(trial.response)) is None:
        return gain
    sides = np.stack([trial.arm == arm, trial.arm == over])
    if (sides @ (1 * (events.amount > 0))).min() >= few_events.ENOUGH:
        return gain
    weights, time = sides * design.inverse, measure.measured(trial.response, design.cell).time
    shares = np.array([1, -1]) / (weights @ time) @ weights
    below, above = few_events.margins(events, measure.sign * shares[None])
    return gain.covering(gain.estimate - below, gain.estimate + above)


def of_all_arms(held_out: HeldOut) -> dict[str, Any]:
    """Return the test that benefits vary and, if the arms are related, what they show together."""
    structure = held_out.trial.structure
    if not structure:
        return {"varies_p": varies_p(held_out, held_out.settings.seed)}
    margins = (
        [structure.sides(structure.trend(arm_sizes(held_out.trial)))]
        if structure.doses
        else factorial.factor_margins(held_out)
    )
    factors = {}
    for margin in margins:
        own = effects_of(pooled_results(held_out, margin))
        factors[margin.column] = replace(own, varies_p=min(own.varies_p * len(margins), 1.0))
    found = {"factors": factors, "varies_p": min(own.varies_p for own in factors.values())}
    if structure.factors:
        tests, within = factorial.interaction_table(held_out), factorial.within_table(held_out)
        return found | {"interactions": tests, "within": within}
    (ranking,) = own.modifiers.values()
    featured = ranking.covariate[detailed(ranking)][: ranking.prespecified.sum() + _MOST_ALONG]
    leading = list(map(list(own.covariates).index, featured))
    return found | {"dose_response": dose_response(held_out, leading)}


def _event_free(trial: Trial) -> Iterator[float]:
    measure = trial.endpoint.measure
    for arm in range(len(trial.arms)):
        if curve := measure.curve(trial.response, trial.design.inverse * (trial.arm == arm)):
            yield float(curve.share[np.searchsorted(curve.time, measure.unit, "right") - 1])


def _ranking(prognosis: Prognosis, predicted: Floats, arm: int, over: int) -> Ranking:
    held_out, scores = prognosis.held_out, prognosis.held_out.scores
    ranks = held_out.ranks(predicted, scores.design.weights)
    left = as_if_constant(held_out, arm, over) - scores.time * scores.gain(arm, over).estimate
    weightings = (2 * np.sign(ranks - 0.5), -np.log1p(-ranks) - 1, ranks - 0.5)
    halves, autoc, qini = (
        scores.design.interval(weights * left, scores.time, (arm, over)) for weights in weightings
    )
    return Ranking(halves, autoc, qini, prognosis.trend_p(arm, over))


def calibration_table(held_out: HeldOut, predicted: Floats, arm: int, over: int) -> pd.DataFrame:
    """Return the observed benefit in each fifth (fewer in a small trial) of the predicted one."""
    count = int(np.clip(held_out.trial.n_used // 40, 2, 5))
    group = (held_out.ranks(predicted) * count).astype(int)
    weights = np.broadcast_to(held_out.scores.design.weights, group.shape)
    return pd.DataFrame(
        {
            "quantile": k + 1,
            "patients": round(np.sum(group == k) / len(group)),
            "predicted": np.average(predicted[group == k], weights=weights[group == k]),
            **asdict(held_out.scores.gain(arm, over, group == k)),
        }
        for k in np.unique(group).tolist()
    )
