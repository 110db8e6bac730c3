"""A sketch of who a rule was learned from, by which a "new" trial of the same patients is noticed.

It is a Bloom filter with one hash, and so lossy on purpose: one outsider in nine matches it too. It
can show that a trial overlaps with the first, and says little of any one person.
"""

import base64
import hashlib
from collections.abc import Sequence

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.models.response import Response
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.trial import Trial

#: A sketch, like a saved rule, holds this many of a trial's covariates beside the rule's own.
FIRST_COVARIATES = 50
_MOST_BYTES = 20_000
# Of a small overlap, chance must explain less than this many standard errors.
_CLEAR = 3.3
# The patients whom each sketch holds. Every further sketch of a person says more about them.
_PARTS = (slice(0, None, 1), slice(0, None, 1), slice(0, None, 2), slice(1, None, 2))


def keys(
    raw: Floats,
    arm: Ints,
    response: Response,
    used: Sequence[int],
    covariates: Sequence[Covariate],
    first: int = FIRST_COVARIATES,
) -> list[np.ndarray]:
    """Return four hashes of each patient, so that one survives a converted or rounded column.

    One is of the `first` covariates and the rule's own. The others are of the outcome with the
    rule's covariates, with the rest of those, and with those that are levels.
    """
    outcome = np.column_stack([response.y, response.time])
    every = sorted({*range(len(covariates))[:first], *used})
    subsets = used, sorted({*every} - {*used}), [k for k in every if covariates[k].shown_levels]
    hashes = []
    for values in (raw[:, every], *(np.hstack([raw[:, list(own)], outcome]) for own in subsets)):
        hashed = arm.astype(np.uint64)
        for column in values.T:
            single = np.where(np.isnan(column), np.inf, np.clip(column, -1e38, 1e38) + 0.0)
            bits = single.astype("<f4").view("<u4")
            hashed = (hashed ^ bits) * np.uint64(0x9E3779B97F4A7C15)
            hashed ^= hashed >> np.uint64(29)
        hashes.append(hashed)
    return hashes


def _sampled(hashes: np.ndarray, enrolled: int) -> np.ndarray:
    """Return the hashes to keep, which in a large trial are a fixed part of their range."""
    return hashes[(hashes >> np.uint64(40)) % np.uint64(1 + enrolled // _MOST_BYTES) == 0]


def sketches(hashes: Sequence[np.ndarray]) -> tuple[str, ...]:
    """Return a sketch for each kind of hash. The last two each hold only half of the patients."""
    return tuple(_sketch(own[part]) for own, part in zip(hashes, _PARTS, strict=True))


def largest_overlap(sketched: Sequence[str], enrolled: int, hashes: Sequence[np.ndarray]) -> float:
    """Return the largest share of these patients that any sketch finds among the `enrolled`."""
    shares = (
        part.step * _overlap(sketch, len(range(enrolled)[part]), own)
        for sketch, own, part in zip(sketched, hashes, _PARTS, strict=False)
    )
    return max(shares, default=0.0)


def fingerprints(trial: Trial) -> tuple[str, ...]:
    """Return digests of a whole trial, of which a copy keeps some even if a column is converted.

    They ignore the order of the rows, and the arms, which may have been matched wrongly.
    """
    outcome = [trial.response.y, trial.response.time]
    varied = [column for column in trial.raw.T[:6] if len(np.unique(column)) > 20]
    parts = [[*trial.raw.T, *outcome]]
    for own in (own for own in outcome if np.ptp(own)):
        parts += [[column, own] for column in varied] + [[own]] * (len(np.unique(own)) > 100)
    rows = (np.nan_to_num(np.array(part, "<f4"))[:, np.lexsort(part)] for part in parts)
    return tuple(hashlib.sha256(own.tobytes()).hexdigest()[:12] for own in rows)


def _sketch(hashes: np.ndarray) -> str:
    filled = np.zeros(8 * min(len(hashes), _MOST_BYTES), dtype=bool)
    filled[_sampled(hashes, len(hashes)) % np.uint64(len(filled))] = True
    return base64.b64encode(np.packbits(filled).tobytes()).decode()


def _overlap(sketched: str, enrolled: int, hashes: np.ndarray) -> float:
    """Return the rough share of these patients who were `enrolled`, or 0 if chance explains it."""
    filled = np.unpackbits(np.frombuffer(base64.b64decode(sketched), np.uint8))
    values, counts = np.unique(_sampled(hashes, enrolled), return_counts=True)
    single = values[counts == 1]
    if len(single) < 10 or not len(filled):
        return 0.0
    # Where patients can have the same values, so can those of two trials (Good and Turing).
    alike = 1 - np.exp(-4 * np.sum(counts == 2) / len(single) * enrolled / len(hashes))
    chance = min(1 - (1 - filled.mean()) * (1 - alike), 0.999)
    excess = filled[single % np.uint64(len(filled))].mean() - chance
    clear = excess > _CLEAR * np.sqrt(chance * (1 - chance) / len(single))
    return float(excess / (1 - chance)) if clear else 0.0
