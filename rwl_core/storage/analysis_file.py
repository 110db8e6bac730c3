"""A saved analysis: how to read the file, the columns' roles, and the settings. No patients."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rwl_core.columns.roles import Roles
from rwl_core.prepare import check_steps
from rwl_core.rules.settings import Settings
from rwl_core.storage import envelope, schema
from rwl_core.storage.records import plain
from rwl_core.storage.saved_options import read_options, write_options
from rwl_core.tables import ReadOptions


@dataclass(frozen=True)
class Analysis:
    reading: ReadOptions
    roles: Roles
    settings: Settings
    steps: tuple[Mapping[str, Any], ...] = ()


def analysis_to_bytes(analysis: Analysis) -> bytes:
    content = plain(
        analysis, roles=write_options(analysis.roles), settings=write_options(analysis.settings)
    )
    return envelope.wrap("analysis", schema.ANALYSIS_VERSION, schema.Analysis, content)


def analysis_from_bytes(data: bytes, name: str) -> Analysis:
    def read(saved: schema.Analysis) -> Analysis:
        check_steps(saved.steps)
        reading, settings = (
            read_options(ReadOptions, saved.reading),
            read_options(Settings, saved.settings),
        )
        return Analysis(reading, read_options(Roles, saved.roles), settings, saved.steps)

    return envelope.unwrap(data, name, "analysis", schema.ANALYSIS_VERSION, schema.Analysis, read)
