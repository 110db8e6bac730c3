"""Decision functions in a rule file. Kernel centres are pooled, since refits share them."""

import numpy as np

from rwl_core.rules.scorers import KernelScorer, LinearScorer, Scorer
from rwl_core.solver.kernels import Gaussian, Polynomial, Warp
from rwl_core.storage import schema
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import plain, shaped


def write_scorers(scorers: list[Scorer], width: int) -> tuple[list[Json], list[tuple[float, ...]]]:
    """Each scorer, and the centres that they refer to. A kernel keeps only the columns it uses."""
    none = np.zeros(width, dtype=bool)
    scorers = [
        s.holding(none, np.zeros(width)) if isinstance(s, KernelScorer) else s for s in scorers
    ]
    kernels = [scorer for scorer in scorers if isinstance(scorer, KernelScorer)]
    # Sorted, so that the file does not give away the patients' order.
    centres = sorted({tuple(row) for kernel in kernels for row in kernel.centres.tolist()})
    position = {row: index for index, row in enumerate(centres)}

    def write(scorer: Scorer) -> Json:
        if isinstance(scorer, LinearScorer):
            return {"kind": "linear", **plain(scorer)}
        content = {"coef": scorer.coef, "intercept": scorer.intercept, **plain(scorer.kernel)}
        content["centres"] = [position[tuple(row)] for row in scorer.centres.tolist()]
        if isinstance(scorer.kernel, Polynomial):
            return {"kind": "polynomial", **content}
        return {"kind": "gaussian", "columns": scorer.columns, **content}

    return list(map(write, scorers)), centres


def read_scorer(saved: schema.Scorer, centres: schema.Matrix, width: int) -> Scorer:
    coef = shaped(saved.coef, -1)
    if isinstance(saved, schema.Linear):
        terms = np.array(saved.terms, dtype=int).reshape(len(coef), -1 if len(coef) else 1)
        if (terms >= width).any():
            raise ValueError("no such column")
        return LinearScorer(terms, coef, saved.intercept)
    rows = shaped([centres[row] for row in saved.centres], len(coef), -1)
    if isinstance(saved, schema.Polynomial):
        return KernelScorer(Polynomial(saved.degree), rows, coef, saved.intercept)
    seen, warp = rows.shape[1], saved.warp
    kernel = Gaussian(
        shaped(saved.scales, seen),
        Warp(shaped(warp.knots, seen, -1), shaped(warp.values, seen, -1)) if warp else None,
    )
    columns = None if saved.columns is None else np.array(saved.columns, dtype=int)
    return KernelScorer(kernel, rows, coef, saved.intercept, columns)
