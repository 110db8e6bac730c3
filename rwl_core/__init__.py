"""Residual Weighted Learning: from a randomized trial, which treatment suits which patient.

Only the names exported here are public. docs/library.md describes them.
"""

from rwl_core.api.functions import compare, evaluate, fit
from rwl_core.api.roles import Suggestion, suggest_roles
from rwl_core.api.rule import Rule, load_rule
from rwl_core.api.trial import Trial
from rwl_core.errors import Cancelled, DataWarning, InputError
from rwl_core.evidence.comparison import Comparison
from rwl_core.evidence.verdict import Evidence
from rwl_core.monitor import Progress
from rwl_core.prepare import prepare_table
from rwl_core.tables import read_table
from rwl_core.trial.interval import Interval

__all__ = [
    "Cancelled",
    "Comparison",
    "DataWarning",
    "Evidence",
    "InputError",
    "Interval",
    "Progress",
    "Rule",
    "Suggestion",
    "Trial",
    "compare",
    "evaluate",
    "fit",
    "load_rule",
    "prepare_table",
    "read_table",
    "suggest_roles",
]
