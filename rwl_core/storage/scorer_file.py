"""Decision functions in a rule file. Kernel centres are pooled, since refits share them."""

from typing import Any

import numpy as np

from rwl_core.arrays import Floats, Ints
from rwl_core.rules.scorers import NO_FACTOR, KernelScorer, LinearScorer, Scorer
from rwl_core.solver.kernels import Gaussian, Kernel, Polynomial, Warp
from rwl_core.storage.envelope import Json


def floats(values: Any, *shape: int) -> Floats:
    """Finite numbers in this shape, in which one length may be −1; or else a ValueError."""
    array = np.array(values, dtype=float)
    array = array.reshape(shape if array.size else [max(length, 0) for length in shape])
    if not np.isfinite(array).all():
        raise ValueError("not finite")
    return array


def positions(values: Any, least: int, count: int) -> Ints:
    array = np.array(values, dtype=int)
    if ((array < least) | (array >= count)).any():
        raise ValueError("out of range")
    return array


class ScorerWriter:
    def __init__(self, scorers: list[Scorer], width: int) -> None:
        kernels = [scorer for scorer in scorers if isinstance(scorer, KernelScorer)]
        # Covariates that no kernel looks at are left out of the file.
        self._kept = np.any(
            [np.zeros(width, dtype=bool), *(k.uses(width) for k in kernels)], axis=0
        )
        rows = {row for kernel in kernels for row in self._rows(kernel)}
        # Sorted, so that the file does not give away the patients' order.
        self.centres = sorted(rows)
        self._position = {row: index for index, row in enumerate(self.centres)}

    def _rows(self, scorer: KernelScorer) -> list[tuple[float, ...]]:
        return list(map(tuple, np.where(self._kept, scorer.centres, 0.0).tolist()))

    def write(self, scorer: Scorer) -> Json:
        content = {"coef": scorer.coef.tolist(), "intercept": scorer.intercept}
        if isinstance(scorer, LinearScorer):
            return {"kind": "linear", "terms": scorer.terms.tolist(), **content}
        content["centres"] = [self._position[row] for row in self._rows(scorer)]
        if isinstance(scorer.kernel, Polynomial):
            return {"kind": "polynomial", "degree": scorer.kernel.degree, **content}
        warp = scorer.kernel.warp
        return {
            "kind": "gaussian",
            "scales": scorer.kernel.scales.tolist(),
            "warp": warp and {"knots": warp.knots.tolist(), "values": warp.values.tolist()},
            **content,
        }


def read_scorer(content: Json, centres: Floats) -> Scorer:
    width = centres.shape[1]
    coef, intercept = floats(content["coef"], -1), float(floats(content["intercept"]))
    if content["kind"] == "linear":
        terms = positions(content["terms"], NO_FACTOR, width)
        return LinearScorer(terms.reshape(len(coef), -1 if len(coef) else 1), coef, intercept)
    kernel: Kernel
    if content["kind"] == "polynomial":
        kernel = Polynomial(int(positions(content["degree"], 1, 6)))
    elif content["kind"] == "gaussian":
        warp = content["warp"]
        kernel = Gaussian(
            floats(content["scales"], width),
            warp and Warp(floats(warp["knots"], width, -1), floats(warp["values"], width, -1)),
        )
    else:
        raise ValueError("unknown kind")
    return KernelScorer(
        kernel, centres[positions(content["centres"], 0, len(centres))], coef, intercept
    )
