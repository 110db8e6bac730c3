"""Patterns in a column's values: dates, serial numbers, missing-value codes and misspellings."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.columns import cells, names
from rwl_core.columns.strings import STRING

_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t(ember)?)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?)\.?"
)
_TIME = r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?"
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d){1,2}|(19|20)\d\d-(0\d|1[0-2])"
    rf"|(\d\d?[-/. ]*)?{_MONTH}[-/ ]*(\d\d?,? )?(\d\d){{1,2}}|\d{{4}}年\d\d?月(\d\d?日)?)"
    rf"([t :]{_TIME})?|\d\d:\d\d(:\d\d)?"
)
_DATES_SAMPLED = 200
_LARGEST_USUAL_COUNT = 20
MOST_LEVELS = 100
NUMERIC_CODES = frozenset(
    {9, 77, 88, 98, 99, 99.9, 777, 888, 997, 998, 999, 999.9, 8888, 9998, 9999, 99999, 999999}
    | {-1, -7, -8, -9, -77, -88, -98, -99, -888, -999, -9999, -99999}
)
WORD_CODES = frozenset(
    {"?", "-", "--", "–", "—", "*", "nd", "n.d.", "nk", "n.a.", "unk", "unknown", "missing"}
    | {"not done", "not known", "not recorded", "#div/0!", "#value!", "#null!", "#num!", "#ref!"}
)


def too_many_levels(levels: int, patients: int) -> bool:
    """Return whether a text column has too many distinct values to be a category by default."""
    return levels > min(MOST_LEVELS, max(12, patients / 3))


def are_counts(values: Floats, name: str = "", label: str = "") -> bool:
    """Return whether the numbers could count events. A name or label like a score's says no."""
    if names.is_score(name, label):
        return False
    values = values[np.isfinite(values)]
    whole = len(values) > 0 and values.min() == 0 and (values == np.round(values)).all()
    return bool(whole and values.mean() <= _LARGEST_USUAL_COUNT)


def are_dates(name: str, keys: Sequence[str]) -> bool:
    """Return whether most of these distinct levels are dates or times of day."""
    sample = keys[:: max(1, len(keys) // _DATES_SAMPLED)]
    # The name settles forms that the pattern lacks, such as months in other languages.
    if len(keys) > 3 and names.DATE(name) and all(re.search(r"\d\d", key) for key in sample):
        return True
    return 2 * sum(_DATE.fullmatch(key) is not None for key in sample) > len(sample)


def half_converted(column: pd.Series) -> Mask:
    """Return the cells whose day and month a spreadsheet seems to have swapped.

    One that expects the other order makes dates of those with two numbers up to 12, and leaves the
    rest as text. So no date has a day past 12, and every text has one.
    """
    none = np.zeros(len(column), dtype=bool)
    first = column.dropna().head(5) if column.dtype.kind == "O" else ()
    if not any(re.match(r" *\d+[-/.]\d+[-/.]\d", str(cell)) for cell in first):
        return none
    text = column.astype(STRING).str.strip()
    dated = text.str.extract(r"^\d{4}-(\d\d)-(\d\d)").astype(float)
    typed = text.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.]\d{2}").astype(float).dropna()
    if typed.empty or (typed.max(axis=1) <= 12).mean() > 0.05 or (dated[1] > 12).mean() > 0.02:
        return none
    swapped = np.asarray((dated[0] != dated[1]) & (dated[1] <= 12))
    return swapped if swapped.sum() > 1 or len(column) < 10 else none


def are_date_numbers(name: str, distinct: Floats) -> bool:
    """Return whether a column named as a date holds a program's day numbers, or 20240131."""
    return len(distinct) > 0 and distinct[0] > 3000 and names.DATE(name)


def are_serial(name: str, distinct: Floats, known: int) -> bool:
    """Return whether these sorted numbers, from `known` cells, are identifiers of patients."""
    if len(distinct) < 3 or (distinct != np.round(distinct)).any():
        return False
    if names.PATIENT(name) or names.BARE_ID(name):
        return True
    if names.IDENTIFIER(name):
        return 2 * len(distinct) > known
    # Measurements that lay this close together would have ties.
    return len(distinct) == known >= 20 and bool(np.median(np.diff(distinct)) == 1)


def missing_codes(distinct: Floats, counts: Ints) -> tuple[float, ...]:
    """Return the customary codes for "unknown" that lie apart from the other sorted numbers."""
    low, high = 0, len(distinct)
    while low < high - 1 and distinct[low] < 0 and distinct[low] in NUMERIC_CODES:
        low += 1
    while high > low + 1 and distinct[high - 1] > 0 and distinct[high - 1] in NUMERIC_CODES:
        high -= 1
    codes: list[float] = []
    for end in range(high, len(distinct)):
        if _far_above(distinct[low:end], distinct[end], counts[end:].sum()):
            codes, high = distinct[end:].tolist(), end
            break
    else:
        high = len(distinct)
    rest = distinct[low:high]
    if low and _far_below(rest, distinct[low - 1]):
        codes = distinct[:low].tolist() + codes
    elif low and distinct[0] <= -99 and distinct[0] < distinct[1] - 2 * np.ptp(distinct[1:high]):
        codes = [float(distinct[0]), *codes]
    return tuple(codes)


def missing_codes_among(values: Floats) -> tuple[float, ...]:
    """Return the `missing_codes` of a column's numbers, which are NaN where a cell is missing."""
    return missing_codes(*np.unique(values[~np.isnan(values)], return_counts=True))


def codes_among_words(keys: Sequence[str]) -> list[int]:
    """Return the positions of codes such as 99 among levels that are otherwise words."""
    numbers = [at for at, key in enumerate(keys) if cells.is_number(key)]
    return numbers if all(float(keys[at]) in NUMERIC_CODES for at in numbers) else []


def _far_above(rest: Floats, code: float, count: int) -> bool:
    gap, spread = code - rest[-1], rest[-1] - rest[0]
    if code == 9:
        whole = len(rest) > 1 and (rest == np.round(rest)).all()
        return bool(whole and gap >= (4 if count > 2 else 7))
    if len(rest) < 10:
        return bool(gap > 3 * max(spread, 5) and (count > 1 or code >= 99))
    step = (rest[-1] - rest[-5]) / 4
    return bool(gap > 4 * step and gap > spread * (0.1 if count > 2 else 0.5))


def _far_below(rest: Floats, code: float) -> bool:
    if rest[0] < 0:
        return bool(code <= -99 and rest[0] - code > 2 * np.ptp(rest))
    # −1 and 1, or −1, 0, 1 and 2, are ordinary scales.
    return bool(code < -1 or (len(rest) > 1 and rest[0] >= 1) or len(rest) > 7)


def misspellings(keys: Sequence[str], counts: Ints) -> list[tuple[int, int]]:
    """Return pairs of positions: a rare level, and the common level that it seems to misspell."""
    common = np.argsort(-counts, kind="stable")[:10]
    pairs = []
    for rare in np.flatnonzero(5 * counts <= counts.max(initial=0))[:200]:
        for usual in common[counts[common] >= 5 * max(1, counts[rare])]:
            if _alike(keys[rare], keys[usual]):
                pairs.append((int(rare), int(usual)))
                break
    return pairs


def _alike(rare: str, usual: str) -> bool:
    if cells.is_number(rare) and cells.is_number(usual):
        return float(rare) == float(usual)
    rare, usual = (re.sub(r"[\s._,;:'\"]|-(?=[a-z])", "", key) for key in (rare[:60], usual[:60]))
    if rare == usual:
        return True
    if not (rare.isalpha() and usual.isalpha()):
        return False
    if min(len(rare), len(usual)) == 1:
        return rare[0] == usual[0] and max(rare, usual, key=len) in ("yes", "no", "male", "female")
    # "Stage II" and "stage III", or "drug A" and "drug B", differ on purpose.
    same_stem = rare.rstrip("iv") == usual.rstrip("iv") or rare[:-1] == usual[:-1]
    negated = rare.endswith(usual) or usual.endswith(rare)
    if same_stem or (negated and abs(len(rare) - len(usual)) > 1):
        return False
    return SequenceMatcher(None, rare, usual).ratio() >= 0.8
