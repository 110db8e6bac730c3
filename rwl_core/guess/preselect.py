"""Which columns not to offer as baseline covariates, and why."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.columns import association, cells, names
from rwl_core.columns.association import Tie
from rwl_core.columns.patterns import MOST_LEVELS
from rwl_core.guess.profile import ColumnProfile

_BY_KIND = {
    "identifier": "looks like an identifier",
    "date": "holds dates or times",
    "text": "looks like free text, or has too many levels",
    "constant": "has the same value for everyone",
    "empty": "is empty",
}
_WINDOW, _DENSE, _FEWEST_IN_A_SECTION = 10, 3, 10


def reasons_to_leave_out(
    columns: Mapping[str, pd.Series],
    profiles: Mapping[str, ColumnProfile],
    treatment: str | None,
    endpoints: list[str],
    taken: set[str],
) -> dict[str, str]:
    """A reason for each unsuitable column that is not `taken` by a role, in the table's order."""
    values = {
        name: _as_floats(columns[name], profile)
        for name, profile in profiles.items()
        if profile.kind in ("number", "category", "mixed") or name in (treatment, *endpoints)
    }
    later: dict[str, str] = {}
    other: dict[str, str] = {}
    for name, profile in profiles.items():
        if name in taken:
            continue
        if reason := _BY_KIND.get(profile.kind):
            other[name] = reason
        elif reason := _measured_later(name, profiles, values, treatment, endpoints):
            later[name] = reason
        elif reason := _unsuitable(profile, values[name]):
            other[name] = reason
    decided = {*taken, *later, *other}
    rest = [name for name in profiles if name not in decided]
    for name in rest:
        if source := _marks_gaps_of(name, profiles, values, [*later, *endpoints]):
            later[name] = f"only says whether '{source}' was recorded"
    for name in _follow_up_section(list(profiles), set(later)):
        if name in rest and name not in later and not names.BASELINE(name):
            other[name] = "stands among columns that were measured after randomization"
    reasons = later | other
    return {name: reasons[name] for name in profiles if name in reasons}


def _as_floats(column: pd.Series, profile: ColumnProfile) -> Floats:
    if profile.kind in ("number", "mixed"):
        values = cells.parse_numbers(column)[0]
        return np.where(np.abs(values) > cells.LARGEST_NUMBER, np.nan, values)
    codes = cells.read_levels(column).codes
    return np.where(codes < 0, np.nan, codes)


def _measured_later(
    name: str,
    profiles: Mapping[str, ColumnProfile],
    values: Mapping[str, Floats],
    treatment: str | None,
    endpoints: list[str],
) -> str | None:
    levels = profiles[name].kind == "category"
    to_arm = Tie.NONE
    if treatment is not None and 1 < profiles[treatment].n_distinct <= MOST_LEVELS:
        allocated = ~np.isnan(values[treatment])
        arm = np.unique(values[treatment][allocated], return_inverse=True)[1]
        to_arm = association.tie_to_arm(values[name][allocated], levels, arm)
    if to_arm == Tie.COPY:
        return f"repeats the arm in '{treatment}'"
    if names.is_later(name):
        return "is named like an endpoint, or something else measured after randomization"
    if baseline := _baseline_of(name, values):
        return f"looks like a later measurement of '{baseline}'"
    if to_arm == Tie.STRONG:
        return "differs between the arms more than randomization allows at baseline"
    for endpoint in endpoints:
        tie = association.tie_to_outcome(values[name], levels, values[endpoint])
        if tie == Tie.COPY or (tie == Tie.STRONG and not _is_baseline(name, endpoint, values)):
            return f"nearly gives away '{endpoint}'"
    return None


def _is_baseline(name: str, endpoint: str, values: Mapping[str, Floats]) -> bool:
    """A stable measurement, such as weight, can predict its own later value very closely."""
    stem = set(names.words(name).split()) < set(names.words(endpoint).split())
    return stem or names.BASELINE(name) or _baseline_of(endpoint, values) == name


def _baseline_of(name: str, values: Mapping[str, Floats]) -> str | None:
    """The column with 0 where this one's name ends in a time: sbp0 for sbp12, t40 for t424."""
    if name not in values or not (ending := re.search(r"[0-9]{1,6}$", name)):
        return None
    for cut in range(ending.start(), len(name)):
        first = name[:cut] + "0"
        # x0, x1 and x2 are different things; repeats of one thing are correlated.
        repeats = first != name and first in values and name[:cut].strip("0123456789_") != "x"
        if repeats and association.correlation(values[name], values[first]) > 0.3:
            return first
    return None


def _unsuitable(profile: ColumnProfile, values: Floats) -> str | None:
    name = profile.name
    if 2 * profile.n_missing > len(values):
        return "is missing for most patients"
    if profile.kind == "mixed":
        return (
            f"has {wording.quoted(profile.strays, 3)} among its numbers: correct that, or declare "
            "it a missing-value code"
        )
    if names.SITE(name):
        return "says where the patient was enrolled, which would not carry over to other places"
    if names.CLOCK(name):
        return _BY_KIND["date"]
    if names.IDENTIFIER(name):
        return _BY_KIND["identifier"]
    if (names.ARM(name) or names.TREATMENT(name)) and not names.BASELINE(name):
        return "is named like another treatment column"
    return None


def _marks_gaps_of(
    name: str, profiles: Mapping[str, ColumnProfile], values: Mapping[str, Floats], later: list[str]
) -> str | None:
    if profiles[name].n_distinct != 2 or profiles[name].n_missing:
        return None
    flag = values[name] == values[name][0]
    sizes = {int(flag.sum()), int((~flag).sum())}
    for source in later:
        if min(sizes) >= 10 and profiles[source].n_missing in sizes:
            gaps = np.isnan(values[source])
            if (gaps == flag).all() or (gaps != flag).all():
                return source
    return None


def _follow_up_section(order: list[str], later: set[str]) -> list[str]:
    """A long run of columns thick with later ones, as an export of follow-up forms has.

    Such forms also hold rare events, which neither their names nor their values betray.
    """
    flags = np.array([name in later for name in order])
    dense = [at for at in np.flatnonzero(flags) if flags[at : at + _WINDOW].sum() >= _DENSE]
    if not dense:
        return []
    start, end = dense[0], np.flatnonzero(flags)[-1] + 1
    inside = flags[start:end]
    if inside.sum() < _FEWEST_IN_A_SECTION or inside.mean() < 0.25 or start < _WINDOW / 2:
        return []
    return order[start : len(order) if len(order) - end < _WINDOW else end]
