"""The numbers that SAS, Stata and SPSS store for dates and times, told by their display formats."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

_DAY = 86_400
_1960 = datetime.datetime(1960, 1, 1)
_SAS_DATE = (
    r"DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|DOWNAME|MONNAME|MONTH"
    r"|JULDAY|JULIAN|PDJUL[GI]|QTRR?|(WEEK|WORD)DAT[EX]|WEEKDAY|(YY)?WEEK[UVW]|YEAR|MINGUO|J?NENGO"
    r"|H(EB)?DATE|([BE]|IS|ND)8601DA|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
)
_SAS_MOMENT = (
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|NLDATM[A-Z]*|[A-Z]{3}DFDT"
    r"|([BE]|IS|ND)8601(D[NTXZ]|LX)"
)
_CLOCK = r"TIME(AMPM)?|TOD|HHMM|NLTIM(E|AP)|([BE]|IS|ND)8601(T[MXZ]|LZ)"
_ELAPSED = r"[DM]TIME|MMSS|HOUR"
#: By package: a format's name, the moment that counts as 0, and the seconds in a step of 1.
_SAS = ((_SAS_DATE, _1960, _DAY), (_SAS_MOMENT, _1960, 1))
_FORMATS: dict[str, Sequence[tuple[str, datetime.datetime, float]]] = {
    "xpt": _SAS,
    "sas7bdat": _SAS,
    "json": _SAS,
    "dta": ((r"%-?T?D.*", _1960, _DAY), (r"%-?TC.*", _1960, 0.001)),
    "sav": ((r"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS", datetime.datetime(1582, 10, 14), 1),),
    "r": (
        ("DATE", datetime.datetime(1970, 1, 1), _DAY),
        ("POSIXCT", datetime.datetime(1970, 1, 1), 1),
    ),
}
#: Stata counts weeks, months, quarters and half-years from 1960 too.
_PERIODS_A_YEAR = {"W": 52, "M": 12, "Q": 4, "H": 2}


def convert(values: list[Any], shown_as: str, kind: str) -> list[Any]:
    """Return a column's values as dates, times of day or durations, if its format is one of those.

    Values that no date could have raise an `OverflowError` or a `ValueError`.
    """
    name = shown_as.upper().rstrip("0123456789.")
    if not name or any(isinstance(value, str) for value in values):
        return values
    if period := re.match(r"%-?T([WMQH])", name):
        return [_first_day(int(value), _PERIODS_A_YEAR[period[1]]) for value in values]
    if re.fullmatch(f"{_CLOCK}|{_ELAPSED}", name):
        spans = [datetime.timedelta(seconds=value) for value in values]
        on_clock = re.fullmatch(_CLOCK, name) and all(0 <= value < _DAY for value in values)
        return [(_1960 + span).time() for span in spans] if on_clock else spans
    for pattern, start, seconds in _FORMATS[kind]:
        if re.fullmatch(pattern, name):
            moments = [start + datetime.timedelta(seconds=value * seconds) for value in values]
            on_clock = name.startswith("%TCHH") and {at.date() for at in moments} == {start.date()}
            return [at.time() for at in moments] if on_clock else moments
    return values


def _first_day(period: int, a_year: int) -> datetime.datetime:
    years, rest = divmod(period, a_year)
    if a_year == 52:
        return datetime.datetime(1960 + years, 1, 1) + datetime.timedelta(weeks=rest)
    return datetime.datetime(1960 + years, 1 + rest * 12 // a_year, 1)
