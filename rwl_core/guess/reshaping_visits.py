"""How a table with several rows per patient would become one with a single row each."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from rwl_core.arrays import Ints
from rwl_core.columns import cells, names
from rwl_core.columns.names import Hint
from rwl_core.prepare.agreement import FEWEST_PATIENTS
from rwl_core.prepare.events import Events
from rwl_core.prepare.grouping import combined, value_codes
from rwl_core.prepare.long_table import VISIT, WHOLESALE, Repeats, find_repeats
from rwl_core.prepare.step import Step
from rwl_core.prepare.summarise import SUMMARIES, Summarise, Summary
from rwl_core.prepare.widen import Widen

_START = Hint(r"t? ?(start|begin|from|entry)")
_STOP = Hint(r"t? ?(stop|end|to|exit)")
_EVENT = Hint(r"status|events?|cens\w*|cnsr|outcome|death|died|fail\w*|relapse|recur\w*")
_CENSORING = Hint(r"cens\w*|cnsr")
_MOST_VISITS = 60
_MOST_COLUMNS_READ = 30


def repeated_patients(table: pd.DataFrame) -> Repeats | None:
    """Return the patients' repeats, found from the rows or from a patient and a visit column."""
    named = {name: value_codes(table[name]) for name in table if names.PATIENT(name)}
    if any(codes.max() + 1 == len(table) for codes in named.values()):
        return None
    if repeats := find_repeats(table):
        return repeats
    named |= {name: value_codes(table[name]) for name in table if names.BARE_ID(name)}
    for name, codes in named.items():
        if FEWEST_PATIENTS <= codes.max() + 1 < (1 - WHOLESALE) * len(table):
            varying = _varying(table, codes)
            if any(map(VISIT, varying)) or _period(table, codes, varying):
                return Repeats((name,), codes, next(filter(VISIT, varying), None))
    return None


def ways_to_one_row(table: pd.DataFrame, repeats: Repeats) -> Iterator[Step]:
    """Yield a step that makes a row per patient, or several if the event's value is unclear."""
    patient = repeats.key[0] if len(repeats.key) == 1 else repeats.key
    varying = _varying(table, repeats.codes)
    flags = [name for name in varying if value_codes(table[name]).max() in (1, 2)]
    flags = list(filter(_EVENT, flags)) or flags
    if (period := _period(table, repeats.codes, varying)) and flags:
        for flag in flags[:2]:
            levels = cells.read_levels(table[flag])
            plain = levels.keys in (("0", "1"), ("no", "yes"), ("false", "true"), ("n", "y"))
            for value in levels.labels[1:] if plain and not _CENSORING(flag) else levels.labels:
                yield Events(patient, period[1], flag, value, period[0])
    elif visit := _visit(table, repeats, varying):
        yield Widen(patient, visit)
    else:
        timed = (name for name in varying if VISIT(name) or names.DATE(name))
        order = next((name for name in timed if not cells.is_missing(table[name]).any()), None)
        measured = [name for name in varying if name != order]
        parts = [Summary(name, how) for name in measured for how in SUMMARIES[:2]]
        yield Summarise(patient, tuple(parts), order)


def _varying(table: pd.DataFrame, patient: Ints) -> list[str]:
    varying = []
    for name, column in table.items():
        values = value_codes(column)
        known = values >= 0
        if known.any():
            pairs = combined([patient[known], values[known]]).max() + 1
            if pairs > len(np.unique(patient[known])):
                varying.append(str(name))
        if len(varying) == _MOST_COLUMNS_READ:
            break
    return varying


def _period(table: pd.DataFrame, patient: Ints, varying: list[str]) -> tuple[str, str] | None:
    """Return the start and stop columns, found by name or because each row continues the last."""
    numeric = [name for name in varying if cells.holds_numbers(table[name])]
    times = {name: cells.parse_numbers(table[name])[0] for name in numeric}
    follows = patient[1:] == patient[:-1]
    for start, stop in permutations(numeric, 2):
        if not (times[start] > times[stop]).any() and np.mean(times[start] < times[stop]) > 0.8:
            chained = follows.any() and np.mean((times[start][1:] == times[stop][:-1])[follows])
            if chained > 0.8 or (_START(start) and _STOP(stop)):
                return start, stop
    return None


def _visit(table: pd.DataFrame, repeats: Repeats, varying: list[str]) -> str | None:
    """Return the column whose few values each patient has once, preferring words to numbers."""
    fitting = {}
    for name in varying:
        values = value_codes(table[name])
        known = values >= 0
        once = (combined([repeats.codes[known], values[known]]).max() + 1) / known.sum()
        attended = known.sum() / (values.max() + 1) / (repeats.codes.max() + 1)
        usual = once > 0.9 and attended > 0.2 if VISIT(name) else once == 1 and attended > 0.5
        if usual and values.max() < _MOST_VISITS and known.mean() > 0.5:
            planned = name.casefold() == "avisit"
            fitting[name] = (not VISIT(name), not planned, cells.holds_numbers(table[name]))
    return min(fitting, key=fitting.__getitem__, default=None)
