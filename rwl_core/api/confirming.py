"""Confirming a rule in a second trial, and planning that trial."""

from collections.abc import Callable, Mapping
from threading import Event
from typing import Any
from warnings import warn

from rwl_core.columns.cells import Label
from rwl_core.errors import DataWarning, InputError
from rwl_core.evidence import planning, validation
from rwl_core.evidence.guideline import Guideline
from rwl_core.evidence.matching import Match
from rwl_core.evidence.nested import hold_out
from rwl_core.methods.cross_fitting import REPEATS
from rwl_core.methods.registry import check_settings
from rwl_core.monitor import SILENT, Monitor, Progress
from rwl_core.options import takes
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.trial.trial import Trial


def validate(
    rule: Rule | Guideline,
    trial: Trial,
    *,
    columns: Mapping[str, str] | None = None,
    arms: Mapping[Label, Label] | None = None,
    levels: Mapping[str, Mapping[Label, Label]] | None = None,
    scales: Mapping[str, float] | None = None,
    name: str = "a second trial",
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> validation.Validation:
    """Judge a frozen rule, or a written one, on other patients and under their trial's design.

    Args:
        columns: the trial's column for each of the rule's covariates that it names otherwise.
        arms: the rule's arm for each of the trial's that is named otherwise.
        levels: by the rule's covariate, the rule's level for each of the trial's.
        scales: by the rule's covariate, outcome or follow-up, the factor that turns the trial's
            unit into the rule's.
        name: the trial's name, which follows "confirmed in" in the verdict.
    """
    given = [{} if part is None else part for part in (columns, arms, levels, scales)]
    if not all(isinstance(part, Mapping) for part in (*given, *dict(levels or {}).values())):
        raise InputError("columns, arms, levels and scales must each be a dict.")
    match = Match(columns or {}, arms or {}, levels or {}, scales or {})
    judged = validation.validate(
        rule, trial, match, str(name), seed, Monitor(progress, cancel), workers
    )
    for doubt in (*judged.doubts, *judged.warnings):
        if doubt not in trial.warnings:
            warn(doubt, DataWarning, stacklevel=2)
    return judged


@takes(planning.Assumptions)
def plan(rule: Rule, trial: Trial, *, workers: int | None = None, **options: Any) -> planning.Plan:
    """The number of patients that it takes to confirm a rule, from the trial that it came from."""
    check_settings(trial, Settings())
    trial.roles.refuse_stages("Planning a confirming trial")
    held_out = hold_out(trial, rule.settings.seed, None, REPEATS, SILENT, workers)
    return planning.plan(rule, held_out, planning.Assumptions(**options))
