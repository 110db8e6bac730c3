"""Advice as columns beside the patients' own. docs/reading-a-recommendation.md describes them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rwl_core.advice.advice import NO_ARM, Advice
from rwl_core.advice.benefit import expect
from rwl_core.arrays import Floats, Ints
from rwl_core.columns.cells import Combination
from rwl_core.rules.expectations import Expected


def _rounded(values: Floats) -> Floats:
    """Return the values to five significant digits."""
    with np.errstate(all="ignore"):
        decimals = 4 - np.floor(np.log10(np.abs(values)))
        up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
        rounded = np.round(values * up / down) * down / up
    return np.where(np.isfinite(rounded), rounded, values)


def advice_table(advice: Advice, rows: pd.DataFrame) -> pd.DataFrame:
    """The patients' rows as given, followed by the advice and the rule's verdict."""
    rule = advice.rule
    added = {
        "recommended": np.fromiter([*rule.arms, ""], object)[advice.arm],
        "status": list(map(str, advice.status)),
        "firmness": advice.firmness.round(2),
        "warnings": [" ".join(advice.remarks(row)) for row in range(len(rows))],
        "evidence": rule.record.standing,
    }
    # No number is given for a patient unlike the trial's, nor for an arm that is ruled out.
    estimable = ~advice.strange & (advice.arm != NO_ARM)
    compared, offered = estimable & advice.contested, estimable[:, None] & ~advice.ruled_out

    def contrast(name: str, pairs: tuple[Ints, Ints], bounds: Floats) -> None:
        names = [[f"{arm} over {over}" for over in rule.arms] for arm in rule.arms]
        added[f"{name}_of"] = np.where(compared, np.array(names, object)[pairs], "")
        for ending, values in zip(("", "_low", "_high"), bounds.T, strict=True):
            added[name + ending] = _rounded(np.where(compared, values, np.nan))

    def by_arm(start: str, expected: Expected) -> None:
        kinds = {"expected": expected.outcomes, "event_free": expected.event_free}
        for name, bounds in kinds.items():
            if bounds is not None:
                estimates = np.where(offered, bounds[..., 0], np.nan).T
                for arm, values in zip(rule.arms, estimates, strict=True):
                    added[f"{start}{name}_{arm}"] = _rounded(values)

    contrast("benefit", advice.pairs, advice.benefit)
    by_arm("", advice.expected_outcomes)
    # Unlike the benefit, the advantage is always that of the recommended arm, and is net of costs.
    contrast(
        "advantage", (advice.arm, advice.rival), advice.margins[range(len(rows)), advice.rival]
    )
    for other in rule.further:
        by_arm(f"{other.endpoint.name}_", expect(other, advice.raw))
    if rule.arm_names != tuple(map(str, rule.arms)):
        added["recommended_name"] = np.array([*rule.arm_names, ""], dtype=object)[advice.arm]
    levels = np.array([Combination.of(arm) for arm in rule.arms], dtype=object)
    for k, factor in enumerate(rule.structure.factors):
        added[f"recommended_{factor}"] = np.append(levels[:, k], "")[advice.arm]
        # A factor's rival is its best other level, with the other factors as they are.
        differs = levels[advice.arm, None] != levels
        margins = np.where(
            (differs[..., k] & (differs.sum(2) == 1))[..., None], advice.margins, np.inf
        )
        bounds = margins[range(len(rows)), margins[..., 0].argmin(axis=1)]
        for ending, values in zip(("", "_low", "_high"), bounds.T, strict=True):
            known = compared & np.isfinite(values)
            added[f"advantage_{factor}{ending}"] = _rounded(np.where(known, values, np.nan))
    return beside(rows, added)


def beside(rows: pd.DataFrame, added: Mapping[str, object]) -> pd.DataFrame:
    """The rows with further columns. One of their own with the same name is kept, renamed."""
    taken = set(rows.columns) | set(added)
    renamed = {}
    for name in set(rows.columns) & set(added):
        renamed[name] = name
        while renamed[name] in taken:
            renamed[name] += " (input)"
    return rows.rename(columns=renamed).assign(**added)
