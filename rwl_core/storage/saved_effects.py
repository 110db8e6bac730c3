"""The average effects and the decision curves, as a project keeps them."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from rwl_core.columns.cells import Label
from rwl_core.evidence.decision_curve import COLUMNS as CURVE
from rwl_core.evidence.effects import CALIBRATION, Effects
from rwl_core.evidence.forest import COLUMNS as SUBGROUPS
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.storage import project_schema as saved_as
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import restore, saved_form, typed, typed_table

_BY_ARM = ("average", "plain", "ratio", "by_risk", "ratio_by_risk")


def write_effects(effects: Effects, curves: Mapping[Label, pd.DataFrame]) -> Json:
    by_arm = {name: getattr(effects, name) for name in (*_BY_ARM, "calibration", "subgroups")}
    arms = [
        {"arm": arm, "curve": curves[arm]} | {name: values[arm] for name, values in by_arm.items()}
        for arm in effects.average
    ]
    return saved_form(saved_as.Effects, effects, arms=arms)


def read_effects(saved: saved_as.Effects, rule: Rule) -> tuple[Effects, dict[Label, pd.DataFrame]]:
    def by_arm(name: str) -> dict[Label, Any]:
        return {entry.arm: getattr(entry, name) for entry in saved.arms}

    def tables(name: str, columns: Sequence[str]) -> dict[Label, pd.DataFrame]:
        return {arm: typed_table(table, columns) for arm, table in by_arm(name).items()}

    effects = restore(
        Effects,
        saved,
        **{name: typed(Effects, name, by_arm(name)) for name in _BY_ARM},
        calibration=tables("calibration", CALIBRATION),
        subgroups=tables("subgroups", SUBGROUPS),
        endpoint=rule.endpoint,
        constraints=Constraints.of(rule.arms, Settings(), rule.roles),
        titles={covariate.name: covariate.title for covariate in rule.encoding.covariates},
    )
    named = {name for table in effects.subgroups.values() for name in table.covariate}
    if (
        {effects.reference, *effects.average} != set(rule.arms)
        or not named <= set(effects.titles)
        or len(effects.event_free) not in (0, len(rule.arms))
    ):
        raise ValueError("inconsistent")
    return effects, tables("curve", CURVE)
