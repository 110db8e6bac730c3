"""Residual Weighted Learning: from a randomized trial, which treatment suits which patient.

Only the names exported here are public. docs/library.md describes them. They are loaded on first
use, so that a command or a worker process imports only what it needs.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rwl_core.api.estimator import RWL as RWL
    from rwl_core.api.public import *  # noqa: F403


def __getattr__(name: str) -> object:
    if name == "RWL":  # apart from the rest, since scikit-learn is slow to import
        return import_module("rwl_core.api.estimator").RWL
    if name == "__all__":
        return ["RWL", *import_module("rwl_core.api.public").__all__]
    # `from rwl_core import wording` asks for an attribute first, and must not load the rest.
    if not (name.startswith("_") or find_spec(f"rwl_core.{name}")):
        public = import_module("rwl_core.api.public")
        if name in public.__all__:
            return globals().setdefault(name, getattr(public, name))
    raise AttributeError(f"module 'rwl_core' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*globals(), *import_module("rwl_core").__all__]
