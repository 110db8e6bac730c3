"""The covariates in order of the evidence that they modify one arm's benefit over another."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rwl_core.arrays import Floats, Ints
from rwl_core.evidence.interaction import (
    Contrast,
    Deviations,
    contrasts_of,
    holm,
    interaction,
    on_arms,
)
from rwl_core.evidence.nested import HeldOut
from rwl_core.evidence.variation import deviations
from rwl_core.models.regression import POISSON
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.hypotheses import Expectation, named_modifiers
from rwl_core.trial.studies import centred
from rwl_core.trial.trial import Trial

COLUMNS = [
    "covariate",
    "prespecified",
    "p",
    "p_corrected",
    "p_explored",
    "p_ratio",
    "leads",
    "shape",
]
COLUMNS += ["gains_more", "expected", "as_expected", "correlated_with", "correlation"]
#: Only this many leading covariates are resampled, and have subgroups and a saved curve.
MOST_DETAILED = 100
RESAMPLES = 500
_CORRELATED, _MOST_CORRELATED_PATIENTS = 0.5, 20_000


def modifier_table(held_out: HeldOut, arm: int, over: int) -> pd.DataFrame:
    """Return a row for each covariate, with the strongest evidence first.

    The modifiers that were named in advance and the exploratory ones are two families, each with
    its own correction, which also allows for the number of arms. A covariate that has too few
    patients for a test has no `p`. `p_explored` is the corrected general test, which a modifier
    with an expected direction has beside its own.
    """
    cohort, apart = held_out.cohort, deviations(held_out, arm, over)
    named, arms = named_modifiers(cohort), on_arms(cohort, arm, over)

    def contrasts(index: int) -> list[Contrast]:
        expected = named.get(index, Expectation())
        return contrasts_of(cohort.covariates[index], cohort.raw[:, index], arms, expected)

    if not cohort.covariates:
        return pd.DataFrame(columns=COLUMNS).astype({"prespecified": bool, "p": float})
    rows = []
    for index, covariate in enumerate(cohort.covariates):
        expected = named.get(index, Expectation())
        test = interaction(contrasts(index), apart)
        row = {"covariate": covariate.name, "prespecified": index in named, "p": test.p[0]}
        row |= _direction(covariate, expected, test.gains_more)
        if expected:  # a pattern that was not expected is still explored
            test = interaction(
                contrasts_of(covariate, cohort.raw[:, index], arms, Expectation()), apart
            )
        explored = test.p[0] if expected or index not in named else np.nan
        rows.append(
            row | {"p_explored": explored, "shape": test.shape, "gains_more": test.gains_more}
        )
    table, comparisons = pd.DataFrame(rows).sort_values("p", kind="stable"), len(cohort.arms) - 1
    table["p_explored"] = holm(comparisons * table.p_explored.to_numpy())
    prespecified = holm(comparisons * table.p.where(table.prespecified).to_numpy())
    table["p_corrected"] = np.where(table.prespecified, prespecified, table.p_explored)

    leading = detailed(table)
    # Each unit is left out or counted twice, which varies a sum as much as the bootstrap does.
    rng = np.random.default_rng([held_out.settings.seed, 6])
    counts = rng.choice([0.0, 2.0], (RESAMPLES, apart.unit.max() + 1))
    resampled, relative = [], []
    for own in map(contrasts, leading):
        resampled.append(np.nan_to_num(interaction(own, apart, counts).p, nan=2))
        relative.append(_ratio_p(held_out.trial, (arm, over), own, apart.unit))
    leads = np.bincount(np.argmin(resampled, axis=0), minlength=len(leading)) / RESAMPLES
    table["p_ratio"] = pd.Series(relative, leading)
    table["leads"] = pd.Series(leads, leading).where(table.p.notna())
    table = table.join(_correlations(cohort, leading)).fillna({"correlated_with": ""})
    return table[COLUMNS].reset_index(drop=True)


def detailed(table: pd.DataFrame) -> Ints:
    """Return the index of the ranking's named modifiers, and then of the leading other rows."""
    ordered = table.sort_values("prespecified", ascending=False, kind="stable")
    return ordered.index[: max(MOST_DETAILED, table.prespecified.sum())].to_numpy()


def claimed(table: pd.DataFrame) -> pd.DataFrame:
    """Return the ranking's rows that stand after the correction, with the named modifiers first."""
    clear = table[(table.p_corrected < 0.05) | (table.p_explored < 0.05)]
    return clear.sort_values("prespecified", ascending=False, kind="stable")


def _direction(covariate: Covariate, expected: Expectation, seen: str) -> dict[str, str]:
    """Return who was expected to gain more, and whether they are the ones who were `seen` to."""
    if not expected:
        return {"expected": "", "as_expected": ""}
    whom = "higher" if expected.sign > 0 else "lower"
    if expected.level is not None:
        whom = covariate.show(expected.level)
    elif covariate.choices:
        whom = covariate.show(covariate.high if expected.sign > 0 else covariate.low)
    return {"expected": whom, "as_expected": seen and ("yes" if seen == whom else "no")}


def _ratio_p(trial: Trial, pair: tuple[int, int], contrasts: list[Contrast], unit: Ints) -> float:
    """Return the same test's p-value for the outcome's ratio, or NaN if it has no ratio.

    The residuals are those of the outcome's usual regression on the arm and the covariate.
    """
    cohort, model = trial.cohort, trial.endpoint.model
    members = on_arms(cohort, *pair).sum(axis=0) > 0
    response, treated = cohort.response.take(members), 1.0 * (cohort.arm == pair[0])[members]
    information = response.y if model.of_events else np.ones(len(treated))
    if not (model.ratio and contrasts) or np.bincount(treated > 0, information, 2).min() < 3:
        return np.nan
    share = np.bincount(cohort.arm)[cohort.arm] / cohort.n_used
    weights = (cohort.design.inverse * share)[members]
    main = (own.columns[members] for own in contrasts if own.shape not in ("step", "levels"))
    # A log link makes a yes/no outcome's ratio one of risks, as elsewhere, and not one of odds.
    study = None if cohort.design.study is None else cohort.design.study[members]
    cell = cohort.design.cell[members]
    levels = treated if study is None else 1.0 * (cell[:, None] == np.unique(cell)[1:])
    fitted = replace(model, family=POISSON).residuals(
        np.column_stack([levels, *main]), response, weights
    )
    given = centred(treated[:, None], weights * information, study)[:, 0]
    left, centring = np.zeros((2, cohort.n_used))
    left[members], centring[members] = weights * given * fitted.training, weights * information
    apart = Deviations(left, centring + 1e-12 * members, unit, cohort.design.study)
    return float(interaction(contrasts, apart).p[0])


def _correlations(cohort: Trial, among: Ints) -> pd.DataFrame:
    """Return, for each of these covariates, the other that is most correlated with it, if any is.

    A correlation is Spearman's, and for a category the largest of its levels'. It is taken
    within any pooled trials.
    """
    rows, study = (
        slice(None, None, 1 + cohort.n_used // _MOST_CORRELATED_PATIENTS),
        cohort.design.study,
    )
    raw: Floats = cohort.raw[rows, among]
    covariates = [cohort.covariates[index] for index in among]
    encoding = Encoding.learn(covariates, raw)
    ranks = pd.DataFrame(encoding.transform(raw)).rank().to_numpy()
    ranks = centred(ranks, np.ones(len(raw)), None if study is None else study[rows])
    ranks /= np.maximum(ranks.std(axis=0), 1e-9)
    by_column, strongest = np.abs(ranks.T @ ranks) / len(raw), np.zeros((len(among),) * 2)
    np.maximum.at(strongest, (encoding.source[:, None], encoding.source), by_column)
    np.fill_diagonal(strongest, 0)
    names = [covariates[other].name for other in strongest.argmax(axis=1)]
    table = pd.DataFrame({"correlated_with": names, "correlation": strongest.max(axis=1)}, among)
    return table[table.correlation >= _CORRELATED]
