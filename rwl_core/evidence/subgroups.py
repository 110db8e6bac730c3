"""Where the benefit lies, among patients grouped by rules that were made without them.

A benefit is that of a pair's second arm over its first, in the outcome's units; above 0 is good.
"""

from dataclasses import asdict

import numpy as np
import pandas as pd

from rwl_core.arrays import Mask
from rwl_core.evidence.nested import HeldOut
from rwl_core.rules.pairwise import Pair
from rwl_core.trial.trial import Trial

# An interval on fewer patients than this would not be worth its name.
_FEWEST_PATIENTS = 10


def ranks_patients(held_out: HeldOut, pair: Pair) -> bool:
    """Return whether most folds' scores tell patients apart, so that groups by score are real."""
    scores = held_out.pair_scores(pair)
    varying = [
        np.ptp(split[folds == fold]) > 0
        for split, folds in zip(scores, held_out.fold_of, strict=True)
        for fold in np.unique(folds)
    ]
    return bool(np.mean(varying) > 0.5)


def benefit_by_recommendation(held_out: HeldOut, pair: Pair) -> pd.DataFrame:
    """Return the benefit in each group of enough patients who were recommended the same arm."""
    recommended = held_out.recommended
    rows = [
        {"recommended": held_out.trial.arms[arm], **_benefit(held_out, pair, recommended == arm)}
        for arm in pair
        if np.sum(recommended == arm) >= _FEWEST_PATIENTS * len(recommended)
    ]
    return pd.DataFrame(rows, columns=["recommended", "patients", "estimate", "low", "high"])


def gain_by_share(held_out: HeldOut, pair: Pair, scarce: int) -> pd.DataFrame:
    """Return the gain over the pair's other arm from giving `scarce` to each top share."""
    ranks, other = held_out.ranks(held_out.pair_scores(pair)), sum(pair) - scarce
    if scarce == pair[0]:
        ranks = 1 - ranks
    open_arms = held_out.cohort.open_arms
    nobody = held_out.scores.for_all(other, open_arms)
    policies = {
        share: np.where((ranks > 1 - share) & open_arms[:, scarce], scarce, nobody)
        for share in np.arange(21) / 20
    }
    return pd.DataFrame(
        {"share": share, **asdict(held_out.scores.gain(policy, nobody))}
        for share, policy in policies.items()
    )


def recommended_members(held_out: HeldOut) -> dict[int, Mask]:
    """Return, for each arm, the cohort's patients to whom most of the splits recommended it."""
    votes = np.sum(held_out.recommended[..., None] == np.arange(len(held_out.trial.arms)), axis=0)
    group = votes.argmax(axis=1)
    arms = np.flatnonzero(np.bincount(group[held_out.cohort.observed]) >= _FEWEST_PATIENTS)
    return {arm: group == arm for arm in arms.tolist()}


def recommended_groups(held_out: HeldOut) -> dict[int, Trial]:
    """Return the same groups as trials, of their patients who have an outcome."""
    observed, groups = held_out.cohort.observed, recommended_members(held_out)
    return {arm: held_out.trial.take(members[observed]) for arm, members in groups.items()}


def _benefit(held_out: HeldOut, pair: Pair, members: Mask) -> dict[str, float]:
    benefit = held_out.scores.gain(pair[1], pair[0], members)
    return {"patients": round(members.sum(axis=1).mean()), **asdict(benefit)}
