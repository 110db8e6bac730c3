"""The rules that the default method chooses among, simplest first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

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

    `scorer` makes the rule from coefficients and an intercept.
    """

    shape: str
    covariates: Ints
    features: Callable[[Floats], Floats]
    scorer: Callable[[Floats, float], Scorer]

    @property
    def name(self) -> str:
        counted = wording.counted(len(self.covariates), "covariate")
        return f"{self.shape} in {counted}" if len(self.covariates) else "one arm for all"

    def basis(self, x: Floats, benefit: Floats) -> ramp.Basis:
        """It starts from the least-squares fit to the modelled `benefit`."""
        features = self.features(x)
        centre, spread = features.mean(axis=0), np.maximum(features.std(axis=0), 1e-300)
        spread[np.ptp(features, axis=0) == 0] = np.inf
        features = (features - centre) / spread
        gram = features.T @ features + 1e-6 * len(x) * np.eye(len(centre))
        coef = np.linalg.solve(gram, benefit @ features)
        size = np.abs(features @ coef + benefit.mean()).mean() / _STEEPNESS or 1.0
        return ramp.Basis(
            FeatureSpace(features),
            lambda at: self.scorer(at.coef / spread, at.intercept - at.coef / spread @ centre),
            start=Point(coef / size, benefit.mean() / size),
        )


def candidates(
    surface: Surface, family: Family, x: Floats, source: Ints, risk: Surface
) -> Iterator[Candidate]:
    """Lines in the leading covariates, the modelled `risk`, and the modelled benefit in those.

    The benefit is the difference in family.mean between the surface's two outputs.
    """
    if family == NORMAL:
        surface = surface.mixed(np.array([[-1.0], [1.0]]))
    benefit, ranked = _leading(TableScorer(surface, family, _signs(surface), 0.0), x, source)
    yield _linear(ranked[:0], source)
    counts = sorted({min(k, len(ranked)) for k in (1, 2, 3, 5, 8, 12, 20, 60)} - {0})
    for few in (True, False):
        yield from (_linear(ranked[:k], source) for k in counts if (k <= 3) == few)
        if few and len(ranked):
            prognosis, drivers = _leading(TableScorer(risk, NORMAL, np.ones(1), 0.0), x, source)
            yield from [_modelled("by risk", prognosis, drivers)] if len(drivers) else []
        for count in (k for k in counts if (k <= 3) == few):
            kept = benefit.surface.within(np.isin(source, ranked[:count]), x)
            if kept.tables:
                covariates = ranked[np.isin(ranked, source[kept.uses(len(source))])]
                yield _modelled("curved", replace(benefit, surface=kept), covariates)


def _signs(surface: Surface) -> Floats:
    return np.array([-1.0, 1.0])[-len(surface.constant) :]


def _leading(function: TableScorer, x: Floats, source: Ints) -> tuple[TableScorer, Ints]:
    """The function without its negligible tables, and its covariates, most important first."""
    surface, mean = function.surface, function.family.mean
    parts = [table(x) for table in surface.tables]
    linear = np.zeros((len(x), 1)) + surface.constant + sum(parts)
    effects = np.array(
        [np.var((mean(linear - p + p.mean(axis=0)) - mean(linear)) @ function.coef) for p in parts]
    )
    dropped, importance = (
        effects <= _NEGLIGIBLE * effects.sum(),
        np.zeros(source.max(initial=0) + 1),
    )
    for table, effect in zip(surface.tables, effects * ~dropped, strict=True):
        importance[source[table.columns]] += effect
    ranked = np.argsort(-importance, kind="stable")[: np.count_nonzero(importance)]
    return replace(function, surface=surface.without(dropped, x).rounded(6)), ranked


def _linear(covariates: Ints, source: Ints) -> Candidate:
    columns = np.flatnonzero(np.isin(source, covariates))
    return Candidate(
        "linear",
        covariates,
        lambda x: x[:, columns],
        lambda coef, intercept: LinearScorer(columns[:, None], coef, intercept),
    )


def _modelled(shape: str, feature: TableScorer, covariates: Ints) -> Candidate:
    return Candidate(
        shape,
        covariates,
        lambda x: feature(x)[:, None],
        lambda coef, intercept: replace(feature, coef=coef[0] * feature.coef, intercept=intercept),
    )
