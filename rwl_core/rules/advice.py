"""Recommendations for new patients, with their firmness and what should give a clinician pause."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.data import cells
from rwl_core.data.covariates import Covariate
from rwl_core.data.roles import pick_columns
from rwl_core.rules.guidance import refit_scores, votes
from rwl_core.rules.rule import Rule

#: Below this share of agreeing refits, a recommendation is too close to call.
FIRM = 0.8
NO_ARM = -1
_JOINT_DRAWS = 32


@dataclass(frozen=True, eq=False)
class Advice:
    """A row for each patient. `arm` is `NO_ARM` where nothing can be recommended.

    `doubtful` marks patients whose unknown values could change the answer, and `strange` those with
    a value or a combination that the trial did not see. `expected` holds the estimate and its 95%
    interval for each arm.
    """

    raw: Floats
    scores: Floats
    arm: Ints
    firmness: Floats
    doubtful: Mask
    strange: Mask
    expected: Floats
    warnings: list[list[str]]

    @property
    def too_close(self) -> Mask:
        return self.firmness < FIRM


def advise(rule: Rule, patients: pd.DataFrame, guided: bool = True) -> Advice:
    """Advise on each row by itself: a bad one is marked and spoils no other.

    Unless `guided`, this does not wait for the rule's refits: firmness and expectations are NaN.
    """
    table = pick_columns(patients, rule.selected)
    covariates, used = rule.encoding.covariates, list(rule.used)
    raw = np.full((len(table), len(covariates)), np.nan)
    warnings: list[list[str]] = [[] for _ in range(len(table))]
    refused, outside = np.zeros((2, len(table)), dtype=bool)
    for index in used:
        covariate = covariates[index]
        column = table[covariate.name]
        raw[:, index], unusable = covariate.parse(column)
        if not covariate.is_category:
            refused |= unusable
        beyond = covariate.beyond(raw[:, index])
        outside |= beyond | unusable
        for row in np.flatnonzero(unusable | beyond):
            warnings[row].append(_complaint(covariate, column.iloc[row], bool(unusable[row])))
    blank = np.isnan(raw[:, used]).all(axis=1) & bool(used) & ~refused
    for row in np.flatnonzero(blank):
        warnings[row].append("None of the rule's covariates is known, so nothing is recommended.")
    refused |= blank

    scores = rule.arm_scores(raw)
    arm, arms = scores.argmax(axis=1), len(rule.arms)
    doubtful = _weigh_unknowns(rule, raw, np.where(refused, NO_ARM, arm), warnings)
    firmness, expected = np.full(len(arm), np.nan), np.full((len(arm), arms, 3), np.nan)
    if guided:
        guidance, x = rule.guidance(), rule.encoding.transform(raw)
        unusual = guidance.spread.distance(x) > guidance.spread.limit
        for row in np.flatnonzero(unusual & ~outside & ~refused):
            warnings[row].append("This combination of values is unlike nearly all the trial's.")
        outside |= unusual
        resampled = refit_scores(guidance.refits, x)
        firmness = votes(resampled, arms)[np.arange(len(arm)), arm]
        expected = guidance.outlook.predict(x, resampled.mean(axis=0).T, rule.outcome, arms)
    scores[refused] = firmness[refused] = expected[refused] = np.nan
    return Advice(
        raw, scores, np.where(refused, NO_ARM, arm), firmness, doubtful, outside, expected, warnings
    )


def _complaint(covariate: Covariate, cell: object, unusable: bool) -> str:
    if not unusable:
        return (
            f"{covariate.name} is {cells.plain_label(cell)}, outside what the trial saw "
            f"({covariate.range_text}), so the rule is guessing."
        )
    if covariate.is_category:
        return (
            f"{covariate.name} is '{cell}', which the trial did not have; it is taken as unknown."
        )
    return f"{covariate.name} is '{cell}', which is not a usable number, so nothing is recommended."


def plausible_values(covariate: Covariate, count: int) -> Floats:
    """Every level, or `count` values across the trial's range."""
    if covariate.is_category:
        return np.arange(len(covariate.levels), dtype=float)
    return np.array(covariate.choices or np.linspace(covariate.low, covariate.high, count))


def _weigh_unknowns(rule: Rule, raw: Floats, arm: Ints, warnings: list[list[str]]) -> Mask:
    """Warn of each unknown value, trying its whole range: alone, then with the other unknowns."""
    covariates, used = rule.encoding.covariates, list(rule.used)
    unknown = np.isnan(raw) & np.isin(np.arange(raw.shape[1]), used) & (arm != NO_ARM)[:, None]
    decisive = np.zeros(unknown.shape, dtype=bool)

    def changes(rows: Ints, guess: Floats) -> Mask:
        filled = np.where(unknown[rows], guess, raw[rows])
        return rule.arm_scores(filled).argmax(axis=1) != arm[rows]

    rng = np.random.default_rng(0)
    draws = np.full((_JOINT_DRAWS, raw.shape[1]), np.nan)
    for index in used:
        values = plausible_values(covariates[index], 9)
        draws[:, index] = rng.permutation(np.resize(values, _JOINT_DRAWS))
        rows = np.flatnonzero(unknown[:, index])
        for value in values if len(rows) else ():
            decisive[rows, index] |= changes(
                rows, np.where(np.arange(raw.shape[1]) == index, value, np.nan)
            )
    rows = np.flatnonzero((unknown.sum(axis=1) > 1) & ~decisive.any(axis=1))
    for draw in draws if len(rows) else ():
        decisive[rows] |= unknown[rows] & changes(rows, draw)[:, None]

    for row in np.flatnonzero(unknown.any(axis=1)):
        for among, verdict in (
            (decisive[row], "could change the recommendation"),
            (unknown[row] & ~decisive[row], "is taken as typical of the trial"),
        ):
            if among.any():
                names = wording.listing(covariates[index].name for index in np.flatnonzero(among))
                warnings[row].append(f"What is unknown ({names}) {verdict}.")
    return decisive.sum(axis=1) > 0


def advice_table(rule: Rule, advice: Advice, rows: pd.DataFrame) -> pd.DataFrame:
    """The patients' rows as given, followed by the advice and the rule's verdict."""
    notes = [
        " ".join(["Too close to call."] * bool(close) + warnings)
        for close, warnings in zip(advice.too_close, advice.warnings, strict=True)
    ]
    added = {
        "recommended": np.array([*rule.arms, ""], dtype=object)[advice.arm],
        "firmness": advice.firmness.round(2),
        "warnings": notes,
        "evidence": rule.standing,
    }
    taken = set(rows.columns) | set(added)
    renamed = {}
    for name in set(rows.columns) & set(added):
        renamed[name] = name
        while renamed[name] in taken:
            renamed[name] += " (input)"
    return rows.rename(columns=renamed).assign(**added)
