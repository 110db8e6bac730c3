"""Reading and checking the column that says which of several trials each patient was in."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.cautions import Caution, Kind, Severity
from rwl_core.columns import cells, names
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles
from rwl_core.columns.side_by_side import LEVELS, REVERSED, UNIT, compare
from rwl_core.endpoints.reader import Unusable
from rwl_core.errors import InputError
from rwl_core.models.pooling import Estimates
from rwl_core.models.regression import NORMAL, regress
from rwl_core.trial.studies import Studies, centred
from rwl_core.trial.trial import Trial
from rwl_core.trial.unadjusted import plain_scores

MOST_STUDIES, _FEWEST_IN_ARM = 100, 2
# A trial of four times this many patients has half of its own variance in its weight.
_PRIOR = 5
_MOST_COMPARED, _CLEARLY = 200, 3.3

UNDECLARED_STUDY = Kind(
    "undeclared trials",
    "Column {columns} seems to name {count} trials. If so, give it as the column of trials to "
    "pool. Until then, intervals may be too narrow, and differences between the trials can pass "
    "for differences between patients.",
    Severity.GRAVE,
)
ONE_STUDY = Kind(
    "one trial", "Only one trial of {columns} has patients to analyse, so nothing is pooled."
)
NOT_RECORDED = Kind(
    "covariate that a trial lacks",
    "{columns} was not recorded in {trials}. Those patients count towards the average effect, and "
    "what is learned about {columns} comes from the other trials.",
)
OF_WHOLE_STUDIES = Kind(
    "covariate of whole trials",
    "{columns} never varies within a trial. Trials differ in many other ways too, so this analysis "
    "cannot show whether {columns} changes the benefit, and the rule learns nothing from it.",
)
_MATCH = (
    " Match that trial's column to the others'. If it is the patients who differ, mark the column "
    "as checked (--vouched)."
)
MISMATCHED = Kind(
    "trials do not match",
    "Column {columns} looks {how} in {trials}: it is {own} there, and {usual} in trial '{other}'."
    + _MATCH,
    Severity.GRAVE,
)
TURNED_OVER = Kind(
    "reversed outcome in one trial",
    "The outcome {columns} looks reversed in {trials}: the patients who do well in the other "
    "trials do badly there." + _MATCH,
    Severity.GRAVE,
)
SWAPPED = Kind(
    "swapped arms in one trial",
    "The arms in {columns} look swapped in {trials}: the patients who gain most from an arm in the "
    "other trials gain least from it there." + _MATCH,
    Severity.GRAVE,
)
#: The cautions that matching one trial to the others would settle.
UNMATCHED = (MISMATCHED, TURNED_OVER, SWAPPED)
_HOW = {UNIT: "to be in another unit", LEVELS: "to be coded differently", REVERSED: "reversed"}


def unusable(
    table: pd.DataFrame, roles: Roles, arms: tuple[Label, ...], arm: Ints
) -> list[Unusable]:
    """Return the patients of no trial, or of one that cannot compare the arms.

    `arm` is below 0 for those who have no arm or no outcome.
    """
    if roles.study is None:
        return []
    studies = cells.read_levels(table[roles.study], roles.codes(roles.study))
    if len(studies.labels) > MOST_STUDIES:
        raise InputError(
            f"Column '{roles.study}' has {len(studies.labels):,} values, and at most "
            f"{MOST_STUDIES} trials can be pooled. If those are one trial's sites, use strata."
        )
    _check_codes(table[roles.event or roles.outcome], roles, studies)
    counts, known = np.zeros((len(studies.labels), len(arms))), (studies.codes >= 0) & (arm >= 0)
    np.add.at(counts, (studies.codes[known], arm[known]), 1)
    has = counts >= _FEWEST_IN_ARM
    for first, second in combinations(range(len(arms)), 2):
        if not (has[:, first] & has[:, second]).any():
            raise InputError(
                f"Arms '{arms[first]}' and '{arms[second]}' were never compared within a trial. If "
                f"the trials only code their arms differently, match the column "
                f"'{roles.treatment}' between them (--align). Otherwise choose arms that were in "
                "the same trial."
            )
    if not has.all(axis=1).any():
        raise InputError(
            f"No trial of '{roles.study}' has all of the arms {wording.quoted(arms, 10)}. Choose "
            "two arms at a time."
        )
    reasons = [Unusable(f"no trial recorded in '{roles.study}'", studies.codes < 0, True)]
    for code in np.flatnonzero(~has.all(axis=1)):
        lacking = wording.quoted([arms[k] for k in np.flatnonzero(~has[code])], 10)
        reason = f"too few outcomes on {lacking} in their trial, '{studies.labels[code]}'"
        reasons.append(Unusable(reason, studies.codes == code, True))
    return reasons


def _check_codes(column: pd.Series, roles: Roles, studies: cells.Levels) -> None:
    """Refuse a yes/no outcome whose two codes differ between trials, as if it had more values."""
    name = str(column.name)
    codes = cells.read_levels(column, roles.codes(name)).codes
    pairs = np.unique(
        np.column_stack([studies.codes, codes])[(codes >= 0) & (studies.codes >= 0)], axis=0
    )
    if name in roles.vouched or not len(pairs) or np.bincount(pairs[:, 0]).max() != 2:
        return
    own = compare(column, studies.codes, roles.codes(name))
    if odd := [code for code, doubt in own.odd.items() if doubt == LEVELS]:
        raise InputError(
            f"Column '{name}' has other codes in trial '{studies.labels[odd[0]]}' "
            f"({own.summary[odd[0]]}) than in trial '{studies.labels[own.usual]}' "
            f"({own.summary[own.usual]}). Match that trial's codes to the others, with an align "
            "step."
        )


def weighed(trial: Trial) -> Trial:
    """Return the trial with each study's weight at 1/(v + τ²), and its own censoring allowed for.

    A study's own variance v is drawn towards the one that its size suggests. Otherwise the studies
    that happened to have the fewest events would have the most weight.
    """
    cohort, design = trial.cohort, trial.design
    if (studies := design.studies) is None:
        return trial
    on_arm = np.bincount(design.cell, design.inverse)[design.cell]
    by_size, spread = studies.sums((design.inverse / on_arm) ** 2), np.zeros(len(studies.labels))
    for arm in np.delete(np.arange(len(trial.arms)), trial.reference).tolist():
        own = design.by_study(plain_scores(trial, arm, trial.reference), np.ones(1))
        usual = by_size * max(np.average(own.variance / by_size, weights=1 / by_size), 1e-150)
        variance = usual + (np.maximum(own.variance, usual / 3) - usual) / (1 + _PRIOR * by_size)
        spread += 1 / Estimates.by_precision(own.estimate, variance).weight
    weight = spread.min() / spread

    def with_weight(patients: Trial) -> Trial:
        own = patients.design.studies and replace(patients.design.studies, weight=weight)
        return replace(patients, design=replace(patients.design, studies=own))

    response = trial.response
    if trial.endpoint.measure.unseen(response).any():
        completed = np.empty(trial.n_used)
        for code in range(len(studies.labels)):
            own_trial = trial.take(members := studies.code == code)
            completed[members] = trial.endpoint.measure.completed(
                own_trial.response, own_trial.arm, own_trial.baseline, own_trial.design.weights
            ).y
        response = replace(response, completed=completed)
    lost = trial.with_lost and replace(
        with_weight(cohort), response=response.among(cohort.observed)
    )
    return replace(with_weight(trial), response=response, with_lost=lost)


def undeclared(trial: Trial, table: pd.DataFrame) -> Iterator[Caution]:
    """Yield a caution if a column of the whole `table` seems to name several trials."""
    roles = trial.roles
    settled = {str(name).casefold() for name in (roles.treatment, roles.cluster, *roles.vouched)}
    for name, column in table.items() if roles.study is None else ():
        if names.STUDY(str(name)) and str(name).casefold() not in settled:
            codes = cells.read_levels(column.iloc[trial.rows - 1]).codes
            count = len(np.unique(codes[codes >= 0]))
            if 2 <= count <= min(MOST_STUDIES, trial.n_used / 20):
                yield UNDECLARED_STUDY(str(name), count=count)
                return


def check(trial: Trial, table: pd.DataFrame) -> Iterator[Caution]:
    """Yield a caution for each column of the analysed `table` that the trials do not share."""
    roles, studies = trial.roles, trial.design.studies
    if roles.study is None or studies is None:
        yield from [ONE_STUDY(roles.study)] if roles.study else []
        return

    def named(codes: Iterable[int]) -> str:
        labels = [studies.labels[code] for code in codes]
        return f"{'trials' if len(labels) > 1 else 'trial'} {wording.quoted(labels)}"

    for covariate, values in zip(trial.covariates, trial.raw.T, strict=True):
        if (known := ~np.isnan(values)).any() and np.ptp(values[known]):
            if (lacking := studies.sums(1.0 * known) == 0).any():
                yield NOT_RECORDED(covariate.name, trials=named(np.flatnonzero(lacking)))
            if not centred(values[known, None], np.ones(known.sum()), studies.code[known]).any():
                yield OF_WHOLE_STUDIES(covariate.name)
    outcome = (roles.outcome, roles.event, roles.exposure)
    for name in filter(None, (*outcome, *roles.baseline[:_MOST_COMPARED])):
        own = compare(table[name], studies.code, roles.codes(name))
        for doubt, how in _HOW.items() if name not in roles.vouched else ():
            if odd := [code for code in own.odd if own.odd[code] == doubt]:
                facts = {"own": own.summary[odd[0]], "usual": own.summary[own.usual]}
                other = studies.labels[own.usual]
                yield MISMATCHED(name, how=how, trials=named(odd), other=other, **facts)
    for kind, name, terms in _relations(trial):
        if name not in roles.vouched and (turned := _against_the_rest(terms, studies)):
            yield kind(name, trials=named(turned))
            return


def _relations(trial: Trial) -> Iterator[tuple[Kind, str, Floats]]:
    """Yield the patients' terms for each covariate's prognosis, and then for its interaction."""
    cell, ones = np.unique(trial.design.cell, return_inverse=True)[1], np.ones(trial.n_used)
    reward, x = trial.endpoint.measure.reward(trial.response), trial.baseline()[:, :_MOST_COMPARED]
    both = centred(np.column_stack([reward, x]), ones, cell)
    reward, x = both[:, 0], both[:, 1:] / (both[:, 1:].std(axis=0) + 1e-300)
    if not (x.any() and reward.any()):
        return
    yield TURNED_OVER, trial.roles.outcome, reward[:, None] * x
    left = reward - regress(NORMAL, x, reward, np.ones_like, ones, shrink=True).predict(x)
    contrast = np.where(trial.arm == trial.reference, -1, 1 / (len(trial.arms) - 1))
    yield SWAPPED, trial.roles.treatment, (contrast / trial.propensity * left)[:, None] * x


def _against_the_rest(terms: Floats, studies: Studies) -> list[int]:
    """Return the studies whose sums of these terms clearly run against the other studies' sums."""
    turned: list[int] = []
    for code in np.argsort(studies.size).tolist():
        others = terms[(studies.code != code) & ~np.isin(studies.code, turned)]
        z = others.sum(axis=0) / (np.linalg.norm(others, axis=0) + 1e-300)
        own = terms[studies.code == code] @ (z * (np.abs(z) > 3))
        if own.sum() < -_CLEARLY * np.linalg.norm(own):
            turned.append(code)
    return turned
