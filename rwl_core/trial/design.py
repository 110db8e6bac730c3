"""How patients came to their arms. Folds and intervals are made here, and nowhere else."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.lazy import cached_property
from rwl_core.models.pooling import Estimates
from rwl_core.models.regression import NORMAL, regress
from rwl_core.trial.interval import Interval
from rwl_core.trial.studies import Studies, centred


@dataclass(frozen=True, eq=False)
class Design:
    """Each patient's `arm`, from 0, and the `propensity` with which they were given it.

    `weights` say how many of the target population each stands for. Patients of one `cluster` are
    not independent. A *unit* is a cluster, or else a patient. Over several decisions, `paths`
    (splits × patients × policies) mark who followed each policy, and policies take the arms' place.

    If several trials are pooled, as `studies`, each lies within its own strata and clusters. Every
    mean is then a random-effects one, and every slope comes from comparisons within the studies.
    """

    arm: Ints
    propensity: Floats
    weights: Floats
    cluster: Ints | None = None
    stratum: Ints | None = None
    paths: Mask | None = None
    studies: Studies | None = None

    @classmethod
    def simple(cls, arm: Ints) -> "Design":
        """Return the design of patients randomized one by one, in the shares that arms have."""
        return cls(arm, (np.bincount(arm) / len(arm))[arm], np.ones(len(arm)))

    def take(self, patients: Ints | Mask) -> "Design":
        cluster, stratum = (
            None if codes is None else codes[patients] for codes in (self.cluster, self.stratum)
        )
        own = self.arm[patients], self.propensity[patients], self.weights[patients]
        return Design(*own, cluster, stratum, None, self.studies and self.studies.take(patients))

    @property
    def study(self) -> Ints | None:
        return self.studies.code if self.studies else None

    @property
    def cell(self) -> Ints:
        """A code that patients share if they are on the same arm of the same study."""
        return self.arm if self.studies is None else self.arm + 1024 * self.studies.code

    @property
    def unpooled(self) -> "Design":
        """The design whose intervals are about these patients, and not about other trials."""
        return replace(self, studies=None)

    def study_totals(self, values: Floats) -> Floats:
        """Return the weighted sum over each patient's study. Patients are the axis before last."""
        if self.studies is None:
            return (self.weights @ values)[..., None, :]
        members = self.studies.code == np.arange(len(self.studies.labels))[:, None]
        return ((members * self.weights) @ values)[..., self.studies.code, :]

    def study_effects(self, values: Floats, time: Floats, x: Floats | None = None) -> Floats:
        """Return how far values / time on each arm of each study lies from that arm's mean.

        The result is studies × arms. It leaves out what slopes on any `x` explain within studies.
        """
        assert self.studies is not None
        studies, rate, weights = self.studies, values / time, self.inverse * time
        effects = np.zeros((len(studies.labels), self.arm.max() + 1))
        for arm in np.unique(self.arm):
            own, left = weights * (self.arm == arm), rate
            if x is not None and x.size:
                on_arm = self.arm == arm
                both = centred(np.column_stack([rate, x]), own, studies.code)[on_arm]
                scaled = own[on_arm] / own[on_arm].mean()
                fitted = regress(NORMAL, both[:, 1:], both[:, 0], np.ones_like, scaled, shrink=True)
                left = rate - x @ fitted.coefficients
            size = studies.sums(own)
            means = studies.sums(own * left) / np.maximum(size, 1e-300)
            effects[:, arm] = (size > 0) * (
                means - np.average(means, None, studies.weight * (size > 0))
            )
        return effects

    def subgroup(self, members: Mask | bool) -> tuple[Floats | Mask | bool, Mask | bool]:
        """Return what a subgroup's mean multiplies the scores by, and whose time it counts."""
        if self.studies is None or np.all(members):
            return members, members
        rows = np.reshape(members, (-1, len(self.arm)))
        factors = [self.studies.within(row, self.weights) for row in rows]
        if any(factor is None for factor in factors):
            return members, members
        return np.reshape(np.array(factors), np.shape(members)), True

    @property
    def inverse(self) -> Floats:
        """The weight with which a patient stands for everyone, had they all been on that arm."""
        return self.weights / self.propensity

    @cached_property
    def unit(self) -> Ints:
        if self.cluster is None:
            return np.arange(len(self.arm))
        return np.unique(self.cluster, return_inverse=True)[1]

    @property
    def shared_unit(self) -> Ints | None:
        """Each patient's `unit`, for a model that gives units an effect; None without clusters."""
        return None if self.cluster is None else self.unit

    @property
    def follows(self) -> Floats:
        """Splits × patients × arms: 1 where the patient was given that arm, and otherwise 0."""
        if self.paths is not None:
            return 1.0 * self.paths
        return 1.0 * (self.arm[None, :, None] == np.arange(self.arm.max() + 1))

    @cached_property
    def unit_weights(self) -> Floats:
        """Arms × units: the sum of `inverse` over each unit's patients on that arm."""
        return self.by_unit(self.follows.mean(axis=0).T * self.inverse)

    @cached_property
    def _shares(self) -> Floats:
        return self.follows.mean(axis=(0, 1))

    def _smaller_side(self, arms: Sequence[int] | None) -> float:
        """Return the share of patients on the smaller side of a comparison among these arms."""
        shares = [s for arm, s in enumerate(self._shares) if s and (arms is None or arm in arms)]
        return min(min(shares, default=1) * max(len(shares) / 2, 1), 0.5)

    @property
    def clusters_by_arm(self) -> list[int]:
        """The number of clusters on each arm. The list is empty if there are no clusters."""
        return [] if self.cluster is None else np.count_nonzero(self.unit_weights, axis=1).tolist()

    def independent(self, column: str | None) -> str:
        """Return what intervals take as independent, in words. `column` holds any clusters."""
        if self.studies is not None:
            return f"the {len(self.studies.labels)} trials"
        if self.cluster is None:
            return "patients"
        return f"the {self.unit.max() + 1:,} groups of '{column}'"

    @property
    def shares_level(self) -> bool:
        """Whether each arm's level is estimated over all folds at once.

        It is with clusters or studies, whose few in a fold would add their noise.
        """
        return self.cluster is not None or self.studies is not None

    @property
    def representatives(self) -> Ints:
        """A patient for each thing that was randomized: a cluster's first, if it has one arm."""
        if self.cluster is None or (np.count_nonzero(self.unit_weights, axis=0) > 1).any():
            return np.arange(len(self.arm))
        return np.unique(self.cluster, return_index=True)[1]

    def by_unit(self, values: Floats) -> Floats:
        """Return the sums over each unit's patients, who are the last axis."""
        if self.cluster is None:
            return values
        patients = np.arange(len(self.arm))
        return values @ csr_array((np.ones(len(patients)), (patients, self.unit)))

    def stratified_by(self, marks: Floats) -> "Design":
        """Return the design whose strata are units with the same `marks` (kinds × patients)."""
        _, stratum = np.unique(self.by_unit(marks) > 0, axis=1, return_inverse=True)
        return replace(self, stratum=stratum[self.unit])

    def folds(self, count: int, rng: np.random.Generator, kind: Ints | Mask) -> Ints:
        """Return each patient's fold. Units stay whole, balanced by arm, stratum and `kind`.

        There are no more folds than the smallest arm has units. Groups are ordered by their first
        unit, so that folds depend on neither the arms' order nor the outcome's coding.
        """
        present, first = self.unit_weights > 0, np.unique(self.unit, return_index=True)[1]
        arms = 2 ** np.arange(len(present)) @ present
        keys: list[np.ndarray] = (
            [arms] if self.stratum is None else [arms + 1024 * self.stratum[first], arms]
        )
        if self.cluster is None:
            keys.insert(0, 3 * keys[0] + kind)
        shuffled = rng.permutation(len(first))
        fold = np.empty(len(first), dtype=int)
        order = shuffled[np.lexsort([_first(key)[shuffled] for key in keys])]
        fold[order] = np.arange(len(fold)) % min(count, present.sum(axis=1).min())
        return fold[self.unit]

    def by_study(self, totals: Floats, time: Floats) -> Estimates:
        """Return the ratio Σ totals / Σ time in each of the `studies` that has any time."""
        studies = self.studies
        assert studies is not None
        both = np.broadcast_arrays(totals * self.weights, time * self.weights)
        totals, time = (part.mean(axis=0) for part in both)
        size = studies.sums(time)
        known, size = size > 0, np.maximum(size, 1e-300)
        estimate = studies.sums(totals) / size
        errors = self.pooled(totals - estimate[studies.code] * time)
        if self.cluster is None:  # Bessel's correction, which clusters have had from `pooled`
            errors = errors / np.sqrt(1 - 1 / np.maximum(np.bincount(self.cell)[self.cell], 2))
        first = np.unique(self.unit, return_index=True)[1]
        squares = np.bincount(studies.code[first], errors**2, len(size))[known]
        weight = studies.weight * size / studies.size
        return Estimates(estimate[known], squares / size[known] ** 2, weight[known])

    def interval(self, totals: Floats, time: Floats, arms: Sequence[int] | None = None) -> Interval:
        """Return the weighted ratio Σ totals / Σ time, averaged over splits (the rows of both).

        Its variance is one split's plus the variance between splits. Averaging does reduce the
        variance, but every patient also helps to train the other folds' rules, which adds some that
        no formula here captures; leaving the first unclaimed pays for the second. Student's t, on
        the smallest arm's share of the units that contribute, keeps a handful of them from making
        a claim. `arms` are those whose outcomes the totals draw on.
        """
        if self.studies is not None and np.any(time):
            return self.studies.interval(self.by_study(totals, time))
        totals, time = np.broadcast_arrays(totals * self.weights, time * self.weights)
        usable = time.sum(axis=1) > 0
        if not usable.any():
            return Interval(np.nan, np.nan, np.nan)
        totals, time = totals[usable], time[usable]
        size = time.sum(axis=1)
        estimates = totals.sum(axis=1) / size
        within = np.sum(self.pooled(totals - estimates[:, None] * time) ** 2, axis=1) / size**2
        contributing = (totals != 0).astype(float)
        patients = self._smaller_side(arms) * _effective(contributing * self.weights).mean()
        freedom = min(patients - 1, self.freedom(arms))
        if self.cluster is not None:
            freedom = min(freedom, np.count_nonzero(self.by_unit(contributing), axis=1).mean() - 1)
        margin = float(stdtrit(max(freedom, 1.0), 0.975) * np.sqrt(within.mean() + estimates.var()))
        return Interval.about(float(estimates.mean()), margin)

    def regression(
        self, totals: Floats, time: Floats, columns: Floats, at: Floats, arms: Sequence[int]
    ) -> list[Interval]:
        """Return the weighted regression of totals / time on the `columns`, `at` each of some rows.

        The variance is a sandwich, corrected for leverage (HC2, or CR2 with clusters), and splits
        are combined as in `interval`. A patient whose columns are all 0 takes no part.
        """
        if self.studies is not None:
            return self._regression_within(totals, time, columns, at, arms)
        weighted = columns.T * self.weights
        inverse = np.linalg.pinv(weighted * time @ columns, hermitian=True)
        influence = inverse @ weighted
        coef = totals @ influence.T
        leverage = np.minimum(np.vecdot(influence.T, columns) * time, 0.9)
        errors = (totals - time * (coef @ columns.T)) / np.sqrt(1 - leverage)
        pooled = (self.pooled(influence * split) for split in errors)
        covariance = np.mean([units @ units.T for units in pooled], axis=0)
        estimates = coef @ at.T
        variances = np.maximum(np.vecdot(at @ covariance, at), 0) + estimates.var(axis=0)
        # A covariate of whole clusters uses up their degrees of freedom.
        spare = min(self.freedom(arms) + 1, float(np.sum(columns.any(axis=1)))) - len(inverse)
        margins = stdtrit(max(spare, 1.0), 0.975) * np.sqrt(variances)
        return list(map(Interval.about, estimates.mean(axis=0).tolist(), margins.tolist()))

    def _regression_within(
        self, totals: Floats, time: Floats, columns: Floats, at: Floats, arms: Sequence[int]
    ) -> list[Interval]:
        """Return the studies' random-effects mean, moved along the slopes within them."""
        assert self.studies is not None
        present = np.asarray(columns.any(axis=1))
        totals, time = totals * present, time * present
        level, weights = self.interval(totals, time), self.weights * time
        # The share of the mean in each row: 1 for a point on a curve, and 0 for a slope.
        levels = at @ np.linalg.lstsq(columns, 1.0 * present)[0]
        at = at - np.outer(levels, np.average(columns, 0, weights * self.studies.emphasis))
        own = self.study_totals(np.column_stack([totals.mean(axis=0), time]))
        left = totals - time * own[:, 0] / np.maximum(own[:, 1], 1e-300)
        within = present[:, None] * centred(columns, weights, self.study)
        slopes = self.unpooled.regression(left, time, within, at, arms)
        estimates = levels * level.estimate + [slope.estimate for slope in slopes]
        margins = np.hypot(levels * level.margin, [slope.margin for slope in slopes])
        return list(map(Interval.about, estimates.tolist(), margins.tolist()))

    def pooled(self, errors: Floats) -> Floats:
        """Return each unit's error. A cluster's is enlarged by its leverage on its arm (CR2)."""
        if self.cluster is None:
            return errors
        weights = self.unit_weights
        whole = self.study_totals(self.follows.mean(axis=0) / self.propensity[:, None]).T
        if self.studies is not None:
            whole = whole[:, np.unique(self.unit, return_index=True)[1]]
        leverage = np.max(weights / np.maximum(whole, 1e-300), axis=0)
        return self.by_unit(errors) / np.sqrt(np.maximum(1 - leverage, 0.1))

    def freedom(self, arms: Sequence[int] | None = None) -> float:
        """Return Welch's degrees of freedom, from these arms' effective numbers of clusters."""
        if self.cluster is None:
            return np.inf
        weights = self.unit_weights if arms is None else self.unit_weights[list(arms)]
        count = np.maximum(np.sort(_effective(weights[weights.any(axis=1)]))[:2], 1.5)
        welch = np.sum(1 / count) ** 2 / np.sum(1 / count**2 / (count - 1))
        return float(max(min(welch, _effective(weights.sum(axis=0)) - 1), 1.0))


def _effective(weights: Floats) -> Floats:
    """Return Kish's number of equal weights that these are worth, along the last axis."""
    return weights.sum(axis=-1) ** 2 / np.maximum(np.sum(weights**2, axis=-1), 1e-300)


def _first(groups: Ints) -> Ints:
    """Return, for each unit, the position of the first unit in its group."""
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    return first[group]
