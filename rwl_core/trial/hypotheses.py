"""What the analyst said in advance about who benefits: modifiers, cut points and a risk score."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.errors import InputError
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.encoding import GAP, Encoding
from rwl_core.trial.trial import Trial

_SIGNS = {"higher": 1, "lower": -1}


@dataclass(frozen=True)
class Expectation:
    """Who was expected to gain more: those at a raw `level`, or along a number in this `sign`."""

    sign: int = 0
    level: float | None = None

    def __bool__(self) -> bool:
        return bool(self.sign)


def check(trial: Trial) -> None:
    """Raise an `InputError` if a hypothesis does not suit the trial's covariates."""
    named_modifiers(trial)
    cut_points(trial)
    published_risk(trial)


def named_modifiers(trial: Trial) -> dict[int, Expectation]:
    """Return each named modifier's position among the covariates, with its expected direction."""
    expectations = {}
    for name, direction in trial.roles.modifiers.items():
        index = _position(name, trial.covariates, "is named as a modifier")
        expectations[index] = _expectation(trial.covariates[index], direction)
    return expectations


def named_columns(trial: Trial, encoding: Encoding) -> Mask:
    """Return a mask of the encoded columns that hold the named modifiers' values."""
    return np.isin(encoding.source, [*named_modifiers(trial)]) & (encoding.level != GAP)


def cut_points(trial: Trial) -> dict[int, Floats]:
    """Return the analyst's cut points in rising order, by their covariate's position."""
    points = {}
    for name, given in trial.roles.cuts.items():
        index = _position(name, trial.covariates, "has cut points")
        covariate = trial.covariates[index]
        if covariate.is_category:
            raise InputError(f"'{name}' is a category, so it cannot have cut points. Remove them.")
        values, _ = cells.parse_numbers(pd.Series(given, dtype=object))
        if not np.all((values >= covariate.low) & (values < covariate.high)):
            raise InputError(
                f"The cut points of '{name}' must be numbers within its range, which is "
                f"{covariate.range_text}. You gave {wording.quoted(given)}."
            )
        if len(values):
            points[index] = np.unique(values)
    return points


def published_risk(trial: Trial) -> tuple[Covariate, Floats] | None:
    """Return the analyst's risk score and each patient's value of it, if there is one."""
    if (name := trial.roles.risk_score) is None:
        return None
    covariates, raw = trial.known
    index = _position(name, covariates, "is given as the risk score")
    if covariates[index].is_category:
        raise InputError(f"The risk score must be a number, but '{name}' is a category.")
    if np.isnan(raw[:, index]).mean() > 0.5:
        raise InputError(f"The risk score '{name}' is missing for most patients. Choose another.")
    return covariates[index], raw[:, index]


def _position(name: str, covariates: Sequence[Covariate], role: str) -> int:
    names = [covariate.name for covariate in covariates]
    alike = [index for index, own in enumerate(names) if own.casefold() == name.casefold()]
    if not alike:
        raise InputError(
            f"'{name}' {role}, but it is not one of the covariates. Add it to the covariates, or "
            "remove it from that choice."
        )
    return names.index(name) if name in names else alike[0]


def _expectation(covariate: Covariate, direction: Label | None) -> Expectation:
    if direction is None:
        return Expectation()
    key, shown = cells.label_key(direction), list(map(cells.label_key, covariate.shown_levels))
    own = list(map(cells.label_key, covariate.levels or covariate.choices))
    for keys in (own, shown):
        if key in keys:
            place = keys.index(key)
            return Expectation(1, place if covariate.is_category else covariate.choices[place])
    if not covariate.is_category and (sign := _SIGNS.get(str(direction).casefold())):
        return Expectation(sign)
    choices = wording.quoted(covariate.shown_levels or _SIGNS, 10).replace("' and '", "' or '")
    raise InputError(
        f"Say who should gain more by '{covariate.name}': {choices}. '{direction}' is not among "
        "these. You may also leave the direction out."
    )
