"""A saved analysis: how to read the file, the columns' roles, and the settings. No patients."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from rwl_core.columns.cells import plain_label
from rwl_core.columns.roles import Roles
from rwl_core.rules.settings import Settings
from rwl_core.storage import envelope
from rwl_core.storage.envelope import Json
from rwl_core.storage.field_types import check_fields
from rwl_core.tables import ReadOptions

VERSION = 1


@dataclass(frozen=True)
class Analysis:
    reading: ReadOptions
    roles: Roles
    settings: Settings


def analysis_to_bytes(analysis: Analysis) -> bytes:
    content = {
        "reading": asdict(analysis.reading),
        "roles": write_roles(analysis.roles),
        "settings": write_settings(analysis.settings),
    }
    return envelope.wrap("analysis", VERSION, content)


def analysis_from_bytes(data: bytes, name: str) -> Analysis:
    def read(content: Json) -> Analysis:
        analysis = Analysis(
            ReadOptions(**content["reading"]),
            read_roles(content["roles"]),
            Settings(**content["settings"]),
        )
        check_fields(analysis.reading, analysis.roles, analysis.settings)
        return analysis

    return envelope.unwrap(data, name, "analysis", VERSION, read)


def write_roles(roles: Roles) -> Json:
    """A stated allocation is a list of pairs, since JSON's keys would turn arm 1 into "1"."""
    content = {**vars(roles), "missing_codes": dict(roles.missing_codes)}
    if isinstance(roles.propensity, Mapping):
        content["propensity"] = [
            [plain_label(arm), float(share)]
            for arm, share in roles.propensity.items()
            if math.isfinite(float(share))  # that of an arm left out is never checked
        ]
    if roles.horizon is not None:
        content["horizon"] = float(roles.horizon)
    return content


def read_roles(content: Json) -> Roles:
    fields = envelope.with_tuples(content)
    if isinstance(fields["propensity"], tuple):
        fields["propensity"] = dict(fields["propensity"])
    fields["missing_codes"] = {
        name: tuple(codes) for name, codes in fields["missing_codes"].items()
    }
    return Roles(**fields)


def write_settings(settings: Settings) -> Json:
    params = settings.params and {name: float(value) for name, value in settings.params.items()}
    return {
        **vars(settings),
        "seed": int(settings.seed),
        "folds": int(settings.folds),
        "scale": bool(settings.scale),
        "refit": bool(settings.refit),
        "params": params,
    }
