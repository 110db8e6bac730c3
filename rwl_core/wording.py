"""Numbers, lists and rows, as messages and pages write them."""

import math
import re
from collections.abc import Iterable

#: Characters that change the direction of whatever follows them, so that 0.68 can read as 86.0.
DIRECTION_CONTROLS = "[\u202a-\u202e\u2066-\u2069\u200e\u200f\u061c]"
_LEFTWARD = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
#: A name in a script that runs from right to left. It would draw the next numbers into its order.
LEFTWARD_NAME = f"{_LEFTWARD}(?:[ 0-9-]*{_LEFTWARD})*"


def inert(text: str) -> str:
    """Return the text in a form in which no name can change the order of the words around it."""
    if text.isascii():
        return text
    return re.sub(LEFTWARD_NAME, "\\g<0>\u200e", re.sub(DIRECTION_CONTROLS, "", text))


def number(value: float, digits: int = 3) -> str:
    """Write at least `digits` significant digits, and every digit before the decimal point."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0:g}"
    magnitude = math.floor(math.log10(abs(value)))
    if not -7 < magnitude < 12:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}"


def alike(*values: float, least_decimals: int = 0) -> list[str]:
    """Write numbers with the same decimals: enough to tell them apart, and to see their signs."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    scale = (max(finite) - min(finite)) / 2 or max(map(abs, finite)) / 10 or 1.0
    decimals = max(least_decimals, 1 - math.floor(math.log10(scale)))
    if decimals > 9 or scale > 1e12:
        return [f"{value:.4g}" for value in values]
    for _ in range(2):
        decimals += any(0 < abs(value) < 0.5 * 10**-decimals for value in finite)
    return [f"{value + 0:,.{decimals}f}".replace("-", "\N{MINUS SIGN}") for value in values]


def with_unit(amount: str, unit: str) -> str:
    if amount == "1" and unit in ("days", "weeks", "months", "years", "percentage points"):
        unit = unit.removesuffix("s")
    return f"{amount}{'' if unit in ('', '%') or unit.startswith('% ') else ' '}{unit}"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.{3 if p < 0.1 else 2}f}"


def arm(label: object) -> str:
    """Return an arm's name for a sentence: "placebo", but "arm 1" or "arm Y" for a bare code."""
    text = str(label)
    return text if sum(map(str.isalpha, text)) > 1 else f"arm {text}"


def whose(title: str, value: str) -> str:
    """Return the words after "patients" for those with this value, such as "higher" or "yes"."""
    if title.casefold() == "age" and value in ("higher", "lower"):
        return f"who are {'older' if value == 'higher' else 'younger'}"
    presence = {"yes": "with", "true": "with", "no": "without", "false": "without"}
    if value.casefold() in presence:
        return f"{presence[value.casefold()]} {title}"
    return f"whose {title} {'was' if value.endswith('measured') else 'is'} {value}"


def this_trial(pooled: object) -> str:
    """Return the subject of a finding, in one trial or in several that are `pooled`."""
    return "this pooled analysis" if pooled else "this trial"


def sentence(text: str) -> str:
    """Return the text with a capital first letter, unless it starts with a name such as eGFR."""
    return text if text[1:2].isupper() else text[:1].upper() + text[1:]


def paragraph(*sentences: str | None) -> str:
    """Return the sentences joined by spaces, leaving out the empty ones."""
    return " ".join(filter(None, sentences))


def listing(items: Iterable[object], most: int = 6) -> str:
    """Write "a, b and c", cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted(items: Iterable[object], most: int = 6) -> str:
    return listing((f"'{item}'" for item in items), most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rows(numbers: Iterable[int], noun: str = "row") -> str:
    """Return "row 3" or "rows 3 and 7". Rows count from 1 below the header."""
    numbers = list(numbers)
    return f"{noun}{'' if len(numbers) == 1 else 's'} {listing(numbers, 5)}"
