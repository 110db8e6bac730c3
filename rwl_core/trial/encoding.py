"""From a raw matrix to the numeric columns that a rule is fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.errors import InputError
from rwl_core.lazy import cached_property
from rwl_core.trial.covariates import NOT_MEASURED, Covariate

#: Values of `Encoding.level` that are no level of a category.
NUMBER, GAP = -1, -2
#: In a new patient's raw values, one that is only not known yet. NaN can mean "not measured".
AWAITED = np.inf
#: Nothing can be learned from fewer missing values than this, so they get no column.
FEWEST_GAPS = 5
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
    level and 0 for the rest. A missing value is replaced by the covariate's `fill`. Where the trial
    had enough of them, a `GAP` column is 1 for those patients, and they are at no other level.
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
        Missing values are a further level of a category, and a flag beside a number. A covariate
        that does not vary gets no column.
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
            gap = [GAP] * (len(raw) - len(known) >= FEWEST_GAPS)
            if not covariate.is_category:
                columns.append((index, NUMBER, (low + high) / 2, (high - low) / 2))
                columns.extend((index, level, 0.5, 0.5) for level in gap)
            elif len(seen) + len(gap) == 2:
                columns.append((index, int(high), 0.5, 0.5))
            else:
                columns.extend((index, int(level), 0.0, 0.5**0.5) for level in (*seen, *gap))
        source, level, centre, spread = np.array(columns).reshape(-1, 4).T
        if not scale:
            centre, spread = np.zeros_like(centre), np.ones_like(spread)
        return cls(tuple(covariates), fill, source.astype(int), level.astype(int), centre, spread)

    @cached_property
    def gapped(self) -> Mask:
        """The covariates for which a missing value means "not measured", as it did in the trial."""
        return np.isin(np.arange(len(self.covariates)), self.source[self.level == GAP])

    @property
    def feature(self) -> Ints:
        """Like `source`, but from 0 without a break, and with a number apart from its gaps."""
        starts = np.diff(self.source, prepend=-1) > 0
        return np.cumsum(starts | np.roll(self.level == NUMBER, 1)) - 1

    def unknown(self, raw: Floats) -> Mask:
        """The missing values that say nothing about the patient."""
        return (np.isnan(raw) & ~self.gapped) | (raw == AWAITED)

    def show(self, index: int, raw: float) -> str:
        """A covariate's raw value in words, which tell "not measured" from "unknown"."""
        if np.isnan(raw) and self.gapped[index]:
            return NOT_MEASURED
        return self.covariates[index].show(np.nan if raw == AWAITED else raw)

    def parse(self, table: pd.DataFrame) -> Floats:
        """The raw matrix of a table that has every covariate; an unusable cell is missing."""
        columns = (each.parse(table[each.name])[0] for each in self.covariates)
        return np.column_stack([np.zeros((len(table), 0)), *columns])

    def transform(self, raw: Floats) -> Floats:
        values = np.where(np.isfinite(raw), raw, self.fill)[:, self.source]
        gap = (np.isnan(raw) & self.gapped)[:, self.source]
        at_level = np.where(self.level < 0, gap, (values == self.level) & ~gap)
        values = np.where(self.level == NUMBER, values, at_level)
        return np.ascontiguousarray((values - self.centre) / self.spread)

    def background(self, raw: Floats, count: int = 20) -> Floats:
        """Made-up patients with the same spread of each covariate as these, and no one's row.

        A number is the mean of five or more patients', and covariates are shuffled separately.
        """
        count = max(1, min(count, len(raw) // 5))
        discrete = np.array([bool(covariate.shown_levels) for covariate in self.covariates], bool)

        def spread_out(values: Floats, discrete: Mask) -> Floats:
            blocks = np.array_split(np.sort(values, axis=0), max(1, min(count, len(values) // 5)))
            rows = [np.where(discrete, b[len(b) // 2], b.mean(axis=0)) for b in blocks]
            return np.array(rows)[np.arange(count) * len(rows) // count]

        values = spread_out(np.where(np.isnan(raw), self.fill, raw), discrete)
        for index in np.flatnonzero(self.gapped):  # these patients have all been measured
            values[:, index] = spread_out(raw[~np.isnan(raw[:, index]), index], discrete[index])
        return np.random.default_rng(0).permuted(values, axis=0)

    def column_names(self) -> list[str]:
        """Names such as "age", "sex = female" and "grade = not measured"."""
        covariates = (self.covariates[source] for source in self.source)
        return [
            covariate.heading
            if level == NUMBER
            else f"{covariate.title} = {covariate.show(level) if level >= 0 else NOT_MEASURED}"
            for covariate, level in zip(covariates, self.level, strict=True)
        ]
