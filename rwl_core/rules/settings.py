"""The choices that, with a trial, determine a rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rwl_core.columns.cells import Label
from rwl_core.columns.forms import ByArm, Worth
from rwl_core.options import SWITCH, TEXT, WHOLE, Form, Numbers, option, options_of

Params = Mapping[str, float]

DEFAULT_METHOD = "auto"


class _Model(Form):
    """A model's name, or a regressor, of which a saved rule keeps the description."""

    def to_json(self, value: Any) -> Any:
        return None if value is None else " ".join(str(value).split())


@dataclass(frozen=True)
class Settings:
    """The options of a fit. `check_settings` says whether they suit a trial."""

    method: str = option(
        DEFAULT_METHOD, TEXT, "'auto' (the default), or a named method such as 'rwl-gaussian'."
    )
    seed: int = option(0, WHOLE, "The same seed gives the same rule and verdict.")
    params: Params | None = option(
        None, Numbers("lam=0.1,sigma=1"), "A named method's parameters. They are tuned if absent."
    )
    scale: bool = option(
        True,
        SWITCH,
        "Put covariates on [−1, 1] and residuals at unit spread (the default). Without that, the "
        "parameters are exactly the paper's.",
    )
    residuals: Any = option(
        None,
        _Model("MODEL"),
        "A named method's model of the outcome without the treatment: 'main-effects' (the "
        "default), 'null', 'forest' or 'svr'. The library also takes any scikit-learn regressor.",
    )
    tune_on: str = option(
        "residuals",
        TEXT,
        "Whether a named method is tuned on the held-out value of the 'residuals' (the default), "
        "which is less noisy, or of the 'outcomes', as in the paper.",
    )
    folds: int = option(10, WHOLE, "The number of folds with which a named method is tuned.")
    refit: bool = option(
        False, SWITCH, "Fit again on the selected covariates, which undoes their shrinkage."
    )
    worthwhile: Mapping[Label, float] | None = option(
        None,
        Worth("ARM=X"),
        "For any arm, the benefit that it must bring to be worth giving, in the outcome's "
        "displayed units. For a yes/no outcome, that is per 100 patients. For doses, a number "
        "alone is the benefit that each unit of dose must bring. For a factor, write "
        "'column=level'.",
        of="treatment",
    )
    budget: Mapping[Label, float] | None = option(
        None,
        ByArm("ARM=0.3"),
        "For any arm but one, the largest share of the patients who may be given it.",
        of="treatment",
    )

    def __post_init__(self) -> None:
        # The caller may reuse theirs before a rule is saved.
        if isinstance(self.params, Mapping):
            object.__setattr__(self, "params", dict(self.params))
        for name in ("worthwhile", "budget"):
            given = options_of(Settings)[name].form.clean(getattr(self, name), name)
            object.__setattr__(self, name, given or None if isinstance(given, Mapping) else given)
