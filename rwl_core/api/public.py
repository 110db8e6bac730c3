"""Every public name but `RWL`, gathered for the package to load on first use."""

from rwl_core.analysis.analysis import Analysis, load_analysis
from rwl_core.api.confirming import plan, validate
from rwl_core.api.functions import compare, estimate_effects, evaluate, fit
from rwl_core.api.results import Results, load_project, run, save_registry_page
from rwl_core.api.roles import Suggestion, suggest_roles
from rwl_core.api.rule import Rule, load_rule
from rwl_core.api.trial import StagedTrial, Trial
from rwl_core.columns.role_parts import Stage
from rwl_core.errors import Cancelled, DataWarning, InputError
from rwl_core.evidence.comparison import Comparison
from rwl_core.evidence.effects import Effects
from rwl_core.evidence.evaluation import Evidence
from rwl_core.evidence.guideline import Guideline
from rwl_core.evidence.planning import Plan
from rwl_core.monitor import Progress
from rwl_core.prepare import prepare_table
from rwl_core.tables import read_table
from rwl_core.trial.interval import Interval

__all__ = [
    "Analysis",
    "Cancelled",
    "Comparison",
    "DataWarning",
    "Effects",
    "Evidence",
    "Guideline",
    "InputError",
    "Interval",
    "Plan",
    "Progress",
    "Results",
    "Rule",
    "Stage",
    "StagedTrial",
    "Suggestion",
    "Trial",
    "compare",
    "estimate_effects",
    "evaluate",
    "fit",
    "load_analysis",
    "load_project",
    "load_rule",
    "plan",
    "prepare_table",
    "read_table",
    "run",
    "save_registry_page",
    "suggest_roles",
    "validate",
]
