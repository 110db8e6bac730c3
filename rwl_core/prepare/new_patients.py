"""The steps that a rule's covariates need, and applying them to new patients."""

from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
import pandas as pd

from rwl_core import wording
from rwl_core.columns.picking import pick_columns
from rwl_core.errors import InputError
from rwl_core.prepare.catalogue import parse_all, plain
from rwl_core.prepare.step import Plain, Recipe, same
from rwl_core.prepare.table import header
from rwl_core.prepare.widen import Widen


def needed_for(steps: Iterable[Plain], columns: Iterable[str]) -> tuple[dict[str, Any], ...]:
    """Return the steps that make or recode these columns, leaving out any that pick rows."""
    return tuple(map(plain, _recipes(steps, columns)))


def for_patients(
    steps: Iterable[Plain], patients: pd.DataFrame, needed: Sequence[str]
) -> pd.DataFrame:
    """Return the patients, row for row, with the `needed` columns made or recoded.

    A column that they have already is not made again. A cell that cannot be worked out holds text
    that says why. A needed column that no step makes is left absent.
    """
    recipes = _recipes(steps, needed)
    if not recipes:
        return patients
    given = patients.set_axis([str(name) for name in patients.columns], axis=1)
    made = given.copy(deep=False)
    for name in needed:
        if any(same(recipe.target, name) for recipe in recipes):
            values, lacking = _make(name, recipes, given)
            if values is not None:
                made[header(given, name) if _has(given, name) else name] = values.array
            elif lacking != [name]:
                raise InputError(
                    f"There is no column '{name}'. Add it, or add {wording.quoted(lacking)}, from "
                    "which it is worked out."
                )
    return made


def _recipes(steps: Iterable[Plain], columns: Iterable[str]) -> list[Recipe]:
    wanted, kept = dict.fromkeys(columns), []
    # Each pair is a column of the long table, and a wanted column that was spread from it.
    spread: list[tuple[str, str]] = []
    for step in reversed(parse_all(steps)):
        if isinstance(step, Widen):
            spread += [(old, name) for name in wanted for old in step.measured(name)]
        recipes = [recipe for name in wanted if (recipe := step.recipe(name))]
        for old, name in spread:
            if (recipe := step.recipe(old)) and recipe.in_place and hasattr(recipe, "column"):
                recipes.append(msgspec.structs.replace(recipe, column=name))
        for recipe in {recipe.target.casefold(): recipe for recipe in recipes}.values():
            kept.append(recipe)
            wanted |= dict.fromkeys(recipe.sources)
    return kept[::-1]


def _make(
    name: str, recipes: list[Recipe], given: pd.DataFrame
) -> tuple[pd.Series | None, list[str]]:
    """Return the column after these recipes, or None and the source columns that are missing."""
    last = max((at for at, recipe in enumerate(recipes) if same(recipe.target, name)), default=None)
    if _has(given, name) and (last is None or not recipes[last].in_place):
        return pick_columns(given, [name])[name].reset_index(drop=True), []
    if last is None:
        return None, [name]
    sources = {source: _make(source, recipes[:last], given) for source in recipes[last].sources}
    if lacking := [column for _, absent in sources.values() for column in absent]:
        return None, lacking
    table = pd.DataFrame({source: values for source, (values, _) in sources.items()})
    return recipes[last].cells(table), []


def _has(table: pd.DataFrame, name: str) -> bool:
    return any(same(own, name) for own in table.columns)
