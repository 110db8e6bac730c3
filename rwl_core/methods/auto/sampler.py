"""Bayesian averaging over sparse linear models, by a collapsed Gibbs sampler.

    y = Σ (chosen groups) Z_g·β_g + noise,    β_g ~ N(0, size·σ²·I),    noise ~ N(0, σ²)

A model is a set of *slots*, each empty or holding one group of columns from its `Menu`, at one
size. β and σ² are integrated out, so that redrawing a slot weighs every group exactly. All of
it works on the Gram matrix, so its cost does not grow with the number of patients.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from rwl_core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Menu:
    """The groups that `slots` slots choose from; a slot is empty with the probability left."""

    groups: Sequence[Ints]
    prior: Floats
    sizes: Floats
    slots: int

    @cached_property
    def columns(self) -> Ints:
        return np.concatenate([groups.ravel() for _, groups in self.by_width])

    @cached_property
    def by_width(self) -> list[tuple[Ints, Ints]]:
        """Groups of equal width, as their positions and a matrix of their columns."""
        widths = np.array([len(group) for group in self.groups])
        members = [np.flatnonzero(widths == width) for width in np.unique(widths)]
        return [(found, np.array([self.groups[g] for g in found.tolist()])) for found in members]


@dataclass(frozen=True, eq=False)
class Moments:
    """ZᵀZ, Zᵀy and yᵀy for n patients."""

    gram: Floats
    cross: Floats
    total: float
    patients: float


#: A slot's group and size, as positions in its menu.
Choice = tuple[int, int]
Model = dict[tuple[int, int], Choice]


@dataclass(frozen=True, eq=False)
class _Options:
    """Each (group, size)'s probability for one slot, and the mean coefficients over all of them."""

    probabilities: Floats
    mean: Floats


class Sampler:
    def __init__(
        self, moments: Moments, menus: Sequence[Menu], fixed: Ints, fixed_sizes: Floats
    ) -> None:
        self.moments, self.menus = moments, menus
        self.fixed, self.fixed_sizes = fixed, fixed_sizes
        self._rows = [np.ascontiguousarray(moments.gram[:, menu.columns]) for menu in menus]
        self._blocks = [
            [moments.gram[groups[:, :, None], groups[:, None, :]] for _, groups in menu.by_width]
            for menu in menus
        ]
        self._seen: dict[object, _Options] = {}

    def average(self, sweeps: int, burn_in: int, rng: np.random.Generator) -> Floats:
        """The posterior mean of every column's coefficient, from a chain that starts empty."""
        model: Model = {}
        means = []
        for sweep in range(sweeps):
            for slot in range(max(menu.slots for menu in self.menus)):
                for index, menu in enumerate(self.menus):
                    if slot >= menu.slots:
                        continue
                    model.pop((index, slot), None)
                    options = self._options(index, model)
                    draw = int(np.searchsorted(np.cumsum(options.probabilities), rng.random()))
                    if draw < options.probabilities.size:
                        model[index, slot] = divmod(draw, len(menu.sizes))
                    if sweep >= burn_in:
                        means.append(options.mean)
        return np.mean(means, axis=0)

    def _options(self, index: int, model: Model) -> _Options:
        chosen = tuple(sorted((menu, *choice) for (menu, _), choice in model.items()))
        if (index, chosen) not in self._seen:
            self._seen[index, chosen] = self._weigh(index, chosen)
        return self._seen[index, chosen]

    def _weigh(self, index: int, chosen: Sequence[tuple[int, int, int]]) -> _Options:
        moments, menu = self.moments, self.menus[index]
        groups = [self.menus[m].groups[g] for m, g, _ in chosen]
        sizes = [
            np.full(len(group), self.menus[m].sizes[s])
            for group, (m, _, s) in zip(groups, chosen, strict=True)
        ]
        active = np.concatenate([self.fixed, *groups])
        precision = moments.gram[active][:, active]
        precision += np.diag(1 / np.concatenate([self.fixed_sizes, *sizes]))
        whiten = dtrtri(dpotrf(precision, lower=1)[0], lower=1)[0]
        explained = whiten @ moments.cross[active]
        overlap = self._rows[index][active].T @ whiten.T
        unexplained = moments.total - explained @ explained
        signal = moments.cross[menu.columns] - overlap @ explained

        log_odds = np.empty((len(menu.groups), len(menu.sizes)))
        solved, start = [], 0
        for (members, columns), blocks in zip(menu.by_width, self._blocks[index], strict=True):
            span = slice(start, start + columns.size)
            start = span.stop
            part = overlap[span].reshape(*columns.shape, -1)
            values, vectors = _eigen(blocks - part @ part.mT)
            rotated = signal[span].reshape(len(members), 1, -1) @ vectors
            stretch = 1 + np.maximum(values, 0)[:, None, :] * menu.sizes[:, None]
            coef = rotated * menu.sizes[:, None] / stretch
            left = np.maximum(1 - np.sum(coef * rotated, axis=2) / unexplained, 1e-12)
            log_odds[members] = -(np.log(stretch).sum(axis=2) + moments.patients * np.log(left)) / 2
            solved.append((members, coef, vectors))
        log_odds += np.log(menu.prior / len(menu.sizes) / (1 - menu.prior.sum()))[:, None]
        top = max(log_odds.max(), 0.0)
        odds = np.exp(log_odds - top)
        probabilities = odds / (odds.sum() + np.exp(-top))

        added = np.concatenate(
            [
                (probabilities[members, None, :] @ coef @ vectors.mT).ravel()
                for members, coef, vectors in solved
            ]
        )
        columns = np.concatenate([menu.columns, active])
        coefficients = np.concatenate([added, (explained - added @ overlap) @ whiten])
        mean = np.bincount(columns, coefficients, len(moments.cross)).astype(float)
        return _Options(probabilities, mean)


def _eigen(blocks: Floats) -> tuple[Floats, Floats]:
    if blocks.shape[1] == 1:
        return blocks[:, 0], np.ones_like(blocks)
    return np.linalg.eigh(blocks)
