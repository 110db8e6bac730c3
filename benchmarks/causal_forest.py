"""EconML's causal forest, the outside yardstick. It needs the `benchmark` extra."""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from rwl_core.arrays import Ints
from rwl_core.trial.encoding import Encoding
from rwl_core.trial.trial import Trial

NAME = "causal-forest"


def fit_causal_forest(trial: Trial, seed: int, workers: int = 1) -> Callable[[pd.DataFrame], Ints]:
    """400 trees, untuned, with EconML's own choice of outcome model and the true randomization.

    It is given one number per patient: the outcome, a count's rate, or a pseudo-observation of
    restricted survival. Returns the function that recommends arms.
    """
    from econml.dml import CausalForestDML
    from sklearn.dummy import DummyClassifier

    encoding = Encoding.learn(trial.covariates, trial.raw)
    measured = trial.endpoint.measure.measured(trial.response, trial.arm)
    forest = CausalForestDML(
        model_t=DummyClassifier(),
        discrete_treatment=True,
        n_estimators=400,
        random_state=seed,
        n_jobs=workers,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        forest.fit(
            trial.endpoint.sign * measured.y / measured.time,
            trial.arm,
            X=encoding.transform(trial.raw),
        )

    def recommend(patients: pd.DataFrame) -> Ints:
        effect = forest.effect(encoding.transform(encoding.parse(patients)))
        return np.array(trial.arms)[(effect > 0).astype(int)]

    return recommend
