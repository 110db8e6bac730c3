"""The rules that the default method chooses among, simplest first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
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

    `compared` holds the features of the patients on whom the candidates are compared. `scorer`
    makes the rule from coefficients and an intercept. The features of a curved rule are one for
    each arm, and a pair of arms has only their difference.
    """

    shape: str
    covariates: Ints
    compared: Floats
    features: Callable[[Floats], Floats]
    scorer: Callable[[Floats, float], Scorer]

    @property
    def name(self) -> str:
        counted = wording.counted(len(self.covariates), "covariate")
        return f"{self.shape} in {counted}" if len(self.covariates) else "one arm for all"

    def fitted(self, utility: Floats) -> Floats:
        """Return the least-squares fit to each arm's `utility`, less their mean over the arms."""
        utility = utility - utility.mean(axis=1, keepdims=True)
        features = self.compared - self.compared.mean(axis=0)
        if self.shape != "curved":
            return utility.mean(axis=0) + features @ np.linalg.lstsq(features, utility)[0]
        features -= features.mean(axis=1, keepdims=True)
        slope = np.vdot(features, utility) / max(np.vdot(features, features), 1e-300)
        return utility.mean(axis=0) + slope * features

    def basis(self, features: Floats, benefit: Floats, contrast: Floats) -> ramp.Basis:
        """It starts from the least-squares fit to the modelled `benefit` of a `contrast`."""
        mixing: Floats = np.eye(features.shape[1])
        if self.shape == "curved":
            mixing = contrast[-features.shape[1] :, None]
            features = features @ mixing
        centre, spread = features.mean(axis=0), np.maximum(features.std(axis=0), 1e-300)
        spread[np.ptp(features, axis=0) == 0] = np.inf
        features = (features - centre) / spread
        gram = features.T @ features + 1e-6 * len(features) * np.eye(len(centre))
        coef = np.linalg.solve(gram, benefit @ features)
        size = np.abs(features @ coef + benefit.mean()).mean() / _STEEPNESS or 1.0
        return ramp.Basis(
            FeatureSpace(features),
            lambda at: self.scorer(
                mixing @ (at.coef / spread), at.intercept - at.coef / spread @ centre
            ),
            start=Point(coef / size, benefit.mean() / size),
        )


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A surface with its tables' `values` at the compared patients: tables × patients × outputs."""

    surface: Surface
    values: Floats

    @classmethod
    def at(cls, surface: Surface, x: Floats) -> "Tabulated":
        shape = len(surface.tables), len(x), len(surface.constant)
        return cls(surface, np.reshape(list(surface.parts(x)), shape))

    @property
    def outputs(self) -> Floats:
        return self.surface.constant + self.values.sum(axis=0)

    def mixed(self, weights: Floats) -> "Tabulated":
        return Tabulated(self.surface.mixed(weights), self.values @ weights)

    def keeping(self, kept: Mask) -> "Tabulated":
        """Return it with each other table averaged over the patients."""
        constant = self.surface.constant + self.values[~kept].sum(axis=0).mean(axis=0)
        tables = tuple(compress(self.surface.tables, kept))
        return Tabulated(Surface(constant, tables), self.values[kept])


def candidates(
    by_arm: Tabulated, family: Family, x: Floats, source: Ints, risk: Tabulated
) -> Iterator[Candidate]:
    """Yield lines in the leading covariates, the modelled `risk`, and the benefits in those.

    A benefit is the difference in family.mean between two of the arms' outputs.
    """
    arms = len(by_arm.surface.constant)
    contrasts = np.array([[-1.0], [1.0]]) if arms == 2 else np.eye(arms) - 1 / arms
    if family == NORMAL:
        by_arm, contrasts = by_arm.mixed(contrasts), np.eye(contrasts.shape[1])
    benefit, ranked = _leading(by_arm, family, contrasts, source)
    needs = [set(source[table.columns].tolist()) for table in benefit.surface.tables]
    yield _linear(ranked[:0], source, x)
    counts = sorted({min(k, len(ranked)) for k in (1, 2, 3, 5, 8, 12, 20, 60)} - {0})
    for few in (True, False):
        yield from (_linear(ranked[:k], source, x) for k in counts if (k <= 3) == few)
        if few and len(ranked):
            prognosis, drivers = _leading(risk, NORMAL, np.eye(1), source)
            yield from [_modelled("by risk", prognosis, NORMAL, drivers)] if len(drivers) else []
        for count in (k for k in counts if (k <= 3) == few):
            kept = list(map(set(ranked[:count].tolist()).issuperset, needs))
            if used := set().union(*compress(needs, kept)):
                covariates = np.array([k for k in ranked.tolist() if k in used])
                yield _modelled("curved", benefit.keeping(np.array(kept)), family, covariates)


def _leading(
    tabulated: Tabulated, family: Family, contrasts: Floats, source: Ints
) -> tuple[Tabulated, Ints]:
    """Return the surface without the tables that hardly move the `contrasts` of its outputs.

    The covariates that are left come with it, most important first.
    """
    linear, values = tabulated.outputs, tabulated.values
    flattened = family.mean(linear - values + values.mean(axis=1, keepdims=True))
    effects = ((flattened - family.mean(linear)) @ contrasts).var(axis=1).sum(axis=1)
    kept, importance = effects > _NEGLIGIBLE * effects.sum(), np.zeros(source.max(initial=0) + 1)
    for table, effect in zip(tabulated.surface.tables, effects * kept, strict=True):
        importance[source[table.columns]] += effect
    ranked = np.argsort(-importance, kind="stable")[: np.count_nonzero(importance)]
    tabulated = tabulated.keeping(kept)
    return replace(tabulated, surface=tabulated.surface.rounded(6)), ranked


def _linear(covariates: Ints, source: Ints, x: Floats) -> Candidate:
    columns = np.flatnonzero((source[:, None] == covariates).any(axis=1))
    return Candidate(
        "linear",
        covariates,
        x[:, columns],
        lambda x: x[:, columns],
        lambda coef, intercept: LinearScorer(columns[:, None], coef, intercept),
    )


def _modelled(shape: str, tabulated: Tabulated, family: Family, covariates: Ints) -> Candidate:
    surface = tabulated.surface
    return Candidate(
        shape,
        covariates,
        family.mean(tabulated.outputs),
        lambda x: family.mean(surface(x)),
        lambda coef, intercept: TableScorer(surface, family, coef, intercept),
    )
