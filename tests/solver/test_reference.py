"""DynTxRegime's fits; tests/reference/README.md gives their source and the tolerances."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rwl_core as rwl

FOLDER = Path(__file__).parents[1] / "reference"
FITS = list(pd.read_csv(FOLDER / "fits.csv").itertuples())


@pytest.mark.parametrize("fit", FITS, ids=lambda fit: f"{fit.kernel}-{fit.column}")
def test_matches_dyntxregime(fit):
    table = pd.read_csv(FOLDER / fit.file)
    trial = rwl.Trial.from_frame(
        table,
        treatment="A",
        outcome="R",
        covariates=["x1", "x2", "x3", "x4", "x5"],
        better="higher",
        propensity={-1: 0.5, 1: 0.5},
    )
    params = {"lam": fit.lam} | ({"sigma": fit.sigma} if fit.kernel == "gaussian" else {})
    rule = rwl.fit(trial, f"rwl-{fit.kernel}", params=params, scale=False, workers=1)
    assert rule.converged
    assert rule.pair_rules[0].objectives[-1] <= fit.objective + 1e-6
    np.testing.assert_allclose(rule.decision_function(table), table[fit.column], rtol=0, atol=0.01)
