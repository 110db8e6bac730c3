"""Whether the data look like the randomization that the roles describe."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from rwl_core import wording
from rwl_core.cautions import Caution, Kind, Severity
from rwl_core.columns.groups import nested, randomized_units, uneven_sites
from rwl_core.columns.roles import Roles
from rwl_core.prepare.grouping import value_codes
from rwl_core.trial import pooling
from rwl_core.trial.balance import unbalanced
from rwl_core.trial.cdisc import AS_RECEIVED, IMPUTED
from rwl_core.trial.timing import FROM_LATER
from rwl_core.trial.trial import Trial
from rwl_core.trial.unadjusted import plain_gain

_SITE_LEVEL = 0.002

UNDECLARED_CLUSTER = Kind(
    "undeclared cluster",
    "The arm never varies within the groups of {columns}. Were they randomized whole? If so, "
    "name that column as the cluster. If not, mark it as checked (--vouched). Until then, "
    "intervals may be too narrow.",
    Severity.VOIDING,
)
UNDECLARED_STRATA = Kind(
    "undeclared strata",
    "The arms' shares differ between the groups of {columns}. Was the allocation ratio different "
    "in each? If so, name that column as a stratum. If not, mark it as checked (--vouched). "
    "Until then, those groups' differences can pass for the treatment's effect.",
    Severity.VOIDING,
)
IMBALANCED = Kind(
    "imbalanced",
    "The arms differ in {columns} more than randomization explains. A column that was measured "
    "after randomization can hide or reverse an effect: fit without it. {gaps}{plain}",
    Severity.GRAVE,
)


@dataclass(frozen=True)
class Remedy:
    """An answer to a caution, in words and as the roles that it leads to."""

    caution: Caution
    label: str
    roles: Roles


def remedies(trial: Trial) -> Iterator[Remedy]:
    roles = trial.roles
    for caution in trial.cautions:
        names, listed = caution.columns, wording.listing(caution.columns)
        kept: dict[str, Any] = {
            role: tuple(name for name in getattr(roles, role) if name not in names)
            for role in ("covariates", "adjust", "categorical")
        }
        kept["later"] = tuple(
            replace(stage, covariates=tuple(name for name in stage.covariates if name not in names))
            for stage in roles.later
        )
        if caution.kind == UNDECLARED_CLUSTER:
            yes, no = f"Yes, analyse by {listed}", "No, patients were randomized one by one"
            change: dict[str, Any] = {**kept, "cluster": names[0]}
        elif caution.kind == UNDECLARED_STRATA:
            yes, no = f"Yes, compare arms within {listed}", "No, allocation was the same in all"
            change = {"strata": (*roles.strata, names[0])}
        elif caution.kind == pooling.UNDECLARED_STUDY:
            yes, no = f"Yes, pool the trials of {listed}", "No, analyse them as one trial"
            strata = tuple(name for name in roles.strata if name not in names)
            change = {**kept, "strata": strata, "study": names[0]}
        elif caution.kind in pooling.UNMATCHED:
            yes, no, change = "", f"Keep {listed}, only if it means the same in every trial", {}
        elif caution.kind in (IMBALANCED, FROM_LATER):
            yes, no, change = f"Leave out {listed}", "Keep: known before randomization", kept
        elif caution.kind == AS_RECEIVED:
            planned, no = (
                caution.facts.get("column"),
                f"Keep {listed}, if it really is the randomized arm",
            )
            yes = f"Use {planned}, the arm as randomized" if planned else ""
            change = {"treatment": planned}
        elif caution.kind == IMPUTED:
            yes, no, change = (
                "",
                "Keep the filled-in values, if the analysis plan asks for them",
                {},
            )
        else:
            continue
        if yes and (change.get("covariates", True) or "study" in change):
            yield Remedy(caution, yes, replace(roles, **change))
        yield Remedy(caution, no, replace(roles, vouched=(*roles.vouched, *names)))


def check(trial: Trial, table: pd.DataFrame) -> Iterator[Caution]:
    """Yield a caution if the allocation in the whole `table` does not fit the stated design."""
    cohort, roles = trial.cohort, trial.roles
    units = cohort.design.representatives
    settled = [*roles.factors, roles.outcome, roles.event, roles.propensity, roles.cluster]
    settled += [*roles.blocks, *roles.vouched]
    skipped = {name.casefold() for name in settled if isinstance(name, str)}
    wanted = [str(name).casefold() not in skipped for name in table.columns]
    rest, arm = table.iloc[cohort.rows[units] - 1, wanted], cohort.arm[units]
    groups = rest
    if (declared := cohort.design.cluster) is not None:
        # The intervals already allow for any groups that lie within the declared clusters.
        codes = (value_codes(column)[cohort.rows - 1] for _, column in table.loc[:, wanted].items())
        groups = rest.loc[:, [not nested(own, declared) for own in codes]]
    yield from pooling.undeclared(trial, table)
    # Until the design is right, imbalance proves nothing about any covariate.
    if clusters := randomized_units(groups, arm):
        yield UNDECLARED_CLUSTER(clusters[0])
    elif roles.estimate_propensity:
        return
    elif sites := _unexplained(trial, rest, uneven_sites(groups, arm, _SITE_LEVEL)):
        yield UNDECLARED_STRATA(sites[0])
    elif later := unbalanced(trial):
        yield IMBALANCED(*later, gaps=_uneven_gaps(trial, later), plain=plain_comparison(trial))


def _unexplained(trial: Trial, table: pd.DataFrame, sites: list[str]) -> list[str]:
    """Return the sites whose uneven shares the declared strata or propensities do not explain."""
    design = trial.cohort.design.take(trial.cohort.design.representatives)
    if design.stratum is None and not isinstance(trial.roles.propensity, str):
        return sites
    excess = (design.arm == design.arm.max()) / design.propensity - 1
    left = []
    for name in sites:
        column = table.iloc[:, list(map(str, table.columns)).index(name)]
        site = pd.factorize(column.astype(str), use_na_sentinel=False)[0]
        sums, squares = np.bincount(site, excess), np.bincount(site, excess**2)
        if chdtrc(len(sums), np.sum(sums**2 / np.maximum(squares, 1e-12))) < _SITE_LEVEL:
            left.append(name)
    return left


def _uneven_gaps(trial: Trial, names: list[str]) -> str:
    """Return a sentence on the first of these columns that is missing far more often on one arm."""
    (covariates, raw), arm = trial.cohort.known, trial.cohort.arm
    for covariate, values in zip(covariates, raw.T, strict=True):
        shares = np.bincount(arm, np.isnan(values)) / np.bincount(arm)
        if covariate.name in names and np.ptp(shares) > 0.2:
            most, least = (trial.arm_names[k] for k in (shares.argmax(), shares.argmin()))
            return (
                f"Missing values may be the cause: '{covariate.name}' is missing for "
                f"{shares.max():.0%} on {most}, and for {shares.min():.0%} on {least}. "
            )
    return ""


def plain_comparison(trial: Trial) -> str:
    """Return a sentence that compares the two best arms, without covariates."""
    gains = [plain_gain(trial, arm, 0).estimate for arm in range(len(trial.arms))]
    best, second = np.argsort(np.negative(gains), kind="stable")[:2].tolist()
    return (
        f"Without adjustment for covariates, on {trial.arm_names[best]}, "
        f"{trial.endpoint.words.of_gain(plain_gain(trial, best, second))} than on "
        f"{trial.arm_names[second]}."
    )
