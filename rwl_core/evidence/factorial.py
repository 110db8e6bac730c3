"""Whether the factors of a factorial trial interact, on the scale of differences in value."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import combinations, permutations, product
from math import prod

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.evidence import arm_contrasts
from rwl_core.evidence.nested import HeldOut
from rwl_core.trial.margins import arm_sizes
from rwl_core.trial.structure import Margin

INTERACTIONS = ["factors", "p", "p_corrected"]
WITHIN = ["factor", "comparison", "given", "estimate", "low", "high"]


def factor_margins(held_out: HeldOut) -> list[Margin]:
    structure, sizes = held_out.trial.structure, arm_sizes(held_out.trial)
    return [structure.margin([factor], sizes) for factor in range(len(structure.factors))]


def _differences(margin: Margin) -> Iterator[tuple[int, Floats]]:
    """Yield each level but the reference, with 1 on its arms and −1 on the reference's."""
    for level in range(len(margin.labels)):
        if level != margin.reference:
            yield level, 1.0 * (margin.group == level) - (margin.group == margin.reference)


def interaction_table(held_out: HeldOut) -> pd.DataFrame:
    """Return a test for each set of factors, by the largest of their differences of differences.

    `p_corrected` has Bonferroni's correction for the number of sets.
    """
    margins, title, rows = factor_margins(held_out), held_out.trial.roles.title_of, []
    for among in (own for size in (2, 3) for own in combinations(margins, size)):
        signs = product(*([sign for _, sign in _differences(margin)] for margin in among))
        contrasts = np.array([prod(own) for own in signs])
        largest = np.abs(arm_contrasts.statistics(held_out.scores, contrasts)).max()
        either = np.vstack([contrasts, -contrasts])
        p = arm_contrasts.chance_of_largest(held_out.scores, either, max(largest, 1e-9))
        rows.append((wording.listing(title(margin.column) for margin in among), p))
    return pd.DataFrame(
        [(name, p, min(p * len(rows), 1)) for name, p in rows], columns=INTERACTIONS
    )


def within_table(held_out: HeldOut) -> pd.DataFrame:
    """Return each factor's benefit among the patients who had each level of another factor."""
    rows = []
    for margin, other in permutations(factor_margins(held_out), 2):
        for (level, sign), given in product(_differences(margin), range(len(other.labels))):
            contrast = sign * margin.shares.max(axis=1) * (other.group == given)
            gain = arm_contrasts.estimate(held_out.scores, 2 * contrast / np.abs(contrast).sum())
            comparison = f"{margin.names[level]} over {margin.names[margin.reference]}"
            about = {"factor": margin.column, "comparison": comparison, "given": other.names[given]}
            rows.append(about | asdict(gain))
    return pd.DataFrame(rows, columns=WITHIN)
