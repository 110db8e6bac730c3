"""The choices that, with a trial, determine a rule."""

from collections.abc import Mapping
from dataclasses import dataclass

Params = Mapping[str, float]

DEFAULT_METHOD = "auto"


@dataclass(frozen=True)
class Settings:
    """The arguments of `rwl_core.fit`, which documents them."""

    method: str = DEFAULT_METHOD
    seed: int = 0
    params: Params | None = None
    scale: bool = True
    residuals: str | None = None
    tune_on: str = "residuals"
    folds: int = 10
    refit: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.params, Mapping):  # the caller may reuse theirs before a rule is saved
            object.__setattr__(self, "params", dict(self.params))
