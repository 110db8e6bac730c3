"""A second trial from a table, with the roles of the rule's own wherever they still apply."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rwl_core.advice.patients import as_in_trial
from rwl_core.columns.cells import Label, label_key
from rwl_core.columns.role_parts import Stage
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.evidence.matching import Match, same_column
from rwl_core.evidence.same_outcome import outcome_scale
from rwl_core.options import options_of, renamed
from rwl_core.prepare.align import Align, Aligned
from rwl_core.prepare.step import same
from rwl_core.rules.rule import Rule
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.build import build_trial
from rwl_core.trial.trial import Trial


def matched_columns(rule: Rule, dataset: Dataset, match: Match) -> dict[str, str]:
    """Return the table's column for each of the rule's covariates that it has."""
    titles = {str(name): dataset.labels.get(name, str(name)) for name in dataset.table}
    covariates = (
        covariate
        for each in rule.decisions
        for covariate in (*each.encoding.covariates, *each.never.covariates)
    )
    alike = {covariate.name: same_column(covariate, titles) for covariate in covariates}
    return {name: column for name, column in (alike | dict(match.columns)).items() if column}


def as_the_rule_reads(rule: Rule, dataset: Dataset, derive: bool = True) -> Dataset:
    """Return the dataset with the codes that the rule takes, and the columns that it derives."""
    if any(covariate.takes_codes for covariate in rule.encoding.covariates):
        worded = (*rule.roles.factors, rule.roles.event or "", *rule.roles.categorical)
        dataset = replace(dataset, table=dataset.in_words(worded, coded=True), file_codes={})
    if rule.steps and derive and {step["step"] for step in dataset.steps} <= {"align", "blank"}:
        with suppress(InputError):  # the columns are then asked for by name
            dataset = replace(dataset, table=as_in_trial(rule, dataset))
    return dataset


def stated_roles(own: Roles, steps: Iterable[Align]) -> dict[str, Any]:
    """Return a second trial's own roles, in the terms that these steps put its table in."""
    for step in steps:
        if step.measures():  # the horizon and the unit were in the column's old terms
            kept = {k: v for k, v in own.units.items() if not same(k, step.measures()[0])}
            timed = same(own.outcome, step.measures()[0])
            own = replace(own, units=kept, horizon=None if timed else own.horizon)
        own = replace(own, **renamed(own, Aligned(step), options_of(Roles)))
    given = {name: getattr(own, name) for name in options_of(Roles)}
    given["covariates"] = tuple(dict.fromkeys(own.covariates))
    return {name: value for name, value in given.items() if (name, value) != ("horizon", None)}


def _with_covariates(roles: Roles, columns: Iterable[str]) -> Roles:
    taken = {name for role, name in roles.columns() if role != "a stratum"}
    more = (name for name in dict.fromkeys(columns) if name not in taken)
    return replace(roles, covariates=(*roles.covariates, *more))


def _reference(own: Roles, match: Match) -> Label | None:
    """Return the second trial's name for the rule's reference arm."""
    if not match.arms or own.reference is None:
        return own.reference
    alike = (new for new, old in match.arms.items() if label_key(old) == label_key(own.reference))
    return next(alike, None)


def second_trial(
    rule: Rule, dataset: Dataset, match: Match, given: Mapping[str, Any], more: Iterable[str] = ()
) -> Trial:
    """Return the dataset as a trial with the rule's roles, or with those `given` instead.

    The first trial's allocation is never assumed.
    """
    dataset = as_the_rule_reads(rule, dataset, derive=not match.columns)
    own, present = rule.roles, {str(name).casefold() for name in dataset.table}
    columns = matched_columns(rule, dataset, match)
    columns.pop(own.treatment, None)  # a regime's later rules have it as a covariate
    selected = [name for decision in rule.decisions for name in decision.selected]
    selected += own.never_columns
    needed = [name for name in selected if name not in (*columns, own.treatment)]
    if needed or not columns:
        raise InputError(
            f"The rule needs '{(needed or own.covariates)[0]}', and the file has no such column. "
            "Match one of the file's columns to it."
        )
    new_names = columns | {
        getattr(own, role): given[role] for role in ("outcome", "exposure") if role in given
    }

    def there(name: str | None) -> bool:
        return name is not None and name.casefold() in present

    def carried(by_column: Mapping[str, Any]) -> dict[str, Any]:
        named = {new_names.get(name, name): value for name, value in by_column.items()}
        return {name: value for name, value in named.items() if there(name.partition("=")[0])}

    def matched(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(columns[name] for name in names if name in columns)

    first_arms = set(map(label_key, rule.arms))
    arms = tuple(new for new, old in match.arms.items() if label_key(old) in first_arms)
    later = tuple(
        Stage(
            columns.get(stage.treatment, stage.treatment),
            matched(stage.covariates),
            None if match.arms else stage.arms,
        )
        for stage in own.later
    )
    # Contraindications that need translating are applied by `validate`, to covariates.
    translated = bool(match.arms) or any(
        columns.get(name, name) != name or name in (*match.levels, *match.scales)
        for name in own.never_columns
    )
    if translated or {"treatment", "arms", "later", "never"} & set(given):
        more, own = [*more, *matched(own.never_columns)], replace(own, never={})
    times = {name: unit for name, unit in own.units.items() if name in (own.outcome, own.exposure)}
    timed = new_names.get(own.exposure or own.outcome, own.exposure or own.outcome)
    stated = given.get("units", {}).get(timed) or dataset.units.get(timed)
    converted = (own.exposure or own.outcome) in match.scales
    scale, horizon = (
        outcome_scale(rule, stated or "", match),
        getattr(rule.endpoint, "horizon", None),
    )
    defaults: dict[str, Any] = {
        "covariates": matched(own.covariates),
        "later": later,
        "categorical": matched(own.categorical),
        "outcome_type": rule.endpoint.kind,
        "horizon": horizon and horizon / scale,
        "arms": arms if len(arms) > 1 else None if match.arms else own.arms,
        "missing_codes": carried(own.missing_codes),
        "labels": carried(own.labels),
        "units": {} if stated or converted else carried(times),
        "adjust": tuple(filter(there, own.adjust)),
        "strata": tuple(filter(there, own.strata)),
        "visits": tuple(filter(there, own.visits)),
        "received": None,
        "other_outcomes": tuple(other for other in own.other_outcomes if there(other.outcome)),
        "vouched": (),
        "doses": None,
        "crossed": own.crossed if all(map(there, own.crossed)) else (),
        "modifiers": {},
        "cuts": {},
        "risk_score": None,
        "reference": None if "arms" in given else _reference(own, match),
        "propensity": own.propensity
        if isinstance(own.propensity, str) and there(own.propensity)
        else None,
        "simulated": None,
        "other_units": {},
    }
    for role in ("cluster", "study", "weights", "patient_id"):
        defaults[role] = getattr(own, role) if there(getattr(own, role)) else None
    roles = replace(own, **defaults | dict(given))
    roles = _with_covariates(roles, [*matched(own.covariates), *more])
    if own.doses and not roles.doses:
        with suppress(InputError):  # this trial may have other arms, which are then unrelated
            return build_trial(dataset, replace(roles, doses=own.doses), confirming=True)
    return build_trial(dataset, roles, confirming=True)
