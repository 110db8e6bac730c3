"""The choices that, with a trial, determine a rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rwl_core.columns.cells import Label

Params = Mapping[str, float]

DEFAULT_METHOD = "auto"


@dataclass(frozen=True)
class Settings:
    """The arguments of `rwl_core.fit`, which documents them."""

    method: str = DEFAULT_METHOD
    seed: int = 0
    params: Params | None = None
    scale: bool = True
    #: A name, or a scikit-learn regressor, of which a saved rule keeps only the description.
    residuals: Any = None
    tune_on: str = "residuals"
    folds: int = 10
    refit: bool = False
    worthwhile: Mapping[Label, float] | None = None
    budget: Mapping[Label, float] | None = None

    def __post_init__(self) -> None:
        # The caller may reuse theirs before a rule is saved.
        if isinstance(self.params, Mapping):
            object.__setattr__(self, "params", dict(self.params))
        for name in ("worthwhile", "budget"):
            if isinstance(given := getattr(self, name), Mapping):
                object.__setattr__(self, name, dict(given) or None)
