"""Each patient's probability of the arm that they received: the paper's π(aᵢ, xᵢ)."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.errors import InputError
from rwl_core.trial.design import Design

_SURPRISING = 1e-3
_SMALL_PROPENSITY = 0.02

UNLIKELY_RATIO = Kind(
    "unlikely ratio",
    "The stated allocation expects {expected} to be given {arms}, but there are {actual}. Check "
    "the ratio and its order.",
)
ONE_ARMS_CHANCE = Kind(
    "propensity of one arm",
    "Column {columns} fits the allocation only as the probability of arm '{arm}', not of the arm "
    "received, so it was read that way.",
)
HEAVY = Kind(
    "small propensity",
    "Column {columns} is below {limit} in {rows}, so those patients weigh very heavily.",
)


def from_ratio(
    ratio: Mapping[Label, float], arms: tuple[Label, ...], design: Design
) -> tuple[Floats, list[Caution]]:
    """Return propensities from stated probabilities or a ratio such as 1 : 2, and any warnings."""
    stated = {cells.level_key(label): share for label, share in ratio.items()}
    for label in arms:
        share = stated.get(cells.level_key(label))
        if not isinstance(share, Real) or not 0 < float(share) < np.inf:
            raise InputError(
                f"The allocation (propensity) needs a number above 0 for arm '{label}'. "
                f"State one for each of {wording.quoted(arms)}."
            )
    shares = np.array([stated[cells.level_key(label)] for label in arms], dtype=float)
    shares /= shares.sum()
    if not shares.min() > 1e-6:
        raise InputError("The allocation (propensity) gives one arm no real chance. Correct it.")
    arm, counts = design.arm, np.bincount(design.arm[design.representatives])
    expected = shares * counts.sum()
    if chdtrc(len(arms) - 1, np.sum((counts - expected) ** 2 / expected)) >= _SURPRISING:
        return shares[arm], []
    sizes, actual = wording.listing(f"{n:,.0f}" for n in expected), wording.listing(counts)
    return shares[arm], [UNLIKELY_RATIO(expected=sizes, arms=wording.quoted(arms), actual=actual)]


def from_column(
    column: pd.Series, arms: tuple[Label, ...], design: Design, other_arms: bool
) -> tuple[Floats, list[Caution]]:
    """Return propensities from a column, and any warnings. `other_arms` says some were left out."""
    values, arm = cells.read_numbers(column), design.arm
    cells.refuse_rows(
        column,
        ~((values > 1e-6) & (values < 1)),
        "a propensity that is missing or not strictly between 0 and 1",
        "Every patient must have had a chance of each arm: correct or remove those rows.",
    )
    warnings = []
    if other_arms:
        values = values * np.mean(1 / values) / len(arms)  # given that it is one of these arms
    elif len(arms) == 2 and (named := _arm_described(values, design)) is not None:
        values = np.where(arm == named, values, 1 - values)
        warnings.append(ONE_ARMS_CHANCE(column.name, arm=arms[named]))
    # With true propensities, each arm's inverse weights add up to about the number of patients.
    totals = np.bincount(arm, 1 / values) / len(arm)
    inverse = design.by_unit((arm == np.arange(len(arms))[:, None]) / values)
    errors = np.linalg.norm(inverse, axis=1) / len(arm)
    if (np.abs(totals - 1) > np.maximum(4 * errors, 0.1)).any():
        raise InputError(
            f"Column '{column.name}' does not fit the arms that patients received. It must hold "
            "each patient's probability of the arm that they were given."
        )
    if (small := values < _SMALL_PROPENSITY).any():
        rows = wording.rows(column.index[small])
        warnings.append(HEAVY(column.name, limit=_SMALL_PROPENSITY, rows=rows))
    return values, warnings


def _arm_described(values: Floats, design: Design) -> int | None:
    """Return the arm whose probability the column holds for everyone, if it clearly does so.

    Read rightly, Σ (2·[second arm] − 1)·g(P(second arm)) / π has mean 0 for any g; this takes
    g = 1 and g = P − ½, and compares the three readings by their squared z scores.
    """
    arm = design.arm

    def misfit(received: Floats) -> float:
        second = np.where(arm == 1, received, 1 - received)
        terms = (2 * arm - 1) / received * np.array([np.ones(len(arm)), second - 0.5])
        sums = design.by_unit(terms)
        return float(np.sum(sums.sum(axis=1) ** 2 / np.maximum((sums**2).sum(axis=1), 1e-12)))

    others = [misfit(np.where(arm == named, values, 1 - values)) for named in (0, 1)]
    return int(np.argmin(others)) if misfit(values) > min(others) + 12 else None
