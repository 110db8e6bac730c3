"""Each column's distinct spellings, and how each could be read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rwl_core.arrays import Ints, Mask
from rwl_core.columns import cells, names
from rwl_core.columns.strings import STRING, matches
from rwl_core.tables import durations
from rwl_core.tables.grid import STORED


def _pattern(decimal: str, thousands: str) -> str:
    grouped = "[1-9][0-9]{0,2}(?:[" + thousands + " '’][0-9]{3})+"
    body = f"(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return f"[+-]?(?:{body}(?:[eE][+-]?[0-9]+)?|[iI]nf(?:inity)?|INF)"


WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_NUMERIC = re.compile(f"{STORED}.*|{WITH_POINT}|{_WITH_COMMA}")
# Zero-padded, or too long for a float to keep every digit.
_CODE = "0[0-9]+|[0-9]{16,}"
_FEWEST_IDENTIFIERS = 20
_LIST = "[0-9]+(?:,[0-9]+){2,}"


def looks_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cells.plain_text(cell)) is not None


def are_numeric(text: pd.Series) -> Mask:
    return matches(_plain(text), _NUMERIC.pattern).to_numpy()


def _plain(text: pd.Series) -> pd.Series:
    if (ascii_only := np.asarray(pc.string_is_ascii(_whole(text.fillna(""))))).all():
        return text
    return text.where(ascii_only, text[~ascii_only].map(cells.plain_text))


@dataclass(frozen=True, eq=False)
class Spellings:
    """`codes` has an entry for each row, and the other arrays one for each spelling."""

    name: str
    codes: Ints
    written: pa.Array
    plain: pa.Array
    missing: Mask
    #: The spellings that are the same number under either decimal mark.
    sure: Mask
    point: Mask
    comma: Mask
    numeric: bool
    identifiers: bool
    durations: bool

    def marks(self) -> set[str]:
        """Return the decimal marks that some cell proves."""
        proofs = {".": self.point & ~self.comma, ",": self.comma & ~self.point}
        return {mark for mark, proof in proofs.items() if self.numeric and proof.any()}

    def first(self, spellings: Mask, lines: pd.Index) -> str:
        row = int(np.argmax(spellings[self.codes]))
        return f"'{self.written[self.codes[row]]}' in column '{self.name}' (line {lines[row]})"


def survey(text: pd.DataFrame) -> Iterator[Spellings]:
    """Yield each column's spellings. All are matched at once, since starting a match is slow."""
    factorized = [pd.factorize(column.array) for _, column in text.items()]
    joined = pa.concat_arrays([_whole(distinct) for _, distinct in factorized])
    written = pd.Series(joined, dtype=STRING).str.strip()
    plain = _plain(written)
    missing = plain.str.lower().isin(cells.MISSING_WORDS)
    stored = plain.str.startswith(STORED)
    plain, written = plain.str.removeprefix(STORED), written.str.removeprefix(STORED)
    patterns = WITH_POINT, _WITH_COMMA, _CODE, _LIST, durations.WRITTEN, cells.LOSSY
    point, comma, code, listed, timed, lossy = (matches(plain, pattern) for pattern in patterns)
    sure = stored | (point & comma & ~plain.str.contains("[.,]"))
    lossy &= ~stored
    masks = np.array(
        [missing, sure, point & ~sure, comma & ~sure, code & sure, listed, timed, lossy]
    )
    plain, written, end = _whole(plain), _whole(written), 0
    for name, (codes, distinct) in zip(text, factorized, strict=True):
        own = slice(end, end := end + len(distinct))
        missing, sure, point, comma, code, listed, timed, lossy = masks[:, own]
        number = sure | point | comma
        words = ~number & ~missing
        counts = np.bincount(codes)
        numeric = number.any() and cells.numbers_prevail(
            counts[number].sum(), counts[words].sum(), number.sum(), words.sum()
        )
        if (words & listed).any():
            # Beside "1,2,5", the cell "1,2" is a list of ticked answers.
            numeric, comma = False, np.zeros_like(comma)
        # As numbers, the identifiers 1.1 and 1.10 would be one, and so would 1E3 and 1000.
        spelt = number & (lossy | (point & comma))
        if named := spelt.any() and _identifies(name, plain[own], spelt):
            numeric, sure, point, comma = False, *[np.zeros_like(number)] * 3
        kinds = numeric, code.any() or named, timed.any() and (timed | missing).all()
        yield Spellings(name, codes, written[own], plain[own], missing, sure, point, comma, *kinds)


def _identifies(name: str, plain: pa.Array, doubtful: Mask) -> bool:
    """Return whether a column is named as an identifier, or counts on from 1.1 to 1.10."""
    if names.PATIENT(name) or names.IDENTIFIER(name) or names.SITE(name):
        return True
    padded = (cell for cell in plain.filter(doubtful).to_pylist() if re.fullmatch(r".*\..*0", cell))
    shorter = {cell.rstrip("0") for cell in padded}
    if (
        not shorter
        or len(plain) < _FEWEST_IDENTIFIERS
        or shorter.isdisjoint(spellings := plain.to_pylist())
    ):
        return False
    return not any(".0" in cell for cell in spellings)  # which a measurement would have


def _whole(strings: object) -> pa.Array:
    array = pa.array(strings, pa.large_string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
