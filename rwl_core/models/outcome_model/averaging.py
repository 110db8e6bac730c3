"""Bayesian averaging over sparse linear models, in the manner of SuSiE (Wang et al. 2020).

    y = Σ (slots) Z·L_g·β_g + noise,    β_g ~ N(0, size·σ²·I),    noise ~ N(0, σ²)

Each *slot* is empty or holds one term g from its `Menu`, at one size. Given the others' means, a
slot's posterior has a closed form, and slots are updated in turn. All of it works on ZᵀZ, so its
cost does not grow with the number of patients.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.lazy import cached_property

_MOST_SWEEPS = 25
# A sweep that moves the fit by less than this many noise variances, in all, is the last.
_SETTLED = 0.05
# Slots that share a term each see only a part of it, and understate the doubt over its presence.
_BETWEEN = 1.5
# A slot is settled above this log Bayes factor, and a benefit surely varies above this chance.
_SURE, _CERTAIN = 3.0, 0.999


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

    There are `slots` to begin with, and another while all are filled, up to `most`. The menus
    that are `tested` are together compared with a model that has none of them.
    """

    options: Sequence[Option]
    sizes: Floats
    chances: Floats
    slots: int = 1
    most: int = 1
    tested: bool = False


@dataclass(frozen=True, eq=False)
class _Choice:
    """One slot's posterior: the `chances` of each size and column, and each column's mean `coef`.

    Given its size, a column's coefficient has a mean of gain × `signal` and a variance of gain ×
    `noise`. `evidence` is the log Bayes factor of the slot against one that must be empty.
    """

    chances: Floats
    coef: Floats
    signal: Floats
    noise: float
    evidence: float

    def square(self, gain: Floats) -> Floats:
        """Return each column's mean squared coefficient."""
        return np.sum(self.chances * gain * (gain * self.signal**2 + self.noise), axis=0)

    @property
    def settled(self) -> float:
        """How sure it is, from 0 to 1, that the slot holds something."""
        return float(expit(self.evidence - _SURE))


class _Slots:
    """A menu whose terms are turned so that each one's own columns are orthogonal."""

    def __init__(self, menu: Menu, gram: Floats, start: Sequence[Floats]) -> None:
        self.menu = menu
        used = np.concatenate([option.columns for option in menu.options])
        self.span = slice(used.min(), used.max() + 1)
        first, width = self.span.start, self.span.stop - self.span.start
        loadings, norms, widths, row = np.zeros((len(used), width)), [], [], 0
        priors: list[float] = []
        for option in menu.options:
            columns, own = option.columns, option.loadings
            if own is None:
                norm = gram[columns, columns]
                loadings[np.arange(row, row + len(norm)), columns - first] = 1
                widths += [1] * len(norm)
            else:
                norm, turn = np.linalg.eigh(own.T @ gram[columns[:, None], columns] @ own)
                loadings[row : row + len(norm), columns - first] = (own @ turn).T
                widths.append(len(norm))
            priors += [option.prior] * (len(widths) - len(priors))
            norms.append(norm)
            row += len(norm)
        self.loadings, self.rows = loadings[:row], gram[self.span]
        # Arrays have a row for each size, since NumPy is fastest along a long last axis.
        self.term = np.repeat(range(len(widths)), widths)
        self._cell = (self.term + len(widths) * np.arange(len(menu.sizes))[:, None]).ravel()
        stretch = 1 + np.maximum(np.concatenate(norms), 0) * menu.sizes[:, None]
        self.gain = menu.sizes[:, None] / stretch
        self.log_prior = np.log(np.outer(menu.chances, priors) / max(1 - sum(priors), 1e-9))
        self.log_prior -= self._by_term(np.log(stretch)) / 2
        self.empty = np.log(max(1 - sum(priors), 1e-9))
        start = start or [np.zeros(0)] * menu.slots
        self.means = [np.append(mean, np.zeros(width - len(mean))) for mean in start]
        self.effects = [mean @ self.rows for mean in self.means]
        self.choices: list[_Choice] = []

    def _by_term(self, values: Floats) -> Floats:
        return (
            np.bincount(self._cell, values.ravel())
            .astype(float, copy=False)
            .reshape(len(values), -1)
        )

    def _weigh(self, left: Floats, rest: float, patients: float) -> tuple[Floats, Floats]:
        """Return each column's signal, and each size and term's log odds against an empty slot.

        With σ² integrated out, a term that explains most of the `rest` of yᵀy gets its due.
        """
        signal = self.loadings @ left[self.span]
        share = self._by_term(self.gain * (signal**2 / rest))
        explained = np.log1p(share * (-1 / max(1.01 * share.max(), 1)))
        return signal, self.log_prior - patients / 2 * explained

    def log_factor(self, left: Floats, rest: float, patients: float) -> float:
        """The log Bayes factor of one of these terms against none."""
        log_odds = np.logaddexp.reduce(self._weigh(left, rest, patients)[1], axis=None)
        return float(log_odds + self.empty - np.log1p(-np.exp(self.empty)))

    def between(self, weights: Sequence[float]) -> Floats:
        """The coefficients' covariance that comes from not knowing which term each slot holds."""
        covariance = np.zeros((len(self.term), len(self.term)))
        for choice, weight in zip(self.choices, weights, strict=True):
            scaled = choice.coef / np.sqrt(choice.chances.sum(axis=0) + 1e-300)
            own = np.outer(scaled, scaled) * (self.term == self.term[:, None])
            covariance += weight * (own - np.outer(choice.coef, choice.coef))
        return self.loadings.T @ covariance @ self.loadings

    def sweep(self, left: Floats, noise: float, patients: float) -> float:
        """Update each slot and `left`, which is Zᵀ(y − fit), and return the change in the fit."""
        moved, self.choices = 0.0, []
        for slot, (mean, effect) in enumerate(zip(self.means, self.effects, strict=True)):
            without = left + effect
            rest = patients * noise + max(float(mean @ (left + without)[self.span]), 0)
            signal, log_odds = self._weigh(without, rest, patients)
            top = max(float(log_odds.max()), 0.0)
            odds = np.exp(np.maximum(log_odds - top, -60))
            total = float(odds.sum()) + math.exp(-top)
            chances = (odds * (1 / total)).take(self.term, axis=1)
            coef = (chances * self.gain).sum(axis=0) * signal
            evidence = math.log(total) + top + self.empty
            self.choices.append(_Choice(chances, coef, signal, noise, evidence))
            self.means[slot] = coef @ self.loadings
            self.effects[slot] = self.means[slot] @ self.rows
            change = self.effects[slot] - effect
            left -= change
            moved += change[self.span] @ (self.means[slot] - mean)
        if all(choice.evidence > 1 for choice in self.choices) and len(self.means) < self.menu.most:
            for _ in range(2):
                self.means.append(np.zeros(len(self.rows)))
                self.effects.append(np.zeros(len(left)))
            return np.inf
        return moved


@dataclass(frozen=True, eq=False)
class Posterior:
    """The coefficients' `mean`, and the `noise` variance.

    The `fixed_scale` columns give the prior of the coefficients that are in every model. `left` is
    Zᵀ(y − fit).
    """

    mean: Floats
    noise: float
    left: Floats
    moments: Moments
    fixed_scale: Floats
    slots: Sequence[_Slots]

    @cached_property
    def varies(self) -> float:
        """The chance, from even odds, that a term from the `tested` menus is present."""
        return self.varies_among(np.ones(len(self.mean), dtype=bool))

    def varies_among(self, columns: Mask) -> float:
        """Return the same chance for only the menus that lie among these columns."""
        tested = [slots for slots in self.slots if slots.menu.tested and columns[slots.span].all()]
        return self._chance_of_more(tested, lambda choice: 0.0)

    @cached_property
    def unresolved(self) -> float:
        """The chance of a tested term beyond those that are settled."""
        tested = [slots for slots in self.slots if slots.menu.tested]
        return self._chance_of_more(tested, lambda choice: choice.settled)

    def _chance_of_more(self, tested: Sequence[_Slots], kept: Callable[[_Choice], float]) -> float:
        """The chance, from even odds, of a term beyond the share of each slot that is `kept`."""
        left, patients = self.left, self.moments.patients
        squares = patients * self.noise
        for slots in tested:
            for choice, mean, effect in zip(
                slots.choices, slots.means, slots.effects, strict=False
            ):
                share = 1 - kept(choice)
                squares += max(share * float(mean @ (2 * left + share * effect)[slots.span]), 0)
                left = left + share * effect
        factors = [slots.log_factor(left, squares, patients) for slots in tested] or [0.0]
        return float(expit(np.logaddexp.reduce(factors) - np.log(len(factors))))

    def root(self) -> Floats:
        """This times its transpose is the coefficients' covariance.

        The slots' own variances take no account of each other, so it is that under a normal prior
        which gives each term its posterior mean square. The doubt over which tested terms are
        present is added. In both, an unsettled slot counts only as far as anything is
        `unresolved`.
        """
        scales, doubts = [self.fixed_scale], []

        def placed(slots: _Slots, directions: Floats, variances: Floats) -> Floats:
            kept = variances > 1e-4 * self.noise / self.moments.patients
            columns = np.zeros((len(self.mean), kept.sum()))
            columns[slots.span] = directions[:, kept] * np.sqrt(variances[kept])
            return columns

        for slots in self.slots:
            least = self.unresolved if slots.menu.tested else 1.0
            weights = [max(choice.settled, least) for choice in slots.choices]
            squares = np.dot(weights, [choice.square(slots.gain) for choice in slots.choices])
            scales.append(placed(slots, slots.loadings.T, squares))
            if slots.menu.tested:
                variances, directions = np.linalg.eigh(slots.between(weights))
                doubts.append(placed(slots, directions, _BETWEEN * variances))
        scale = np.hstack(scales)
        precision = np.eye(scale.shape[1]) + scale.T @ self.moments.gram @ scale / self.noise
        within = solve_triangular(np.linalg.cholesky(precision), scale.T, lower=True).T
        return np.hstack([within, *doubts])


def average(
    moments: Moments,
    menus: Sequence[Menu],
    fixed: Ints,
    fixed_sizes: Floats,
    earlier: Posterior | None = None,
) -> Posterior:
    """The `fixed` columns are in every model, and are integrated out exactly.

    It starts from any `earlier` fit, whose menus were the first of these, with fewer columns.
    """
    gram, cross = moments.gram, moments.cross
    inverse = np.linalg.inv(gram[np.ix_(fixed, fixed)] + np.diag(1 / fixed_sizes))
    share = inverse @ gram[fixed]
    rest, signal = gram - gram[:, fixed] @ share, cross - cross[fixed] @ share
    total = float(moments.total - cross[fixed] @ inverse @ cross[fixed])
    starts: list[Sequence[Floats]] = [slots.means for slots in earlier.slots] if earlier else []
    starts += [()] * (len(menus) - len(starts))
    if earlier and earlier.varies < _CERTAIN and len(cross) > len(earlier.mean):
        # Faint terms start afresh beside new ones, or two lines would keep out their one corner.
        starts = [() if menu.tested else start for menu, start in zip(menus, starts, strict=True)]
    every = [_Slots(menu, rest, start) for menu, start in zip(menus, starts, strict=True)]
    left = signal - sum(effect for slots in every for effect in slots.effects)
    noise = earlier.noise if earlier else max(total / moments.patients, 1e-12)
    explained = [float(sum(slots.means) @ signal[slots.span]) for slots in every]
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for at, slots in enumerate(every):
            moved += slots.sweep(left, noise, moments.patients)
            explained[at] = float(sum(slots.means) @ signal[slots.span])
            # The sum of squared errors, plus a noise variance for each degree of freedom used.
            noise = max((total - sum(explained)) / moments.patients, 0.5 * noise)
        if moved < _SETTLED * noise:
            break
    mean = np.zeros(len(cross))
    for slots in every:
        mean[slots.span] += sum(slots.means)
    mean[fixed] += inverse @ cross[fixed] - share @ mean
    fixed_scale = np.zeros((len(mean), len(fixed)))
    fixed_scale[fixed, range(len(fixed))] = np.sqrt(noise * fixed_sizes)
    return Posterior(mean, noise, left, moments, fixed_scale, every)
