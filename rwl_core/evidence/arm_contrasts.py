"""Contrasts among related arms: their estimates, and a test of the largest of several."""

from dataclasses import replace

import numpy as np
from scipy.special import fdtrc, stdtrit

from rwl_core.arrays import Floats, Mask
from rwl_core.evidence.nested import HeldOut
from rwl_core.scores.scores import Lottery, Scores
from rwl_core.trial.interval import Interval
from rwl_core.trial.margins import pooled
from rwl_core.trial.structure import Margin

_DIRECTIONS = 40_000


def pooled_results(held_out: HeldOut, margin: Margin) -> HeldOut:
    """Return the held-out scores and predictions of a margin's groups. They hold no rule."""
    trial, share = pooled(held_out.trial, margin), margin.shares.max(axis=1)[held_out.cohort.arm]

    def mixed(scores: Scores) -> Scores:
        return replace(
            scores,
            design=trial.cohort.design,
            totals=scores.totals @ margin.shares,
            inverse_probability=scores.inverse_probability * share,
            check=scores.check and mixed(scores.check),
            competing=None,
            otherwise=None,
        )

    utility = held_out.utility @ margin.shares
    return replace(held_out, trial=trial, scores=mixed(held_out.scores), utility=utility)


def estimate(scores: Scores, contrast: Floats, among: Mask | bool = True) -> Interval:
    """Return Σ contrast × each arm's value, of which above 0 is good. The contrast sums to 0."""
    ahead, behind = (Lottery(np.maximum(side, 0)) for side in (contrast, -contrast))
    return scores.gain(ahead, behind, among)


def arm_variances(scores: Scores) -> Floats:
    """Return numbers in proportion to the variances of the arms' values, if outcomes vary alike."""
    return np.bincount(scores.design.arm, scores.design.inverse**2).astype(float)


def statistics(scores: Scores, contrasts: Floats) -> Floats:
    """Return each contrast's t statistic, as the end of its interval that faces 0 implies it."""
    gains = [estimate(scores, contrast) for contrast in contrasts]
    margins = [g.estimate - g.low if g.estimate > 0 else g.high - g.estimate for g in gains]
    ratios = np.array([gain.estimate for gain in gains]) / np.maximum(margins, 1e-300)
    return np.clip(ratios, -1e6, 1e6) * stdtrit(_freedom(scores), 0.975)


def chance_of_largest(scores: Scores, contrasts: Floats, largest: float) -> float:
    """Return the chance that some contrast's statistic reaches `largest`, if all are truly 0.

    The statistics are multivariate t: a random direction times a random length. Given the
    direction, the chance that the length suffices is an F tail, so small p-values are as exact
    as large ones.
    """
    if largest <= 0:
        return 1 - chance_of_largest(scores, contrasts[:1], max(-largest, 1e-9))
    loadings = contrasts * np.sqrt(arm_variances(scores))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    variances, vectors = np.linalg.eigh(loadings @ loadings.T)
    root = (vectors * np.sqrt(np.abs(variances)))[:, variances > 1e-9]
    directions = np.random.default_rng(0).standard_normal((root.shape[1], _DIRECTIONS // 2))
    reached = root @ (directions / np.linalg.norm(directions, axis=0))
    furthest = np.maximum(np.append(reached.max(axis=0), -reached.min(axis=0)), 1e-12)
    rank = root.shape[1]
    return float(np.mean(fdtrc(rank, _freedom(scores), (largest / furthest) ** 2 / rank)))


def _freedom(scores: Scores) -> float:
    return min(scores.design.freedom(), len(scores.time) / 2)
