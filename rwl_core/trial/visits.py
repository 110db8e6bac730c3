"""Interim visits: reading them, and who was still in the trial at each."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import association, cells
from rwl_core.errors import InputError
from rwl_core.tables.dataset import Dataset
from rwl_core.trial import checks, naming
from rwl_core.trial.covariates import Covariate, learn_covariate
from rwl_core.trial.follow_up import Visit
from rwl_core.trial.trial import FEWEST_CHOOSING, Trial

_MANY = 10

OUT_OF_ORDER = Kind(
    "visits out of order",
    "More patients were seen at '{1}' than at '{0}', which is listed before it. Check that the "
    "visits are listed from the earliest to the latest.",
)
NOBODY_LEFT = Kind(
    "visit with the outcome",
    "Everyone who was seen at '{0}' has the outcome '{1}', so that visit tells nothing about those "
    "who left. Check that it came before the outcome, and not with it or after it.",
)
CARRIED_FORWARD = Kind(
    "carried forward",
    "The outcome '{0}' is never missing, and it repeats the last visit of the patients who stopped "
    "attending. If it was filled in by carrying that value forward, use the observed outcome.",
)
UNNAMED_REFERENCE = Kind(
    "reference not named",
    "Patients who left are given the course of {arm}, only because it is the first of the arms in "
    "{columns}. Name the reference arm, such as placebo.",
)


def read_visits(dataset: Dataset, trial: Trial) -> tuple[tuple[Visit, ...], list[Caution]]:
    """Return the trial's visits, from a dataset that has the rows of its cohort."""
    roles, cautions = trial.roles, list[Caution]()
    for what, asked in (
        ("Interim visits", roles.visits),
        ("A jump to reference", roles.after_dropout == "reference"),
    ):
        if asked and not trial.endpoint.ends_stages:
            raise InputError(
                f"{what} cannot be combined with a {trial.outcome_type} outcome, which already "
                "allows for each patient's time in the trial. Do without that option, or use a "
                "continuous, yes/no or ordinal outcome."
            )
    if roles.after_dropout == "reference" and roles.reference is None:
        cautions.append(UNNAMED_REFERENCE(roles.treatment, arm=trial.arm_names[0]))
    visits = tuple(_read(dataset, trial, name) for name in roles.visits)
    for visit in visits:
        _check(trial, visit)
        if not (visit.scored or visit.covariate.is_category):
            cautions += checks.undeclared_codes(visit.covariate.name, visit.raw, trial.cohort.rows)
    return visits, [*cautions, *_doubts(trial, visits)]


def _read(dataset: Dataset, trial: Trial, name: str) -> Visit:
    roles, column = trial.roles, dataset.table[name]
    if (scores := _as_the_outcome(dataset.table, trial, name)) is None:
        covariate, raw = learn_covariate(column, False, roles.codes(name))
        return Visit(naming.describe(covariate, dataset, roles), raw)
    return Visit(Covariate(name, description=dataset.labels.get(name, "")), scores, True)


def _as_the_outcome(table: pd.DataFrame, trial: Trial, name: str) -> Floats | None:
    """Return a visit's values as the outcome's numbers, if it has the outcome's few levels."""
    roles, y = trial.roles, trial.cohort.response.y
    if np.isinf(trial.endpoint.measure.limits).any():
        return None
    final = cells.read_levels(table[roles.outcome], roles.codes(roles.outcome))
    known = trial.cohort.observed
    numbers = {
        final.keys[code]: own for code, own in zip(final.codes[known], y[known], strict=True)
    }
    if stated := [str(cells.level_key(level)) for level in roles.levels or ()]:
        # A level that nobody had at the end lies between its neighbours.
        had = [at for at, key in enumerate(stated) if key in numbers]
        if had:
            between = np.interp(range(len(stated)), had, [numbers[stated[at]] for at in had])
            numbers = dict(zip(stated, between, strict=True)) | numbers
    levels = cells.read_levels(table[name], roles.codes(name))
    if not set(levels.keys) <= set(numbers):
        return None
    return np.array([*(numbers[key] for key in levels.keys), np.nan])[levels.codes]


def _check(trial: Trial, visit: Visit) -> None:
    cohort, name = trial.cohort, visit.covariate.name
    both = ~np.isnan(visit.raw) & cohort.observed
    counts = np.bincount(cohort.arm[both], minlength=len(trial.arms))
    if counts.min() < FEWEST_CHOOSING:
        raise InputError(
            f"On {trial.arm_names[counts.argmin()]}, {wording.counted(counts.min(), 'patient')} "
            f"had both the visit '{name}' and the outcome, which is too few to learn from. Leave "
            "that visit out."
        )
    y = cohort.response.y[both]
    tie = association.tie_to_outcome(visit.raw[both], visit.covariate.is_category, y)
    if tie == association.Tie.COPY and len(np.unique(y)) > 2:
        raise InputError(
            f"The visit '{name}' gives away the outcome '{trial.roles.outcome}': one follows from "
            "the other. List only the visits that came before the outcome."
        )


def _doubts(trial: Trial, visits: tuple[Visit, ...]) -> Iterator[Caution]:
    if not visits:
        return
    cohort, raw = trial.cohort, np.column_stack([visit.raw for visit in visits])
    seen = ~np.isnan(raw)
    rises = np.diff(seen.mean(axis=0), prepend=1.0)
    if rises.max() > 0.1 or (len(visits) > 2 and rises[1:].min() > 0):
        at = 1 + int(rises[1:].argmax())
        yield OUT_OF_ORDER(*trial.roles.visits[at - 1 : at + 1])
    if np.sum(~cohort.observed) >= _MANY and cohort.observed[seen[:, -1]].all():
        yield NOBODY_LEFT(trial.roles.visits[-1], trial.roles.outcome)
    stopped = seen.any(axis=1) & ~seen[:, -1]
    last = pd.DataFrame(raw[stopped]).ffill(axis=1).iloc[:, -1].to_numpy()
    if (
        cohort.observed.all()
        and stopped.sum() >= _MANY
        and (last == cohort.response.y[stopped]).all()
    ):
        yield CARRIED_FORWARD(trial.roles.outcome)


def attendance(trial: Trial) -> tuple[Mask, Mask]:
    """Return who was seen, and who was still in the trial, at each visit and then at the outcome.

    Both are patients × occasions. A patient who missed a visit and came back was still there.
    """
    measured = (~np.isnan(visit.raw) for visit in trial.follow_up.visits)
    seen = np.column_stack([*measured, trial.cohort.observed])
    return seen, np.logical_or.accumulate(seen[:, ::-1], axis=1)[:, ::-1]


def visit_cohorts(trial: Trial) -> Iterator[tuple[Trial, Mask]]:
    """Yield, for each visit after which some left, the patients seen at it and who of them stayed.

    The visits so far are among their covariates. One who missed a visit and came back cannot
    have left at it, and so takes no part in it.
    """
    cohort, (seen, there) = trial.cohort, attendance(trial)
    for at, visit in enumerate(trial.follow_up.visits):
        covariates, raw = (*cohort.covariates, visit.covariate), [cohort.raw, visit.raw]
        cohort = replace(cohort, covariates=covariates, raw=np.column_stack(raw))
        if not (stayed := there[seen[:, at], at + 1]).all():
            yield cohort.take(seen[:, at]), stayed
