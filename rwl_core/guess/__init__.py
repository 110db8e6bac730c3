"""Suggested roles. A warning may come of them, but no estimate depends on them."""
