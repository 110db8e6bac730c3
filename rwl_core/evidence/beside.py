"""A rule's columns as its own trial had them, beside a second trial's."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.columns import cells
from rwl_core.columns.cells import Combination, Label
from rwl_core.columns.side_by_side import ABSENT, REVERSED, UNIT, Compared, compare
from rwl_core.errors import InputError
from rwl_core.evidence import same_outcome
from rwl_core.evidence.matching import Match
from rwl_core.evidence.second_trial import as_the_rule_reads, matched_columns, second_trial
from rwl_core.prepare.table import named
from rwl_core.rules.rule import Rule
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.covariates import to_frame

_MARKS = {
    same_outcome.OTHER_SCALE: UNIT,
    same_outcome.OTHER_CODING: REVERSED,
    same_outcome.OTHER_DIRECTION: REVERSED,
}


@dataclass(frozen=True)
class Beside:
    """One of the rule's columns. Trial 0 is the rule's, and trial 1 is the second."""

    compared: Compared
    #: The second trial's column for it, if it has one.
    column: str | None
    #: Its levels in the rule's trial. A measurement and the outcome have none.
    levels: tuple[Label, ...] = ()


def beside(rule: Rule, dataset: Dataset, given: Mapping[str, Any]) -> dict[str, Beside]:
    """Return the treatment, the outcome and the covariates of both trials, by the rule's names.

    `given` has the second trial's roles, where they are not the rule's. A rule holds no patients,
    so its made-up background patients stand in for them.
    """
    table, own = as_the_rule_reads(rule, dataset).with_flags().table, rule.roles
    covariates = matched_columns(rule, replace(dataset, table=table), Match())
    roles = ("treatment", "outcome", "event", "exposure")
    stated = {getattr(own, role): given[role] for role in roles if given.get(role)}

    def header(name: str) -> str | None:
        return named(table, stated.get(name, covariates.get(name, name)).casefold())

    def row(name: str, first: pd.Series, levels: tuple[Label, ...]) -> Beside:
        second = table[column] if (column := header(name)) else pd.Series([np.nan])
        if column and any(isinstance(level, str) for level in levels):
            second = replace(dataset, table=table).in_words([column])[column]
        both = pd.concat([first.astype(object), second.astype(object)], ignore_index=True)
        trial = np.repeat([0, 1], [len(first), len(second)])
        codes = (*own.codes(name), *given.get("missing_codes", {}).get(column, ()))
        return Beside(compare(both, trial, codes), column, levels)

    rows = {}
    for name, arms in _treatments(rule).items():
        rows[name] = row(name, arms, tuple(arms.unique()))
        if rows[name].compared.odd.get(1) == REVERSED:  # trials may allocate in opposite ratios
            rows[name].compared.odd.clear()
    marks = _outcome_marks(rule, dataset, given)
    for name, first in _outcome(rule):
        column, mark = header(name), marks.get(name)
        second = _mean_or_shares(table[column], own.codes(name)) if column else ABSENT
        odd = {1: mark or ABSENT} if mark or not column else {}
        rows[name] = Beside(Compared([first, second], odd, 0), column)
    for decision in rule.decisions:
        needed = {*decision.selected, *own.never_columns}
        background = to_frame(decision.encoding.covariates, decision.background)
        asked = (decision.encoding.covariates[index] for index in decision.asked)
        for covariate in (*asked, *decision.never.covariates):
            name = covariate.name
            if name in rows:
                continue
            levels = covariate.levels or tuple(map(cells.plain_label, covariate.choices))
            rows[name] = row(name, background.get(name, pd.Series([np.nan])), levels)
            if name not in background:  # only a contraindication uses it
                rows[name].compared.summary[0] = covariate.range_text
            rows[name].compared.odd.pop(0, None)
            if name not in needed and not rows[name].column:
                rows[name].compared.odd.clear()
    return rows


def _treatments(rule: Rule) -> dict[str, pd.Series]:
    """Return the column of each factor and of each later decision, as the rule's trial had it."""
    columns: dict[str, list[Label]] = {}
    for decision in rule.decisions:
        for arm, count in zip(decision.arms, decision.provenance.randomized, strict=True):
            for name, level in zip(decision.roles.factors, Combination.of(arm), strict=True):
                columns.setdefault(name, []).extend([level] * count)
    return {name: pd.Series(levels, dtype=object) for name, levels in columns.items()}


def _outcome(rule: Rule) -> Iterator[tuple[str, str]]:
    """Yield each of the outcome's columns, with a summary of it in the rule's trial."""
    own, endpoint = rule.roles, rule.endpoint
    mean, spread, time = rule.provenance.outcome or (np.nan,) * 3
    follow_up = f"mean {wording.with_unit(wording.number(time), endpoint.unit)}"
    if own.event:
        said = {own.outcome: follow_up, own.event: f"{mean:.0%} had the event"}
    elif endpoint.words.counted:
        said = {own.outcome: f"{0.5 + endpoint.sign * (mean - 0.5):.0%} had the good outcome"}
    elif endpoint.model.on_value_scale or endpoint.model.of_events:
        said = {own.outcome: _mean(mean, spread)} | (
            {own.exposure: follow_up} if own.exposure else {}
        )
    else:
        said = {own.outcome: f"ordered levels; {endpoint.better} is better"}
    for name, summary in said.items():
        yield name, summary if rule.provenance.outcome else "not in this older rule's file"


def _mean(mean: float, spread: float) -> str:
    return "mean {} (SD {})".format(*wording.alike(mean, spread))


def _mean_or_shares(column: pd.Series, codes: tuple[Label, ...]) -> str:
    values = cells.parse_numbers(column, codes)[0]
    if len(np.unique(values := values[~np.isnan(values)])) > 4:
        return _mean(float(values.mean()), float(values.std()))
    return compare(column, np.zeros(len(column), dtype=int), codes).summary[0]


def _outcome_marks(rule: Rule, dataset: Dataset, given: Mapping[str, Any]) -> dict[str, str]:
    """Return the doubts that confirming would have about the outcome, once the rest is matched."""
    own, marks = rule.roles, {}
    with suppress(InputError):
        trial = second_trial(rule, dataset, Match(), given)
        scale = same_outcome.outcome_scale(rule, trial.endpoint.unit, Match())
        for caution in same_outcome.outcome_doubts(rule, trial, scale):
            if mark := _MARKS.get(caution.kind):
                marks[(own.exposure if mark == UNIT else own.event) or own.outcome] = mark
    return marks
