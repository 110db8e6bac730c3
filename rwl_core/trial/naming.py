"""Display names and units: the analyst's, over those that the file came with."""

from dataclasses import replace
from typing import Any

from rwl_core import wording
from rwl_core.columns.picking import pick_columns
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.covariates import Covariate


def named(dataset: Dataset, roles: Roles) -> Dataset:
    """Return the dataset with labels and units for the columns in use, spelt as in the roles."""
    headers = {str(header).casefold() for header in dataset.table.columns}
    for key in (*roles.labels, *roles.units):
        starts = (key[:at] for at, mark in enumerate(f"{key}=") if mark == "=")
        if not any(start.casefold() in headers for start in starts):
            pick_columns(dataset.table.iloc[:0], [key.partition("=")[0]])
    by_kind = []
    for own, given in ((dataset.labels, roles.labels), (dataset.units, roles.units)):
        exact = {**own, **given}
        folded = {name.casefold(): text for name, text in (*own.items(), *given.items())}
        texts = {name: exact.get(name, folded.get(name.casefold())) for _, name in roles.columns()}
        by_kind.append({name: text for name, text in texts.items() if text})
    return replace(dataset.with_flags(), labels=by_kind[0], units=by_kind[1])


def describe(covariate: Covariate, dataset: Dataset, roles: Roles) -> Covariate:
    name, levels = covariate.name, covariate.levels or covariate.choices
    words: dict[Any, str] = dict(dataset.value_labels.get(name, {}))
    given = zip(levels, roles.level_names(name, levels), strict=True)
    names = tuple(text or words.get(level, "") for level, text in given)
    described = replace(
        covariate,
        description=dataset.labels.get(name, ""),
        unit="" if covariate.is_category else dataset.units.get(name, ""),
        level_names=names if any(names) else (),
        scale=() if levels else tuple((float(number), text) for number, text in words.items()),
        blank_is_no=name.casefold() in map(str.casefold, dataset.flags),
    )
    if described.level_names:
        refuse_twins(name, described.shown_levels)
    return described


def refuse_twins(column: str, names: tuple[str, ...]) -> None:
    if twins := {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"Two levels of '{column}' would both be shown as {wording.quoted(sorted(twins))}. "
            "Give each its own label, or merge them."
        )
