"""A fitted model in a form that is small enough to keep, and needs few covariates."""

from dataclasses import replace

import numpy as np

from rwl_core.arrays import Floats, Mask
from rwl_core.models.outcome_model.fit import OutcomeFit
from rwl_core.models.outcome_model.parts import joined
from rwl_core.models.regression import NORMAL, Family, regress
from rwl_core.models.surface import Surface, between

_DIRECTIONS, _MOST_PATIENTS = 16, 250
# A table with less than this share of the prognosis and of the contrast is not worth asking for.
_NEGLIGIBLE = 0.005


def without_adjusters(outcome_fit: OutcomeFit, x: Floats, known: Mask, family: Family) -> Surface:
    """The model for patients of whom only these columns are `known`.

    What the other columns add is predicted from those by a line, and averaged over beyond that.
    """
    surface = outcome_fit.surface.within(known, x)
    if known.all():
        return surface
    hidden, arms = (outcome_fit.surface(x) - surface(x))[:, 0], len(surface.constant)
    if lines := [terms for terms in outcome_fit.parts[1].terms if terms.kind == "line"]:
        columns = np.hstack([terms.columns(slice(None)) for terms in lines])
        fitted = regress(NORMAL, columns, hidden, np.ones_like, np.ones(len(x)), shrink=True)
        slopes = np.split(fitted.coefficients, np.cumsum([terms.width for terms in lines[:-1]]))
        tables = (t.table(np.outer(b, np.ones(arms))) for t, b in zip(lines, slopes, strict=True))
        surface = joined([surface, Surface(np.full(arms, fitted.intercept), tuple(tables))])
        hidden = hidden - fitted.linear
    factor, shift = family.averaged(float(hidden.var()))
    surface = surface.mapped(lambda values: factor * values)
    return replace(surface, constant=surface.constant + shift)


def pruned(surface: Surface, x: Floats, error: float, asked: Mask) -> Surface:
    """Without the tables that change little beside the others, or beside the standard `error`.

    One over a single covariate stays if its columns are `asked` for anyway.
    """
    if not surface.tables:
        return surface
    values = np.array([table(x) for table in surface.tables])
    common = values.mean(axis=2)
    matters = np.zeros(len(values), dtype=bool)
    for variance, least in (
        (common.var(axis=1), error**2),
        ((values - common[..., None]).var(axis=1).mean(axis=1), 0.03 * error**2),
    ):
        matters |= variance > max(least, _NEGLIGIBLE * variance.sum())
    asked = asked | surface.without(~matters, x).uses(x.shape[1])[: len(asked)]
    asked = np.append(asked, np.zeros(x.shape[1] - len(asked), dtype=bool))
    free = [len(table.axes) == 1 and asked[table.columns].all() for table in surface.tables]
    return surface.without(~(matters | free), x)


def _main_effects(surface: Surface, used: Mask, x: Floats) -> Surface:
    """A table along each `used` covariate, with its share of the tables over two covariates."""
    singles = {
        table.columns[0]: table
        for table in surface.tables
        if len(table.axes) == 1 and used[table.columns].all()
    }
    for table in (table for table in surface.tables if len(table.axes) == 2):
        for side, (axis, other) in enumerate((table.axes, table.axes[::-1])):
            if single := singles.get(axis.columns[0]):
                mass = between(np.eye(len(other.knots)), *other.locate(x)).mean(axis=0)
                margin = np.tensordot(mass, table.values, (0, 1 - side))
                moved = between(margin, *axis.place(single.axes[0].knots))
                singles[axis.columns[0]] = replace(single, values=single.values + moved)
    return Surface(0 * surface.constant, tuple(singles.values()))


def spread_of(outcome_fit: OutcomeFit, kept: Surface, x: Floats) -> Surface:
    """A few independent errors of the pruned model, as directions × arms.

    Those along its single covariates vary between patients. All the rest, including those along
    the covariates that it lacks, are taken as the same for every patient.
    """
    x, arms, used = x[:: 1 + len(x) // _MOST_PATIENTS], len(kept.constant), kept.uses(x.shape[1])
    whole = outcome_fit.spread()
    every, spread = whole(x), _main_effects(whole, used, x)
    spread = replace(spread, constant=np.mean(every - spread(x), axis=0))
    every, values = every.reshape(-1, arms), spread(x).reshape(len(x), -1, arms)
    left = every.T @ every / len(x)
    common = values.mean(axis=2)
    contrasts = (values - common[..., None]).transpose(0, 2, 1).reshape(-1, common.shape[1])
    weight = sum(part.T @ part / max(np.sum(part**2), 1e-300) for part in (common, contrasts))
    turn = np.linalg.eigh(weight)[1][:, -_DIRECTIONS if spread.tables else -arms :]
    leading = (turn.T @ values).reshape(-1, arms)
    variances, vectors = np.linalg.eigh(left - leading.T @ leading / len(x))
    rest = (vectors * np.sqrt(np.maximum(variances, 0))).T.ravel()

    def turned(values: Floats) -> Floats:
        shape = values.shape[:-1]
        leading = (turn.T @ values.reshape(*shape, -1, arms)).reshape(*shape, -1)
        return np.concatenate([leading, np.zeros((*shape, len(rest)))], axis=-1)

    spread = spread.mapped(turned)
    spread.constant[-len(rest) :] = rest
    return spread
