"""Who is in the trial, by arm, and who was left out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.analysis.flow import LeftOut
from rwl_core.arrays import Floats, Ints
from rwl_core.columns.association import shares_differ
from rwl_core.columns.cells import Label, label_key
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.trial import Trial

_SKEWED = 1.0
# A number with so few whole values is a grade, and is counted by value.
_MOST_GRADES = 5
_NOTHING = "–"


def baseline_table(trial: Trial) -> pd.DataFrame:
    """A "Table 1" of text cells, before imputation: a column per arm, between two others.

    A number has its mean (SD), or its median [IQR] if it is skewed. Percentages are of the
    patients with a value. The last column is the largest difference in means between two arms,
    over their pooled SD. Patients without an outcome are in it too.
    """
    trial = trial.cohort
    members = [trial.arm == code for code in range(len(trial.arms))]
    rows = [["Patients", *(f"{arm.sum():,}" for arm in members), ""]]
    if counts := [f"{count:,}" for count in trial.design.clusters_by_arm]:
        rows.append([f"Clusters ({trial.roles.cluster})", *counts, ""])
    covariates, raw = trial.known
    for covariate, values in zip(covariates, raw.T, strict=True):
        known = ~np.isnan(values)
        rows.extend(_describe(covariate, [values[arm & known] for arm in members]))
        if not known.all():
            gaps = (_share((~known[arm]).astype(float)) for arm in members)
            rows.append([f"{covariate.title} missing, n (%)", *gaps, ""])
    first, last, *arms = _unique(
        ["Characteristic", "Standardised difference", *_headings(trial, trial.arms)]
    )
    return pd.DataFrame(rows, columns=[first, *arms, last], dtype="str")


def outcome_table(trial: Trial) -> pd.DataFrame:
    """The outcome as observed on each arm, with no adjustment."""
    first, *arms = _unique(["Outcome", *_headings(trial, trial.arms)])
    summaries = {
        name: trial.endpoint.observed(trial.response.take(trial.arm == code)).summary
        for code, name in enumerate(arms)
    }
    return pd.DataFrame(summaries).rename_axis(first).reset_index()


def all_losses(trial: Trial, earlier: Sequence[LeftOut]) -> list[LeftOut]:
    """Return those who are left out. A patient who only lacks an outcome is not among them."""
    counts = (np.isin(each.rows, trial.cohort.rows, invert=True).sum() for each in trial.exclusions)
    own = zip(trial.exclusions, counts, strict=True)
    return [*earlier, *(LeftOut(each.reason, each.arm, int(n)) for each, n in own if n)]


def accounted_for(trial: Trial, earlier: Sequence[LeftOut] = ()) -> str:
    """Return sentences that account for every patient in the files."""
    analysed, excluded = trial.cohort.n_used, sum(e.count for e in all_losses(trial, earlier))
    total = f"All {analysed:,} patients are analysed; none is excluded."
    if excluded:
        total = (
            f"Of the {analysed + excluded:,} patients in the files, {analysed:,} are analysed "
            f"and {excluded:,} {'is' if excluded == 1 else 'are'} left out."
        )
    if missing := analysed - trial.n_used:
        lacking = (each for each in trial.exclusions if np.isin(each.rows, trial.cohort.rows).any())
        total += (
            f" Of those analysed, {missing:,} {'lacks' if missing == 1 else 'lack'} an outcome "
            f"({'; '.join(dict.fromkeys(each.reason for each in lacking))}). They count as "
            "randomized, and their missing outcomes are allowed for."
        )
    keys = [label_key(arm) for arm in trial.arms]
    counts = [sum(e.count for e in earlier if label_key(e.arm) == key) for key in keys]
    lost, kept = np.repeat(np.arange(len(keys)), counts), trial.cohort.arm
    if shares_differ(np.repeat([0, 1], [len(lost), len(kept)]), np.append(lost, kept)) < 0.01:
        total += (
            " The preparing steps left out far more patients of one arm than of another, which "
            "can bias the comparison."
        )
    return total


def flow_counts(trial: Trial, earlier: Sequence[LeftOut] = ()) -> pd.DataFrame:
    """Return, by arm, the patients in the files, those left out and why, and those analysed."""

    def by_arm(reason: str, codes: Ints) -> list[LeftOut]:
        sizes = np.bincount(codes, minlength=len(trial.arms)).tolist()
        return [LeftOut(reason, arm, size) for arm, size in zip(trial.arms, sizes, strict=True)]

    cohort, losses = trial.cohort, all_losses(trial, earlier)
    analysed, outcomes = by_arm("Analysed", cohort.arm), []
    if trial.with_lost:
        outcomes = by_arm("Analysed, with an outcome", trial.arm)
        outcomes += by_arm("Analysed, with no outcome", cohort.arm[~cohort.observed])
    arms = {label_key(each.arm): each.arm for each in (*analysed, *losses) if each.arm is not None}
    if any(entry.arm is None for entry in losses):
        arms[None] = "No arm"
    in_files = [replace(entry, reason="In the files") for entry in (*losses, *analysed)]
    left = [replace(entry, reason=f"Left out: {entry.reason}") for entry in losses]
    counts: dict[str, dict[str | None, int]] = {}
    for entry in (*in_files, *left, *analysed, *outcomes):
        counts.setdefault(entry.reason, dict.fromkeys(arms, 0))[label_key(entry.arm)] += entry.count
    first, total, *named = _unique(["Patients", "Total", *_headings(trial, list(arms.values()))])
    rows = [[stage, *own.values(), sum(own.values())] for stage, own in counts.items()]
    return pd.DataFrame(rows, columns=[first, *named, total])


def _headings(trial: Trial, arms: Sequence[Label]) -> list[Label]:
    given = trial.roles.level_names(trial.roles.treatment, arms)
    if trial.structure:
        given = tuple(trial.arm_name(arm) if arm in trial.arms else str(arm) for arm in arms)
    return [name or arm for arm, name in zip(arms, given, strict=True)]


def _describe(covariate: Covariate, by_arm: list[Floats]) -> Iterator[list[str]]:
    name, pooled = covariate.heading, np.concatenate(by_arm)
    if len(pooled) == 0:
        return
    grades = np.unique(pooled)
    graded = len(grades) <= _MOST_GRADES < len(pooled) / 4 and (grades % 1 == 0).all()
    if covariate.is_category or covariate.choices or graded:
        yes_or_no = [str(level).casefold() for level in covariate.shown_levels] == ["no", "yes"]
        for level in covariate.choices[-1:] or covariate.in_order or grades.tolist():
            flags = [(values == level).astype(float) for values in by_arm]
            shown = replace(covariate, unit="").show(level)
            label = f"{name}, n (%)" if yes_or_no else f"{name} = {shown}, n (%)"
            if not yes_or_no or shown.casefold() == "yes":
                yield [label, *map(_share, flags), _difference(flags)]
        return
    spread = pooled.std()
    skewed = spread > 0 and abs(np.mean(((pooled - pooled.mean()) / spread) ** 3)) > _SKEWED
    # Every arm gets the same decimals: enough for about three digits of the SD.
    decimals = len(wording.number(spread, 2 if spread < 10 else 3).partition(".")[2])

    def write(value: float) -> str:
        return f"{value:z,.{decimals}f}" if 1e-6 < spread < 1e12 else f"{value:.4g}"

    def summary(values: Floats) -> str:
        if len(values) == 0:
            return _NOTHING
        if skewed:
            low, median, high = map(write, np.quantile(values, [0.25, 0.5, 0.75]))
            return f"{median} [{low}, {high}]"
        deviation = write(values.std(ddof=1)) if len(values) > 1 else _NOTHING
        return f"{write(values.mean())} ({deviation})"

    label = f"{name}, {'median [IQR]' if skewed else 'mean (SD)'}"
    yield [label, *map(summary, by_arm), _difference(by_arm)]


def _share(flags: Floats) -> str:
    return f"{flags.sum():,.0f} ({100 * flags.mean():.1f}%)" if len(flags) else _NOTHING


def _difference(by_arm: list[Floats]) -> str:
    moments = [(values.mean(), values.var(ddof=1)) for values in by_arm if len(values) > 1]
    differences = [
        abs(mean - other_mean) / np.sqrt((variance + other_variance) / 2)
        for (mean, variance), (other_mean, other_variance) in combinations(moments, 2)
        if variance + other_variance > 1e-300
    ]
    return f"{max(differences):.2f}" if differences else _NOTHING


def _unique(labels: Iterable[object]) -> list[str]:
    names: list[str] = []
    for name in map(str, labels):
        while name in names:
            name += " (arm)"
        names.append(name)
    return names
