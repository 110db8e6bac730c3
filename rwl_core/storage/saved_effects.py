"""The effects and the decision curves, as a project keeps them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rwl_core.columns.cells import Label, as_arm
from rwl_core.evidence import (
    between_studies,
    decision_curve,
    dose_response,
    effect_curves,
    factorial,
    forest,
    modifiers,
    risk,
)
from rwl_core.evidence.dose_response import DoseResponse
from rwl_core.evidence.effects import CALIBRATION, Effects, Ranking
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.storage import project_schema as saved_as
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import restore, saved_form, typed, typed_table

_BY_ARM = ("average", "plain", "ratio", "by_risk", "ratio_by_risk")
# A project that has no ranking of modifiers also has fewer columns for its subgroups.
_WITHOUT_RANKING: dict[str, Any] = {"prespecified": False, "cut": "", "n_arm": 0, "n_reference": 0}
_RISK_TABLES = {
    "calibration": risk.CALIBRATION,
    "distribution": risk.DISTRIBUTION,
    "equation": risk.EQUATION,
}


def write_effects(effects: Effects, curves: Mapping[Label, pd.DataFrame]) -> Json:
    names = (*_BY_ARM, "calibration", "subgroups", "modifiers", "harms", "ranking", "between")
    arms = [
        {"arm": arm, "curve": curves.get(arm, {}), "curves": effects.detailed_curves(arm)}
        | {name: getattr(effects, name).get(arm) for name in names}
        for arm in effects.average
    ]
    factors = [
        saved_form(saved_as.Factor, own.constraints, column=name, effects=write_effects(own, {}))
        for name, own in effects.factors.items()
    ]
    return saved_form(saved_as.Effects, effects, arms=arms, factors=factors)


def _read_between(saved: saved_as.Between) -> between_studies.Between:
    tables = {
        name: typed_table(getattr(saved, name), columns, study=object)
        for name, columns in between_studies.TABLES.items()
    }
    return restore(between_studies.Between, saved, **tables)


def read_effects(saved: saved_as.Effects, rule: Rule) -> tuple[Effects, dict[Label, pd.DataFrame]]:
    constraints = Constraints.of(rule.arms, Settings(), rule.roles).within(rule.never)
    curves = {as_arm(own.arm): typed_table(own.curve, decision_curve.COLUMNS) for own in saved.arms}
    effects, structure = _read(saved, rule, constraints), rule.structure
    response = effects.dose_response
    if (
        len(effects.factors) != (len(structure.factors) or bool(structure))
        or (len(response.curve) if response else 0) != len(structure.doses)
        or {effects.interactions is None, effects.within is None} != {not structure.factors}
        or not set(response.along if response else ()) <= set(effects.covariates)
    ):
        raise ValueError("inconsistent")
    return effects, curves


def _read_related(saved: saved_as.Effects, rule: Rule) -> dict[str, Any]:
    """Return what the effects of doses and of factors have besides."""
    found: dict[str, Any] = {"factors": {}, "dose_response": None}
    for own in saved.factors:
        names = dict(zip(own.arms, own.arm_names, strict=True))
        found["factors"][own.column] = _read(own.effects, rule, Constraints.of_sequences(names, ()))
    if (response := saved.dose_response) is not None:
        curve = typed_table(response.curve, dose_response.CURVE)
        along = {
            name: typed_table(own, dose_response.ALONG) for name, own in response.along.items()
        }
        found["dose_response"] = restore(DoseResponse, response, curve=curve, along=along)
    texts = dict.fromkeys(("factors", "factor", "comparison", "given"), str)
    for name, columns in (("interactions", factorial.INTERACTIONS), ("within", factorial.WITHIN)):
        found[name] = getattr(saved, name) and typed_table(getattr(saved, name), columns, **texts)
    return found


def _read(saved: saved_as.Effects, rule: Rule, constraints: Constraints) -> Effects:
    def by_arm(name: str) -> dict[Label, Any]:
        return {as_arm(entry.arm): getattr(entry, name) for entry in saved.arms}

    def tables(name: str, columns: list[str]) -> dict[Label, pd.DataFrame]:
        own = {arm: table for arm, table in by_arm(name).items() if table is not None}
        return {arm: typed_table(table, columns, prespecified=bool) for arm, table in own.items()}

    def curve(table: saved_as.Columns) -> pd.DataFrame:
        return typed_table(table, effect_curves.COLUMNS, value=object).infer_objects()

    for entry in saved.arms:
        rows, lacking = (
            len(entry.subgroups["covariate"]),
            set(forest.COLUMNS) - set(entry.subgroups),
        )
        entry.subgroups |= {name: [_WITHOUT_RANKING.get(name)] * rows for name in lacking}
    model = saved.risk_model
    effects = restore(
        Effects,
        saved,
        **{name: _typed_by_arm(name, by_arm(name)) for name in _BY_ARM},
        **_read_related(saved, rule),
        reference=as_arm(saved.reference),
        calibration=tables("calibration", [*CALIBRATION]),
        subgroups=tables("subgroups", forest.COLUMNS),
        modifiers=tables("modifiers", modifiers.COLUMNS),
        harms=tables("harms", forest.HARMS),
        curves={
            arm: {name: curve(table) for name, table in own.items()}
            for arm, own in by_arm("curves").items()
        },
        ranking={arm: restore(Ranking, own) for arm, own in by_arm("ranking").items() if own},
        between={arm: _read_between(own) for arm, own in by_arm("between").items() if own},
        risk_model=model
        and restore(
            risk.RiskModel,
            model,
            **{name: typed_table(getattr(model, name), own) for name, own in _RISK_TABLES.items()},
        ),
        endpoint=rule.endpoint,
        constraints=constraints,
        covariates={covariate.name: covariate for covariate in rule.encoding.covariates},
    )
    listed = (*effects.subgroups.values(), *effects.modifiers.values(), *effects.harms.values())
    listed += tuple(own.modifiers for own in effects.between.values())
    named = {name for table in listed for name in table.covariate}
    named |= {name for own in effects.curves.values() for name in own}
    if (adherence := effects.adherence) is not None:
        named |= {each.covariate for own in adherence.arms for each in own.covariates}
        shape = [len(rule.arms) + 2] * len(rule.arms)
        if [*effects.complier] != [*effects.average] or [*map(len, adherence.taken)] != shape:
            raise ValueError("inconsistent")
    if (
        {effects.reference, *effects.average} != set(constraints.arms)
        or not named <= set(effects.covariates)
        or len(effects.event_free) not in (0, len(constraints.arms))
        or {*map(len, (effects.modifiers, effects.harms, effects.ranking))}
        != {len(saved.arms) * bool(model)}
    ):
        raise ValueError("inconsistent")
    return effects


def _typed_by_arm(name: str, saved: dict[Label, Any]) -> dict[Label, Any]:
    return dict(
        zip(saved, typed(Effects, name, dict(enumerate(saved.values()))).values(), strict=True)
    )
