"""The steps that a rule's covariates need, and applying them to new patients."""

from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
import pandas as pd

from rwl_core import wording
from rwl_core.columns.roles import pick_columns
from rwl_core.errors import InputError
from rwl_core.prepare.catalogue import parse_all, plain
from rwl_core.prepare.step import Plain, Recipe, same
from rwl_core.prepare.table import header
from rwl_core.prepare.widen import Widen


def needed_for(steps: Iterable[Plain], columns: Iterable[str]) -> tuple[dict[str, Any], ...]:
    """What makes or recodes these columns a row at a time. Nothing that picks rows is kept."""
    return tuple(map(plain, _recipes(steps, columns)))


def for_patients(
    steps: Iterable[Plain], patients: pd.DataFrame, needed: Sequence[str]
) -> pd.DataFrame:
    """The patients, row for row, with the `needed` columns made or recoded.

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
    # Pairs of a column before the table was made wide, and a wanted one that came from it.
    spread: list[tuple[str, str]] = []
    for step in reversed(parse_all(steps)):
        if isinstance(step, Widen):
            spread += [(old, name) for name in wanted for old in step.measured(name)]
        found = [recipe for name in wanted if (recipe := step.recipe(name))]
        for old, name in spread:
            if (recipe := step.recipe(old)) and recipe.in_place and hasattr(recipe, "column"):
                found.append(msgspec.structs.replace(recipe, column=name))
        for recipe in {recipe.target.casefold(): recipe for recipe in found}.values():
            kept.append(recipe)
            wanted |= dict.fromkeys(recipe.sources)
    return kept[::-1]


def _make(
    name: str, recipes: list[Recipe], given: pd.DataFrame
) -> tuple[pd.Series | None, list[str]]:
    """The column as it is after these recipes, or else the columns that it lacks."""
    last = max((at for at, each in enumerate(recipes) if same(each.target, name)), default=None)
    if _has(given, name) and (last is None or not recipes[last].in_place):
        return pick_columns(given, [name])[name].reset_index(drop=True), []
    if last is None:
        return None, [name]
    sources = {source: _make(source, recipes[:last], given) for source in recipes[last].sources}
    if lacking := [each for _, absent in sources.values() for each in absent]:
        return None, lacking
    table = pd.DataFrame({source: values for source, (values, _) in sources.items()})
    return recipes[last].cells(table), []


def _has(table: pd.DataFrame, name: str) -> bool:
    return any(same(found, name) for found in table.columns)
