"""Who is in the trial, by arm, and who was left out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.columns.cells import Label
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
    over their pooled SD.
    """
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


def exclusion_table(trial: Trial) -> pd.DataFrame:
    """The number of patients left out, with a row per reason and a column per arm."""
    others = (entry.arm for entry in trial.exclusions if entry.arm is not None)
    arms: list[Label | None] = list(dict.fromkeys([*trial.arms, *others]))
    if any(entry.arm is None for entry in trial.exclusions):
        arms.append(None)
    counts: dict[str, list[int]] = {}
    for entry in trial.exclusions:
        counts.setdefault(entry.reason, [0] * len(arms))[arms.index(entry.arm)] += len(entry.rows)
    headings = _headings(trial, ["No arm" if arm is None else arm for arm in arms])
    first, last, *named = _unique(["Reason", "Total", *headings])
    rows = [[reason, *by_arm, sum(by_arm)] for reason, by_arm in counts.items()]
    return pd.DataFrame(rows, columns=[first, *named, last])


def _headings(trial: Trial, arms: Sequence[Label]) -> list[Label]:
    given = trial.roles.level_names(trial.roles.treatment, arms)
    return [name or arm for arm, name in zip(arms, given, strict=True)]


def _describe(covariate: Covariate, by_arm: list[Floats]) -> Iterator[list[str]]:
    name, pooled = covariate.heading, np.concatenate(by_arm)
    if len(pooled) == 0:
        return
    grades = np.unique(pooled)
    graded = len(grades) <= _MOST_GRADES < len(pooled) / 4 and (grades % 1 == 0).all()
    if covariate.is_category or covariate.choices or graded:
        for level in covariate.choices[-1:] or range(len(covariate.levels)) or grades.tolist():
            flags = [(values == level).astype(float) for values in by_arm]
            label = f"{name} = {replace(covariate, unit='').show(level)}, n (%)"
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
