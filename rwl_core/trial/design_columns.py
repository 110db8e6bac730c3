"""Reading a design from its columns: studies, clusters, strata, weights and the allocation."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Ints, Mask
from rwl_core.cautions import Caution, Kind
from rwl_core.columns import cells
from rwl_core.columns.association import shares_differ
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.reader import Unusable
from rwl_core.errors import InputError
from rwl_core.trial import allocation
from rwl_core.trial.branching import groups_of
from rwl_core.trial.design import Design
from rwl_core.trial.studies import Studies

# A refit has half of them, and needs two to cross-validate.
FEWEST_CLUSTERS = 4
_ENOUGH_CLUSTERS = 10

FEW_CLUSTERS = Kind(
    "few clusters",
    "Arm '{arm}' has only {count} groups of {columns}. Intervals allow for that, and are wide.",
)
NO_CLUSTER = Kind(
    "no cluster",
    "Column {columns} is empty in {rows}. Each of those patients is treated as a separate cluster.",
)
POOLED = Kind(
    "pooled strata", "Strata of {columns} that by chance lack an arm were pooled ({patients})."
)
UNEVEN_WEIGHTS = Kind(
    "uneven weights",
    "The weights in {columns} are so uneven that the effective sample size is only {worth}.",
)


def unusable(table: pd.DataFrame, roles: Roles, arm: Ints) -> list[Unusable]:
    """Return the patients who can say nothing of the choice. An `arm` below 0 is ignored."""
    reasons = []
    if roles.weights is not None:
        zero = cells.parse_numbers(table[roles.weights])[0] == 0
        reasons.append(Unusable(f"a weight of zero in '{roles.weights}'", zero, True))
    if roles.strata and roles.propensity is None:
        stratum, known = _strata(table, roles), np.flatnonzero(arm >= 0)
        design = replace(Design.simple(arm[known]), cluster=_clusters(table.iloc[known], roles))
        units = known[design.representatives]
        # Pooling such strata is sound only if all strata have the same ratio.
        if shares_differ(stratum[units], arm[units]) < 0.01:
            lacking = np.zeros(len(arm), dtype=bool)
            lacking[known] = _lacks_an_arm(stratum[known], arm[known])
            if lacking[known].all():
                raise InputError(
                    f"No stratum of {wording.quoted(roles.strata)} has every arm. If its groups "
                    "were randomized whole, give it as the cluster instead."
                )
            reason = f"a stratum of {wording.quoted(roles.strata)} that lacks an arm"
            reasons.append(Unusable(reason, lacking, True))
    return reasons


def has_design(table: pd.DataFrame, roles: Roles) -> Mask:
    """Return who has a usable propensity and weight. Patients with no outcome often do not."""
    usable = np.ones(len(table), dtype=bool)
    for name, most in ((roles.propensity, 1), (roles.weights, cells.LARGEST_NUMBER)):
        if isinstance(name, str):
            values = cells.parse_numbers(table[name], roles.codes(name))[0]
            usable &= (values > 1e-6) & (values < most)
    return usable


def read_design(
    table: pd.DataFrame, roles: Roles, arms: tuple[Label, ...], arm: Ints, other_arms: bool
) -> tuple[Design, list[Caution]]:
    """Return the design and doubts about it. `other_arms` says that the trial had more arms."""
    design, cautions = replace(Design.simple(arm), cluster=_clusters(table, roles)), []
    name = roles.cluster
    if name is not None and (gaps := cells.is_missing(table[name], roles.codes(name))).any():
        cautions.append(NO_CLUSTER(name, rows=wording.rows(table.index[gaps])))
    if roles.weights is not None:
        column = table[roles.weights]
        weights = cells.read_numbers(column, roles.codes(roles.weights))
        remedy = "Every patient needs a weight of 0 or more."
        cells.refuse_rows(column, ~(weights > 0), "a missing or negative weight", remedy)
        design = replace(design, weights=weights / weights.mean())
        if (worth := len(arm) / np.mean(design.weights**2)) < len(arm) / 3:
            cautions.append(UNEVEN_WEIGHTS(roles.weights, worth=f"{worth:,.0f} equal ones"))
    if roles.strata or roles.study:
        design = replace(design, stratum=_strata(table, roles))
    if roles.study and len((study := cells.read_levels(table[roles.study])).labels) > 1:
        size = np.bincount(study.codes, design.weights).astype(float)
        design = replace(design, studies=Studies(tuple(study.labels), study.codes, size, size))

    propensity = design.propensity
    doubts: list[Caution] = []
    if isinstance(roles.propensity, str):
        propensity, doubts = allocation.from_column(
            table[roles.propensity], arms, design, other_arms
        )
    elif isinstance(roles.propensity, Mapping):
        propensity, doubts = allocation.from_ratio(roles.propensity, arms, design)
    elif roles.propensity is not None:
        raise InputError("propensity must map each arm to its probability, or name a column.")
    elif design.stratum is not None:
        lacking = _lacks_an_arm(design.stratum, arm)
        stratum = np.where(lacking, 0, design.stratum + 1)
        cell = stratum * len(arms) + arm
        within = np.bincount(cell)[cell] / np.bincount(stratum)[stratum]
        propensity = np.where(_lacks_an_arm(stratum, arm), propensity, within)
        if lacking.any():
            doubts = [POOLED(*roles.strata, patients=wording.counted(lacking.sum(), "patient"))]
    if design.studies is not None:  # each study keeps its own ratio, whatever was stated
        size = np.bincount(design.studies.code)[design.studies.code]
        propensity = propensity * np.bincount(design.cell, 1 / propensity)[design.cell] / size
    return replace(design, propensity=np.minimum(propensity, 1.0)), cautions + doubts


def check_clusters(design: Design, roles: Roles, arms: tuple[Label, ...]) -> list[Caution]:
    counts = design.clusters_by_arm
    if (count := min(counts, default=_ENOUGH_CLUSTERS)) >= _ENOUGH_CLUSTERS:
        return []
    arm = arms[counts.index(count)]
    if count < FEWEST_CLUSTERS:
        raise InputError(
            f"Arm '{arm}' has only {wording.counted(count, 'group')} of '{roles.cluster}', and it "
            f"takes {FEWEST_CLUSTERS} to tell a treatment's effect from the clusters' own. If "
            "patients were randomized within those groups, give the column as a stratum instead."
        )
    return [FEW_CLUSTERS(roles.cluster, arm=arm, count=count)]


def _clusters(table: pd.DataFrame, roles: Roles) -> Ints | None:
    if roles.cluster is None:
        return None
    codes = cells.read_levels(table[roles.cluster], roles.codes(roles.cluster)).codes
    codes = np.where(codes < 0, codes.max(initial=0) + 1 + np.arange(len(codes)), codes)
    if roles.study is None:
        return codes
    return groups_of([cells.read_levels(table[roles.study]).codes, codes], len(table))


def _strata(table: pd.DataFrame, roles: Roles) -> Ints:
    """Return each patient's stratum: their combination of values, of which missing is one."""
    codes = [cells.read_levels(table[name], roles.codes(name)).codes for name in roles.blocks]
    return groups_of(codes, len(table))


def _lacks_an_arm(stratum: Ints, arm: Ints) -> Mask:
    present = np.zeros((stratum.max() + 1, arm.max() + 1), dtype=bool)
    present[stratum, arm] = True
    return present.sum(axis=1)[stratum] < present.shape[1]
