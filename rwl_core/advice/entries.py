"""The one reading of what a person writes for a patient's number, in a form or in a file."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from rwl_core.arrays import Mask
from rwl_core.columns import cells
from rwl_core.rules.rule import Rule
from rwl_core.tables.spellings import WITH_POINT
from rwl_core.trial.covariates import Covariate

#: What an empty field of a form stands for.
NOT_KNOWN_YET = "not known yet"
UNKNOWN_WORDS = (NOT_KNOWN_YET, "not known", "unknown", "?")
_SWAPPED_MARKS = str.maketrans(",.", ".,")


def units(rule: Rule, covariate: Covariate) -> dict[str, float]:
    """Return the units in which a number may be written, each with its factor to the trial's."""
    other = rule.roles.other_unit(covariate.name)
    return dict([(covariate.unit, 1.0), *filter(None, [other])])


def read_number(text: str, factors: Mapping[str, float]) -> float | None:
    """Return the number in the trial's unit, or None if the text is not clearly one number.

    Either decimal mark will do, but "1,200" could be two different numbers.
    """
    text = cells.plain_text(text).casefold()
    for unit, factor in {"": 1.0, **factors}.items():
        if not text.endswith(ending := cells.plain_text(unit).casefold()):
            continue
        digits = text.removesuffix(ending).strip()
        spellings = dict.fromkeys([digits, digits.translate(_SWAPPED_MARKS)])
        valid = [spelling for spelling in spellings if re.fullmatch(WITH_POINT, spelling)]
        if len(valid) == 1 or (valid and "," not in digits):
            number = float(re.sub("[, '’]", "", valid[0]))
            # Rounded, so that a converted number cannot fall just short of a cut point.
            return number if factor == 1 else float(f"{factor * number:.12g}")
    return None


def with_plain_numbers(rules: Sequence[Rule], table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with text in the rules' columns of numbers, such as "28,5 kg", read."""
    covariates = (c for rule in rules for c in (*rule.encoding.covariates, *rule.never.covariates))
    numbers = {each.name.casefold(): each for each in covariates if not each.is_category}
    table = table.copy(deep=False)
    for position, (name, column) in enumerate(list(table.items())):
        if column.dtype.kind == "O" and (covariate := numbers.get(str(name).casefold())):
            codes, distinct = cells.factorize(column)
            factors, codes_for_missing = units(rules[0], covariate), covariate.missing_codes
            read = [
                cell if number is None or cell in codes_for_missing else number
                for cell in distinct
                for number in [read_number(str(cell), factors)]
            ]
            table.isetitem(position, np.array([*read, None], dtype=object)[codes])
    return table


def said_unknown(covariate: Covariate, column: pd.Series) -> Mask:
    """Return which cells say "unknown", unless that was a level or a missing code in the trial."""
    if column.dtype.kind != "O":
        return np.zeros(len(column), dtype=bool)
    labels = (*covariate.levels, *covariate.missing_codes, *dict(covariate.scale).values())
    taken = set(map(cells.label_key, labels))
    codes, distinct = cells.factorize(column)
    words = set(UNKNOWN_WORDS) - taken
    return np.array([*(cells.label_key(cell) in words for cell in distinct), False])[codes]
