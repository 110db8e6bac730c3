"""Suggested roles, which stand apart from the analysis."""

from rwl_core.guess.suggest import Suggestion, suggest_roles

__all__ = ["Suggestion", "suggest_roles"]
