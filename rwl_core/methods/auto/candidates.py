"""The rules that the default method chooses among, simplest first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.methods import ramp
from rwl_core.methods.problem import Problem
from rwl_core.rules.scorers import LinearScorer
from rwl_core.rules.settings import Params
from rwl_core.solver.kernels import Gaussian, Warp
from rwl_core.solver.spaces import FeatureSpace

# A covariate with less than this share of the contrast is left out of a curved rule.
_NEGLIGIBLE = 0.01
_SHARPNESS = {"gentle": 0.1, "moderate": 0.4, "sharp": 1.5}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A linear rule in these columns, or a Gaussian one if it has a `kernel`."""

    name: str
    columns: Ints
    group: tuple[Params, ...]
    kernel: Gaussian | None = None

    def basis(self, problem: Problem, final: bool, standing_for: int = 0) -> ramp.Basis:
        if self.kernel is not None:
            return ramp.kernel_basis(problem, self.kernel, final, standing_for)
        x = problem.x[:, self.columns]
        spread = np.maximum(x.std(axis=0), 1e-12)
        return ramp.Basis(
            FeatureSpace(x / spread),
            lambda at: LinearScorer(self.columns[:, None], at.coef / spread, at.intercept),
        )


def candidates(
    warped: Floats, source: Ints, importance: Mapping[int, float], warp: Warp
) -> Iterator[Candidate]:
    """One arm for all; lines in more and more of the leading covariates; then curves."""
    ranked = sorted(importance, key=lambda covariate: -importance[covariate])
    share = np.array([importance[covariate] for covariate in ranked])
    share = share / max(share.sum(), 1e-300)
    relevant = int(np.sum(share >= _NEGLIGIBLE))
    yield Candidate("one arm for all", np.array([], dtype=int), ({"lam": 1.0},))
    if relevant == 0 and not share.any():
        return
    for count in sorted(
        {k for k in (1, 2, 3, 5, 8) if k < relevant} | {relevant or 1, len(ranked)}
    ):
        name = f"linear in {wording.counted(count, 'covariate')}"
        columns = np.flatnonzero(np.isin(source, ranked[:count]))
        yield Candidate(name, columns, tuple({"lam": lam} for lam in (0.3, 0.03, 0.003)))
    variance = np.bincount(source, warped.var(axis=0))
    for count in sorted({min(2, relevant or 1), min(relevant or 1, 12)}):
        weight = np.zeros(len(variance))
        weight[ranked[:count]] = share[:count] ** 0.75 / variance[ranked[:count]]
        scales = weight[source] / np.sum(share[:count] ** 0.75)
        for word, sharpness in _SHARPNESS.items():
            yield Candidate(
                f"{word} curve in {wording.counted(count, 'covariate')}",
                np.flatnonzero(scales),
                tuple({"lam": lam, "sigma": sharpness**0.5} for lam in (0.01, 0.001, 0.0001)),
                Gaussian(sharpness * scales, warp),
            )
