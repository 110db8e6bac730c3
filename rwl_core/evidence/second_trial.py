"""A second trial from a table, with the roles of the rule's own wherever they still apply."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rwl_core.advice.patients import as_in_trial
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.evidence.matching import Match, same_column
from rwl_core.rules.rule import Rule
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.build import build_trial
from rwl_core.trial.trial import Trial


def matched_columns(rule: Rule, dataset: Dataset, match: Match) -> dict[str, str]:
    """The table's column for each of the rule's covariates that it has."""
    titles = {str(name): dataset.labels.get(name, str(name)) for name in dataset.table}
    found = {one.name: same_column(one, titles) for one in rule.encoding.covariates}
    return {name: column for name, column in (found | dict(match.columns)).items() if column}


def with_covariates(roles: Roles, columns: Iterable[str]) -> Roles:
    taken = {name for role, name in roles.columns() if role != "a stratum"}
    more = (name for name in dict.fromkeys(columns) if name not in taken)
    return replace(roles, covariates=(*roles.covariates, *more))


def second_trial(
    rule: Rule, dataset: Dataset, match: Match, given: Mapping[str, Any], more: Iterable[str] = ()
) -> Trial:
    """`given` roles override the rule's. The first trial's allocation is never assumed."""
    rule.roles.refuse_stages("Confirming a rule")
    if rule.steps and not match.columns and not dataset.steps:
        with suppress(InputError):  # the columns are then asked for by name
            dataset = replace(dataset, table=as_in_trial(rule, dataset))
    own, present = rule.roles, {str(name).casefold() for name in dataset.table}
    columns = matched_columns(rule, dataset, match)
    needed = [name for name in rule.selected if name not in columns]
    if needed or not columns:
        raise InputError(
            f"The rule needs '{(needed or own.covariates)[0]}', and the file has no such column. "
            "Say which it is, with --match RULES=FILES."
        )
    renamed = columns | {
        getattr(own, role): given[role] for role in ("outcome", "exposure") if role in given
    }

    def there(name: str | None) -> bool:
        return name is not None and name.casefold() in present

    def carried(by_column: Mapping[str, Any]) -> dict[str, Any]:
        named = {renamed.get(name, name): one for name, one in by_column.items()}
        return {name: one for name, one in named.items() if there(name.partition("=")[0])}

    times = {name: unit for name, unit in own.units.items() if name in (own.outcome, own.exposure)}
    defaults: dict[str, Any] = {
        "covariates": tuple(columns.values()),
        "categorical": tuple(columns[name] for name in own.categorical if name in columns),
        "outcome_type": rule.endpoint.kind,
        "horizon": getattr(rule.endpoint, "horizon", None),
        "arms": tuple(match.arms) if len(match.arms) > 1 else None if match.arms else own.arms,
        "missing_codes": carried(own.missing_codes),
        "labels": carried(own.labels),
        "units": carried(times),
        "adjust": tuple(filter(there, own.adjust)),
        "strata": tuple(filter(there, own.strata)),
        "other_outcomes": tuple(one for one in own.other_outcomes if there(one.outcome)),
        "vouched": (),
        "reference": None if match.arms or "arms" in given else own.reference,
        "propensity": own.propensity
        if isinstance(own.propensity, str) and there(own.propensity)
        else None,
        "simulated": None,
    }
    for role in ("cluster", "weights", "patient_id"):
        defaults[role] = getattr(own, role) if there(getattr(own, role)) else None
    roles = replace(own, **defaults | dict(given))
    return build_trial(dataset, with_covariates(roles, [*columns.values(), *more]))
