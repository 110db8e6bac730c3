"""Finding a table's columns by the names that a user gave."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from difflib import get_close_matches

import pandas as pd

from rwl_core import wording
from rwl_core.errors import InputError


def pick_columns(table: pd.DataFrame, names: Iterable[str], why: str = "") -> pd.DataFrame:
    """The named columns, indexed by row number from 1, or an error that suggests a name.

    A name that no header has exactly may match one in another case, if nothing else claims it.
    The error also says `why` the columns are wanted.
    """
    headers = [str(header) for header in table.columns]
    names = list(names)
    exact, alike = defaultdict(list), defaultdict(list)
    for position, header in enumerate(headers):
        exact[header].append(position)
        alike[header.casefold()].append(position)
    claims, positions = Counter(name.casefold() for name in names), []
    for name in names:
        matching = exact[name]
        if len(matching) > 1:
            raise InputError(f"Several columns are named '{name}'. Rename all but one.")
        if not matching and claims[name.casefold()] == 1:
            matching = alike[name.casefold()]
        if len(matching) != 1:
            folded = {header.casefold(): header for header in headers}
            close = [folded[match] for match in get_close_matches(name.casefold(), folded, 1)]
            hint = (
                f"Did you mean '{close[0]}'?"
                if close
                else f"The columns are {wording.quoted(headers, 12) or 'none'}."
            )
            if "," in name and all(part.strip() in headers for part in name.split(",")):
                hint = "Give several columns as a list of names."
            raise InputError(wording.paragraph(f"There is no column '{name}'.", why, hint))
        positions += matching
    picked = table.iloc[:, positions]
    return picked.set_axis(names, axis=1).set_axis(pd.RangeIndex(1, len(table) + 1), axis=0)
