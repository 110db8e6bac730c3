"""Bayesian averaging over sparse linear models, in the manner of SuSiE (Wang et al. 2020).

    y = Σ (slots) Z·L_g·β_g + noise,    β_g ~ N(0, size·σ²·I),    noise ~ N(0, σ²)

Each *slot* is empty or holds one term g from its `Menu`, at one size. Given the others' means, a
slot's posterior has a closed form, and slots are updated in turn. All of it works on ZᵀZ, so its
cost does not grow with the number of patients.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from rwl_core.arrays import Floats, Ints

_MOST_SWEEPS = 25
# A sweep that moves the fit by less than this many noise variances, in all, is the last.
_SETTLED = 0.05


@dataclass(frozen=True, eq=False)
class Moments:
    """ZᵀZ, Zᵀy and yᵀy for n patients."""

    gram: Floats
    cross: Floats
    total: float
    patients: float


@dataclass(frozen=True, eq=False)
class Option:
    """Columns of Z that are each a term with this `prior`, or that make one through `loadings`."""

    columns: Ints
    prior: float
    loadings: Floats | None = None


@dataclass(frozen=True, eq=False)
class Menu:
    """A slot is empty with the probability that the options leave. `chances` are the sizes'.

    There are `slots` to begin with, and another while all are filled, up to `most`.
    """

    options: Sequence[Option]
    sizes: Floats
    chances: Floats
    slots: int = 1
    most: int = 1


class _Slots:
    """A menu whose terms are turned so that each one's own columns are orthogonal."""

    def __init__(self, menu: Menu, gram: Floats, start: Sequence[Floats]) -> None:
        self.menu = menu
        used = np.concatenate([option.columns for option in menu.options])
        self.span = slice(used.min(), used.max() + 1)
        blocks, norms, widths = [], [], []
        priors: list[float] = []
        for option in menu.options:
            columns, loadings = option.columns, option.loadings
            if loadings is None:
                norm, loadings = gram[columns, columns], np.eye(len(columns))
                widths += [1] * len(columns)
            else:
                norm, turn = np.linalg.eigh(loadings.T @ gram[columns][:, columns] @ loadings)
                loadings = loadings @ turn
                widths.append(len(norm))
            priors += [option.prior] * (len(widths) - len(priors))
            blocks.append(np.zeros((len(norm), used.max() + 1 - used.min())))
            blocks[-1][:, columns - used.min()] = loadings.T
            norms.append(np.maximum(norm, 0))
        self.loadings, self.rows = np.vstack(blocks), gram[self.span]
        self.term, self.starts = np.repeat(range(len(widths)), widths), np.cumsum([0, *widths[:-1]])
        stretch = 1 + np.concatenate(norms)[:, None] * menu.sizes
        self.gain = menu.sizes / stretch
        self.log_prior = np.log(np.outer(priors, menu.chances) / max(1 - sum(priors), 1e-9))
        self.log_prior -= np.add.reduceat(np.log(stretch), self.starts) / 2
        self.empty = np.log(max(1 - sum(priors), 1e-9))
        start = start or [np.zeros(0)] * menu.slots
        self.means = [np.pad(mean, (0, len(self.rows) - len(mean))) for mean in start]
        self.effects = [mean @ self.rows for mean in self.means]
        self.squares = np.zeros(len(self.term))

    def sweep(self, left: Floats, noise: float, patients: float) -> float:
        """Update each slot, and `left`, which is Zᵀ(y − fit). Gives the change in the fit."""
        moved, filled = 0.0, 0
        self.squares[:] = 0
        for slot, (mean, effect) in enumerate(zip(self.means, self.effects, strict=True)):
            signal = self.loadings @ (left[self.span] + effect[self.span])
            coef = signal[:, None] * self.gain
            # With σ² integrated out, a term that explains most of what is left gets its due.
            rest = patients * noise + max(float(mean @ (2 * left + effect)[self.span]), 0)
            share = np.add.reduceat(coef * signal[:, None], self.starts) / rest
            log_odds = self.log_prior - patients / 2 * np.log1p(-share / max(1.01 * share.max(), 1))
            top = max(log_odds.max(), 0.0)
            odds = np.exp(np.maximum(log_odds - top, -60))
            chances = (odds / (odds.sum() + np.exp(-top)))[self.term]
            self.means[slot] = np.vecdot(chances, coef) @ self.loadings
            self.effects[slot] = self.means[slot] @ self.rows
            self.squares += np.vecdot(chances, coef**2 + noise * self.gain)
            change = self.effects[slot] - effect
            left -= change
            moved += change[self.span] @ (self.means[slot] - mean)
            filled += np.log(odds.sum() + np.exp(-top)) + top + self.empty > 1  # its Bayes factor
        if filled == len(self.means) < self.menu.most:
            for _ in range(2):
                self.means.append(np.zeros(len(self.rows)))
                self.effects.append(np.zeros(len(left)))
            return np.inf
        return moved


@dataclass(frozen=True, eq=False)
class Posterior:
    """The coefficients' `mean`, and the `noise` variance.

    `prior_scale` times its transpose is a normal prior that gives each term its posterior mean
    square.
    """

    mean: Floats
    noise: float
    prior_scale: Floats
    gram: Floats
    #: Each menu's slots' means, from its first column on.
    slots: Sequence[Sequence[Floats]]

    def root(self) -> Floats:
        """This times its transpose is the coefficients' covariance under that prior.

        The slots' own variances take no account of each other, and would be too small.
        """
        precision = (
            np.eye(self.prior_scale.shape[1])
            + self.prior_scale.T @ self.gram @ self.prior_scale / self.noise
        )
        return solve_triangular(np.linalg.cholesky(precision), self.prior_scale.T, lower=True).T


def average(
    moments: Moments,
    menus: Sequence[Menu],
    fixed: Ints,
    fixed_sizes: Floats,
    earlier: Posterior | None = None,
) -> Posterior:
    """The `fixed` columns are in every model, and are integrated out exactly.

    It starts from any `earlier` fit, whose menus had the first of these menus' columns.
    """
    gram, cross = moments.gram, moments.cross
    inverse = np.linalg.inv(gram[fixed][:, fixed] + np.diag(1 / fixed_sizes))
    share = inverse @ gram[fixed]
    rest, signal = gram - gram[:, fixed] @ share, cross - cross[fixed] @ share
    total = float(moments.total - cross[fixed] @ inverse @ cross[fixed])
    starts = earlier.slots if earlier else [()] * len(menus)
    every = [_Slots(menu, rest, start) for menu, start in zip(menus, starts, strict=True)]
    left = signal - sum(effect for slots in every for effect in slots.effects)
    noise = earlier.noise if earlier else max(total / moments.patients, 1e-12)
    mean = np.zeros(len(cross))
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for slots in every:
            moved += slots.sweep(left, noise, moments.patients)
            mean[:] = 0
            for one in every:
                mean[one.span] += np.sum(one.means, axis=0)
            # The sum of squared errors, plus a noise variance for each degree of freedom used.
            noise = max((total - float(mean @ signal)) / moments.patients, 0.5 * noise)
        if moved < _SETTLED * noise:
            break
    mean[fixed] += inverse @ cross[fixed] - share @ mean
    prior_scale = [np.eye(len(mean))[:, fixed] * np.sqrt(noise * fixed_sizes)]
    for slots in every:
        kept = slots.squares > 1e-4 * noise / moments.patients
        prior_scale.append(np.zeros((len(mean), kept.sum())))
        prior_scale[-1][slots.span] = slots.loadings[kept].T * np.sqrt(slots.squares[kept])
    return Posterior(mean, noise, np.hstack(prior_scale), gram, [slots.means for slots in every])
