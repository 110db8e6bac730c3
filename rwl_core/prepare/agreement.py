"""Whether the rows of a group agree in a column, or take turns in it."""

import numpy as np

from rwl_core.arrays import Ints
from rwl_core.prepare.grouping import combined

FEWEST_PATIENTS = 10
NEARLY_ALWAYS = 0.95


class Groups:
    """Pairs of rows from the same group. `codes` give each row's group, or −1 for none."""

    def __init__(self, codes: Ints) -> None:
        self.codes, self.sizes = codes, np.bincount(codes[codes >= 0])
        # In a sorted file, neighbours agree in much that their group as a whole does not.
        order = np.random.default_rng(0).permutation(len(codes))
        order = order[np.argsort(codes[order], kind="stable")]
        paired = (codes[order[1:]] == codes[order[:-1]]) & (codes[order[1:]] >= 0)
        self.first, self.second = order[:-1][paired], order[1:][paired]

    def agree(self, values: Ints) -> bool | None:
        """Return whether rows of a group share a value, or None if chance could explain it."""
        known = (values[self.first] >= 0) & (values[self.second] >= 0)
        if known.sum() < FEWEST_PATIENTS / 2:
            return None
        if np.mean(values[self.first[known]] == values[self.second[known]]) < NEARLY_ALWAYS:
            return False
        shares = np.bincount(values[values >= 0]) / (values >= 0).sum()
        return True if np.sum(shares**2) ** known.sum() < 1e-4 else None

    def have_once(self, values: Ints) -> bool:
        """Return whether groups have a value in only one of their rows, as a baseline form has."""
        filled = np.bincount(
            self.codes[(self.codes >= 0) & (values >= 0)], minlength=len(self.sizes)
        )
        filled = filled[self.sizes > 1]
        return len(filled) >= FEWEST_PATIENTS and bool(np.mean(filled == 1) >= 0.9)

    def take_turns(self, values: Ints) -> bool:
        """Return whether a group has each value once, and the same few values as other groups."""
        known = (self.codes >= 0) & (values >= 0)
        distinct = len(np.unique(combined([self.codes[known], values[known]])))
        shared = len(np.unique(values[known])) <= known.sum() / 3
        return bool(shared and distinct >= NEARLY_ALWAYS * len(self.codes))

    def cross_over(self, arm: Ints) -> bool:
        """Return whether nearly every group with several rows has several arms."""
        differs = (arm[self.first] != arm[self.second]) & (
            np.minimum(arm[self.first], arm[self.second]) >= 0
        )
        several = np.sum(self.sizes > 1)
        mixed = len(np.unique(self.codes[self.first[differs]]))
        return bool(several >= max(FEWEST_PATIENTS, len(self.sizes) / 2) and mixed >= 0.9 * several)
