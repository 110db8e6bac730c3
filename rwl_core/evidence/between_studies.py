"""Pooled trials one by one: each trial's effect and modifiers, and how far the trials differ."""

from collections.abc import Iterator
from dataclasses import asdict, astuple, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rwl_core import wording
from rwl_core.evidence.interaction import contrasts_of, on_arms
from rwl_core.evidence.nested import HeldOut
from rwl_core.evidence.variation import deviations
from rwl_core.models.pooling import FEWEST_FOR_SPREAD, Estimates
from rwl_core.rules.verdict import StudyGain
from rwl_core.scores.scores import Policy, Scores
from rwl_core.trial.hypotheses import Expectation, named_modifiers
from rwl_core.trial.interval import Interval
from rwl_core.trial.trial import without_covariates
from rwl_core.trial.unadjusted import log_ratios, plain_ratio, plain_scores, studies_of

_BOUNDS = ["estimate", "low", "high"]
TABLES = {
    "trials": ["study", "patients", "weight", *_BOUNDS, "ratio", "ratio_low", "ratio_high"],
    "conventional": ["term", *_BOUNDS, "i_squared"],
    "modifiers": ["covariate", "term", "study", *_BOUNDS],
}
_LEADING, _Z = 3, float(ndtri(0.975))


@dataclass(frozen=True, eq=False)
class Between:
    """One arm's benefit across the trials. docs/several-trials.md describes the tables.

    `tau` is the standard deviation of the trials' true benefits, and `next_study` is the range that
    holds a new trial's. Two trials cannot give that range.
    """

    tau: float
    next_study: Interval | None
    trials: pd.DataFrame = field(repr=False)
    conventional: pd.DataFrame = field(repr=False)
    modifiers: pd.DataFrame = field(repr=False)

    @property
    def by_study(self) -> dict[Any, Interval]:
        rows = self.trials[_BOUNDS].to_numpy().tolist()
        return {study: Interval(*row) for study, row in zip(self.trials.study, rows, strict=True)}


def gains_by_study(scores: Scores, policy: Policy, over: Policy) -> tuple[StudyGain, ...]:
    """Return one policy's gain over another in each pooled trial, if trials are pooled."""
    if (studies := scores.design.studies) is None:
        return ()
    alone = replace(scores, design=scores.design.unpooled, check=None)
    return tuple(
        StudyGain(label, int(members.sum()), alone.gain(policy, over, members))
        for code, label in enumerate(studies.labels)
        if (members := studies.code == code).any()
    )


def between(held_out: HeldOut, arm: int, over: int, ranking: pd.DataFrame) -> Between:
    """Return the trials' own results. `ranking` is the arm's table of modifiers."""
    scores, trial = held_out.scores, without_covariates(held_out.trial)
    own, average = (
        scores.design.by_study(scores.benefit(arm, over), scores.time),
        scores.gain(arm, over),
    )
    gains = gains_by_study(scores, arm, over)
    ratios = [plain_ratio(each, arm, over) for each in studies_of(trial).values()]
    rows = [
        (gain.study, gain.patients, share, *astuple(gain.gain), *(astuple(ratio) if ratio else ()))
        for gain, share, ratio in zip(gains, own.shares, ratios, strict=True)
    ]
    columns, next_study = TABLES["trials"], None
    if len(gains) >= FEWEST_FOR_SPREAD:
        margin = max(own.next_margin(), average.margin)
        reach = float(np.ptp(scores.measure.limits))
        next_study = Interval.about(average.estimate, margin).within(-reach, reach)
    plain = trial.design.by_study(plain_scores(trial, arm, over), np.ones(1))
    conventional = [_conventional("difference", plain, False)]
    if trial.endpoint.model.ratio and (logs := log_ratios(trial, arm, over)):
        conventional.append(_conventional("ratio", logs, True))
    return Between(
        float(np.sqrt(own.between)),
        next_study,
        pd.DataFrame([dict(zip(columns, row, strict=False)) for row in rows], columns=columns),
        pd.DataFrame(conventional, columns=TABLES["conventional"]),
        pd.DataFrame(_modifiers(held_out, arm, over, ranking), columns=TABLES["modifiers"]),
    )


def _conventional(term: str, own: Estimates, logarithms: bool) -> tuple[Any, ...]:
    """Return DerSimonian and Laird's estimate and interval, and I², as most reviews print them."""
    known = own.variance > 0 if own.variance.any() else slice(None)
    own = Estimates.by_precision(own.estimate[known], own.variance[known])
    bounds = astuple(Interval.about(own.mean, _Z / np.sqrt(own.weight.sum())))
    precision = 1 / np.maximum(own.variance, 1e-150)
    q = precision @ (own.estimate - np.average(own.estimate, weights=precision)) ** 2
    i_squared = max(1 - (len(precision) - 1) / q, 0.0) if q > 0 else 0.0
    return term, *(np.exp(bounds) if logarithms else bounds), i_squared


def _modifiers(
    held_out: HeldOut, arm: int, over: int, ranking: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    """Yield each trial's own slope on the named and leading modifiers, and then the pooled one."""
    cohort, apart = held_out.cohort, deviations(held_out, arm, over)
    labels = cohort.design.studies.labels if cohort.design.studies else ()
    names = [covariate.name for covariate in cohort.covariates]
    tested = ranking[ranking.p < 1]
    for name in dict.fromkeys(
        [*tested.covariate[tested.prespecified], *tested.covariate[:_LEADING]]
    ):
        covariate, raw = cohort.covariates[index := names.index(name)], cohort.raw[:, index]
        expected = named_modifiers(cohort).get(index, Expectation())
        contrasts = contrasts_of(covariate, raw, on_arms(cohort, arm, over), expected)
        singles = [own for own in contrasts if own.shape == "level"] or contrasts[:1]
        if not singles:
            continue
        tests = [apart.t_test(own, np.ones((1, apart.unit.max() + 1)))[0][0] for own in singles]
        contrast, p = singles[int(np.argmin(tests))], min(tests)
        if p >= 1:
            continue
        term, slopes = "{} against {}".format(*contrast.sides), apart.by_study(contrast)
        if contrast.shape == "slope":
            spread = wording.number(float(np.nanstd(raw)), 2)
            term = f"each {wording.with_unit(spread, covariate.unit)} higher"
        own = map(
            Interval.about, slopes.estimate.tolist(), (_Z * np.sqrt(slopes.variance)).tolist()
        )
        rows = [row for row in zip(labels, own, slopes.weight, strict=False) if row[2] > 0]
        # The pooled interval is the one that agrees with the contrast's own test.
        pooled = Interval.about(slopes.mean, abs(slopes.mean) * _Z / -float(ndtri(p / 2)))
        for study, slope, _ in (*rows, ("", pooled, 0)):
            yield {"covariate": name, "term": term, "study": study, **asdict(slope)}
