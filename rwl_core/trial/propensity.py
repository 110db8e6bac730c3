"""Propensities estimated from the covariates, as for a registry."""

from collections.abc import Sequence

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats
from rwl_core.cautions import Caution, Kind
from rwl_core.errors import InputError
from rwl_core.models.regression import LOGISTIC, regress
from rwl_core.trial.covariates import Covariate
from rwl_core.trial.design import Design
from rwl_core.trial.encoding import Encoding

_FOLDS = 5
# No patient weighs more than this many times what they would under equal allocation.
_MOST_WEIGHT = 20

ESTIMATED = Kind(
    "estimated propensity",
    "Propensities are estimated, which assumes that nothing unmeasured affects both the arm and "
    "the outcome. {clipping}",
)


def estimate(
    covariates: Sequence[Covariate], raw: Floats, design: Design
) -> tuple[Floats, Floats, list[Caution]]:
    """Return each arm's probabilities, the clipped one of the arm received, and any warnings.

    Each comes from ridge logistic regressions, one for each arm, fitted without the patient's fold.
    """
    arm, arms = design.arm, int(design.arm.max()) + 1
    fold_of = design.folds(_FOLDS, np.random.default_rng(0), np.zeros(len(arm), dtype=int))
    probabilities = np.empty((len(arm), arms))
    for fold in np.unique(fold_of):
        training = fold_of != fold
        encoding = Encoding.learn(covariates, raw[training])
        x, ones = encoding.transform(raw), np.ones(training.sum())
        for code in range(arms):
            received = (arm[training] == code).astype(float)
            model = regress(LOGISTIC, x[training], received, np.ones_like, ones, shrink=True)
            probabilities[~training, code] = LOGISTIC.mean(model.predict(x[~training]))
    probabilities /= probabilities.sum(axis=1, keepdims=True)

    floor = 1 / (_MOST_WEIGHT * arms)
    own = probabilities[np.arange(len(arm)), arm]
    no_overlap = int(np.sum(probabilities.min(axis=1) < floor))
    if no_overlap > len(arm) / 2:
        raise InputError(
            f"The covariates all but decide the arm for {no_overlap:,} of {len(arm):,} patients, "
            "so the arms cannot be compared. Keep only the patients who could have had either."
        )
    clipping = (
        f"They were clipped at {floor:.3g} for "
        f"{wording.counted(int(np.sum(own < floor)), 'patient')}; for {no_overlap:,}, some arm "
        "was less likely than that."
        if no_overlap
        else f"None was below {floor:.3g}, so none was clipped."
    )
    return probabilities, np.maximum(own, floor), [ESTIMATED(clipping=clipping)]
