"""A sketch of who a rule was learned from, by which a "new" trial of the same patients is noticed.

It is a Bloom filter with one hash, and so lossy on purpose: one outsider in nine matches it too. It
can show that a trial overlaps with the first, and says little of any one person.
"""

import base64
from collections.abc import Sequence

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.models.response import Response

_MOST_BYTES = 20_000
# Of a small overlap, chance must explain less than this many standard errors.
_CLEAR = 3.3


def keys(raw: Floats, arm: Ints, response: Response, used: Sequence[int]) -> list[np.ndarray]:
    """Return two hashes of each patient: of all covariates, and of the rule's with the outcome."""
    outcome = np.column_stack([response.y, response.time])
    hashes = []
    for values in (raw, np.hstack([raw[:, list(used)], outcome])):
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


def sketch(hashes: np.ndarray) -> str:
    filled = np.zeros(8 * min(len(hashes), _MOST_BYTES), dtype=bool)
    filled[_sampled(hashes, len(hashes)) % np.uint64(len(filled))] = True
    return base64.b64encode(np.packbits(filled).tobytes()).decode()


def overlap(sketched: str, enrolled: int, hashes: np.ndarray) -> float:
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
