"""A saved analysis: how to read the file, the columns' roles, and the settings. No patients."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rwl_core.columns.cells import plain_label
from rwl_core.columns.roles import Outcome, Roles, Stage
from rwl_core.prepare import check_steps
from rwl_core.rules.settings import Settings
from rwl_core.storage import envelope, schema
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import plain, restore
from rwl_core.tables import ReadOptions


@dataclass(frozen=True)
class Analysis:
    reading: ReadOptions
    roles: Roles
    settings: Settings
    steps: tuple[Mapping[str, Any], ...] = ()


def analysis_to_bytes(analysis: Analysis) -> bytes:
    content = plain(
        analysis, roles=write_roles(analysis.roles), settings=write_settings(analysis.settings)
    )
    return envelope.wrap("analysis", schema.ANALYSIS_VERSION, schema.Analysis, content)


def analysis_from_bytes(data: bytes, name: str) -> Analysis:
    def read(saved: schema.Analysis) -> Analysis:
        check_steps(saved.steps)
        reading, settings = restore(ReadOptions, saved.reading), read_settings(saved.settings)
        return Analysis(reading, read_roles(saved.roles), settings, saved.steps)

    return envelope.unwrap(data, name, "analysis", schema.ANALYSIS_VERSION, schema.Analysis, read)


def _pairs(by_arm: Any) -> Any:
    if not isinstance(by_arm, Mapping):
        return by_arm
    # The share of an arm that is left out is never checked.
    pairs = ((plain_label(arm), float(number)) for arm, number in by_arm.items())
    return [pair for pair in pairs if math.isfinite(pair[1])]


def _mapping(pairs: Any) -> Any:
    return dict(pairs) if isinstance(pairs, list) else pairs


def write_roles(roles: Roles) -> Json:
    content = plain(roles, propensity=_pairs(roles.propensity))
    for outcome in (content, *content["other_outcomes"]):
        outcome["horizon"] = outcome["horizon"] and float(outcome["horizon"])
    return content


def read_roles(saved: schema.Roles) -> Roles:
    others = tuple(restore(Outcome, one) for one in saved.other_outcomes)
    later = tuple(restore(Stage, one) for one in saved.later)
    return restore(
        Roles, saved, propensity=_mapping(saved.propensity), other_outcomes=others, later=later
    )


def write_settings(settings: Settings) -> Json:
    params = settings.params and {name: float(value) for name, value in settings.params.items()}
    residuals = None if settings.residuals is None else " ".join(str(settings.residuals).split())
    whole = {"seed": int(settings.seed), "folds": int(settings.folds)}
    flags = {"scale": bool(settings.scale), "refit": bool(settings.refit)}
    terms = {"worthwhile": _pairs(settings.worthwhile), "budget": _pairs(settings.budget)}
    return plain(settings, params=params, residuals=residuals, **whole, **flags, **terms)


def read_settings(saved: schema.Settings) -> Settings:
    terms = {"worthwhile": _mapping(saved.worthwhile), "budget": _mapping(saved.budget)}
    return restore(Settings, saved, **terms)
