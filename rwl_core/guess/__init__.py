"""Suggested roles. Nothing in the analysis depends on them."""
