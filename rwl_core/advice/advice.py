"""Recommendations for new patients, with their firmness and what should give a clinician pause."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice.patients import other_numbers, read_patients
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.cautions import Kind, Severity
from rwl_core.rules.advice_models import refit_scores, votes
from rwl_core.rules.rule import Rule
from rwl_core.trial.covariates import Covariate

#: Below this share of agreeing refits, a recommendation is too close to call.
FIRM = 0.8
NO_ARM = -1
_JOINT_DRAWS = 32

WORSE = Kind(
    "worse rule",
    "In the trial, giving everyone {arm} did better than following this rule. Do not treat by it.",
    Severity.GRAVE,
)


class Status(StrEnum):
    """The gravest thing that stands against a recommendation, or else that it is firm."""

    NONE = "no recommendation"
    WORSE = "rule did worse"
    STRANGE = "outside the trial"
    DOUBTFUL = "depends on unknowns"
    CLOSE = "too close to call"
    DISPUTED = "expected outcomes disagree"
    UNPROVEN = "rule unproven"
    FIRM = "firm"


@dataclass(frozen=True, eq=False)
class Advice:
    """A row for each patient. `arm` is `NO_ARM` where nothing can be recommended.

    `doubtful` marks patients whose unknown values could change the answer, and `strange` those with
    a value or a combination that the trial did not see. `expected` holds the estimate and its 95%
    interval for each arm.
    """

    rule: Rule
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

    @cached_property
    def favoured(self) -> Ints:
        """The arm with the best expected outcome; the rule's on a tie, or until those are in."""
        good = self.rule.endpoint.sign * self.expected[:, :, 0]
        beaten = good.max(axis=1) > good[np.arange(len(good)), self.arm]
        return np.where(beaten, good.argmax(axis=1), self.arm)

    def disagreement(self, row: int) -> str:
        """A sentence if the expected outcomes favour another arm than the rule does, or ""."""
        if self.favoured[row] == self.arm[row] or self.strange[row]:
            return ""
        return (
            "The expected outcomes disagree with the rule: they favour "
            f"{wording.arm(self.rule.arms[self.favoured[row]])}. Treat the choice as open."
        )

    @property
    def status(self) -> list[Status]:
        doubts = {
            Status.NONE: self.arm == NO_ARM,
            Status.WORSE: np.full(len(self.arm), self.rule.worse_than is not None),
            Status.STRANGE: self.strange,
            Status.DOUBTFUL: self.doubtful,
            Status.CLOSE: self.too_close,
            Status.DISPUTED: self.favoured != self.arm,
        }
        otherwise = Status.FIRM if self.rule.proven else Status.UNPROVEN
        return list(map(Status, np.select(list(doubts.values()), list(doubts), otherwise)))


def advise(
    rule: Rule, patients: pd.DataFrame, guided: bool = True, extra_cells: Ints | None = None
) -> Advice:
    """Advise on each row by itself: a bad one is marked and spoils no other.

    Unless `guided`, this does not wait for the rule's refits: firmness and expectations are NaN.
    `extra_cells` is that of the `TableFile` that the patients came from.
    """
    warnings: list[list[str]] = [[] for _ in range(len(patients))]

    def warn(rows: Mask, message: str) -> Mask:
        for row in np.flatnonzero(rows):
            warnings[row].append(message)
        return rows

    extra = np.zeros(len(patients)) if extra_cells is None else extra_cells
    refused = warn(extra > 0, "The row has more cells than the header, so nothing is recommended.")
    short = warn(extra < 0, "The row has too few cells: check that its values line up.")
    read = read_patients(rule, patients)
    raw, outside = read.raw, np.zeros(len(patients), dtype=bool)
    checked = [(one, one.unusable | one.covariate.beyond(one.raw)) for one in read.used]
    checked += [(n, n.covariate.beyond(n.raw, far=True)) for n in other_numbers(rule, patients)]
    for reading, odd in checked:
        outside |= odd
        for row in np.flatnonzero(odd).tolist():
            warnings[row].append(reading.complaint(row))
    for reading in read.used:
        refused |= reading.unusable & (not reading.covariate.is_category)
    blank = read.blank & ~refused
    refused |= warn(blank, "None of the rule's covariates is known, so nothing is recommended.")
    scores = rule.arm_scores(raw)
    best, arms = scores.argmax(axis=1), len(rule.arms)
    arm = np.where(refused, NO_ARM, best)
    if rule.worse_than is not None:
        warn(~refused, str(WORSE(arm=wording.arm(rule.worse_than))))
    doubtful = _weigh_unknowns(rule, raw, arm, warnings) | short
    firmness, expected = np.full(len(arm), np.nan), np.full((len(arm), arms, 3), np.nan)
    if guided:
        models, x = rule.advice_models(), rule.encoding.transform(raw)
        unusual = (models.typicality.distance(x) > models.typicality.limit) & ~outside & ~refused
        outside |= warn(unusual, "This combination of values is unlike nearly all the trial's.")
        resampled = refit_scores(models.refits, x)
        firmness = votes(resampled, arms)[np.arange(len(arm)), best]
        expected = models.expected.predict(x, resampled.mean(axis=0).T, rule.endpoint.measure, arms)
    scores[refused] = firmness[refused] = expected[refused] = np.nan
    return Advice(rule, raw, scores, arm, firmness, doubtful, outside, expected, warnings)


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

    typical = [
        f"{covariate.name} = {covariate.show(fill, 4)}"
        for covariate, fill in zip(covariates, rule.encoding.fill, strict=True)
    ]
    for row in np.flatnonzero(unknown.any(axis=1)):
        if decisive[row].any():
            names = wording.listing(covariates[k].name for k in np.flatnonzero(decisive[row]))
            warnings[row].append(f"What is unknown ({names}) could change the recommendation.")
        assumed = wording.listing(typical[k] for k in np.flatnonzero(unknown[row]))
        warnings[row].append(f"What is unknown is taken as typical of the trial: {assumed}.")
    return decisive.sum(axis=1) > 0


def advice_table(advice: Advice, rows: pd.DataFrame) -> pd.DataFrame:
    """The patients' rows as given, followed by the advice and the rule's verdict."""
    rule = advice.rule
    notes = []
    for row, firmness in enumerate(advice.firmness.tolist()):
        said = [*advice.warnings[row]]
        if firmness < 0.5:
            said.append("Too close to call: most refits chose another arm.")
        elif firmness < FIRM:
            said.append("Too close to call.")
        notes.append(wording.paragraph(*said, advice.disagreement(row)))
    added = {
        "recommended": np.array([*rule.arms, ""], dtype=object)[advice.arm],
        "status": list(map(str, advice.status)),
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
