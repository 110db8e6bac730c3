"""The doses that arms' labels state, such as "placebo", "500 mcg" and "1 mg"."""

import re
from collections.abc import Sequence

from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.tables.numbers import respell

#: An arm, or a factor's level, in which nothing active is given.
NOTHING_GIVEN = re.compile(
    r"placebo|pbo|vehicle|sham|control|ctrl|(usual|standard)[ _-]care|none|no?|false|0|no[ _-].+",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"(.*?)(\d+(?:[.,]\d+)*|\.\d+) ?([^\W\d_]*|%)(.*)")
_MILLIGRAMS = {"g": 1000.0, "mg": 1.0, "mcg": 0.001, "μg": 0.001, "ug": 0.001, "ng": 1e-6}


def read_doses(labels: Sequence[Label]) -> tuple[tuple[float, ...], str] | None:
    """Return each label's dose and the doses' unit, or None unless labels differ only in amount.

    So "10 mg daily" and "10 mg weekly" are not read, and nor are "A 10 mg" and "B 20 mg".
    """
    texts = [cells.plain_text(str(label)).casefold() for label in labels]
    amounts = {text: _AMOUNT.fullmatch(text) for text in texts if not NOTHING_GIVEN.fullmatch(text)}
    parts = {text: amount.groups() for text, amount in amounts.items() if amount}
    if not parts or len(parts) < len(amounts):
        return None
    units = {unit for _, _, unit, _ in parts.values()}
    if len({(before, after) for before, _, _, after in parts.values()}) > 1:
        return None
    if len(units) > 1 and not units <= set(_MILLIGRAMS):
        return None
    before, _, unit, after = next(iter(parts.values()))
    unit = "mg" if len(units) > 1 else unit
    try:
        doses = {
            text: float(respell(number)) * (_MILLIGRAMS[own] if len(units) > 1 else 1)
            for text, (_, number, own, _) in parts.items()
        }
    except ValueError:  # such as a date
        return None
    if before == "-":
        return None
    per = after if after.startswith("/") else ""
    return tuple(doses.get(text, 0.0) for text in texts), unit + per
