"""A second trial's patients in a rule's own terms, and what looks amiss in that translation."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from numbers import Real

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.cautions import Caution, Kind, Severity
from rwl_core.columns.cells import Label, label_key
from rwl_core.columns.names import plain_name
from rwl_core.columns.side_by_side import in_another_unit, look_reversed
from rwl_core.errors import InputError
from rwl_core.rules import enrolled
from rwl_core.rules.constraints import find_arm
from rwl_core.rules.provenance import digest
from rwl_core.rules.rule import Rule
from rwl_core.trial.branching import UNKNOWN, Options
from rwl_core.trial.covariates import Covariate, to_frame
from rwl_core.trial.trial import Trial, readable, with_contraindications

_SETTLE = (
    " If the column is right and the patients really differ, mark the column as checked "
    "(--vouched)."
)
OTHER_UNIT = Kind(
    "other unit",
    "Column {columns} looks to be in another unit: it is typically {new} here, and was {old}. Give "
    "the factor that converts it." + _SETTLE,
    Severity.VOIDING,
)
REVERSED = Kind(
    "reversed codes",
    "The codes of {columns} look reversed: {new:.0%} are '{level}' here, and {old:.0%} were. Match "
    "its levels the other way round." + _SETTLE,
    Severity.VOIDING,
)
SAME_PATIENTS = Kind(
    "same patients",
    "About {share:.0%} of these patients are among those whom the rule was learned from. Only "
    "other patients can confirm the rule, so leave these out or use another trial.",
    Severity.VOIDING,
)
SWAPPED = Kind(
    "swapped arms",
    "{arm} did clearly best in the rule's own trial, and clearly worst here. Check that the arms "
    "in "
    "{columns} are matched the right way round.",
    Severity.GRAVE,
)
NEW_LEVELS = Kind(
    "new levels",
    "The rule does not know {levels} in {columns}, and treats those values as missing.",
)
UNCHECKED = Kind(
    "unchecked",
    "This rule's file is too old to show whether the rule was learned from any of these "
    "patients. Check that yourself.",
)


@dataclass(frozen=True)
class Match:
    """How a second trial differs in its names.

    `columns` maps the rule's covariates to the trial's, and `arms` the trial's arms to the rule's.
    By the rule's covariate, `levels` maps the trial's levels to the rule's, and `scales` has the
    factor that turns the trial's numbers into the rule's. `scales` may also have the rule's
    outcome, or a count's follow-up.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    arms: Mapping[Label, Label] = field(default_factory=dict)
    levels: Mapping[str, Mapping[Label, Label]] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)

    def arm(self, label: Label) -> Label:
        """Return the rule's label for one of the trial's arms."""
        matches = (own for new, own in self.arms.items() if label_key(new) == label_key(label))
        return next(matches, label)


def same_column(covariate: Covariate, titles: Mapping[str, str]) -> str | None:
    """Return the column that is plainly this covariate. `titles` are the columns' display names."""
    if covariate.name in titles:
        return covariate.name
    own = {plain_name(covariate.name), plain_name(covariate.title)}
    alike = [name for name, title in titles.items() if own & {plain_name(name), plain_name(title)}]
    return alike[0] if len(alike) == 1 else None


def likeliest(name: object, others: Iterable[Label]) -> Label | None:
    """Return the likeliest match for a name, to suggest and never to assume."""
    plain = {plain_name(other): other for other in others}
    own = plain_name(name)
    starting = [other for key, other in plain.items() if key.startswith(own) or own.startswith(key)]
    close = get_close_matches(own, plain, 1)
    return starting[0] if len(starting) == 1 else plain[close[0]] if close else None


@dataclass(frozen=True, eq=False)
class Matched:
    """One of a trial's decisions in the terms of the `rule` that serves it.

    `position` has the trial's arm for each of the rule's, or −1. `raw` is the cohort's raw matrix.
    `answers` is the raw matrix of the rule's contraindications.
    """

    rule: Rule
    position: Ints
    raw: Floats
    cautions: list[Caution]
    answers: Floats
    #: Patients × the rule's arms.
    open_arms: Mask

    @property
    def chosen(self) -> Ints:
        """The trial's arm that the rule gives to each patient."""
        own = self.rule.arm_scores(self.raw, self.open_arms).argmax(axis=1)
        if (absent := self.position[own] < 0).any():
            raise InputError(
                f"The rule gives {self.rule.arm_names[own[absent][0]]} to {absent.mean():.0%} of "
                "these patients, and this trial has no such arm. Match it, or use a trial that has "
                "it."
            )
        return self.position[own]


def match_decisions(rule: Rule, trial: Trial, match: Match) -> list[Matched]:
    """Return each of the trial's decisions in the rule's terms, or refuse a trial that differs."""
    if len(rule.later) != len(trial.later):
        own, new = (wording.counted(len(each.later) + 1, "decision") for each in (rule, trial))
        raise InputError(f"The rule has {own}, and this trial has {new}. Give the same number.")
    known = {covariate.name for each in rule.decisions for covariate in each.encoding.covariates}
    known |= {*(stage.treatment for stage in rule.roles.later), *rule.roles.never_columns}
    scaled = {*match.scales} - {rule.roles.exposure or rule.roles.outcome}
    if strays := {*match.columns, *match.levels, *scaled} - known:
        raise InputError(f"The rule has no covariate {wording.quoted(sorted(strays))} to match.")
    for arm in match.arms:
        find_arm(arm, tuple(dict.fromkeys(arm for each in trial.decisions for arm in each.arms)))
    matched = [_matched(rule, trial, match)]
    before = rule.roles.treatment, trial.roles.treatment
    for number, (own_stage, stage) in enumerate(zip(rule.later, trial.later, strict=True), 2):
        # An earlier treatment is now a covariate, whose levels are its arms.
        columns, levels = {before[0]: before[1]}, {before[0]: match.arms}
        match = replace(
            match, columns={**columns, **match.columns}, levels=levels | {**match.levels}
        )
        before = own_stage.branching.treatment, stage.branching.treatment
        keys, histories = stage.branching.keys, np.array(stage.branching.histories, dtype=float)
        histories[histories == UNKNOWN] = np.nan
        offered = _offered(rule, number, keys, histories, match)
        _check_options(number, offered, stage.branching.options, match)
        for part in stage.trials:
            offered = _offered(rule, number, *part.cohort.known, match)
            _check_options(number, offered, [part.arms] * len(offered), match)
            own_rule = next(each for each in own_stage.rules if each.arms == offered[0])
            matched.append(_matched(own_rule, part, match))
    return matched


def _matched(rule: Rule, trial: Trial, match: Match) -> Matched:
    position, (raw, cautions) = _match_arms(rule, trial, match), _translate(rule, trial, match)
    answers, doubts = _answers(rule, trial, match)
    # The trial's own contraindications hold too. An arm that it lacks is not closed by that.
    part = with_contraindications(trial, rule.never, answers, position)
    open_arms = rule.never.open_arms(answers, len(rule.arms))
    open_arms &= part.cohort.open_arms[:, position] | (position < 0)
    if (stranded := ~open_arms.any(axis=1)).any():
        raise InputError(
            "Every arm of the rule is contraindicated in "
            f"{wording.rows(trial.cohort.rows[stranded])}. Leave those patients out."
        )
    return Matched(rule, position, raw, list(dict.fromkeys(cautions + doubts)), answers, open_arms)


def _answers(rule: Rule, trial: Trial, match: Match) -> tuple[Floats, list[Caution]]:
    """Return the raw matrix of the rule's contraindications, and what looks amiss in that."""
    cohort, never = trial.cohort, rule.never
    raw, cautions = np.zeros((cohort.n_used, len(never.covariates))), list[Caution]()
    for index, covariate in enumerate(never.covariates):
        if (cells := _column(covariate, *readable(cohort), match)) is None:
            raise InputError(
                f"The rule's contraindications need '{covariate.name}', which this trial does not "
                "use. Give the trial the same `never`, or add that column to its covariates."
            )
        raw[:, index], unusable = _in_own_terms(covariate, cells, match)
        name, known = str(cells.name), raw[~np.isnan(raw[:, index]), index]
        cautions += _unknown_levels(covariate, name, cells, unusable)
        ranged = len(known) and not covariate.shown_levels and name not in trial.roles.vouched
        if ranged and covariate.beyond(np.median(known)[None]).all():
            typical = wording.number(np.median(known))
            cautions.append(OTHER_UNIT(name, new=typical, old=covariate.range_text))
    unanswered = never.unanswered(raw, cohort.rows, rule.arm_names)
    return raw, cautions + [caution for caution in unanswered if caution not in trial.cautions]


def _offered(
    rule: Rule, number: int, covariates: Sequence[Covariate], values: Floats, match: Match
) -> list[Options | None]:
    """Return the options that the rule's stage has for patients with these raw `values`."""
    branching = rule.later[number - 2].branching
    raw = np.full((len(values), len(branching.keys)), np.nan)
    for index, key in enumerate(branching.keys):
        if (column := _column(key, covariates, values, match)) is not None:
            raw[:, index] = key.parse(column)[0]
    return branching.offered(raw)


def _check_options(
    number: int, own: Iterable[Options | None], new: Iterable[Options], match: Match
) -> None:
    """Refuse a trial that offered any patients another choice than the rule's own trial did."""
    for before, now in dict.fromkeys(zip(own, new, strict=True)):
        renamed = {label_key(match.arm(arm)) for arm in now}
        if max(len(before or ()), len(now)) > 1 and renamed != set(map(label_key, before or ())):
            raise InputError(
                f"At decision {number}, this trial offered {wording.quoted(now, 10) or 'nothing'} "
                f"to patients for whom the regime has {wording.quoted(before or (), 10) or 'no'} "
                "options. Say which arm is which, or use a trial of the same design."
            )


def _column(
    covariate: Covariate, covariates: Sequence[Covariate], values: Floats, match: Match
) -> pd.Series | None:
    """Return the trial's column for one of the rule's covariates, in the rule's levels."""
    titles = {other.name: other.title for other in covariates}
    name = match.columns.get(covariate.name) or same_column(covariate, titles)
    if name not in titles:
        return None
    index = [other.name for other in covariates].index(name)
    column = to_frame([covariates[index]], values[:, [index]])[name]
    renamed = {label_key(new): old for new, old in match.levels.get(covariate.name, {}).items()}
    return column.map(lambda cell: renamed.get(label_key(cell), cell)) if renamed else column


def _match_arms(rule: Rule, trial: Trial, match: Match) -> Ints:
    """Return the position in the trial of each of the rule's arms; −1 for one that it lacks."""
    position = np.full(len(rule.arms), -1)
    keys = [label_key(arm) for arm in rule.arms]
    named = set(map(label_key, match.arms))
    given = {
        code: find_arm(match.arm(arm), rule.arms)
        for code, arm in enumerate(trial.arms)
        if label_key(arm) in named
    }
    if len(set(given.values())) < len(given):
        raise InputError("Two of the trial's arms are matched to the same arm of the rule.")
    for code, own in given.items():
        position[own] = code
    for own in np.flatnonzero(position < 0).tolist():
        spare = [k for k in range(len(trial.arms)) if k not in position]
        position[own] = next((k for k in spare if label_key(trial.arms[k]) == keys[own]), -1)
    if np.sum(position >= 0) < 2:
        raise InputError(
            f"The rule's arms are {wording.quoted(rule.arms, 10)}, and this trial's are "
            f"{wording.quoted(trial.arms, 10)}. Say which is which (--match-arm, or `arms`)."
        )
    return position


def _translate(rule: Rule, trial: Trial, match: Match) -> tuple[Floats, list[Caution]]:
    """Return the cohort's raw matrix as the rule has it, and what looks amiss in that."""
    own, (covariates, values) = rule.encoding.covariates, readable(trial.cohort)
    units = {covariate.name: covariate.unit for covariate in covariates}
    raw = np.full((len(values), len(own)), np.nan)
    cautions: list[Caution] = []
    for index, covariate in enumerate(own):
        if (cells := _column(covariate, covariates, values, match)) is None:
            if index in rule.used or match.columns.get(covariate.name):
                close = likeliest(
                    name := match.columns.get(covariate.name) or covariate.name, units
                )
                raise InputError(
                    f"The rule needs '{name}', which is not among this trial's "
                    f"covariates{f' (is it {close!r}?)' if close else ''}. Add it, or say which "
                    "column it is (--match, or `columns`)."
                )
            continue
        name = str(cells.name)
        raw[:, index], unusable = _in_own_terms(covariate, cells, match)
        if index in rule.used:
            cautions += _unknown_levels(covariate, name, cells, unusable)
            if name not in trial.roles.vouched:
                unit = units[name] if match.scales.get(covariate.name, 1) == 1 else ""
                cautions += _odd_values(
                    covariate, name, unit, raw[:, index], rule.background[:, index]
                )
    return raw, cautions


def _in_own_terms(covariate: Covariate, cells: pd.Series, match: Match) -> tuple[Floats, Mask]:
    """Return a column's raw values in the rule's unit, and which of its cells are unusable."""
    raw, unusable = covariate.parse(cells)
    scale = match.scales.get(covariate.name, 1.0)
    if not (isinstance(scale, Real) and 0 < float(scale) < np.inf) or (
        scale != 1 and covariate.levels
    ):
        raise InputError(f"The factor for '{covariate.name}' must be above 0, and for a number.")
    unusable = unusable | (covariate.beyond(raw * scale) & bool(covariate.choices))
    return np.where(unusable, np.nan, raw * scale), unusable


def _unknown_levels(
    covariate: Covariate, name: str, cells: pd.Series, unusable: np.ndarray
) -> Iterator[Caution]:
    unknown = wording.quoted(cells[unusable].unique())
    if unusable.mean() > 0.2:
        raise InputError(
            f"Column '{name}' has {unknown}, but the rule's '{covariate.name}' has "
            f"{covariate.range_text}. Say which is which (--match-level, or `levels`)."
        )
    if unusable.any():
        yield NEW_LEVELS(name, levels=unknown)


def _odd_values(
    covariate: Covariate, name: str, unit: str, new: Floats, old: Floats
) -> Iterator[Caution]:
    """Yield doubts about the unit or codes of `new` values, beside the first trial's `old` ones."""
    new = new[~np.isnan(new)]
    if len(new) == 0 or len(covariate.levels) > 2:
        return
    if covariate.shown_levels:
        level = 1.0 if covariate.levels else covariate.choices[-1]
        now, then = np.mean(new == level), np.mean(old == level)
        if look_reversed(float(now), float(then)):
            yield REVERSED(name, new=now, old=then, level=covariate.show(level))
        return
    now, then = float(np.median(new)), float(np.median(old))
    declared = (
        unit
        and covariate.unit
        and plain_name(unit).rstrip("s") != plain_name(covariate.unit).rstrip("s")
    )
    if declared or in_another_unit(new, old):
        yield OTHER_UNIT(
            name, new=wording.with_unit(wording.number(now), unit), old=covariate.show(then, 3)
        )


def enrolled_doubts(first: Matched, trial: Trial) -> Iterator[Caution]:
    """Yield a doubt if some of these patients are among those whom the rule was learned from."""
    rule, raw, position = first.rule, first.raw[trial.cohort.observed], first.position
    arm = np.argmax(trial.arm[:, None] == np.append(position, trial.arm.max() + 1), axis=1)
    # Format 2, which has no summary of the outcome, sketched every covariate.
    hashed = enrolled.FIRST_COVARIATES if rule.provenance.outcome else raw.shape[1]
    keys = enrolled.keys(raw, arm, trial.response, rule.used, rule.encoding.covariates, hashed)
    count, sketches = sum(rule.provenance.patients), rule.provenance.sketches
    identical = digest(trial) == rule.provenance.digest
    if share := max(enrolled.largest_overlap(sketches, count, keys), float(identical)):
        yield SAME_PATIENTS(share=min(share, 1))
    elif not sketches:
        yield UNCHECKED()


def populations(matched: Matched) -> pd.DataFrame:
    """Return a row for each covariate that both trials have. The first's are approximate."""
    rule, raw, rows = matched.rule, matched.raw, []
    for index in (index for index in rule.asked if not np.isnan(raw[:, index]).all()):
        covariate, fill = rule.encoding.covariates[index], rule.encoding.fill[index]
        new = raw[~np.isnan(raw[:, index]), index]
        first = f"{covariate.show(fill, 3)} ({covariate.range_text})"
        second = f"{covariate.show(np.median(new), 3)} ({new.min():,.4g} to {new.max():,.4g})"
        if covariate.shown_levels:
            shares = (np.mean(values == fill) for values in (rule.background[:, index], new))
            first, second = (f"{share:.0%} {covariate.show(fill)}" for share in shares)
        rows.append((covariate.title, first, second, float(np.mean(covariate.beyond(new)))))
    return pd.DataFrame(rows, columns=["covariate", "first", "second", "outside"])
