"""The subgroup table that journals print, with the allowance that so many looks need."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri

from rwl_core.arrays import Floats, Mask
from rwl_core.evidence.interaction import (
    FEWEST_IN_ARM,
    Contrast,
    Deviations,
    holm,
    interaction,
    on_arms,
)
from rwl_core.evidence.nested import HeldOut
from rwl_core.evidence.variation import deviations
from rwl_core.trial.covariates import NOT_MEASURED, Covariate
from rwl_core.trial.hypotheses import cut_points, named_modifiers
from rwl_core.trial.trial import Trial, without_covariates
from rwl_core.trial.unadjusted import plain_ratio

COLUMNS = ["covariate", "subgroup", "patients", "estimate", "low", "high"]
COLUMNS += ["shrunken", "p", "p_corrected", "prespecified", "cut"]
COLUMNS += [f"{what}_{side}" for side in ("arm", "reference") for what in ("n", "events", "value")]
COLUMNS += ["ratio", "ratio_low", "ratio_high", "p_ratio"]
HARMS = ["covariate", "subgroup", "patients", "estimate", "low", "high", "p_harm"]
_MOST_HARMS = 10
#: A number with no more values than this has a subgroup for each.
MOST_VALUES = 5


def subgroup_table(held_out: HeldOut, arm: int, over: int, among: Sequence[int]) -> pd.DataFrame:
    """Return a row for every subgroup of the covariates at the positions `among`.

    `p` tests that a covariate's subgroups differ in benefit, and `p_ratio` that they differ in the
    ratio, both by Cochran's Q. `p_corrected` has Holm's correction,
    within the named modifiers and within the rest. Only the rest are `shrunken`. A subgroup that
    is not `estimable` has its numbers of patients and nothing else. Pooled trials' subgroups are
    compared within the trials, and have no ratios.
    """
    cohort, trial = held_out.cohort, without_covariates(held_out.trial)
    named, cuts, arms = named_modifiers(cohort), cut_points(cohort), on_arms(cohort, arm, over)
    scores, rows, within = held_out.scores, [], dict[str, float]()
    pooled_trials, alone = scores.design.studies is not None, scores.design.unpooled
    for index in sorted({*among, *cuts}, key=lambda index: (index not in named, index)):
        covariate, raw = cohort.covariates[index], cohort.raw[:, index]
        groups = list(subgroups_of(covariate, raw, cuts.get(index)))
        if pooled_trials:
            tested = [members for *_, members in groups if estimable(arms, members)]
            within[covariate.name] = _differ_within(deviations(held_out, arm, over), tested)
        for name, cut, members in groups:
            row = {"covariate": covariate.name, "subgroup": name, "patients": int(members.sum())}
            row |= {"prespecified": index in named, "cut": cut}
            row |= dict(zip(("n_arm", "n_reference"), map(int, arms @ members), strict=True))
            if estimable(arms, members):
                row |= asdict(gain := scores.gain(arm, over, members))
                if pooled_trials:  # the spread between trials is shared by all the subgroups
                    gain = replace(scores, design=alone).gain(arm, over, members)
                row["variance"] = (gain.margin / ndtri(0.975)) ** 2 + 1e-300
                row |= _observed(trial.take(members[cohort.observed]), arm, over)
            rows.append(row)
    table = pd.DataFrame(rows, columns=[*COLUMNS, "variance"])
    estimate, variance = table.estimate.astype(float), table.pop("variance").astype(float)
    ratios = np.log(table[["ratio", "ratio_low", "ratio_high"]].astype(float))
    ratio_variance = _variance(ratios.ratio_low, ratios.ratio_high)
    table["p"] = _differ(estimate, variance, table.covariate)
    if pooled_trials:
        table["p"] = table.covariate.map(within).astype(float)
    table["p_ratio"] = _differ(ratios.ratio, ratio_variance, table.covariate)
    table["shrunken"] = estimate
    for _, family in table.groupby("prespecified"):
        tests = family.groupby("covariate").p.first()
        corrected = pd.Series(holm(tests.to_numpy()), tests.index)
        table.loc[family.index, "p_corrected"] = family.covariate.map(corrected)
    if (pooled := estimate.notna() & table.p.notna() & ~table.prespecified).any():
        group = pd.factorize(table.covariate[pooled])[0]
        own = estimate[pooled].to_numpy(), variance[pooled].to_numpy()
        table.loc[pooled, "shrunken"] = _shrunken(*own, group)
    least, most = held_out.scores.measure.limits
    return table.assign(
        low=table.low.clip(lower=least - most), high=table.high.clip(upper=most - least)
    )


def harm_table(held_out: HeldOut, arm: int, over: int, subgroups: pd.DataFrame) -> pd.DataFrame:
    """Return the groups with most evidence that `arm` is the worse, by one-sided tests.

    They are among the `subgroups`, and the lowest, middle and highest fifth of each number, in
    which a cut at the median would hide harm. `p_harm` has Holm's correction, within the named
    modifiers and within the rest, and allows for the number of arms.
    """
    cohort, rows = held_out.cohort, []
    arms, cut = on_arms(cohort, arm, over), subgroups[subgroups.cut != ""]
    named = dict(zip(cut.covariate, cut.prespecified, strict=True))
    for covariate, raw in zip(cohort.covariates, cohort.raw.T, strict=True):
        if covariate.name in named:
            cuts = np.unique(np.nanquantile(raw, (0.2, 0.4, 0.6, 0.8), method="lower"))
            fifths = list(subgroups_of(covariate, raw, cuts))[: len(cuts) + 1]
            rows += [
                {"covariate": covariate.name, "subgroup": name, "patients": int(members.sum())}
                | {
                    "prespecified": named[covariate.name],
                    **asdict(held_out.scores.gain(arm, over, members)),
                }
                for name, _, members in fifths[:: 1 + (len(fifths) == 5)]
                if estimable(arms, members)
            ]
    listed = subgroups[subgroups.estimate.notna()].to_dict("records") + rows
    table = pd.DataFrame(listed, columns=[*HARMS, "prespecified"]).drop_duplicates(HARMS[:2])
    p = ndtr(table.estimate.astype(float) / np.sqrt(_variance(table.low, table.high)))
    table["p_harm"] = (
        (p * (len(cohort.arms) - 1))
        .groupby(table.prespecified)
        .transform(lambda own: holm(own.to_numpy()))
    )
    order = np.lexsort([p, table.p_harm])[:_MOST_HARMS]
    return table.iloc[order][HARMS].reset_index(drop=True)


def estimable(arms: Floats, members: Mask) -> bool:
    """Return whether a group has enough patients with an outcome on both arms for an estimate."""
    return bool((arms @ members).min() >= FEWEST_IN_ARM)


def levels_of(covariate: Covariate, raw: Floats) -> Iterator[tuple[float, Mask]]:
    """Yield each value that some patient has, from low to high, and who has it."""
    values = np.unique(raw[~np.isnan(raw)]).tolist()
    if covariate.order:
        values.sort(key=covariate.order.index)
    return ((value, raw == value) for value in values)


def subgroups_of(
    covariate: Covariate, raw: Floats, cuts: Floats | None
) -> Iterator[tuple[str, str, Mask]]:
    """Yield each subgroup's name, who chose any cut, and its patients. Everyone is in one."""
    values, counts = np.unique(raw[~np.isnan(raw)], return_counts=True)
    cut = "" if cuts is None else "analyst"
    if cuts is None and not covariate.is_category and len(values) > MOST_VALUES:
        middle = np.abs(np.cumsum(counts) - counts.sum() / 2)[:-1].argmin()
        cuts, cut = values[[middle]], "median"
    if cuts is None:
        for value, members in levels_of(covariate, raw):
            yield covariate.show(value), cut, members
    else:
        for low, high in pairwise([-np.inf, *cuts, np.inf]):
            ends = (("over", low), ("up to", high))
            name = ", ".join(
                f"{word} {covariate.show(at, 4)}" for word, at in ends if np.isfinite(at)
            )
            yield name, cut, (raw > low) & (raw <= high)
    if np.isnan(raw).any():
        yield NOT_MEASURED, cut, np.isnan(raw)


def _observed(group: Trial, arm: int, over: int) -> dict[str, Any]:
    """Return each arm's events and observed value in a subgroup, and the arms' ratio."""
    row: dict[str, Any] = {}
    for side, code in (("arm", arm), ("reference", over)):
        own = group.take(group.arm == code)
        row[f"value_{side}"] = group.endpoint.measure.value(own.response, own.design.inverse)
        if group.endpoint.model.of_events:
            row[f"events_{side}"] = own.response.y.sum()
    if group.design.studies is None and (ratio := plain_ratio(group, arm, over)):
        row |= {"ratio": ratio.estimate, "ratio_low": ratio.low, "ratio_high": ratio.high}
    return row


def _variance(low: pd.Series, high: pd.Series) -> pd.Series:
    """Return the variance that an interval implies, which keeps its allowance for few patients."""
    return ((high - low).astype(float) / 2 / ndtri(0.975)) ** 2 + 1e-300


def _differ(estimate: pd.Series, variance: pd.Series, covariate: pd.Series) -> pd.Series:
    """Return, for each row, the p-value of Cochran's Q among its covariate's estimates."""
    known = estimate.notna()
    group, names = pd.factorize(covariate[known])
    own, spread = estimate[known].to_numpy(), variance[known].to_numpy()
    q, count = (
        np.bincount(group, (own - _pooled(own, spread, group)) ** 2 / spread),
        np.bincount(group),
    )
    return covariate.map(pd.Series(chdtrc(count - 1, q), names)[count > 1]).astype(float)


def _differ_within(apart: Deviations, groups: list[Mask]) -> float:
    """Return the p-value that these groups differ within pooled trials, or NaN if none can tell."""
    among = np.any(groups, axis=0) if groups else False
    single = [Contrast("level", 1.0 * members[:, None], among=among) for members in groups]
    single = [own for own in single if len(groups) > 1 and apart.sums(own).any()]
    if len(single) > 2:
        together = Contrast("levels", np.hstack([own.columns for own in single]), among=among)
        return float(interaction([*single, together], apart).p[0])
    return float(interaction(single[:1], apart).p[0])


def _pooled(estimate: Floats, variance: Floats, group: np.ndarray) -> Floats:
    return (np.bincount(group, estimate / variance) / np.bincount(group, 1 / variance))[group]


def _shrunken(estimate: Floats, variance: Floats, group: np.ndarray) -> Floats:
    """Return posterior means, if a covariate's subgroups share a mean with an unknown spread.

    The prior of that spread is learned from all the covariates, and favours none.
    """
    spreads = np.append(0.0, np.median(variance) * 3.0 ** np.arange(-1, 6))
    means, log_likelihood = [], []
    for spread in spreads:
        total = variance + spread
        centre = _pooled(estimate, total, group)
        misfit = np.bincount(group, np.log(total) + (estimate - centre) ** 2 / total)
        log_likelihood.append(-(misfit + np.log(np.bincount(group, 1 / total))) / 2)
        means.append(centre + spread / total * (estimate - centre))
    likelihood = np.exp(log_likelihood - np.max(log_likelihood, axis=0)).T
    prior = counts = np.append(3.0, np.full(len(spreads) - 1, 0.15))
    for _ in range(30):
        posterior = prior * likelihood / (likelihood @ prior)[:, None]
        prior = counts + posterior.sum(axis=0)
    return np.sum(posterior[group] * np.transpose(means), axis=1)
