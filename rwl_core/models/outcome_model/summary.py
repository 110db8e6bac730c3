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
    values = np.array(list(surface.parts(x)))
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


def _leading_directions(matrix: Floats, count: int) -> Floats:
    """Return about the leading right singular vectors, as columns, by subspace iteration."""
    basis = np.random.default_rng(0).standard_normal((matrix.shape[1], 2 * count))
    for _ in range(6):
        basis = np.linalg.qr(matrix.T @ (matrix @ basis))[0]
    seen = matrix @ basis
    return basis @ np.linalg.eigh(seen.T @ seen)[1][:, -count:]


def spread_of(outcome_fit: OutcomeFit, kept: Surface, x: Floats) -> Surface:
    """A few independent errors of the pruned model, as directions × arms.

    Those along its single covariates vary between patients. All the rest, including those along
    the covariates that it lacks, are taken as the same for every patient. The parts are taken one
    at a time, since a surface of every direction on every arm would fill the memory.
    """
    x, arms, used = x[:: 1 + len(x) // _MOST_PATIENTS], len(kept.constant), kept.uses(x.shape[1])
    factors = np.array([part.factor for part in outcome_fit.parts])
    whole, along = [], []
    for part, errors in zip(outcome_fit.parts, outcome_fit.errors(), strict=True):
        columns = part.surface(np.eye(len(errors)))
        at_x, singles = columns(x), _main_effects(columns, used, x)
        singles = replace(singles, constant=np.mean(at_x - singles(x), axis=0))
        whole.append((at_x @ errors).ravel())
        along.append(singles.mixed(errors))
    left = factors.T @ np.inner(whole, whole) @ factors / len(x)
    values = np.stack([surface(x) for surface in along], axis=-1) @ factors
    common = values.mean(axis=2)
    contrasts = (values - common[..., None]).transpose(0, 2, 1).reshape(-1, common.shape[1])
    both = np.vstack([part / max(np.linalg.norm(part), 1e-150) for part in (common, contrasts)])
    turn = _leading_directions(both, _DIRECTIONS if along[0].tables else arms)
    leading = (turn.T @ values).reshape(-1, arms)
    variances, vectors = np.linalg.eigh(left - leading.T @ leading / len(x))
    rest = (vectors * np.sqrt(np.maximum(variances, 0))).T.ravel()

    def on_arms(surface: Surface, factor: Floats) -> Surface:
        return surface.mixed(np.pad(np.kron(turn, factor), ((0, 0), (0, len(rest)))))

    spread = joined(list(map(on_arms, along, factors)))
    spread.constant[-len(rest) :] = rest
    return spread
