"""A trial, as users build it."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from rwl_core import cautions
from rwl_core.columns.role_parts import Stage
from rwl_core.columns.roles import Roles, from_stages
from rwl_core.options import build, takes
from rwl_core.trial import trial as built
from rwl_core.trial.build import build_trial


class Trial(built.Trial):
    """The patients in an analysis. Build one with `Trial.from_frame`."""

    @classmethod
    @takes(Roles, needs=("treatment", "outcome", "covariates", "better"))
    def from_frame(cls, table: pd.DataFrame, **options: Any) -> "Trial":
        """Check a table that has a row for each patient, and make a trial of it.

        What is doubtful but usable is issued as a `DataWarning`, and kept in `warnings`.
        Options that say something of several columns or arms are dicts, such as
        `other_outcomes={"bleed": "no", "days": {"better": "higher", "event": "died", ...}}`.
        """
        trial = build_trial(table, build(Roles, options))
        cautions.issue(trial.cautions, depth=2)
        return cls(**vars(trial))


class StagedTrial(Trial):
    """A trial that randomizes two or three times."""

    @classmethod
    def from_frame(  # type: ignore[override]
        cls, table: pd.DataFrame, *, stages: Iterable[Stage], **options: Any
    ) -> Trial:
        """The `options` are those of `Trial.from_frame`, with `outcome` and `better` among them."""
        return super().from_frame(table, **from_stages(stages, options))
