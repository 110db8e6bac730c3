"""How a trial's arms are related: as doses, as the combinations of factors, or not at all.

One matrix describes them. Its rows are *directions*, each a contrast among the arms, and each has
a plausibility. The outcome model's contrasts are built on them. For doses they are the principal
components of the usual dose-response shapes, and for factors the main effects and interactions.

A `Margin` pools the arms into groups, such as all those with and without aspirin. It turns the
trial into an ordinary one with fewer arms, which any method or estimate can then take.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import isfinite, prod
from numbers import Real

import numpy as np
from scipy.linalg import helmert

from rwl_core import wording
from rwl_core.arrays import Floats, Ints
from rwl_core.columns.cells import Combination, Label, label_key
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.models.outcome_model.parts import LEADING, smoother
from rwl_core.tables.doses import read_doses

# The plausibility of the doses' smooth directions, of one dose's own, and of an interaction.
_OF_DOSES, _OF_ONE_DOSE, _OF_INTERACTION = (1.0, 0.5, 0.1), 0.02, 0.1
#: Dose-response shapes on doses from 0 to 1, each with its name and its prior weight.
SHAPES = (
    ("rising", 3.0, lambda dose: dose),
    ("levelling", 0.5, lambda dose: dose / (0.05 + dose)),
    ("levelling", 1.5, lambda dose: dose / (0.3 + dose)),
    ("rising", 1.0, lambda dose: dose**3 / (0.5**3 + dose**3)),
    ("umbrella", 1.0, lambda dose: -((dose - 0.7) ** 2)),
    ("umbrella", 1.0, lambda dose: -((dose - 0.5) ** 2)),
)


@dataclass(frozen=True, eq=False)
class Margin:
    """Groups of arms. Each column of `shares` (arms × groups) is a group's mix, and sums to 1."""

    column: str
    labels: tuple[Label, ...]
    names: tuple[str, ...]
    shares: Floats
    reference: int = 0

    @property
    def group(self) -> Ints:
        """The group that each arm is in."""
        return self.shares.argmax(axis=1)


@dataclass(frozen=True)
class Structure:
    """The `arms` are in order of their `doses`, or are every combination of the `factors`' levels.

    It is false for arms that are unrelated.
    """

    roles: Roles
    arms: tuple[Label, ...]
    doses: tuple[float, ...] = ()
    unit: str = ""
    factors: tuple[str, ...] = ()

    @classmethod
    def of(cls, roles: Roles, arms: Sequence[Label]) -> "Structure":
        if roles.crossed:
            return cls(roles, tuple(arms), factors=roles.factors)
        return cls(roles, tuple(arms), *(doses_of(roles, arms) if roles.doses else ((), "")))

    def __bool__(self) -> bool:
        return bool(self.doses or self.factors)

    @property
    def places(self) -> tuple[float, ...]:
        """Where the doses lie along an axis: at even steps, if some would otherwise crowd."""
        crowded = np.diff(self.doses).min() < 0.06 * np.ptp(self.doses)
        return tuple(map(float, range(len(self.doses)))) if crowded else self.doses

    @property
    def axis(self) -> str:
        """The title of an axis on which the doses lie at their `places`."""
        title = "Dose" + f", {self.unit}" * bool(self.unit)
        return title if self.places == self.doses else f"{title} (not to scale)"

    def codes(self, factors: Sequence[int]) -> tuple[list[Combination], Ints]:
        """Return the combinations of these factors' levels, and each arm's position among them."""
        own = [Combination(Combination.of(arm)[k] for k in factors) for arm in self.arms]
        distinct = list(dict.fromkeys(own))
        return distinct, np.array([distinct.index(levels) for levels in own])

    def matrix(self) -> tuple[Floats, Floats] | None:
        """Return the directions × arms, and their plausibility; or None for the identity."""
        if not self or len(self.arms) == 2:
            return None
        if self.factors:
            directions, plausibility = zip(*self._factorial_directions(), strict=True)
            return np.array(directions), np.array(plausibility)
        smooth, count = self.dose_directions()[: len(_OF_DOSES)], len(self.arms)
        # Beyond the smooth shapes, any one dose may depart from the curve.
        alone = (np.eye(count) - 1 / count)[: count * (count > len(smooth) + 1)]
        listed = [*_OF_DOSES[: len(smooth)], *[_OF_ONE_DOSE] * len(alone)]
        return np.vstack([smooth, alone]), np.array(listed)

    def dose_directions(self) -> Floats:
        """Return orthogonal contrasts among the doses, from the smoothest to the roughest."""
        count, weights = len(self.arms), np.array([weight for _, weight, _ in SHAPES])
        # Doses are often spaced by ratios, so that their order says more than their amounts.
        scales = self.shapes(), self.shapes(np.arange(count, dtype=float))
        # A faint random walk orders the directions that no shape has.
        walk = 0.01 * np.minimum.outer(range(count), range(count))
        covariance = sum(shapes.T * weights @ shapes for shapes in scales) + walk
        basis = helmert(count)
        directions = np.linalg.eigh(basis @ covariance @ basis.T)[1].T[::-1] @ basis
        return directions * np.sqrt(count) * np.where(directions[:, -1:] < directions[:, :1], -1, 1)

    def shapes(self, doses: Floats | None = None) -> Floats:
        """Return each of the `SHAPES` at the doses, centred and with a length of 1."""
        doses = np.array(self.doses) if doses is None else doses
        values = np.array([shape((doses - doses[0]) / np.ptp(doses)) for *_, shape in SHAPES])
        values -= values.mean(axis=1, keepdims=True)
        return values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), 1e-12)

    def _factorial_directions(self) -> Iterator[tuple[Floats, float]]:
        codes = [self.codes([k])[1] for k in range(len(self.factors))]
        for code in codes:  # as for unrelated arms, each of several levels has its own contrast
            levels = code == np.arange(code.max() + 1)[:, None]
            centred = levels - levels.mean(axis=1, keepdims=True)
            yield from ((row, 1.0) for row in (2 * centred[1:] if len(levels) == 2 else centred))
        bases = [np.sqrt(code.max() + 1) * helmert(code.max() + 1)[:, code] for code in codes]
        for size in range(2, len(codes) + 1):
            for among in combinations(bases, size):
                for rows in np.ndindex(*map(len, among)):
                    product = prod(basis[row] for basis, row in zip(among, rows, strict=True))
                    yield np.asarray(product), _OF_INTERACTION ** (size - 1)

    def smoothed(self, values: Floats, sizes: Ints) -> Floats:
        """Return the arms' values with only their mean and their leading directions."""
        if (matrix := self.matrix()) is None:
            return values
        return smoother(matrix[0][matrix[1] >= LEADING], sizes) @ values

    def margin(self, factors: Sequence[int], sizes: Floats) -> Margin:
        """Return these factors' levels, each averaged over the other factors as those were given.

        `sizes` are the numbers of patients on the arms.
        """
        combos, group = self.codes(factors)
        rest = self.codes([k for k in range(len(self.factors)) if k not in factors])[1]
        shares = np.eye(len(combos))[group] * np.bincount(rest, sizes)[rest, None] / sizes.sum()
        names = tuple(self.roles.combination_name(own, self.arms, factors) for own in combos)
        labels = tuple(own[0] if len(own) == 1 else str(own) for own in combos)
        reference = int(group[self.roles.reference_among(self.arms)])
        return Margin(self.factors[factors[0]], labels, names, shares, reference)

    def trend(self, sizes: Floats) -> Floats:
        """Return the contrast that best detects the first direction, with arms of these sizes."""
        first = self.dose_directions()[0]
        contrast = sizes * (first - np.average(first, weights=sizes))
        return 2 * contrast / np.abs(contrast).sum()

    def sides(self, contrast: Floats) -> Margin:
        """Return the lower and the higher doses that a contrast sets against each other."""
        shares = np.maximum(np.outer(contrast, [-1, 1]), 0)
        shares[shares.max(axis=1) < 1e-9, 0] = 1e-9  # a dose that takes no part still needs a side
        names = ("lower doses", "higher doses")
        return Margin(self.roles.treatment, names, names, shares / shares.sum(axis=0))


def doses_of(roles: Roles, arms: Sequence[Label]) -> tuple[tuple[float, ...], str]:
    """Return each arm's dose, and their unit. Refuse doses that are missing or that repeat."""
    doses, unit = read_doses(arms) or ((), "")
    if isinstance(roles.doses, Mapping):
        stated = {label_key(arm): dose for arm, dose in roles.doses.items()}
        doses, unit = tuple(stated.get(label_key(arm), np.nan) for arm in arms), ""
    if not doses:
        raise InputError(
            f"The arms of '{roles.treatment}' ({wording.quoted(arms, 10)}) cannot be read as "
            "amounts of one treatment. Give each arm its dose, such as placebo=0, low=10, high=20."
        )
    for arm, dose in zip(arms, doses, strict=True):
        if not (isinstance(dose, Real) and isfinite(dose) and 0 <= dose < 1e100):
            raise InputError(
                f"Arm '{arm}' needs a dose, as a number of 0 or more. If it is another treatment, "
                "such as an active control, leave it out of the arms to compare."
            )
    if twins := [arm for arm, dose in zip(arms, doses, strict=True) if doses.count(dose) > 1]:
        raise InputError(
            f"Arms {wording.quoted(twins)} have the same dose. Merge them, or leave one out."
        )
    return tuple(map(float, doses)), unit or roles.units.get(roles.treatment, "")
