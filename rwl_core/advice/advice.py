"""Recommendations for new patients, with their firmness and what should give a clinician pause."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice.audited import describe_finding
from rwl_core.advice.benefit import expect
from rwl_core.advice.patients import nothing_known, other_columns, read_patients
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.cautions import Kind, Severity
from rwl_core.lazy import cached_property
from rwl_core.rules.advice_models import refit_scores, votes
from rwl_core.rules.expectations import Expected, Regressed
from rwl_core.rules.inputs import awaiting
from rwl_core.rules.rule import Rule
from rwl_core.trial.covariates import NOT_MEASURED, Covariate

#: Below this share of agreeing refits, a recommendation is too close to call.
FIRM = 0.8
NO_ARM = -1
GUESSES, _JOINT_DRAWS = 9, 32

WORSE = Kind(
    "worse rule",
    "In a trial, giving everyone {arm} did better than following this rule. Do not treat by it.",
    Severity.GRAVE,
)
_TAKEN_AS_UNMEASURED = (
    f"{{}} is empty, and is taken as {NOT_MEASURED}, as for some of the trial's patients. If it is "
    f'only not known yet, find it out. Otherwise write "{NOT_MEASURED}".'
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

    `doubtful` marks patients whose unknown values could change the answer (the `decisive`
    covariates), and `strange` those with a value or a combination that the trial did not see.
    `raw` has every known covariate that the rule asks for. The `rule` is `Rule.awaiting` those
    that are not known yet, so its encoding tells them from those that were not measured.
    """

    rule: Rule
    raw: Floats
    scores: Floats
    arm: Ints
    firmness: Floats
    doubtful: Mask
    decisive: Mask
    strange: Mask
    expected_outcomes: Expected
    warnings: list[list[str]]

    @cached_property
    def expected(self) -> Floats:
        """The estimate and its 95% interval, for each patient and arm."""
        return np.where(
            (self.arm == NO_ARM)[:, None, None], np.nan, self.expected_outcomes.outcomes
        )

    @cached_property
    def margins(self) -> Floats:
        """The same for the recommended arm's benefit over each, less what that must bring."""
        thresholds, arms = np.array(self.rule.thresholds), range(len(self.rule.arms))
        benefit = np.stack(
            [self.expected_outcomes.benefit(self.arm, over) for over in arms], axis=1
        )
        net = benefit - (thresholds[self.arm, None] - thresholds)[..., None]
        return np.where((self.arm[:, None] == arms)[..., None], np.inf, net)

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """Each patient's recommended arm and its closest rival, with the later of the two first."""
        rival, own = self.margins[..., 0].argmin(axis=1), self.arm % len(self.rule.arms)
        return np.maximum(own, rival), np.minimum(own, rival)

    @property
    def benefit(self) -> Floats:
        """Bounds for the first of the `pairs` over the second, before any cost."""
        return np.where(
            (self.arm == NO_ARM)[:, None], np.nan, self.expected_outcomes.benefit(*self.pairs)
        )

    @cached_property
    def unclear(self) -> Mask:
        """Whose benefit's interval spans the threshold. A first-format rule never judged that."""
        spans = (self.margins[..., 1] <= 0).any(axis=1) & (self.margins[..., 2] >= 0).all(axis=1)
        judged = not isinstance(self.rule.expectations(), Regressed)
        return spans & (self.arm != NO_ARM) & judged

    @property
    def too_close(self) -> Mask:
        return (self.firmness < FIRM) | self.unclear

    @cached_property
    def favoured(self) -> Ints:
        """The arm with the best expected outcome, net of its cost; the rule's on a tie."""
        beaten = (self.margins[..., 0] < 0).any(axis=1) & (self.arm != NO_ARM)
        return np.where(beaten, self.margins[..., 0].argmin(axis=1), self.arm)

    def disagreement(self, row: int) -> str:
        """A sentence if the expected outcomes favour another arm than the rule does, or ""."""
        if self.favoured[row] == self.arm[row] or self.strange[row]:
            return ""
        return (
            "The expected outcomes disagree with the rule: they favour "
            f"{self.rule.arm_names[self.favoured[row]]}. Treat it as a close call."
        )

    @property
    def status(self) -> list[Status]:
        doubts = {
            Status.NONE: self.arm == NO_ARM,
            Status.WORSE: np.full(len(self.arm), self.rule.record.worse_than is not None),
            Status.STRANGE: self.strange,
            Status.DOUBTFUL: self.doubtful,
            Status.CLOSE: self.too_close,
            Status.DISPUTED: self.favoured != self.arm,
        }
        otherwise = Status.FIRM if self.rule.record.proven else Status.UNPROVEN
        return list(map(Status, np.select(list(doubts.values()), list(doubts), otherwise)))


def advise(
    rule: Rule,
    patients: pd.DataFrame,
    guided: bool = True,
    extra_cells: Ints | None = None,
    typed: bool = False,
) -> Advice:
    """Advise on each row by itself: a bad one is marked and spoils no other.

    Unless `guided`, this does not wait for the rule's refits: firmness is NaN.
    `extra_cells` is that of the `TableFile` that the patients came from. An empty cell means
    "not measured" where the trial had such patients, but an empty field of a form, in which one
    patient was `typed`, means "not known yet".
    """
    warnings: list[list[str]] = [[] for _ in range(len(patients))]

    def warn(rows: Mask, message: str) -> Mask:
        for row in np.flatnonzero(rows):
            warnings[row].append(message)
        return rows

    extra = np.zeros(len(patients)) if extra_cells is None else extra_cells
    refused = warn(extra > 0, "The row has more cells than the header, so nothing is recommended.")
    short = warn(extra < 0, "The row has too few cells: check that its values line up.")
    read, others = read_patients(rule, patients), dict(other_columns(rule, patients))
    raw, outside = read.raw.copy(), np.zeros(len(patients), dtype=bool)
    readings = dict(zip(rule.used, read.used, strict=True))
    checked = [(cells, cells.unusable | cells.covariate.beyond(cells.raw)) for cells in read.used]
    for index, reading in others.items():
        checked.append((reading, reading.covariate.beyond(reading.raw, far=True)))
        if index in rule.asked:
            raw[:, index], readings[index], title = reading.raw, reading, reading.covariate.title
            warn(reading.unusable, f"{title} cannot be read, and is taken as missing.")
    unsettled = np.isnan(raw)
    for index in (index for index in readings if rule.encoding.gapped[index]):
        unsettled[:, index] &= ~readings[index].unmeasured
    awaited = (k for k in rule.asked if k not in readings or (typed and unsettled[0, k]))
    rule = awaiting(rule, awaited)
    for reading, odd in checked:
        outside |= odd
        for row in np.flatnonzero(odd).tolist():
            warnings[row].append(reading.complaint(row))
    for reading in read.used:
        refused |= reading.unusable & (not reading.covariate.is_category)
    blank = nothing_known(rule, unsettled) & ~refused
    refused |= warn(blank, "None of the rule's covariates is known, so nothing is recommended.")
    scores = rule.arm_scores(raw)
    best, arms = scores.argmax(axis=1), len(rule.arms)
    arm = np.where(refused, NO_ARM, best)
    if rule.record.worse_than is not None:
        warn(~refused, str(WORSE(arm=rule.record.arm_name(rule.record.worse_than))))
    decisive = _allow_for_unknowns(rule, raw, unsettled, arm, warnings)
    for index in (index for index in readings if rule.encoding.gapped[index]):
        taken = _TAKEN_AS_UNMEASURED.format(readings[index].covariate.title)
        warn(unsettled[:, index] & ~refused, taken)
    x, unknown = rule.encoding.transform(raw), rule.encoding.unknown(raw)
    audited: dict[str, Mask] = {}
    for finding in rule.expectations().findings or ():
        members = finding.group.members(x)
        if finding.observed is not None:  # a patient whose value is unknown may be one of them
            members |= unknown[:, rule.encoding.source[finding.group.column]]
        audited[describe_finding(rule, finding)] = members
    for said, members in audited.items():
        warn(members & ~refused, said)
    doubtful = decisive.any(axis=1) | short
    firmness = np.full(len(arm), np.nan)
    if guided:
        models, x = rule.advice_models(), rule.encoding.transform(read.raw)
        unusual = (models.typicality.distance(x) > models.typicality.limit) & ~outside & ~refused
        outside |= warn(unusual, "This combination of values is unlike nearly all the trial's.")
        firmness = votes(refit_scores(models.refits, x), models.stretch, arms)[
            range(len(arm)), best
        ]
    scores[refused] = firmness[refused] = np.nan
    expected_outcomes = expect(rule, raw)
    return Advice(
        rule, raw, scores, arm, firmness, doubtful, decisive, outside, expected_outcomes, warnings
    )


def plausible_values(covariate: Covariate, count: int) -> Floats:
    """Every level, or `count` values across the trial's range."""
    if covariate.is_category:
        return np.arange(len(covariate.levels), dtype=float)
    return np.array(covariate.choices or np.linspace(covariate.low, covariate.high, count))


def joint_guesses(rule: Rule) -> Floats:
    """A raw matrix of values to try for several unknowns at once."""
    rng, covariates = np.random.default_rng(0), rule.encoding.covariates
    draws = np.full((_JOINT_DRAWS, len(covariates)), np.nan)
    for index in rule.used:
        values = plausible_values(covariates[index], GUESSES)
        draws[:, index] = rng.permutation(np.resize(values, _JOINT_DRAWS))
    return draws


def _allow_for_unknowns(
    rule: Rule, raw: Floats, unsettled: Mask, arm: Ints, warnings: list[list[str]]
) -> Mask:
    """Warn of each `unsettled` value, trying its whole range: alone, then with the others."""
    covariates, used = rule.encoding.covariates, list(rule.used)
    unknown = unsettled & np.isin(np.arange(raw.shape[1]), used) & (arm != NO_ARM)[:, None]
    decisive = np.zeros(unknown.shape, dtype=bool)

    def changes(rows: Ints, guess: Floats) -> Mask:
        filled = np.where(unknown[rows], guess, raw[rows])
        return rule.arm_scores(filled).argmax(axis=1) != arm[rows]

    for index in used:
        values = plausible_values(covariates[index], GUESSES)
        rows = np.flatnonzero(unknown[:, index])
        for value in values if len(rows) else ():
            decisive[rows, index] |= changes(
                rows, np.where(np.arange(raw.shape[1]) == index, value, np.nan)
            )
    rows = np.flatnonzero((unknown.sum(axis=1) > 1) & ~decisive.any(axis=1))
    for draw in joint_guesses(rule) if len(rows) else ():
        decisive[rows] |= unknown[rows] & changes(rows, draw)[:, None]

    typical = [
        f"{covariate.title} = {covariate.show(fill, 4)}"
        for covariate, fill in zip(covariates, rule.encoding.fill, strict=True)
    ]
    for row in np.flatnonzero(unknown.any(axis=1)):
        if decisive[row].any():
            names = wording.listing(covariates[k].title for k in np.flatnonzero(decisive[row]))
            warnings[row].append(f"What is unknown ({names}) could change the recommendation.")
        if assumed := [typical[k] for k in np.flatnonzero(unknown[row] & ~rule.encoding.gapped)]:
            warnings[row].append(
                f"What is unknown is taken as typical of the trial: {wording.listing(assumed)}."
            )
    return decisive


def _rounded(values: Floats) -> Floats:
    return np.array([float(f"{value:.5g}") for value in values.tolist()])


def advice_table(advice: Advice, rows: pd.DataFrame) -> pd.DataFrame:
    """The patients' rows as given, followed by the advice and the rule's verdict."""
    rule = advice.rule
    notes = []
    for row, firmness in enumerate(advice.firmness.tolist()):
        said = [*advice.warnings[row]]
        if firmness < 0.5:
            said.append("Too close to call: most refits chose another arm.")
        elif firmness < FIRM or advice.unclear[row]:
            said.append("Too close to call.")
        notes.append(wording.paragraph(*said, advice.disagreement(row)))
    added = {
        "recommended": np.array([*rule.arms, ""], dtype=object)[advice.arm],
        "status": list(map(str, advice.status)),
        "firmness": advice.firmness.round(2),
        "warnings": notes,
        "evidence": rule.record.standing,
    }
    # No number is given for a patient unlike the trial's.
    shown = np.where(advice.strange | (advice.arm == NO_ARM), np.nan, 1.0)
    names = np.array([[f"{arm} over {over}" for over in rule.arms] for arm in rule.arms])
    added["benefit_of"] = np.where(np.isnan(shown), "", names[advice.pairs])
    numbers = dict(zip(("benefit", "benefit_low", "benefit_high"), advice.benefit.T, strict=True))
    numbers |= {f"expected_{arm}": advice.expected[:, k, 0] for k, arm in enumerate(rule.arms)}
    if (free := advice.expected_outcomes.event_free) is not None:
        numbers |= {f"event_free_{arm}": free[:, k, 0] for k, arm in enumerate(rule.arms)}
    added |= {name: _rounded(values * shown) for name, values in numbers.items()}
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
