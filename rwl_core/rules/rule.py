"""A treatment rule, as users hold it."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.data import cells
from rwl_core.data.cells import Label
from rwl_core.data.encoding import Encoding
from rwl_core.data.roles import Roles, pick_columns
from rwl_core.errors import DataWarning, InputError
from rwl_core.outcomes.base import Outcome
from rwl_core.rules.contests import Contest, arm_scores
from rwl_core.rules.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """Which arm to give to which patient. Make one with `fit` or `load_rule`."""

    arms: tuple[Label, ...]
    outcome: Outcome
    roles: Roles
    settings: Settings
    encoding: Encoding
    contests: tuple[Contest, ...]
    matching_factor: float

    @cached_property
    def used(self) -> tuple[int, ...]:
        """The positions, in `encoding.covariates`, of those that the scores depend on."""
        width = len(self.encoding.source)
        columns = np.any([contest.scorer.uses(width) for contest in self.contests], axis=0)
        return tuple(np.unique(self.encoding.source[columns]).tolist())

    @property
    def selected(self) -> list[str]:
        """The names of the covariates that the rule uses."""
        return [self.encoding.covariates[index].name for index in self.used]

    def recommend(self, patients: pd.DataFrame) -> NDArray[np.generic]:
        """Each patient's recommended arm, by the trial's own labels."""
        alike = len({type(label) for label in self.arms}) == 1 and not isinstance(self.arms[0], str)
        labels = np.array(self.arms, dtype=None if alike else object)
        return labels[self.arm_scores(self._read(patients)).argmax(axis=1)]

    def decision_function(self, patients: pd.DataFrame) -> Floats:
        """With two arms, a score that favours the second above 0; with more, a column per arm."""
        scores = self.arm_scores(self._read(patients))
        return scores[:, 1] if len(self.arms) == 2 else scores

    def arm_scores(self, raw: Floats) -> Floats:
        """Scores (patients × arms) for a raw matrix. The highest in each row is recommended."""
        x = self.encoding.transform(raw)
        return arm_scores([contest.scorer(x) for contest in self.contests], len(self.arms))

    def _read(self, patients: pd.DataFrame) -> Floats:
        if not isinstance(patients, pd.DataFrame):
            raise InputError("Patients must be a pandas DataFrame with a column per covariate.")
        table = pick_columns(patients, self.selected)
        raw = np.full((len(table), len(self.encoding.covariates)), np.nan)
        for index in self.used:
            covariate = self.encoding.covariates[index]
            column = table[covariate.name]
            if not covariate.is_category:
                raw[:, index] = cells.read_numbers(column, covariate.missing_codes)
                continue
            raw[:, index], unseen = covariate.parse(column)
            if unseen.any():
                warnings.warn(
                    f"Column '{covariate.name}' has {wording.quoted(column[unseen].unique())} in "
                    f"{wording.rows(column.index[unseen])}, which the trial did not have. "
                    "It is taken as unknown.",
                    DataWarning,
                    stacklevel=3,
                )
        return raw

    def __repr__(self) -> str:
        return f"Rule({self.settings.method!r}, arms {self.arms}, on {self.selected})"
