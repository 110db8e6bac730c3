"""From a raw matrix to the numeric columns that a rule is fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.errors import InputError
from rwl_core.trial.covariates import Covariate

NUMBER = -1
# A fit holds about twenty copies of the encoded matrix, at 8 bytes a cell.
_MOST_LEVEL_CELLS = 20_000_000


def check_width(covariates: Sequence[Covariate], patients: int) -> None:
    """Refuse categories whose columns, one for each level, would not fit in memory."""
    wide = sorted((c for c in covariates if len(c.levels) > 2), key=lambda c: -len(c.levels))
    if (levels := sum(len(c.levels) for c in wide)) * patients > _MOST_LEVEL_CELLS:
        raise InputError(
            f"The categories {wording.quoted((c.name for c in wide), 4)} have {levels:,} levels in "
            f"all, and {patients:,} patients leave room for {_MOST_LEVEL_CELLS // patients:,}. "
            "Leave some of them out, or merge their levels."
        )


@dataclass(frozen=True, eq=False)
class Encoding:
    """Column j is (v − centre[j]) / spread[j], where v comes from covariate `source[j]`.

    v is the covariate itself where `level[j]` is `NUMBER`, and otherwise 1 for patients at that
    level and 0 for the rest. An unknown value is first replaced by the covariate's `fill`.
    """

    covariates: tuple[Covariate, ...]
    fill: Floats
    source: Ints
    level: Ints
    centre: Floats
    spread: Floats

    @classmethod
    def learn(cls, covariates: Sequence[Covariate], raw: Floats, scale: bool = True) -> "Encoding":
        """Learn medians, commonest levels and ranges from these patients alone.

        Numbers and two-level categories go to [−1, 1]. A larger category gets a column for each
        level, so that no level is special, with any two levels the same distance, 2, apart.
        A covariate that does not vary gets no column.
        """
        fill = np.zeros(len(covariates))
        columns: list[tuple[int, int, float, float]] = []
        for index, covariate in enumerate(covariates):
            known = np.sort(raw[:, index])
            known = known[: np.searchsorted(known, np.nan)]
            if len(known) == 0:
                continue
            if covariate.is_category or covariate.choices:
                seen, counts = np.unique(known, return_counts=True)
                fill[index] = seen[np.argmax(counts)]
            else:
                fill[index] = (known[len(known) // 2] + known[(len(known) - 1) // 2]) / 2
            low, high = known[0], known[-1]
            if (high - low) / 2 == 0:
                continue
            if not covariate.is_category:
                columns.append((index, NUMBER, (low + high) / 2, (high - low) / 2))
            elif len(seen) == 2:
                columns.append((index, int(high), 0.5, 0.5))
            else:
                columns.extend((index, int(level), 0.0, 0.5**0.5) for level in seen)
        source, level, centre, spread = np.array(columns).reshape(-1, 4).T
        if not scale:
            centre, spread = np.zeros_like(centre), np.ones_like(spread)
        return cls(tuple(covariates), fill, source.astype(int), level.astype(int), centre, spread)

    def parse(self, table: pd.DataFrame) -> Floats:
        """The raw matrix of a table that has every covariate; an unusable cell is unknown."""
        return np.column_stack([one.parse(table[one.name])[0] for one in self.covariates])

    def transform(self, raw: Floats) -> Floats:
        values = np.where(np.isnan(raw), self.fill, raw)[:, self.source]
        values = np.where(self.level == NUMBER, values, values == self.level)
        return np.ascontiguousarray((values - self.centre) / self.spread)

    def background(self, raw: Floats, count: int = 20) -> Floats:
        """Made-up patients with the same spread of each covariate as these, and no one's row.

        A number is the mean of five or more patients', and covariates are shuffled separately.
        """
        ordered = np.sort(np.where(np.isnan(raw), self.fill, raw), axis=0)
        blocks = np.array_split(ordered, max(1, min(count, len(raw) // 5)))
        discrete = [bool(covariate.levels or covariate.choices) for covariate in self.covariates]
        values = [
            np.where(discrete, block[len(block) // 2], block.mean(axis=0)) for block in blocks
        ]
        return np.random.default_rng(0).permuted(values, axis=0)

    def column_names(self) -> list[str]:
        """Names such as "age" and "sex = female"."""
        covariates = (self.covariates[source] for source in self.source)
        return [
            covariate.heading if level == NUMBER else f"{covariate.title} = {covariate.show(level)}"
            for covariate, level in zip(covariates, self.level, strict=True)
        ]
