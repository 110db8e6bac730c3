"""A saved project: every analysis of a sitting, with its data only if those were asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from rwl_core.columns.cells import Label
from rwl_core.evidence.decision_curve import COLUMNS as CURVE
from rwl_core.evidence.effects import CALIBRATION, Effects
from rwl_core.evidence.forest import COLUMNS as SUBGROUPS
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.storage import envelope, schema
from rwl_core.storage import project_schema as saved_as
from rwl_core.storage.analysis_file import Analysis, analysis_from_bytes, analysis_to_bytes
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import plain, restore, typed_table
from rwl_core.storage.rule_file import rule_from_bytes, rule_to_bytes
from rwl_core.storage.side_results import SideResult, read_side_result, write_side_result
from rwl_core.trial.interval import Interval


@dataclass(eq=False)
class Summary:
    """One analysis.

    Only its `files`, of which the first is the trial's, and `workings` hold rows.
    """

    name: str
    analysis: Analysis
    rule: Rule
    effects: Effects | None
    curves: Mapping[Label, pd.DataFrame]
    files: Mapping[str, bytes] = field(default_factory=dict)
    workings: saved_as.Workings | None = None


@dataclass(frozen=True, eq=False)
class Project:
    """`tried` has digests of the file and the choices of every result that was seen."""

    summaries: Sequence[Summary]
    current: int
    tried: Sequence[tuple[str, str]]
    side_results: Sequence[SideResult] = ()
    #: The choices and files of a trial that was loaded, and had not been fitted that way.
    unfitted: tuple[Analysis, Mapping[str, bytes]] | None = None
    opened_rule: Rule | None = None


def project_to_bytes(project: Project) -> bytes:
    positions: dict[bytes, int] = {}

    def choices(analysis: Analysis, files: Mapping[str, bytes]) -> Json:
        listed = [
            (name, positions.setdefault(data, len(positions))) for name, data in files.items()
        ]
        return {"analysis": analysis_to_bytes(analysis).decode(), "files": listed}

    analyses = [
        {
            "name": one.name,
            **choices(one.analysis, one.files),
            "rule": rule_to_bytes(one.rule).decode(),
            "effects": one.effects and _write_effects(one.effects, one.curves),
            "workings": one.workings,
        }
        for one in project.summaries
    ]
    content = {
        "analyses": analyses,
        "current": project.current,
        "tried": project.tried,
        "side_results": list(map(write_side_result, project.side_results)),
        "unfitted": project.unfitted and choices(*project.unfitted),
        "opened_rule": project.opened_rule and rule_to_bytes(project.opened_rule).decode(),
        "files": list(positions),
    }
    return envelope.wrap("project", saved_as.VERSION, saved_as.Project, content)


def project_from_bytes(data: bytes, name: str) -> Project:
    def read(saved: saved_as.Project) -> Project:
        def choices(one: saved_as.Entry | saved_as.Unfitted) -> tuple[Analysis, dict[str, bytes]]:
            files = {file: saved.files[position] for file, position in one.files}
            return analysis_from_bytes(one.analysis.encode(), name), files

        summaries = []
        for one in saved.analyses:
            rule = rule_from_bytes(one.rule.encode(), name)
            analysis, files = choices(one)
            effects, curves = _read_effects(one.effects, rule) if one.effects else (None, {})
            if bool(files) != bool(one.workings) or bool(effects) != bool(
                rule.evidence and not rule.later
            ):
                raise ValueError("inconsistent")
            summaries.append(
                Summary(one.name, analysis, rule, effects, curves, files, one.workings)
            )
        return Project(
            summaries,
            range(len(summaries) or 1)[saved.current],
            saved.tried,
            [read_side_result(one, name) for one in saved.side_results],
            choices(saved.unfitted) if saved.unfitted else None,
            rule_from_bytes(saved.opened_rule.encode(), name) if saved.opened_rule else None,
        )

    return envelope.unwrap(data, name, "project", saved_as.VERSION, saved_as.Project, read)


_BY_ARM = ("average", "plain", "ratio", "by_risk", "ratio_by_risk")


def _write_effects(effects: Effects, curves: Mapping[Label, pd.DataFrame]) -> Json:
    tables = {"calibration": effects.calibration, "subgroups": effects.subgroups, "curve": curves}
    arms = [
        {"arm": arm}
        | {name: getattr(effects, name)[arm] for name in _BY_ARM}
        | {name: by_arm[arm].to_dict("list") for name, by_arm in tables.items()}
        for arm in effects.average
    ]
    shared = ("reference", "risk", "varies_p", "severity", "event_free")
    return plain({name: getattr(effects, name) for name in shared} | {"arms": arms})


def _read_effects(saved: saved_as.Effects, rule: Rule) -> tuple[Effects, dict[Label, pd.DataFrame]]:
    def bounds(one: schema.Interval) -> Interval:
        return restore(Interval, one)

    def table(name: str, columns: Sequence[str]) -> dict[Label, pd.DataFrame]:
        return {one.arm: typed_table(getattr(one, name), columns) for one in saved.arms}

    effects = Effects(
        reference=saved.reference,
        average={one.arm: bounds(one.average) for one in saved.arms},
        plain={one.arm: bounds(one.plain) for one in saved.arms},
        ratio={one.arm: bounds(one.ratio) if one.ratio else None for one in saved.arms},
        risk=tuple(map(bounds, saved.risk)),
        by_risk={one.arm: tuple(map(bounds, one.by_risk)) for one in saved.arms},
        ratio_by_risk={
            one.arm: tuple(bounds(r) if r else None for r in one.ratio_by_risk)
            for one in saved.arms
        },
        varies_p=saved.varies_p,
        calibration=table("calibration", CALIBRATION),
        subgroups=table("subgroups", SUBGROUPS),
        endpoint=rule.endpoint,
        constraints=Constraints.of(rule.arms, Settings(), rule.roles),
        titles={one.name: one.title for one in rule.encoding.covariates},
        severity=saved.severity,
        event_free=tuple(saved.event_free),
    )
    named = {name for one in effects.subgroups.values() for name in one.covariate}
    if (
        {effects.reference, *effects.average} != set(rule.arms)
        or not named <= set(effects.titles)
        or len(effects.event_free) not in (0, len(rule.arms))
    ):
        raise ValueError("inconsistent")
    return effects, table("curve", CURVE)
