"""Patients with several rows. Folds would then test a rule on patients it was trained on."""

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells, names
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.prepare.agreement import FEWEST_PATIENTS
from rwl_core.prepare.grouping import combined, value_codes
from rwl_core.prepare.long_table import WHOLESALE, find_repeats
from rwl_core.prepare.table import header

_REMEDY = (
    "First prepare the data so that each patient has one row (--widen, --events or --summarise). "
    "For a crossover or paired design, give that column as the cluster."
)

SAME_IDENTIFIER = Kind("repeated identifier", "{repeats} Check that they are two patients.")
SAME_ROWS = Kind("repeated rows", "{repeats} Check that no patient was entered twice.")


def check_identifier(table: pd.DataFrame, name: str, roles: Roles) -> None:
    """Refuse an identifier that repeats within a trial. The index holds the rows' numbers."""
    levels = cells.read_levels(table[name], roles.codes(name))
    codes = levels.codes
    if roles.study is not None:
        codes = np.where(codes < 0, -1, combined([codes, value_codes(table[roles.study]) + 1]))
    if _surplus(codes):
        repeats = _describe(table[name], levels, table.index.to_numpy(), codes)
        raise InputError(f"{repeats} {_REMEDY}")


def look_for_repeats(
    table: pd.DataFrame, rows: Ints, outcome: Floats, roles: Roles
) -> list[Caution]:
    """Return cautions about repeats among the table's `rows` (from 1), given no identifier."""
    headers = [str(header) for header in table.columns]
    plain = [at for at, name in enumerate(headers) if names.PATIENT(name)]
    # A bare "id" beside a patient's number usually counts the rows.
    candidates = plain or [at for at, name in enumerate(headers) if names.BARE_ID(name)]
    columns = (table.iloc[rows - 1, at] for at in candidates)
    identifiers = [(column, cells.read_levels(column)) for column in columns]
    identifiers = [pair for pair in identifiers if len(pair[1].keys) >= FEWEST_PATIENTS]
    distinct = any(not _surplus(levels.codes) for _, levels in identifiers)
    if not (distinct and plain):
        _refuse_visits(table, rows, roles)
    if distinct:
        return []
    study = roles.study and header(table.rename(columns=str), roles.study)
    sites = [at for at, name in enumerate(headers) if name == study or names.SITE(name)]
    for column, levels in identifiers:
        # Patients are often numbered from 1 within each site.
        within = levels.codes
        for at in sites:
            site = cells.read_levels(table.iloc[rows - 1, at]).codes
            within = np.where(within < 0, -1, combined([within, site]))
        if _surplus(within) > WHOLESALE * len(rows):
            raise InputError(
                f"{_describe(column, levels, rows, within)} {_REMEDY} If that column does not "
                "identify patients, rename it, or give the one that does as the identifier."
            )
        if _surplus(within):
            return [SAME_IDENTIFIER(column.name, repeats=_describe(column, levels, rows, within))]
    if identifiers or len(np.unique(outcome)) == len(outcome):
        return []
    kept = [at for at, name in enumerate(headers) if not names.ROW_NUMBER(name)]
    return _check_copies(table.iloc[rows - 1, kept], rows)


def _refuse_visits(table: pd.DataFrame, rows: Ints, roles: Roles) -> None:
    """Refuse rows whose values show that they are visits, whatever the identifier is called."""
    table = table.rename(columns=str)
    table = table.iloc[rows - 1, ~table.columns.duplicated()]
    covariates = [header(table, name) for name in roles.covariates]
    if visits := find_repeats(table, header(table, roles.treatment), covariates):
        column = table[visits.key[-1]]
        raise InputError(
            f"{_describe(column, cells.read_levels(column), rows, visits.codes)} {_REMEDY} If each "
            "row is a different patient, give the column that identifies them."
        )


def _surplus(codes: Ints) -> int:
    known = codes[codes >= 0]
    return len(known) - len(np.unique(known))


def _describe(
    column: pd.Series, levels: cells.Levels, rows: Ints, codes: Ints | None = None
) -> str:
    codes = levels.codes if codes is None else codes
    counts = np.bincount(codes[codes >= 0])
    first = int(np.argmax((codes >= 0) & (counts[codes] > 1)))
    return (
        f"Column '{column.name}' shows several rows for "
        f"{wording.counted(int((counts > 1).sum()), 'patient')}: "
        f"'{levels.labels[levels.codes[first]]}' is in {wording.rows(rows[codes == codes[first]])}."
    )


def _check_copies(table: pd.DataFrame, rows: Ints) -> list[Caution]:
    """Find rows that are the same in every column, more often than chance would make them."""
    group = np.zeros(len(rows), dtype=int)
    agreements = []
    for _, column in table.items():
        codes = 1 + value_codes(column)
        group = combined([group, codes])
        if group.max() + 1 == len(rows):
            return []
        agreements.append(np.sum((np.bincount(codes) / len(rows)) ** 2))
    sizes = np.bincount(group)
    # Columns are correlated, so all but the most varied one count for half.
    chance = np.sqrt(min(agreements, default=1.0) * np.prod(agreements))
    expected, seen = chance * len(rows) ** 2 / 2, np.sum(sizes * (sizes - 1) / 2)
    stacked = np.gcd.reduce(sizes) > 1 and len(sizes) >= 20 and expected < seen / 2
    if not stacked and expected > seen / 100:
        return []
    example = rows[group == group[np.argmax(sizes[group] > 1)]]
    message = (
        f"The table has {wording.counted(len(rows) - len(sizes), 'exact repeat')} of other rows: "
        f"{wording.rows(example)} are the same in every column."
    )
    if len(sizes) < 0.75 * len(rows):
        raise InputError(
            f"{message} Keep one row for each patient. If they are different patients, add a "
            "column that identifies them."
        )
    return [SAME_ROWS(repeats=message)]
