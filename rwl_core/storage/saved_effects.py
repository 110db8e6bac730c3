"""The average effects and the decision curves, as a project keeps them."""

from collections.abc import Mapping, Sequence

import pandas as pd

from rwl_core.columns.cells import Label
from rwl_core.evidence.decision_curve import COLUMNS as CURVE
from rwl_core.evidence.effects import CALIBRATION, Effects
from rwl_core.evidence.forest import COLUMNS as SUBGROUPS
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.storage import project_schema as saved_as
from rwl_core.storage import schema
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import plain, restore, typed_table
from rwl_core.trial.interval import Interval

_BY_ARM = ("average", "plain", "ratio", "by_risk", "ratio_by_risk")


def write_effects(effects: Effects, curves: Mapping[Label, pd.DataFrame]) -> Json:
    tables = {"calibration": effects.calibration, "subgroups": effects.subgroups, "curve": curves}
    arms = [
        {"arm": arm}
        | {name: getattr(effects, name)[arm] for name in _BY_ARM}
        | {name: by_arm[arm].to_dict("list") for name, by_arm in tables.items()}
        for arm in effects.average
    ]
    shared = ("reference", "risk", "varies_p", "severity", "event_free")
    return plain({name: getattr(effects, name) for name in shared} | {"arms": arms})


def read_effects(saved: saved_as.Effects, rule: Rule) -> tuple[Effects, dict[Label, pd.DataFrame]]:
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
