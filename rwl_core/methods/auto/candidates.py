"""The rules that the default method chooses among, simplest first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.methods import ramp
from rwl_core.models.regression import NORMAL, Family
from rwl_core.models.surface import Surface
from rwl_core.rules.scorers import LinearScorer, Scorer, TableScorer
from rwl_core.solver.dc import Point
from rwl_core.solver.spaces import FeatureSpace

# A table with less than this share of a function's variance is left out of it.
_NEGLIGIBLE = 0.002
# At the start, the typical patient's score lies this far from 0, where the ramp ends at 1.
_STEEPNESS = 3.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A rule, linear in its `features` of x. Its `covariates` are in order of importance.

    `scorer` makes the rule from coefficients and an intercept. The features of a curved rule are
    one for each arm, and a pair of arms has only their difference.
    """

    shape: str
    covariates: Ints
    features: Callable[[Floats], Floats]
    scorer: Callable[[Floats, float], Scorer]

    @property
    def name(self) -> str:
        counted = wording.counted(len(self.covariates), "covariate")
        return f"{self.shape} in {counted}" if len(self.covariates) else "one arm for all"

    def fitted(self, x: Floats, utility: Floats) -> Floats:
        """Return the least-squares fit to each arm's `utility`, less their mean over the arms."""
        features, utility = self.features(x), utility - utility.mean(axis=1, keepdims=True)
        features = features - features.mean(axis=0)
        if self.shape != "curved":
            return utility.mean(axis=0) + features @ np.linalg.lstsq(features, utility)[0]
        features -= features.mean(axis=1, keepdims=True)
        slope = np.vdot(features, utility) / max(np.vdot(features, features), 1e-300)
        return utility.mean(axis=0) + slope * features

    def basis(self, x: Floats, benefit: Floats, contrast: Floats) -> ramp.Basis:
        """It starts from the least-squares fit to the modelled `benefit` of a `contrast`."""
        features = self.features(x)
        mixing: Floats = np.eye(features.shape[1])
        if self.shape == "curved":
            mixing = contrast[-features.shape[1] :, None]
            features = features @ mixing
        centre, spread = features.mean(axis=0), np.maximum(features.std(axis=0), 1e-300)
        spread[np.ptp(features, axis=0) == 0] = np.inf
        features = (features - centre) / spread
        gram = features.T @ features + 1e-6 * len(x) * np.eye(len(centre))
        coef = np.linalg.solve(gram, benefit @ features)
        size = np.abs(features @ coef + benefit.mean()).mean() / _STEEPNESS or 1.0
        return ramp.Basis(
            FeatureSpace(features),
            lambda at: self.scorer(
                mixing @ (at.coef / spread), at.intercept - at.coef / spread @ centre
            ),
            start=Point(coef / size, benefit.mean() / size),
        )


def candidates(
    surface: Surface, family: Family, x: Floats, source: Ints, risk: Surface
) -> Iterator[Candidate]:
    """Lines in the leading covariates, the modelled `risk`, and the modelled benefits in those.

    A benefit is the difference in family.mean between two of the surface's outputs.
    """
    arms = len(surface.constant)
    contrasts = np.array([[-1.0], [1.0]]) if arms == 2 else np.eye(arms) - 1 / arms
    if family == NORMAL:
        surface, contrasts = surface.mixed(contrasts), np.eye(contrasts.shape[1])
    benefit, ranked = _leading(surface, family, contrasts, x, source)
    yield _linear(ranked[:0], source)
    counts = sorted({min(k, len(ranked)) for k in (1, 2, 3, 5, 8, 12, 20, 60)} - {0})
    for few in (True, False):
        yield from (_linear(ranked[:k], source) for k in counts if (k <= 3) == few)
        if few and len(ranked):
            prognosis, drivers = _leading(risk, NORMAL, np.eye(1), x, source)
            yield from [_modelled("by risk", prognosis, NORMAL, drivers)] if len(drivers) else []
        for count in (k for k in counts if (k <= 3) == few):
            kept = benefit.within(np.isin(source, ranked[:count]), x)
            if kept.tables:
                covariates = ranked[np.isin(ranked, source[kept.uses(len(source))])]
                yield _modelled("curved", kept, family, covariates)


def _leading(
    surface: Surface, family: Family, contrasts: Floats, x: Floats, source: Ints
) -> tuple[Surface, Ints]:
    """Return the surface without the tables that hardly move the `contrasts` of its outputs.

    The covariates that are left come with it, most important first.
    """
    parts, mean = list(surface.parts(x)), family.mean
    linear = np.zeros((len(x), 1)) + surface.constant + sum(parts)
    whole, averages = mean(linear), [part.mean(axis=0) for part in parts]
    flattened = (linear - part + average for part, average in zip(parts, averages, strict=True))
    moves = ((mean(each) - whole) @ contrasts for each in flattened)
    effects = np.array([move.var(axis=0).sum() for move in moves])
    dropped, importance = (
        effects <= _NEGLIGIBLE * effects.sum(),
        np.zeros(source.max(initial=0) + 1),
    )
    for table, effect in zip(surface.tables, effects * ~dropped, strict=True):
        importance[source[table.columns]] += effect
    ranked = np.argsort(-importance, kind="stable")[: np.count_nonzero(importance)]
    constant = surface.constant + sum(compress(averages, dropped))
    return Surface(constant, tuple(compress(surface.tables, ~dropped))).rounded(6), ranked


def _linear(covariates: Ints, source: Ints) -> Candidate:
    columns = np.flatnonzero(np.isin(source, covariates))
    return Candidate(
        "linear",
        covariates,
        lambda x: x[:, columns],
        lambda coef, intercept: LinearScorer(columns[:, None], coef, intercept),
    )


def _modelled(shape: str, surface: Surface, family: Family, covariates: Ints) -> Candidate:
    return Candidate(
        shape,
        covariates,
        lambda x: family.mean(surface(x)),
        lambda coef, intercept: TableScorer(surface, family, coef, intercept),
    )
