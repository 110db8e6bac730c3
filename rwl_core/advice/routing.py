"""Which of a regime's rules is for which patient, at one stage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice import explanation
from rwl_core.advice.advice import Status, advise
from rwl_core.advice.entries import with_plain_numbers
from rwl_core.advice.patients import as_in_trial, prepared, present
from rwl_core.advice.remarks import remark
from rwl_core.advice.table import advice_table, beside
from rwl_core.arrays import Ints, Mask
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells
from rwl_core.columns.picking import pick_columns
from rwl_core.errors import check_whole
from rwl_core.rules.rule import Rule
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.branching import NOT_GIVEN, Branching, Options
from rwl_core.trial.covariates import Covariate

NOT_PLACED = Kind(
    "options unknown",
    "The options at this decision depend on {columns}, which in {rows} is unknown or unlike the "
    "trial's. Nothing is recommended there.",
)
MAY_NOT_APPLY = Kind(
    "eligibility unknown",
    "Only some patients face this decision, as {columns} shows, and that is unknown in {rows}. "
    "The recommendation applies only if the patient does face it.",
)


@dataclass(frozen=True, eq=False)
class Routed:
    """The prepared `table`, each patient's `options` as `Branching.offered` gives them, and each
    rule with its patients. The `unsettled` patients may not face this decision at all, since what
    shows that is unknown.
    """

    table: pd.DataFrame
    options: Sequence[Options | None]
    rules: list[tuple[Rule, Mask]]
    unsettled: Mask

    @property
    def unplaced(self) -> Mask:
        return np.array([offered is None for offered in self.options], dtype=bool)

    def cautions(self, keys: Sequence[Covariate]) -> Iterator[Caution]:
        """For a caller who has no place for remarks on single rows."""
        in_doubt = self.unsettled & ~self.unplaced
        for kind, rows in ((NOT_PLACED, self.unplaced), (MAY_NOT_APPLY, in_doubt)):
            if rows.any():
                yield kind(*(key.name for key in keys), rows=wording.rows(np.flatnonzero(rows) + 1))


def route(rule: Rule, stage: int, patients: Dataset, advising: bool = True) -> Routed:
    check_whole("stage", stage, 1, 1 + len(rule.later))
    rules = [
        decision
        for decision in rule.decisions
        if decision.occasion.stage == stage or not rule.later
    ]
    if stage == 1:
        table = as_in_trial(rule, patients, advising)
        table = with_plain_numbers(rules, table)
        everyone = np.ones(len(table), bool)
        return Routed(table, [rule.arms] * len(table), [(rules[0], everyone)], ~everyone)
    later = rule.later[stage - 2]
    table = prepared(later.steps, patients, later.rules, advising, later.branching.keys)
    table = with_plain_numbers(rules, table)
    for earlier in (past.branching.treatment for past in rule.later[: stage - 2]):
        for name in (name for name in table if str(name).casefold() == earlier.casefold()):
            empty = cells.is_missing(table[name], rule.roles.codes(earlier))
            table = table.assign(**{name: table[name].astype(object).mask(empty, NOT_GIVEN)})
    options, unsettled = _options(later.branching, table)
    members = [
        np.array([own == decision.arms for own in options], dtype=bool) for decision in rules
    ]
    placed = [pair for pair in zip(rules, members, strict=True) if pair[1].any() or not len(table)]
    return Routed(table, options, placed, unsettled)


def _options(branching: Branching, table: pd.DataFrame) -> tuple[list[Options | None], Mask]:
    """Return each patient's options, and whose unknown values could take them away."""
    keys = branching.keys
    if len(branching.choices) > 1:
        pick_columns(table, [key.name for key in keys])
    raw, strange = np.full((len(table), len(keys)), np.nan), np.zeros(len(table), bool)
    for position, reading in present(keys, range(len(keys)), table).items():
        raw[:, position] = reading.raw
        strange |= reading.unusable
    options = [
        None if odd else offered
        for offered, odd in zip(branching.offered(raw), strange, strict=True)
    ]
    unknown, in_doubt = np.isnan(raw), np.zeros(len(table), bool)
    for history, own in zip(branching.histories, branching.options, strict=True):
        in_doubt |= (unknown | (raw == history)).all(axis=1) & (len(own) < 2)
    return options, in_doubt


def advise_all(
    rule: Rule,
    stage: int,
    patients: Dataset,
    rows: pd.DataFrame,
    extra_cells: Ints | None = None,
    reasons: bool = False,
) -> pd.DataFrame:
    """The `advice_table` of these `rows`, each by the rule that is for it."""
    routed, parts, order, blank = route(rule, stage, patients), [], [], rows.iloc[:, :0]
    for own, members in routed.rules:
        extra = None if extra_cells is None else extra_cells[members]
        advice = advise(own, routed.table[members], extra)
        for row in np.flatnonzero(routed.unsettled[members]):
            advice.doubtful[row] = True
            advice.warnings[row].insert(0, remark("eligibility", whom=own.occasion.whom))
        parts.append(advice_table(advice, blank[members]))
        if reasons:
            why = ["; ".join(explanation.reasons(advice, row)) for row in range(members.sum())]
            parts[-1] = parts[-1].assign(reasons=why)
        order += np.flatnonzero(members).tolist()
    if rest := [row for row, arms in enumerate(routed.options) if arms is None or len(arms) < 2]:
        keys = wording.listing(key.title for key in rule.later[stage - 2].branching.keys)
        said = [_why_not(routed.options[row], keys) for row in rest]
        added = {"recommended": "", "status": str(Status.NONE), "firmness": np.nan}
        parts.append(blank.iloc[rest].assign(**added, warnings=said, evidence=rule.record.standing))
        order += rest
    table = pd.concat(parts).iloc[np.argsort(order)]
    return beside(rows, {name: column.array for name, column in table.items()})


def _why_not(options: Options | None, keys: str) -> str:
    if options is None:
        return remark("unplaced", names=keys)
    given = remark("given", arm=wording.arm(options[0])) if options else ""
    return wording.paragraph(remark("ineligible"), given)
