"""A wide trial's rule, without the many covariates that it does not need."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from rwl_core.arrays import Ints
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.models.regression import Family
from rwl_core.rules.advice_models import Deferred
from rwl_core.rules.enrolled import FIRST_COVARIATES
from rwl_core.rules.rule import Rule
from rwl_core.rules.scorers import NO_FACTOR, KernelScorer, LinearScorer
from rwl_core.trial.encoding import Encoding

#: The parts of a rule that read encoded columns, and the fields in which their parts name those.
_READERS = ("pair_rules", "advice_models", "expectations", "other_outcomes")
_POSITIONS = ("column", "columns")


def narrowed(rule: Rule) -> Rule:
    """Return a rule that gives the same advice, and describes only the covariates that it reads.

    The trial's first few covariates stay too, because confirming compares them between the trials.
    """
    later = tuple(replace(stage, rules=tuple(map(narrowed, stage.rules))) for stage in rule.later)
    old, width = rule.encoding, len(rule.encoding.source)
    # A rule of format 1 or 2 needs every covariate, to notice its own patients in a second trial.
    if len(old.covariates) <= FIRST_COVARIATES or not rule.provenance.outcome:
        return replace(rule, later=later)
    kept = np.arange(len(old.covariates)) < FIRST_COVARIATES

    def keep(positions: Ints) -> Ints:
        kept[old.source[positions]] = True
        return positions

    for name in _READERS:
        _renumbered(getattr(rule, name), keep, width, {})
    columns = kept[old.source]
    if kept.all() or not columns.any():
        return replace(rule, later=later)
    encoding = Encoding(
        tuple(old.covariates[index] for index in np.flatnonzero(kept)),
        old.fill[kept],
        (np.cumsum(kept) - 1)[old.source[columns]],
        old.level[columns],
        old.centre[columns],
        old.spread[columns],
    )
    move = (np.cumsum(columns) - 1).take
    parts = {name: _renumbered(getattr(rule, name), move, width, {}) for name in _READERS}
    background = rule.background[:, kept]
    return replace(rule, **parts, encoding=encoding, background=background, later=later)


def _renumbered(part: Any, move: Callable[[Ints], Any], width: int, done: dict[int, Any]) -> Any:
    """Return a part with its columns' positions moved. What was shared within it stays shared."""
    if isinstance(part, tuple):
        return tuple(_renumbered(each, move, width, done) for each in part)
    if isinstance(part, Deferred):
        return Deferred(_renumbered(part(), move, width, done))
    if isinstance(part, KernelScorer):
        own = part.holding(np.zeros(width, dtype=bool), np.zeros(width))
        if not isinstance(own, KernelScorer):
            return own
        return replace(own, columns=move(np.arange(width) if own.columns is None else own.columns))
    if isinstance(part, LinearScorer):
        terms, coef = part.terms[part.coef != 0], part.coef[part.coef != 0]
        terms[terms != NO_FACTOR] = move(terms[terms != NO_FACTOR])
        return LinearScorer(terms, coef, part.intercept)
    if not is_dataclass(part) or isinstance(part, (type, Endpoint, Family)):
        return part
    if id(part) not in done:
        changes = {}
        for name in (field.name for field in fields(part)):
            value = getattr(part, name)
            new = move(value) if name in _POSITIONS else _renumbered(value, move, width, done)
            changes[name] = int(new) if name == "column" else new
        done[id(part)] = replace(part, **changes)
    return done[id(part)]
