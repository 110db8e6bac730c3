"""From a table and its columns' roles to a trial."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rwl_core import endpoints, wording
from rwl_core.arrays import Mask
from rwl_core.columns import cells
from rwl_core.columns.roles import Roles, pick_columns
from rwl_core.endpoints.reader import Columns, Unusable
from rwl_core.errors import InputError
from rwl_core.tables.dataset import Dataset
from rwl_core.trial import allocation, checks
from rwl_core.trial.arms import check_arms, choose_arms
from rwl_core.trial.covariates import learn_covariate
from rwl_core.trial.design import Design
from rwl_core.trial.encoding import Encoding, check_width
from rwl_core.trial.exports import check_export
from rwl_core.trial.propensity import estimate
from rwl_core.trial.trial import Exclusion, Trial


def build_trial(source: pd.DataFrame | Dataset, roles: Roles) -> Trial:
    table = Dataset.of(source).table
    if roles.missing_codes:
        pick_columns(table.iloc[:0], roles.missing_codes)
    whole, table = table, pick_columns(table, (name for _, name in roles.columns()))
    allocated = cells.read_levels(table[roles.treatment], roles.codes(roles.treatment))
    chosen = choose_arms(allocated, roles)
    arms = tuple(allocated.labels[code] for code in chosen)
    in_arms = np.isin(allocated.codes, chosen)
    reader = endpoints.choose(table[in_arms], roles).reader
    reasons = [
        Unusable("no arm recorded", allocated.codes < 0),
        Unusable("arm not chosen", ~in_arms),
        *reader.unusable(table, roles),
    ]
    if roles.missing == "exclude":
        gaps = [cells.is_missing(table[name], roles.codes(name)) for name in roles.covariates]
        reasons.append(Unusable("a covariate is missing", np.any(gaps, axis=0)))
    kept, exclusions = _exclude(reasons, allocated)
    misread = check_export(whole, roles, np.flatnonzero(kept) + 1)
    table = table[kept]
    arm = np.argmax(allocated.codes[kept, None] == np.array(chosen), axis=1)
    for label, count in zip(arms, np.bincount(arm, minlength=len(arms)), strict=True):
        if count == 0:
            why = dict.fromkeys(entry.reason for entry in exclusions if entry.arm == label)
            raise InputError(
                f"No patient of arm '{label}' in column '{roles.treatment}' is left "
                f"({wording.listing(why)}). Check the columns' roles, or choose other arms."
            )

    cautions = misread + check_arms(roles.treatment, allocated, chosen, arm)
    columns = dict(table.items())
    learned = [
        learn_covariate(columns[name], name in roles.categorical, roles.codes(name))
        for name in roles.covariates
    ]
    covariates = tuple(covariate for covariate, _ in learned)
    check_width(covariates, len(arm))
    raw, overlap = np.column_stack([values for _, values in learned]), None
    endpoint, response = reader.read(
        Columns(table, roles, arm, lambda: Encoding.learn(covariates, raw).transform(raw), cautions)
    )
    if roles.estimate_propensity:
        overlap, propensity, doubts = estimate(covariates, raw, arm)
    elif isinstance(roles.propensity, str):
        propensity, doubts = allocation.from_column(
            table[roles.propensity], arms, arm, len(arms) < len(allocated.labels)
        )
    elif isinstance(roles.propensity, Mapping):
        propensity, doubts = allocation.from_ratio(roles.propensity, arms, arm)
    elif roles.propensity is None:
        propensity, doubts = allocation.from_shares(arm), []
    else:
        raise InputError("propensity must map each arm to its probability, or name a column.")
    trial = Trial(
        roles=roles,
        arms=arms,
        endpoint=endpoint,
        covariates=covariates,
        design=Design(arm, propensity),
        response=response,
        raw=raw,
        rows=table.index.to_numpy(),
        exclusions=exclusions,
        overlap=overlap,
    )
    cautions += [*doubts, *checks.check_trial(trial, whole, table)]
    return replace(trial, notes=_notes(trial), cautions=tuple(cautions))


def _exclude(
    reasons: Sequence[Unusable], allocated: cells.Levels
) -> tuple[Mask, tuple[Exclusion, ...]]:
    """Who is kept, and who is not: each under the first reason that applies, by arm."""
    kept = np.ones(len(allocated.codes), dtype=bool)
    exclusions = []
    for unusable in reasons:
        for code in np.unique(allocated.codes[kept & unusable.patients]):
            rows = np.flatnonzero(kept & unusable.patients & (allocated.codes == code)) + 1
            label = allocated.labels[code] if code >= 0 else None
            exclusions.append(
                Exclusion(unusable.reason, label, tuple(rows.tolist()), unusable.surprising)
            )
        kept &= ~unusable.patients
    return kept, tuple(exclusions)


def _notes(trial: Trial) -> tuple[str, ...]:
    notes = []
    if trial.roles.outcome_type is None:
        notes.append(
            f"The type of outcome '{trial.endpoint.name}' was taken as {trial.outcome_type}."
        )
    for covariate, gaps in zip(trial.covariates, np.isnan(trial.raw).sum(axis=0), strict=True):
        if 0 < gaps < trial.n_used:
            fill = "commonest value" if covariate.is_category or covariate.choices else "median"
            notes.append(
                f"'{covariate.name}' is missing for {wording.counted(gaps, 'patient')}; "
                f"its {fill} is imputed."
            )
    return tuple(notes)
