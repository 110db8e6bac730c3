"""The preparing steps that a table seems to need, each with its reason."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from rwl_core import wording
from rwl_core.columns import cells, names
from rwl_core.columns.patterns import half_converted
from rwl_core.columns.roles import MOST_ARMS
from rwl_core.columns.strings import USUAL_TEXT
from rwl_core.errors import InputError
from rwl_core.guess.reshaping_joins import Beside, find_key
from rwl_core.guess.reshaping_visits import repeated_patients, ways_to_one_row
from rwl_core.prepare import adam, apply_step, redcap
from rwl_core.prepare.carry_down import CarryDown, is_written_once
from rwl_core.prepare.catalogue import parse_all, plain
from rwl_core.prepare.dictionary import Dictionary
from rwl_core.prepare.events import Events
from rwl_core.prepare.join import Join
from rwl_core.prepare.keep import Keep
from rwl_core.prepare.repair_dates import RepairDates
from rwl_core.prepare.stack import Stack, stacking
from rwl_core.prepare.step import Plain, Step
from rwl_core.prepare.strip_unit import StripUnit
from rwl_core.prepare.table import is_among, named
from rwl_core.prepare.widen import Widen
from rwl_core.tables.dataset import Dataset
from rwl_core.tables.units import written_unit

_ONE_ROW = "Make a row per patient"
_MOST_PARAMETERS = 8
_MOST_COLUMNS_READ, _MOST_ROWS_READ = 200, 2_000


@dataclass(frozen=True)
class Offer:
    """Steps to offer, with a `sentence` that explains them and an `action` that names them.

    Offers that share a sentence are alternatives. An offer with no steps asks for another file.
    """

    sentence: str
    steps: tuple[Plain, ...] = ()
    action: str = ""


def offers(dataset: Dataset, others: Sequence[Beside] = (), name: str = "") -> list[Offer]:
    """Return the steps that the table seems to need next. Applying them may lead to more."""
    dataset = Dataset.of(dataset.to_frame().rename(columns=str))
    if dataset.table.empty or dataset.table.columns.has_duplicates:
        return []
    joins = list(_joins(dataset, others))
    shape = list(_redcap(dataset, others)) or list(_adam(dataset, bool(joins)))
    shape = shape or [*_adam_rows(dataset), *(list(_repeats(dataset)) or _blocks(dataset))]
    return [*_stacks(dataset, others, name), *joins, *shape, *_repairs(dataset)]


def _offer(sentence: str, action: str, *steps: Step) -> Offer:
    return Offer(sentence, tuple(map(plain, steps)), action)


def _same_patients(ours: pd.DataFrame, theirs: pd.DataFrame) -> bool:
    """Return whether most columns are equal row by row, as in two versions of one file."""
    equal = [ours[name].equals(theirs[name]) for name in ours if name in theirs]
    return sum(equal) > 0.7 * len(equal)


def _stacks(dataset: Dataset, others: Sequence[Beside], name: str) -> Iterator[Offer]:
    """Offer to pool the files that have most of this table's columns, and other patients."""
    steps = parse_all(dataset.steps)
    done = {step.file for step in steps if isinstance(step, Join | Stack)}
    ours, files = set(map(names.plain_name, dataset.table)), [name]
    for other in others:
        theirs = set(map(names.plain_name, other.dataset.table))
        alike = len(ours & theirs) >= max(3, 0.6 * max(len(ours) - 1, len(theirs)))
        if alike and other.file and other.file not in (*done, *files):
            files += [] if _same_patients(dataset.table, other.dataset.table) else [other.file]
    if len(files) > 1:
        column = next((step.name for step in steps if isinstance(step, Stack)), None)
        column = column or next(filter(names.STUDY, map(str, dataset.table)), "trial")
        yield Offer(
            f"{wording.quoted(files[1:])} {'have' if len(files) > 2 else 'has'} much the same "
            "columns as this table. If each file is a different trial, they can be pooled.",
            tuple(stacking(column, files)),
            f"Pool the {len(files)} trials" if not done else "Pool them too",
        )


def _joins(dataset: Dataset, others: Sequence[Beside]) -> Iterator[Offer]:
    done = {(step.file, step.sheet) for step in parse_all(dataset.steps) if isinstance(step, Join)}
    stacked = {step.get("file") for step in dataset.steps if step["step"] == "stack"} - {None}
    others = [other for other in others if other.file not in stacked]
    own = set(dataset.table.columns)
    # A table that has no new columns is another version of this one, or holds other patients.
    left = [
        other
        for other in others
        if (other.file, other.sheet) not in done and not own.issuperset(other.dataset.table.columns)
    ]
    chain: list[Join] = []
    joined = dataset
    # One table may bring the key of another, so each gets a second turn.
    for other in left * 2:
        if (other.file, other.sheet) in {(join.file, join.sheet) for join in chain}:
            continue
        if (match := find_key(joined.table, other)) and not match.adds_rows:
            with suppress(InputError):
                joined = apply_step(joined, plain(match.join), other.open).dataset
                chain.append(match.join)
    if chain:
        listed = wording.listing((f"{join.other} by '{join.key}'" for join in chain), 20)
        action = "Join it" if len(chain) == 1 else "Join them"
        yield _offer(f"More columns can be matched to this table: {listed}.", action, *chain)
        return
    for other in left:
        if match := find_key(dataset.table, other):
            source = wording.sentence(match.join.other)
            sentence = (
                f"{source} shares '{match.join.key}', and has several rows for some of its values."
            )
            yield _offer(sentence, f"Join {match.join.other}", match.join)


def _redcap(dataset: Dataset, others: Sequence[Beside]) -> Iterator[Offer]:
    labelling: tuple[Plain, ...] = ()
    if not any(isinstance(step, Dictionary) for step in parse_all(dataset.steps)):
        for other in others:
            with suppress(InputError):
                labelling = (redcap.dictionary_step(other.dataset.table, dataset),)
    export = redcap.read_export(dataset.table)
    if export and dataset.table[export.record].duplicated().any():
        yield Offer(
            f"This is a REDCap export, with several rows for each '{export.record}'. The analysis "
            "needs one, with a column for each measurement at each event.",
            (*labelling, export.widening),
            "Apply the dictionary, and make a row per patient" if labelling else _ONE_ROW,
        )
    elif labelling:
        sentence = "The data dictionary has labels for this table's columns and codes."
        yield Offer(sentence, labelling, "Apply the dictionary")


def _adam(dataset: Dataset, joining: bool) -> Iterator[Offer]:
    table = dataset.table
    flag, parameter = named(table, *adam.RANDOMIZED), named(table, "paramcd")
    outside = int((~is_among(table[flag], ["Y"])).sum()) if flag else 0
    population = [Keep(flag, "=", ("Y",))] if flag and 0 < outside < len(table) else []
    endpoints = cells.read_levels(table[parameter]).labels if parameter else ()
    if endpoints and joining:
        return
    if endpoints and not any(name.casefold().startswith(("trt", "arm")) for name in table):
        yield Offer(
            "This ADaM data set has no arm. Join the subject-level data set, ADSL, by 'USUBJID'."
        )
    if parameter and len(endpoints) > 1:
        sentence = f"This ADaM data set holds {len(endpoints):,} endpoints, by '{parameter}'. "
        sentence += f"Keep one, in the patients with '{flag}' = Y." if population else "Keep one."
        for endpoint in endpoints[:_MOST_PARAMETERS]:
            yield _offer(
                sentence, f"Keep {endpoint}", Keep(parameter, "=", (endpoint,)), *population
            )
    elif population:
        sentence = f"'{flag}' marks {wording.counted(outside, 'row')} as outside the population."
        yield _offer(sentence, f"Keep the rows with {flag} = Y", *population)


def _adam_rows(dataset: Dataset) -> Iterator[Offer]:
    flags, marker = adam.row_flags(dataset.table), named(dataset.table, "dtype")
    if any(re.fullmatch(adam.ANALYSED, str(step.get("column")).lower()) for step in dataset.steps):
        flags = []
    for flag in flags[:_MOST_PARAMETERS]:
        sentence = f"This ADaM data set marks the rows to analyse, with {wording.quoted(flags)}."
        yield _offer(sentence, f"Keep the rows with {flag} = Y", Keep(flag, "=", ("Y",)))
    if marker and (ways := adam.imputations(dataset.table[marker])):
        rows = wording.counted(int(is_among(dataset.table[marker], ways).sum()), "row")
        sentence = (
            f"'{marker}' marks {rows} as filled in ({wording.listing(ways)}), and not observed. "
            "Filled-in values can make an effect where there is none."
        )
        yield _offer(sentence, "Keep only the observed rows", Keep(marker, "!=", tuple(ways)))


def _repairs(dataset: Dataset) -> Iterator[Offer]:
    columns = dataset.table.iloc[:, :_MOST_COLUMNS_READ].select_dtypes([USUAL_TEXT, object])
    if swapped := tuple(name for name in columns if half_converted(columns[name]).any()):
        sentence = (
            f"A spreadsheet converted only some of the dates in {wording.quoted(swapped)}, and has "
            "probably swapped their day and month."
        )
        yield _offer(sentence, "Swap day and month back", RepairDates(swapped))
        yield _offer(
            sentence, "The dates are right as they stand", RepairDates(swapped, swap=False)
        )
    for name, column in columns.items():
        if unit := written_unit(cells.read_levels(column.head(_MOST_ROWS_READ))):
            sentence = (
                f"'{name}' has a unit written in its cells, as in '{column.dropna().iloc[0]}'."
            )
            yield _offer(sentence, f"Read {name} as numbers, in {unit}", StripUnit(name, unit))


def _repeats(dataset: Dataset) -> Iterator[Offer]:
    if (repeats := repeated_patients(dataset.table)) is None:
        return
    start = (
        f"{wording.quoted(repeats.key)} shows {repeats.codes.max() + 1:,} patients in "
        f"{len(repeats.codes):,} rows"
    )
    for step in ways_to_one_row(dataset.table, repeats):
        action = _ONE_ROW
        if isinstance(step, Events):
            sentence = (
                f"{start}, each a period from '{step.start}' to '{step.stop}'. They can become a "
                "count of events with the follow-up, and a time to the first event."
            )
            action += f", with {step.event} = {step.event_value} as the event"
        elif isinstance(step, Widen):
            sentence = (
                f"{start}, one for each '{step.visit}'. The analysis needs a row per patient, with "
                "a column for each measurement at each visit."
            )
        else:
            sentence = (
                f"{start}. Each patient's first and last known values can be kept; with only "
                "one value, the two are the same."
            )
        yield _offer(sentence, action, step)


def _blocks(dataset: Dataset) -> Iterator[Offer]:
    for name, column in dataset.table.iloc[:, :_MOST_COLUMNS_READ].items():
        if is_written_once(column):
            levels = cells.read_levels(column).labels
            if 1 < len(levels) <= MOST_ARMS:
                sentence = (
                    f"'{name}' is written only once for each block of rows "
                    f"({wording.quoted(levels)}), and is blank below."
                )
                yield _offer(sentence, f"Carry {name} down", CarryDown(str(name)))
