"""Recommendations for new patients, with their firmness and what should give a clinician pause."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.advice.audited import describe_finding
from rwl_core.advice.benefit import expect
from rwl_core.advice.patients import Patients, present, read_patients
from rwl_core.advice.remarks import remark
from rwl_core.advice.unknowns import decisive_unknowns
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.cautions import Kind, Severity
from rwl_core.lazy import cached_property
from rwl_core.rules.advice_models import refit_scores, votes
from rwl_core.rules.expectations import Expected, Regressed
from rwl_core.rules.inputs import titles
from rwl_core.rules.rule import Rule

#: Below this share of agreeing refits, a recommendation is too close to call.
FIRM = 0.8
NO_ARM = -1

WORSE = Kind(
    "worse rule",
    "In a trial, giving everyone {arm} did better than following this rule. Do not treat by it.",
    Severity.GRAVE,
)


class Status(StrEnum):
    """The gravest thing that stands against a recommendation, or else that it is firm."""

    NONE = "no recommendation"
    WORSE = "rule did worse"
    STRANGE = "outside the trial"
    DOUBTFUL = "depends on unknowns"
    ONLY = "only arm allowed"
    CLOSE = "too close to call"
    DISPUTED = "expected outcomes disagree"
    UNPROVEN = "rule unproven"
    FIRM = "firm"


@dataclass(frozen=True, eq=False)
class Advice:
    """A row for each patient. `arm` is `NO_ARM` where nothing can be recommended.

    `doubtful` marks patients whose unknown values could change the answer, and `strange` those with
    a value or a combination that the trial did not see. `raw` has every known covariate that the
    rule asks for. `open_arms` have no contraindication that holds or is unknown, and `ruled_out`
    arms have one that holds.
    """

    rule: Rule
    raw: Floats
    scores: Floats
    arm: Ints
    firmness: Floats
    doubtful: Mask
    strange: Mask
    expected_outcomes: Expected
    warnings: list[list[str]]
    open_arms: Mask
    ruled_out: Mask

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
        no_rival = (self.arm[:, None] == arms) | ~self.open_arms
        return np.where(no_rival[..., None], np.inf, net)

    @cached_property
    def rival(self) -> Ints:
        """The other open arm whose expected outcome is best, net of its cost."""
        return self.margins[..., 0].argmin(axis=1)

    @property
    def contested(self) -> Mask:
        """Who is recommended an arm, and could have had another."""
        return (self.arm != NO_ARM) & (self.open_arms.sum(axis=1) > 1)

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """Each patient's arm and its rival. The second is the reference, or else the earlier."""
        own, reference = (
            self.arm % len(self.rule.arms),
            self.rule.roles.reference_among(self.rule.arms),
        )
        later, earlier = np.maximum(own, self.rival), np.minimum(own, self.rival)
        swapped = later == reference
        return np.where(swapped, earlier, later), np.where(swapped, later, earlier)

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
    def disputed(self) -> Mask:
        """Whose rival has a better expected outcome than the recommended arm, net of any cost."""
        return (self.margins[..., 0] < 0).any(axis=1) & (self.arm != NO_ARM)

    def remarks(self, row: int) -> list[str]:
        """Return the row's warnings, and then whatever makes it a close call."""
        said = [*self.warnings[row]]
        if self.firmness[row] < FIRM or self.unclear[row]:
            said.append(remark("outvoted" if self.firmness[row] < 0.5 else "close"))
        if self.disputed[row] and not self.strange[row]:
            kind = "disputed net" if any(self.rule.thresholds) else "disputed"
            said.append(remark(kind, arm=self.rule.arm_names[self.rival[row]]))
        return said

    @property
    def status(self) -> list[Status]:
        doubts = {
            Status.NONE: self.arm == NO_ARM,
            Status.WORSE: np.full(len(self.arm), self.rule.record.worse_than is not None),
            Status.STRANGE: self.strange,
            Status.DOUBTFUL: self.doubtful,
            Status.ONLY: ~self.contested,
            Status.CLOSE: self.too_close,
            Status.DISPUTED: self.disputed,
        }
        otherwise = Status.FIRM if self.rule.record.proven else Status.UNPROVEN
        statuses = [*doubts, otherwise]
        gravest = np.select(list(doubts.values()), list(range(len(doubts))), len(doubts))
        return [statuses[position] for position in gravest.tolist()]


class _Warnings:
    """Each patient's warnings, as they are found."""

    def __init__(self, patients: int) -> None:
        self.by_row: list[list[str]] = [[] for _ in range(patients)]

    def add(self, rows: Mask | np.bool_, message: str | Callable[[int], str]) -> Mask:
        for row in np.flatnonzero(rows).tolist():
            self.by_row[row].append(message if isinstance(message, str) else message(row))
        return np.asarray(rows)


def advise(rule: Rule, patients: pd.DataFrame, extra_cells: Ints | None = None) -> Advice:
    """Advise on each row by itself: a bad one is marked and spoils no other.

    `extra_cells` is that of the `TableFile` that the patients came from.
    """
    warn = _Warnings(len(patients))
    extra = np.zeros(len(patients)) if extra_cells is None else extra_cells
    refused = warn.add(
        extra > 0, "The row has more cells than the header, so nothing is recommended."
    )
    short = warn.add(extra < 0, "The row has too few cells: check that its values line up.")
    read = read_patients(rule, patients, advising=True)
    open_arms, possible, unanswered = _screen(rule, patients, warn)
    unreadable, outside = _check_cells(rule, patients, read, warn)
    refused |= unreadable
    refused |= warn.add(read.blank & ~refused, remark("blank"))
    refused |= warn.add(~open_arms.any(axis=1), remark("none open"))
    scores, x = rule.arm_scores(read.raw, open_arms), rule.encoding.transform(read.raw)
    best = scores.argmax(axis=1)
    arm = np.where(refused, NO_ARM, best)
    if rule.record.worse_than is not None:
        warn.add(~refused, str(WORSE(arm=rule.record.arm_name(rule.record.worse_than))))
    if unanswered.any():
        allowed = rule.arm_scores(read.raw, possible).argmax(axis=1)
        warn.add(
            (allowed != best) & ~refused,
            lambda row: remark("if allowed", arm=rule.arm_names[allowed[row]]),
        )
    decisive = decisive_unknowns(rule, read.raw, read.unsettled & ~refused[:, None], arm, open_arms)
    warn.add(
        decisive.any(axis=1),
        lambda row: remark(
            "decisive", names=wording.listing(titles(rule, np.flatnonzero(decisive[row])))
        ),
    )
    _warn_of_assumptions(rule, read, ~refused, warn)
    models = rule.advice_models()
    unusual = (models.typicality.distance(x) > models.typicality.limit) & ~outside & ~refused
    outside |= warn.add(unusual, remark("unusual"))
    shares = votes(refit_scores(models.refits, x), models.stretch, len(rule.arms), open_arms)
    firmness = shares[range(len(arm)), best]
    scores[refused] = firmness[refused] = np.nan
    expected = expect(rule, read.raw)
    doubts = short | unanswered | decisive.any(axis=1), outside
    return Advice(
        rule, read.raw, scores, arm, firmness, *doubts, expected, warn.by_row, open_arms, ~possible
    )


def _screen(rule: Rule, patients: pd.DataFrame, warn: _Warnings) -> tuple[Mask, Mask, Mask]:
    """Return the arms that are open, those that may yet be, and who has an unknown answer."""
    never, raw = rule.never, rule.never.parse(patients)
    open_arms, possible = (never.open_arms(raw, len(rule.arms), hope) for hope in (False, True))
    met, unknown = never.met(raw), never.unknown(raw)

    def why(arm: int, row: int) -> str:
        which = unknown[row] if possible[row, arm] else met[row]
        own = [each for each in compress(never.conditions, which) if each.arm == arm]
        name, words = rule.arm_names[arm], list(map(never.words, own))
        if not possible[row, arm]:
            return remark("ruled out", arm=name, conditions=wording.listing(words))
        names = wording.listing(dict.fromkeys(never.covariates[each.column].title for each in own))
        return remark("withheld", arm=name, names=names, conditions=" or ".join(words))

    for arm in never.arms:
        warn.add(~open_arms[:, arm], partial(why, arm))
    # Such a column is no covariate, so an odd value in it does not put a patient outside the trial.
    checked = {rule.encoding.covariates[k].name for k in (*rule.asked, *unasked_numbers(rule))}
    others = (k for k, name in enumerate(never.names) if name not in checked)
    for reading in present(never.covariates, others, patients).values():
        odd = reading.unusable | reading.covariate.beyond(reading.raw, far=True)
        warn.add(odd, partial(reading.complaint, needed=False, beyond="far"))
    # With one arm left and nothing against it, the other answers no longer matter.
    settled = (possible.sum(axis=1) == 1) & open_arms.any(axis=1)
    return open_arms, possible, np.asarray(unknown.any(axis=1) & ~settled)


def unasked_numbers(rule: Rule) -> list[int]:
    """Return the numbers that are not asked for, yet can show a patient to be unusual."""
    covariates = enumerate(rule.encoding.covariates)
    return [k for k, covariate in covariates if k not in rule.asked and not covariate.is_category]


def _check_cells(
    rule: Rule, patients: pd.DataFrame, read: Patients, warn: _Warnings
) -> tuple[Mask, Mask]:
    """Return who has an unreadable number that the rule needs, and who is outside the trial."""
    covariates = rule.encoding.covariates
    unreadable, outside = np.zeros((2, len(patients)), dtype=bool)
    others = present(covariates, unasked_numbers(rule), patients)
    for index, reading in (*sorted(read.readings.items()), *others.items()):
        asked, needed = index in rule.asked, index in rule.used
        beyond = reading.covariate.beyond(reading.raw, far=not asked)
        warn.add(beyond | (reading.unusable & asked), partial(reading.complaint, needed=needed))
        outside |= beyond | (reading.unusable & needed)
        unreadable |= reading.unusable & (needed and not reading.covariate.is_category)
    return unreadable, outside


def _warn_of_assumptions(rule: Rule, read: Patients, answered: Mask, warn: _Warnings) -> None:
    """Say what missing values are taken as, and what the audit found in patients like these."""
    encoding, unknown = rule.encoding, rule.encoding.unknown(read.raw)
    typical = {
        k: f"{encoding.covariates[k].title} = {encoding.covariates[k].show(encoding.fill[k], 4)}"
        for k in rule.used
    }
    warn.add(
        unknown[:, list(rule.used)].any(axis=1) & answered,
        lambda row: remark(
            "typical", values=wording.listing(typical[k] for k in rule.used if unknown[row, k])
        ),
    )
    for index in rule.asked:
        taken = read.unsettled[:, index] & ~unknown[:, index] & answered
        warn.add(taken, remark("unmeasured", name=encoding.covariates[index].title))
    x, audited = encoding.transform(read.raw), {}
    for finding in rule.expectations().findings or ():
        members = finding.group.members(x)
        if finding.observed is not None:  # a patient whose value is unknown may be one of them
            members |= unknown[:, encoding.source[finding.group.column]]
        audited[describe_finding(rule, finding)] = members
    for said, members in audited.items():
        warn.add(members & answered, said)
