"""Small dose-ranging and factorial trials with a known truth."""

import numpy as np

import rwl_core as rwl
from tests import trials

DOSES = np.array([0, 10, 20, 30, 40])
ROLES = {"outcome": "y", "better": "higher", "covariates": ["age", "marker"]}
BY_DOSE = {**ROLES, "treatment": "dose", "doses": True}
BY_FACTOR = {**ROLES, "treatment": ["aspirin", "heparin"]}


def best_dose(frame):
    return frame.age.to_numpy() - 30


def dose_table(n=300, seed=0, effect=lambda frame, dose: -(((dose - best_dose(frame)) / 15) ** 2)):
    rng, frame = np.random.default_rng([seed, 2]), trials.patients(n, seed)
    dose = rng.permutation(np.resize(DOSES, n))
    frame["dose"] = [f"{amount} mg" if amount else "placebo" for amount in dose]
    return frame.assign(y=trials.common(frame) + effect(frame, dose) + rng.normal(0, 0.5, n))


def additive(frame, aspirin, heparin):
    """Aspirin suits those over 50, and heparin helps everyone."""
    return aspirin * (frame.age - 50) / 10 + 0.6 * heparin


def factor_table(n=240, seed=0, effect=additive):
    rng, frame = np.random.default_rng([seed, 3]), trials.patients(n, seed)
    aspirin, heparin = np.divmod(rng.permutation(n) % 4, 2)
    return frame.assign(
        aspirin=np.where(aspirin, "Y", "N"),
        heparin=np.where(heparin, "low", "none"),
        y=trials.common(frame) + effect(frame, aspirin, heparin) + rng.normal(0, 0.5, n),
    )


def run(table, roles, **options):
    return rwl.run(rwl.Analysis(**{**roles, **options}, repeats=1), table, workers=1)
