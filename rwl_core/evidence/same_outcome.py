"""Whether a second trial has the rule's own outcome, in the same unit and with the same coding."""

from collections.abc import Iterator
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from rwl_core import wording
from rwl_core.advice.benefit import expect
from rwl_core.cautions import Caution, Kind, Severity
from rwl_core.columns.cells import is_number, label_key
from rwl_core.errors import InputError
from rwl_core.evidence.matching import Match, Matched, plain_name
from rwl_core.evidence.nested import HeldOut
from rwl_core.prepare.align import alignments
from rwl_core.rules.provenance import outcome_summary
from rwl_core.rules.rule import Rule
from rwl_core.tables.units import days_in
from rwl_core.trial.trial import Trial

_SETTLE = " If the outcome is correct as it is, mark its column {columns} as checked (--vouched)."
OTHER_DIRECTION = Kind(
    "other direction",
    "A {new} value of {columns} is better here, and a {old} one was for the rule. If the "
    "outcome really is coded the other way round here, mark it as checked (--vouched). Otherwise "
    "correct the direction.",
    Severity.VOIDING,
)
OTHER_SCALE = Kind(
    "other outcome scale",
    "The outcome looks to be another measurement, or in another unit: {what} is {new} here, and "
    "was {old} in the rule's trial. Choose the same outcome, or give the factor that converts it."
    + _SETTLE,
    Severity.VOIDING,
)
OTHER_CODING = Kind(
    "reversed outcome",
    "The outcome's codes look reversed: {new:.0%} of these patients {what}, and {old:.0%} did in "
    "the rule's trial. Check which of its values you chose as the event or the good outcome."
    + _SETTLE,
    Severity.VOIDING,
)
AGAINST_PROGNOSIS = Kind(
    "outcome against prognosis",
    "The patients whom the rule expects to do well did not do better here: the calibration slope "
    "is {slope}, where 1 is expected. Check the outcome's coding and direction, and the "
    "covariates' units." + _SETTLE,
    Severity.VOIDING,
)
OTHER_NAME = Kind(
    "other outcome name",
    "The rule was learned for the outcome '{old}', and is judged here on {columns}. Check that "
    "they are the same measurement.",
)
OTHER_HORIZON = Kind(
    "other horizon",
    "The horizon is {new} here, and was {old} in the rule's trial. Predicted and observed "
    "benefits are therefore not comparable.",
)
# Trials differ, but seldom by this factor in follow-up, in a rate or in a standard deviation.
_TIMES, _RATES, _SPREADS = 3.5, 5.0, 2.0


def outcome_scale(rule: Rule, unit: str, match: Match) -> float:
    """Return the factor to the rule's unit, for an outcome or a count's follow-up in this `unit`.

    It is the one that the user gave, or else the ratio of two known units of time, or else 1.
    """
    name = rule.roles.exposure or rule.roles.outcome
    new, old = days_in(unit), days_in(rule.endpoint.unit)
    scale = match.scales.get(name, new / old if new and old else 1.0)
    if not (isinstance(scale, Real) and 0 < float(scale) < np.inf):
        raise InputError(f"The factor for '{name}' must be a number above 0.")
    return float(scale)


def converted(rule: Rule, trial: Trial, match: Match) -> tuple[Trial, float]:
    """Return the trial with any factor for its outcome applied, and the scale that then remains.

    Two known units of time need no converting, since both are displayed alike.
    """
    scale, timed = (
        outcome_scale(rule, trial.endpoint.unit, match),
        trial.roles.event or trial.roles.exposure,
    )
    if (rule.roles.exposure or rule.roles.outcome) not in match.scales or scale == 1:
        return trial, scale
    trial.roles.refuse_stages("Converting the outcome", "Convert the column in the file")
    if not timed and (trial.endpoint.model.of_events or not trial.endpoint.model.on_value_scale):
        raise InputError(f"The outcome '{trial.roles.outcome}' has no unit, so it takes no factor.")
    described: dict[str, Any] = {"unit": rule.endpoint.unit}
    if trial.roles.event:
        described["horizon"] = float(f"{scale * trial.endpoint.measure.unit:.12g}")

    def scaled(part: Trial) -> Trial:
        y, time = part.response.y, part.response.time
        response = replace(
            part.response, y=y if timed else scale * y, time=scale * time if timed else time
        )
        lost = part.with_lost and scaled(part.with_lost)
        return replace(
            part, response=response, endpoint=replace(part.endpoint, **described), with_lost=lost
        )

    return scaled(trial), 1.0


def displayed_factor(rule: Rule, trial: Trial, scale: float) -> float:
    """Return the factor that turns a value in the rule's displayed units into the trial's."""
    return (
        trial.endpoint.factor / rule.endpoint.factor * (scale if rule.roles.exposure else 1 / scale)
    )


def outcome_doubts(rule: Rule, trial: Trial, scale: float) -> Iterator[Caution]:
    """Yield doubts about the outcome's name, direction and distribution. Refuse another type."""
    new, old, name = trial.endpoint, rule.endpoint, trial.roles.outcome
    if new.kind != old.kind:
        raise InputError(
            f"The rule is for a {old.kind} outcome, and '{name}' is taken as {new.kind}. Choose "
            "the same outcome and type."
        )
    if trial.roles.event and not np.isclose(scale * new.measure.unit, old.measure.unit, rtol=0.02):
        yield OTHER_HORIZON(new=new.words.horizon, old=old.words.horizon)
    if name in trial.roles.vouched:
        return
    taken = (step.source for step in alignments(trial.steps) if step.column == name and step.source)
    called = next(taken, name)
    names = (called, new.name) if new.name != name else (called,)
    if not {*map(plain_name, names)} & {*map(plain_name, (rule.roles.outcome, old.name))}:
        yield OTHER_NAME(called, old=rule.roles.outcome)
    # Other words for the event can turn the direction round, but other numbers should not.
    events = [endpoint.words.counted.partition(" = ")[2] for endpoint in (new, old)]
    alike = events[0] == events[1] or all(is_number(label_key(event) or "") for event in events)
    if new.better != old.better and alike:
        yield OTHER_DIRECTION(name, new=new.better, old=old.better)
    elif len(rule.provenance.outcome) == 3:
        yield from _distribution(rule, trial, scale)


def _distribution(rule: Rule, trial: Trial, scale: float) -> Iterator[Caution]:
    (mean, spread, time), (old_mean, old_spread, old_time) = (
        outcome_summary(trial.response),
        rule.provenance.outcome,
    )
    name, new, old = trial.roles.outcome, trial.endpoint, rule.endpoint

    def apart(now: float, then: float, most: float) -> bool:
        return now > most * then or then > most * now

    def other_scale(what: str, now: float, then: float) -> Caution:
        return OTHER_SCALE(name, what=what, new=wording.number(now), old=wording.number(then))

    def reversed_shares(now: float, then: float, what: str) -> Iterator[Caution]:
        if abs(now - then) > 0.3 and abs(now + then - 1) < 0.15:
            yield OTHER_CODING(name, new=now, old=then, what=what)

    if trial.roles.event:
        if apart(scale * time, old_time, _TIMES):
            yield other_scale("the mean follow-up time", scale * time, old_time)
        yield from reversed_shares(mean, old_mean, "had the event")
    elif new.words.counted:
        good = (0.5 + new.sign * (mean - 0.5), 0.5 + old.sign * (old_mean - 0.5))
        yield from reversed_shares(*good, "had the good outcome")
    elif new.model.of_events:
        if apart(rate := mean / (scale * time), old_mean / old_time, _RATES):
            yield other_scale("the rate of events", rate, old_mean / old_time)
    elif new.model.on_value_scale:
        if abs(scale * mean - old_mean) > 2 * old_spread:
            yield other_scale("its mean", scale * mean, old_mean)
        elif apart(scale * spread, old_spread, _SPREADS):
            yield other_scale("its standard deviation", scale * spread, old_spread)


def prognosis_doubts(matched: Matched, held_out: HeldOut, factor: float) -> Iterator[Caution]:
    """Yield a doubt if the outcome clearly does not follow the rule's own prediction of it.

    That notices a reversed scale or status whose distribution looks as it should.
    """
    rule, trial, scores = matched.rule, held_out.trial, held_out.scores
    if trial.later or trial.roles.outcome in trial.roles.vouched:
        return
    predicted = (
        rule.endpoint.sign * factor * expect(rule, matched.raw).outcomes[..., 0].mean(axis=1)
    )
    slope = scores.slope(predicted)
    if slope is not None and slope.high < 0.2:
        yield AGAINST_PROGNOSIS(trial.roles.outcome, slope=slope)
