"""The randomized patients who are in the files, but are not in the prepared table."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core.analysis.analysis import Analysis
from rwl_core.analysis.conditions import read_condition
from rwl_core.analysis.source import Source
from rwl_core.columns import cells, names
from rwl_core.columns.cells import Label, as_arm
from rwl_core.columns.roles import Roles
from rwl_core.prepare import condition
from rwl_core.prepare.catalogue import parse_all
from rwl_core.prepare.join import Join, shared_codes
from rwl_core.prepare.keep import Keep
from rwl_core.prepare.splitting import hold_aside
from rwl_core.prepare.step import Step, same, several
from rwl_core.tables.dataset import Dataset


@dataclass(frozen=True)
class LeftOut:
    """A number of patients of one arm, which is None if it is unknown, and why they are missing."""

    reason: str
    arm: Label | None
    count: int


def left_out(source: Source | None, analysis: Analysis) -> list[LeftOut]:
    """Return the patients who were lost at each step. One who comes back later is not counted."""
    if source is None:
        return []
    if analysis.hold_out is not None:
        source = source.then(hold_aside(read_condition(analysis.hold_out))[:1], numbered=False)
    steps, roles = parse_all(source.steps), analysis.roles
    if not any(isinstance(step, Keep | Join) for step in steps):
        return []
    tables = [source.file.dataset, *(result.dataset for result in source.results)]
    joined = {at: source.joined(step) for at, step in enumerate(steps) if isinstance(step, Join)}
    key = _key(steps, tables, roles)

    def lost(factor: str) -> Iterator[tuple[str, list[Label | None]]]:
        """Yield each reason, last first, with its patients' levels of a randomized column."""
        arm = source.dataset.origin(factor).name
        # A patient's arm is taken from the last table that has both the patient and the arm.
        known = pd.concat([_patients(each, key, arm) for each in (*joined.values(), *tables)])
        arms = known.dropna().groupby("patient").arm.last()
        counted = set(_patients(source.dataset, key, arm).patient.dropna())
        for at, reason, rows in reversed(list(_losses(steps, tables, joined, key, arm))):
            again = rows.patient.isin(counted) | rows.patient.duplicated()
            rows = rows[rows.patient.isna() | ~again]
            counted |= set(rows.patient.dropna())
            if analysis.hold_out is not None and at == len(steps) - 1:
                reason = "held out, to confirm the rule"
            own = rows.patient.map(arms).astype(object).fillna(rows.arm)
            levels = cells.read_levels(_recoded(own, steps[at:], factor), roles.codes(factor))
            yield reason, [(*levels.labels, None)[code] for code in levels.codes]

    losses = []
    others = [dict(lost(factor)) for factor in roles.crossed]
    for reason, first in lost(roles.treatment):
        rows = zip(first, *(own.get(reason, [None] * len(first)) for own in others), strict=False)
        arms = (None if None in own else as_arm(own if others else own[0]) for own in rows)
        counts = sorted(Counter(arms).items(), key=lambda item: (item[0] is not None, str(item[0])))
        losses += [LeftOut(reason, arm, count) for arm, count in counts]
    return losses[::-1]


def _losses(
    steps: list[Step], tables: list[Dataset], joined: dict[int, Dataset], key: list[str], arm: str
) -> Iterator[tuple[int, str, pd.DataFrame]]:
    """Yield each step that leaves rows out, with its reason and those rows' patients and arms."""
    for at, (step, before) in enumerate(zip(steps, tables, strict=False)):
        if isinstance(step, Keep):
            met = condition.in_words(step.column, step.test, step.values)
            yield at, f"no row left where {met}", _patients(before, key, arm)[~step.passes(before)]
        elif isinstance(step, Join) and not step.everyone and _find(joined[at], arm):
            ours, theirs = shared_codes(*step.keys(before, joined[at]))
            rows = _patients(joined[at], key, arm)[~np.isin(theirs, ours)]
            # One whom an earlier step left out was in both files.
            rows = rows[~rows.patient.isin(_patients(tables[0], key, arm).patient.dropna())]
            # A table of sites has the arm too, but its rows are not patients.
            if rows.patient.notna().any() or len(np.unique(ours)) == len(ours):
                yield at, f"only in {step.other}", rows


def _key(steps: list[Step], tables: list[Dataset], roles: Roles) -> list[str]:
    """Return the names that the columns which identify a patient have in their file, if any do."""
    for step, before in zip(steps, tables, strict=False):
        if patient := getattr(step, "patient", None):
            return [before.origin(name).name for name in several(patient)]
    final = tables[-1]
    if roles.study:  # trials may number their patients alike
        return []
    named = (name for name in map(str, final.table) if names.PATIENT(name) or names.BARE_ID(name))
    keys = (step.key for step in steps if isinstance(step, Join) and isinstance(step.key, str))
    for name in filter(None, (roles.patient_id, *named, *keys)):
        own = final.origin(name).name
        if (header := _find(final, own)) and final.table[header].nunique() > len(final.table) / 2:
            return [own]
    return []


def _find(dataset: Dataset, origin: str) -> str | None:
    return next((n for n in dataset.table if same(dataset.origin(str(n)).name, origin)), None)


def _patients(dataset: Dataset, key: list[str], arm: str) -> pd.DataFrame:
    """Return each row's patient and arm, which are blank if the table lacks their columns."""
    rows = pd.DataFrame(None, range(len(dataset.table)), ["patient", "arm"], object)
    if (parts := [_find(dataset, name) for name in key]) and all(parts):
        levels = [cells.read_levels(dataset.table[name]) for name in parts]
        keys = [np.array([*(k.lstrip("0") for k in own.keys), None])[own.codes] for own in levels]
        rows["patient"] = [
            None if None in own else "/".join(own) for own in zip(*keys, strict=True)
        ]
    if header := _find(dataset, arm):
        rows["arm"] = dataset.in_words([header])[header].to_numpy(object)
    return rows


def _recoded(arms: pd.Series, steps: list[Step], column: str) -> pd.Series:
    """Return the arms under the names that later steps give them."""
    for step in steps:
        if (recipe := step.recipe(column)) and len(recipe.sources) == 1:
            arms = recipe.cells(arms.reset_index(drop=True).to_frame(recipe.sources[0]))
    return arms
