"""Columns that put patients into groups which matter to the randomization."""

import re

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from rwl_core.arrays import Ints
from rwl_core.columns import cells, names
from rwl_core.columns.association import shares_differ

_LOG_BEYOND_CHANCE = np.log(1e-6)
_GLANCE = 2000
_AREA = names.Hint(
    r"^(rand\w* )?(region|district|city|strat(um|a)|cohort|location)( ?(id|no|code))?$"
)


def randomized_units(table: pd.DataFrame, arm: Ints) -> list[str]:
    """Return the columns within whose groups the arm never varies, the likeliest cluster first.

    An `arm` below 0 is unknown. A dose or a factorial cell also settles the arm, so every arm must
    have several groups.
    """
    known = np.flatnonzero(arm >= 0)
    arm, ranked = np.unique(arm[known], return_inverse=True)[1], []
    for header, column in table.items():
        name, glance = str(header), cells.factorize(column.iloc[known[:_GLANCE]])[0]
        if len(known) == 0 or arm.max() == 0 or not nested(glance, arm[:_GLANCE]):
            continue
        group = cells.factorize(column.iloc[known])[0]
        if np.mean(group >= 0) < 0.5 or not nested(group, arm):
            continue
        sizes = np.bincount(group[group >= 0])
        arms = arm[group >= 0][np.unique(group[group >= 0], return_index=True)[1]]
        fewest = np.bincount(arms[sizes > 1], minlength=arm.max() + 1).min()
        by_chance = logsumexp(np.outer(sizes, np.log(np.bincount(arm) / len(arm))), axis=1).sum()
        if fewest >= (2 if names.SITE(name) else 3) and by_chance < _LOG_BEYOND_CHANCE:
            ranked.append((not names.SITE(name), column.dtype.kind == "f", -len(sizes), name))
    return [entry[-1] for entry in sorted(ranked)]


def uneven_sites(table: pd.DataFrame, arm: Ints, level: float) -> list[str]:
    """Return the site-like columns across which the arms' shares differ at this significance."""
    sites = []
    for header, column in table.items():
        name = str(header)
        named = names.SITE(name) or _AREA(name)
        if not named and cells.holds_numbers(column):
            continue
        levels = cells.read_levels(column)
        # "S01", "S02", … or "Hospital A", "Hospital B", …
        stems = {re.sub(r"\d+$|(?<= )[a-z]$", "#", key) for key in levels.keys[:200]}
        stem = min(stems, default="").rstrip("#-_ ")
        coded = (
            len(levels.keys) > 3
            and len(stems) == 1
            and (stem in ("s", "c", "h") or names.SITE(stem))
        )
        usable = 1 < len(levels.keys) <= len(arm) / 3
        if (named or coded) and usable and shares_differ(levels.codes + 1, arm) < level:
            sites.append(name)
    return sites


def nested(group: Ints, arm: Ints) -> bool:
    """Return whether all the patients of each group have the same arm, or the same cluster."""
    last = np.zeros(group.max(initial=0) + 2, dtype=int)
    last[group] = arm
    return bool(((last[group] == arm) | (group < 0)).all())
