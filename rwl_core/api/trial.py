"""A trial, as users build it."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

from rwl_core import cautions, wording
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Outcome, Roles, Stage
from rwl_core.errors import InputError, check_flag
from rwl_core.trial import trial as built
from rwl_core.trial.build import build_trial


class Trial(built.Trial):
    """The patients in an analysis. Build one with `Trial.from_frame`."""

    @classmethod
    def from_frame(
        cls,
        table: pd.DataFrame,
        *,
        treatment: str,
        outcome: str,
        covariates: Iterable[str],
        better: Label,
        outcome_type: str | None = None,
        arms: Iterable[Label] | None = None,
        exposure: str | None = None,
        event: str | None = None,
        event_value: Label | Iterable[Label] | None = None,
        horizon: float | None = None,
        propensity: Mapping[Label, float] | str | None = None,
        estimate_propensity: bool = False,
        patient_id: str | None = None,
        categorical: Iterable[str] | None = None,
        missing: str = "impute",
        missing_codes: Mapping[str, Iterable[Label]] | None = None,
        competing: Iterable[Label] | None = None,
        levels: Iterable[Label] | None = None,
        cluster: str | None = None,
        strata: Iterable[str] | None = None,
        adjust: Iterable[str] | None = None,
        weights: str | None = None,
        vouched: Iterable[str] | None = None,
        other_outcomes: Mapping[str, Label | Mapping[str, Any]] | None = None,
        labels: Mapping[str, str | Mapping[Label, str]] | None = None,
        units: Mapping[str, str] | None = None,
        simulated: bool | None = None,
        later: Iterable[Stage] | None = None,
    ) -> "Trial":
        """Check a table with a row per patient and make it a trial.

        What is doubtful but usable is issued as a `DataWarning`, and kept in `warnings`.

        Args:
            treatment, outcome, covariates: column names; covariates must be from baseline.
            better: "higher", "lower", or the good level of a yes/no outcome. For survival,
                "higher" means that a longer time to the event is better.
            outcome_type: "continuous", "binary", "count", "survival" or "ordinal"; inferred if
                absent.
            arms: the arms to compare, in this order; by default all, sorted.
            exposure: the column of follow-up time of a count.
            event, event_value: survival's status column, and the value that means "event".
                Several values make a composite.
            horizon: the time up to which mean survival is taken.
            propensity: each arm's probability or part of a ratio, or the column with each
                patient's probability of the arm received; by default the arms' shares.
            estimate_propensity: estimate it from the covariates instead, which assumes that
                there is no unmeasured confounding.
            patient_id: a column that must differ for every patient.
            categorical: covariates whose numbers are codes for levels.
            missing: "impute" missing covariates, or "exclude" those patients.
            missing_codes: for any column, the values that mean "missing", such as 99.
            competing: values of `event` that rule the event out, as death does a relapse.
            levels: an ordinal outcome's levels, from low to high.
            cluster: the column of groups that were randomized whole, or whose rows are not
                independent, as a patient's periods or eyes are.
            strata: columns within whose combinations the arms were allocated.
            adjust: baseline columns that sharpen the evidence but never enter the rule.
            weights: the column of sampling or target-population weights.
            vouched: columns that a check has doubted, and that you know to be from baseline and
                to be neither clusters nor strata.
            other_outcomes: further outcomes, such as harms, on which the rule is judged too. Each
                column maps to its `better`, or to a dict of that and the other arguments above
                that describe an outcome: {"bleed": "no", "days": {"better": "higher", ...}}.
            labels: display names, by column. A level's or an arm's key is "column=level", or a
                column can map to a dict of its levels' names. They add to the file's own.
            units: by column. With a unit of time, a count is displayed per patient-year and
                survival in months.
            simulated: mark the data, and all that comes of them, as simulated.
            later: the decisions after this one, which `StagedTrial.from_frame` takes more plainly.
        """
        check_flag("estimate_propensity", estimate_propensity)
        if not isinstance(codes := {} if missing_codes is None else missing_codes, Mapping):
            raise InputError("missing_codes must map each column's name to its codes.")
        if not isinstance(others := {} if other_outcomes is None else other_outcomes, Mapping):
            raise InputError("other_outcomes must map each column's name to which way is better.")
        main = _outcome(
            outcome, better, outcome_type, exposure, event, event_value, horizon, competing, levels
        )
        roles = Roles(
            treatment=str(treatment),
            **vars(main),
            covariates=_names(covariates),
            arms=None if arms is None else _several(arms),
            propensity=propensity,
            estimate_propensity=bool(estimate_propensity),
            patient_id=_name(patient_id),
            categorical=_names(categorical),
            missing=missing,
            missing_codes={str(name): _several(listed) for name, listed in codes.items()},
            cluster=_name(cluster),
            strata=_names(strata),
            adjust=_names(adjust),
            weights=_name(weights),
            vouched=_names(vouched),
            other_outcomes=tuple(_other(name, about) for name, about in others.items()),
            labels=_texts("labels", labels),
            units=_texts("units", units),
            simulated=None if simulated is None else bool(simulated),
            later=_stages(() if later is None else later),
        )
        trial = build_trial(table, roles)
        cautions.issue(trial.cautions)
        return cls(**vars(trial))


class StagedTrial(Trial):
    """A trial that randomizes two or three times."""

    @classmethod
    def from_frame(  # type: ignore[override]
        cls, table: pd.DataFrame, *, stages: Iterable[Stage], **more: Any
    ) -> Trial:
        """`more` are `Trial.from_frame`'s other arguments, `outcome` and `better` among them."""
        if len(listed := _stages(stages)) < 2:
            raise InputError("Give two or three stages. For one, use `Trial.from_frame`.")
        if twice := [name for name in ("treatment", "covariates", "arms", "later") if name in more]:
            raise InputError(f"Give {wording.quoted(twice)} in each Stage instead.")
        return super().from_frame(table, **vars(listed[0]), later=listed[1:], **more)


def _stages(given: object) -> tuple[Stage, ...]:
    listed: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(one, Stage) for one in listed):
        raise InputError("Give each stage as Stage(treatment=…, covariates=[…]).")
    return tuple(
        Stage(str(one.treatment), _names(one.covariates), _several(one.arms) or None)
        for one in listed
    )


def _outcome(
    outcome: str,
    better: Label,
    outcome_type: str | None = None,
    exposure: str | None = None,
    event: str | None = None,
    event_value: Label | Iterable[Label] | None = None,
    horizon: float | None = None,
    competing: Iterable[Label] | None = None,
    levels: Iterable[Label] | None = None,
) -> Outcome:
    events = _several(event_value)
    return Outcome(
        str(outcome),
        cells.plain_label(better),
        _name(outcome_type),
        _name(exposure),
        _name(event),
        events[0] if len(events) == 1 else events or None,
        horizon,
        _several(competing) or None,
        _several(levels) or None,
    )


def _other(name: str, about: Label | Mapping[str, Any]) -> Outcome:
    known = [field.name for field in fields(Outcome)[1:]]
    if not isinstance(about, Mapping):
        return _outcome(name, about)
    if "better" not in about or set(about) - set(known):
        raise InputError(
            f"Describe the further outcome '{name}' by 'better', and by nothing but "
            f"{wording.quoted(known[1:], 10)}."
        )
    return _outcome(name, **about)


def _texts(what: str, given: object) -> dict[str, str]:
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError(f"{what} must map each column's name to its text.")
    texts: dict[str, Any] = {}
    for name, text in given.items():
        levels = text.items() if isinstance(text, Mapping) else ()
        texts |= {f"{name}={level}": one for level, one in levels} if levels else {str(name): text}
    if strays := [name for name, text in texts.items() if not isinstance(text, str)]:
        raise InputError(f"{what} must be text, which those of {wording.quoted(strays)} are not.")
    return texts


def _name(given: object) -> str | None:
    return None if given is None else str(given)


def _names(given: Iterable[str] | None) -> tuple[str, ...]:
    return tuple(map(str, _several(given)))


def _several(values: Iterable[Label] | Label | None) -> tuple[Label, ...]:
    """A tuple of labels, from a list of them or from a single one."""
    if values is None:
        return ()
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return tuple(value if isinstance(value, str) else cells.plain_label(value) for value in listed)
