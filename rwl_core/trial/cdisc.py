"""Guards for CDISC's analysis data sets. They follow a column through renaming and reshaping."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.cautions import Caution, Kind, Severity
from rwl_core.columns import cells
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.prepare import adam
from rwl_core.prepare.grouping import value_codes
from rwl_core.prepare.table import column, header, is_among
from rwl_core.tables.dataset import Dataset

CENSORED_AS_EVENT = Kind(
    "censoring taken as the event",
    "{columns} = {value} is taken as the event, but by CDISC's convention 0 is the event and "
    "other values are censored. Check which the file means.",
    Severity.GRAVE,
)
OUTSIDE_POPULATION = Kind(
    "outside the population",
    "{columns} is not Y for {count} in the analysis. To leave them out, keep only the rows where "
    "it is Y (--keep {0}=Y).",
)
IMPUTED = Kind(
    "imputed outcomes",
    "The outcome {columns} was not observed for {count}: '{marker}' says that it was filled in "
    "({ways}). Filled-in values can make an effect where there is none. Before any reshaping, keep "
    "only the observed rows (--keep '{own}!={values}').",
    Severity.GRAVE,
)
AS_RECEIVED = Kind(
    "arm received",
    "{columns} is the arm that patients received, and not the arm that they were randomized to"
    "{differing}. Comparing arms as received loses the protection of randomization. Use {planned}.",
    Severity.GRAVE,
)
_PLANNED = ((r"TRT(\d\d|SEQ)?A(G\d)?(N?)", r"TRT\1P\2\3"), (r"ACTARM(CD)?", r"ARM\1"))


def check(analysed: Dataset, roles: Roles) -> Iterator[Caution]:
    """Check the rows that are to be analysed."""
    yield from _censoring(analysed, roles)
    _one_parameter(analysed, roles)
    yield from _flags(analysed, roles)
    yield from _imputed(analysed, roles)
    if roles.treatment not in roles.vouched:
        yield from _as_received(analysed, roles)


def _find(dataset: Dataset, pattern: str, visit: str = "") -> str | None:
    """Return the column that had such a name in its file, at this visit or else at every one."""
    origins = {name: dataset.origin(name) for name in dataset.table}
    matching = [
        name
        for name, origin in origins.items()
        if re.fullmatch(pattern, origin.name, re.IGNORECASE) and not origin.derived
    ]
    return next(
        (name for at in (visit, "") for name in matching if origins[name].visit == at), None
    )


def _censoring(analysed: Dataset, roles: Roles) -> Iterator[Caution]:
    outcome = analysed.origin(roles.outcome)
    timed = outcome.name.casefold() == "aval"
    event = roles.event and header(analysed.table, roles.event)
    flag = _find(analysed, "cnsr", outcome.visit) if timed or not event else None
    remedy = (
        "Choose '{0}' = 0 as the event of a survival outcome (--event {0} --event-value 0).".format
    )
    if not event:
        # A yes/no outcome that was made from the time is the analyst's own affair.
        if not (flag and timed) or (
            outcome.derived and not cells.holds_numbers(column(analysed, roles.outcome))
        ):
            return
        if (cells.parse_numbers(analysed.table[flag])[0] > 0).any():
            raise InputError(
                f"'{roles.outcome}' is a time to an event, and '{flag}' says that some of its "
                f"times are censored, so it is no plain number. {remedy(flag)}"
            )
        return
    status = analysed.origin(event)
    # A file that was widened elsewhere has only the names to go by, as in CNSR_OS.
    if status.derived or not re.fullmatch(r"(?i)(.+[_.])?cnsr([_.].+)?", status.name):
        return
    if flag and flag != event:
        raise InputError(
            f"'{event}' is the censoring of another endpoint than '{roles.outcome}'. {remedy(flag)}"
        )
    stated = roles.event_value if isinstance(roles.event_value, tuple) else (roles.event_value,)
    if keys := [key for key in map(cells.level_key, stated) if key and key.isdigit() and int(key)]:
        if timed or _find(analysed, "paramcd|usubjid"):
            raise InputError(
                f"In ADaM data '{event}' = {keys[0]} means censored, and is not the event. "
                + remedy(event)
            )
        yield CENSORED_AS_EVENT(event, value=keys[0])


def _one_parameter(analysed: Dataset, roles: Roles) -> None:
    outcome = analysed.origin(roles.outcome)
    parameter = _find(analysed, "paramcd", outcome.visit) or _find(analysed, "param")
    if parameter and outcome.name.casefold() in adam.VALUES:
        held = cells.read_levels(analysed.table[parameter]).labels
        if len(held) > 1:
            raise InputError(
                f"'{roles.outcome}' mixes different endpoints: '{parameter}' is "
                f"{wording.quoted(held)}. Keep the rows of one (--keep '{parameter}={held[0]}')."
            )


def _flags(analysed: Dataset, roles: Roles) -> Iterator[Caution]:
    """Yield a caution for each flag that leaves some of the rows out of the planned analysis."""
    table, visit = analysed.table, analysed.origin(roles.outcome).visit
    population = next(filter(None, (_find(analysed, name) for name in adam.RANDOMIZED)), None)
    rows, patient = _find(analysed, adam.ANALYSED, visit), _find(analysed, "usubjid")
    for flag in filter(None, (population, rows)):
        inside = is_among(table[flag], ["Y"])
        if inside.all() or not inside.any():
            continue
        if flag == rows and patient and not roles.cluster:
            codes = value_codes(table[patient])
            if pd.Series(codes).duplicated().any() and pd.Series(codes[inside]).is_unique:
                raise InputError(
                    f"There are {len(codes):,} rows for {codes.max() + 1:,} patients, and '{flag}' "
                    f"marks the row to analyse. Keep the rows where it is Y (--keep {flag}=Y)."
                )
        yield OUTSIDE_POPULATION(
            flag, count=wording.counted(int((~inside).sum()), "row" if flag == rows else "patient")
        )


def _imputed(analysed: Dataset, roles: Roles) -> Iterator[Caution]:
    outcome = analysed.origin(roles.outcome)
    marker = _find(analysed, "dtype", outcome.visit)
    valued = re.match(r"(?i)aval|p?chg|m?crit\d|r2base|shift", outcome.name)
    if not marker or not valued or roles.outcome in roles.vouched:
        return
    if ways := adam.imputations(analysed.table[marker]):
        count = wording.counted(int(is_among(analysed.table[marker], ways).sum()), "patient")
        named = {"marker": marker, "own": analysed.origin(marker).name, "values": ",".join(ways)}
        yield IMPUTED(roles.outcome, count=count, ways=wording.listing(ways), **named)


def _as_received(analysed: Dataset, roles: Roles) -> Iterator[Caution]:
    origin = analysed.origin(roles.treatment)
    for received, assigned in _PLANNED:
        if not (match := re.fullmatch(received, origin.name.upper())):
            continue
        wanted = match.expand(assigned)
        if (planned := _find(analysed, wanted, origin.visit)) is None:
            if _find(analysed, "usubjid"):
                yield AS_RECEIVED(roles.treatment, differing="", planned=f"ADSL's '{wanted}'")
            continue
        pair = (column(analysed, name).map(cells.level_key) for name in (roles.treatment, planned))
        if count := int(np.not_equal(*pair).sum()):
            differing = f": the two differ for {wording.counted(count, 'patient')}"
            facts = {"differing": differing, "planned": f"'{planned}'", "column": planned}
            yield AS_RECEIVED(roles.treatment, **facts)
