"""A treatment rule as a scikit-learn estimator."""

import re
import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, column_or_1d
from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data

from rwl_core import cautions
from rwl_core.advice.benefit import expect
from rwl_core.api.functions import fit
from rwl_core.api.trial import Trial
from rwl_core.arrays import Floats
from rwl_core.columns.cells import Label
from rwl_core.errors import DataWarning, InputError
from rwl_core.rules.settings import DEFAULT_METHOD, Params
from rwl_core.scores.doubly_robust import doubly_robust_scores

# Each argument that has a value for every patient, and its role in a trial.
_ROLES = {
    "y": "outcome",
    "treatment": "treatment",
    "event": "event",
    "exposure": "exposure",
    "cluster": "cluster",
    "sample_weight": "weights",
}
_NO_TREATMENT = (
    "Give each patient's arm as `treatment`, to both `fit` and `score`. In a search or a pipeline, "
    "first call sklearn.set_config(enable_metadata_routing=True). Give it to `cross_val_score` as "
    "params={'treatment': arms}."
)
# The default must equal "higher", as it always has. As a string of its own, it can still be told
# from a "higher" that the caller gave.
_UNSAID = "HIGHER".lower()
_MORE_EVENTS = cautions.Kind(
    "direction not given",
    "`better` was not given, so the rule aims for {goal}. If the event is a harm, set "
    "better='lower'. If it is desirable, set better='higher'.",
)


def _column(values: Any) -> Any:
    """Return one value for each patient. A categorical stays one, and so keeps its order."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        return pd.Categorical(values)
    return column_or_1d(values, warn=True)


class RWL(BaseEstimator):
    """Learns which arm to give, from covariates X, an outcome y and the randomized `treatment`.

    The parameters are those of `Trial.from_frame` and `fit`. `rule_` is the fitted `Rule`. It holds
    the trial, so a pickle of this is patient data: share `rule_.save(path)` instead. Without
    `better`, a higher outcome is taken as better, with a warning if the outcome counts events.
    """

    __metadata_request__fit = __metadata_request__score = {"treatment": True}

    def __init__(
        self,
        method: str = DEFAULT_METHOD,
        *,
        better: Label = _UNSAID,
        outcome_type: str | None = None,
        horizon: float | None = None,
        params: Params | None = None,
        residuals: Any = None,
        folds: int = 10,
        worthwhile: Mapping[Label, float] | None = None,
        budget: Mapping[Label, float] | None = None,
        seed: int = 0,
        modifiers: Mapping[str, Label | None] | None = None,
    ) -> None:
        self.method, self.better, self.outcome_type = method, better, outcome_type
        self.horizon, self.params, self.residuals, self.folds = horizon, params, residuals, folds
        self.worthwhile, self.budget, self.seed = worthwhile, budget, seed
        self.modifiers = modifiers

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        treatment: ArrayLike | None = None,
        event: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """For survival, y is the time and `event` is 1 for an event."""
        columns = (y, treatment, event, exposure, cluster, sample_weight)
        about: dict[str, Any] = {"outcome_type": self.outcome_type, "horizon": self.horizon}
        about["modifiers"] = self.modifiers
        trial = self._trial(self._covariates(X, reset=True), columns, about)
        if self.better is _UNSAID and trial.outcome_type in ("binary", "count"):
            cautions.issue([_MORE_EVENTS(goal=trial.endpoint.words.goal)])
        settings = ("params", "residuals", "folds", "worthwhile", "budget", "seed")
        chosen = {name: getattr(self, name) for name in settings}
        self.rule_ = fit(trial, self.method, workers=1, **chosen)
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """Each patient's recommended arm."""
        patients = self._covariates(X)
        return self.rule_.recommend(patients)

    def decision_function(self, X: Any) -> Floats:
        patients = self._covariates(X)
        return self.rule_.decision_function(patients)

    def score(
        self,
        X: Any,
        y: ArrayLike,
        treatment: ArrayLike | None = None,
        event: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """The rule's doubly robust value on these patients, net of any worthwhile benefit.

        Where a lower outcome is better its sign is turned, so that a higher score always is.
        """
        if treatment is None:
            # A search turns the coming error into a warning that quotes it, and then picks its
            # first candidate. Making that one warning an error stops the search instead.
            warnings.filterwarnings("error", f"(?s).*{re.escape(_NO_TREATMENT)}", UserWarning)
        patients, rule = self._covariates(X), self.rule_
        horizon = getattr(rule.endpoint, "horizon", None)
        about = {"outcome_type": rule.endpoint.kind, "horizon": horizon, "arms": rule.arms}
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            columns = (y, treatment, event, exposure, cluster, sample_weight)
            cohort = self._trial(patients, columns, about).cohort
        raw, measure = rule.encoding.parse(patients)[cohort.rows - 1], rule.endpoint.measure
        expected = expect(rule, raw).outcomes[None, ..., 0] / measure.scale
        folds = cohort.folds(5, np.random.default_rng(self.seed))[None]
        scores = doubly_robust_scores(cohort, folds, expected).net_of(rule.constraints.costs)
        return measure.sign * scores.value(rule.arm_scores(raw).argmax(axis=1)).estimate

    def _covariates(self, X: Any, reset: bool = False) -> pd.DataFrame:
        if not reset:
            check_is_fitted(self)
        framed = isinstance(X, pd.DataFrame)
        checks = (
            {"skip_check_array": True}
            if framed
            else {"dtype": None, "ensure_all_finite": "allow-nan"}
        )
        table = pd.DataFrame(validate_data(self, X, reset=reset, **checks)).infer_objects()
        names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(table.shape[1])])
        return table.set_axis(list(names), axis=1).reset_index(drop=True)

    def _trial(self, table: pd.DataFrame, columns: tuple[Any, ...], about: dict[str, Any]) -> Trial:
        given = {name: own for name, own in zip(_ROLES, columns, strict=True) if own is not None}
        if "y" not in given:
            raise InputError("RWL requires y to be passed, but the target y is None.")
        if "treatment" not in given:
            raise InputError(_NO_TREATMENT)
        for name, values in given.items():
            if isinstance(values, str):
                raise InputError(f"Give `{name}` as a value for each patient, and not as a name.")
        given = {name: _column(values) for name, values in given.items()}
        check_consistent_length(table, *given.values())
        spelt = {name: name for name in given}
        while set(spelt.values()) & set(table):
            spelt = {name: f"{header}_" for name, header in spelt.items()}
        return Trial.from_frame(
            table.assign(**{spelt[name]: values for name, values in given.items()}),
            covariates=list(table),
            better=self.better,
            event_value=1 if "event" in given else None,
            **{_ROLES[name]: header for name, header in spelt.items()},
            **about,
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags
