"""A saved analysis: how to read the file, the columns' roles, and the settings. No patients."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rwl_core.columns.cells import plain_label
from rwl_core.columns.roles import Roles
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
        reading, settings = restore(ReadOptions, saved.reading), restore(Settings, saved.settings)
        return Analysis(reading, read_roles(saved.roles), settings, saved.steps)

    return envelope.unwrap(data, name, "analysis", schema.ANALYSIS_VERSION, schema.Analysis, read)


def write_roles(roles: Roles) -> Json:
    stated: object = roles.propensity
    if isinstance(stated, Mapping):
        # The share of an arm that is left out is never checked.
        shares = ((plain_label(arm), float(share)) for arm, share in stated.items())
        stated = [pair for pair in shares if math.isfinite(pair[1])]
    return plain(roles, propensity=stated, horizon=roles.horizon and float(roles.horizon))


def read_roles(saved: schema.Roles) -> Roles:
    stated = saved.propensity
    return restore(Roles, saved, propensity=dict(stated) if isinstance(stated, list) else stated)


def write_settings(settings: Settings) -> Json:
    params = settings.params and {name: float(value) for name, value in settings.params.items()}
    whole = {"seed": int(settings.seed), "folds": int(settings.folds)}
    flags = {"scale": bool(settings.scale), "refit": bool(settings.refit)}
    return plain(settings, params=params, **whole, **flags)
