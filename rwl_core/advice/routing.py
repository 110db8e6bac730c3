"""Which of a regime's rules is for which patient, at one stage."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice.advice import Status, advice_table, advise, beside
from rwl_core.advice.patients import as_in_trial, prepared
from rwl_core.arrays import Ints, Mask
from rwl_core.cautions import Kind
from rwl_core.columns import cells
from rwl_core.columns.roles import pick_columns
from rwl_core.errors import InputError, check_whole
from rwl_core.rules.rule import LaterRules, Rule
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.branching import NOT_GIVEN, Options
from rwl_core.trial.covariates import Covariate

NOT_PLACED = Kind(
    "options unknown",
    "The options at this decision depend on {columns}, which in {rows} is unknown or unlike the "
    "trial's. Nothing is recommended there.",
)


@dataclass(frozen=True, eq=False)
class Routed:
    """The prepared `table`, each patient's `options` as `Branching.offered` gives them, and each
    rule with its patients.
    """

    table: pd.DataFrame
    options: Sequence[Options | None]
    rules: list[tuple[Rule, Mask]]

    @property
    def unplaced(self) -> Mask:
        return np.array([offered is None for offered in self.options], dtype=bool)


def route(rule: Rule, stage: int, patients: Dataset, advising: bool = True) -> Routed:
    check_whole("stage", stage, 1, 1 + len(rule.later))
    rules = [
        decision
        for decision in rule.decisions
        if decision.occasion.stage == stage or not rule.later
    ]
    if stage == 1:
        table = as_in_trial(rule, patients, advising)
        return Routed(table, [rule.arms] * len(table), [(rules[0], np.ones(len(table), bool))])
    later = rule.later[stage - 2]
    table, branching = _prepared(later, patients, advising), later.branching
    for earlier in (past.branching.treatment for past in rule.later[: stage - 2]):
        for name in (name for name in table if str(name).casefold() == earlier.casefold()):
            empty = cells.is_missing(table[name], rule.roles.codes(earlier))
            table = table.assign(**{name: table[name].astype(object).mask(empty, NOT_GIVEN)})
    raw, strange = np.full((len(table), len(branching.keys)), np.nan), np.zeros(len(table), bool)
    present = {str(name).casefold() for name in table}
    for position, key in enumerate(branching.keys):
        if key.name.casefold() in present or len(rules) > 1:
            raw[:, position], unseen = key.parse(pick_columns(table, [key.name])[key.name])
            strange |= unseen
    options = [
        None if odd else offered
        for offered, odd in zip(branching.offered(raw), strange, strict=True)
    ]
    members = [
        np.array([own == decision.arms for own in options], dtype=bool) for decision in rules
    ]
    return Routed(
        table,
        options,
        [pair for pair in zip(rules, members, strict=True) if pair[1].any() or not len(table)],
    )


def _prepared(later: LaterRules, patients: Dataset, advising: bool) -> pd.DataFrame:
    def wanted(further: bool) -> list[Covariate]:
        own = (
            r.encoding.covariates[k] for r in later.rules for k in (r.asked if further else r.used)
        )
        return list(dict.fromkeys([*later.branching.keys, *own]))

    with suppress(InputError):
        if advising:
            return prepared(later.steps, patients, wanted(True))
    return prepared(later.steps, patients, wanted(False))


def advise_all(
    rule: Rule, stage: int, patients: Dataset, rows: pd.DataFrame, extra_cells: Ints | None = None
) -> pd.DataFrame:
    """The `advice_table` of these `rows`, each by the rule that is for it."""
    routed, parts, order = route(rule, stage, patients), [], []
    for own, members in routed.rules:
        extra = None if extra_cells is None else extra_cells[members]
        parts.append(
            advice_table(advise(own, routed.table[members], extra_cells=extra), rows[members])
        )
        order += np.flatnonzero(members).tolist()
    if rest := [row for row, arms in enumerate(routed.options) if arms is None or len(arms) < 2]:
        keys = wording.listing(key.title for key in rule.later[stage - 2].branching.keys)
        said = [_why_not(routed.options[row], keys) for row in rest]
        added = {"recommended": "", "status": str(Status.NONE), "firmness": np.nan}
        parts.append(
            beside(rows.iloc[rest], {**added, "warnings": said, "evidence": rule.record.standing})
        )
        order += rest
    return pd.concat(parts).iloc[np.argsort(order)] if len(parts) > 1 else parts[0]


def _why_not(options: Options | None, keys: str) -> str:
    if options is None:
        return f"The options depend on {keys}, which is unknown or unlike the trial's."
    had = f" All of them had {wording.arm(options[0])}." if options else ""
    return f"The trial did not randomize patients like this one at this decision.{had}"
