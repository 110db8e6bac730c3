"""The model of baseline risk, judged on held-out patients as the PATH statement asks.

A patient's risk is the outcome that the outcome model predicts for them, averaged over the arms,
so that it favours none. A published score can take its place.
"""

from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.evidence.interaction import Contrast, interaction
from rwl_core.evidence.nested import HeldOut
from rwl_core.evidence.variation import deviations
from rwl_core.lazy import cached_property
from rwl_core.models.concordance import concordant_pairs
from rwl_core.scores.scores import Lottery
from rwl_core.trial.encoding import NUMBER, Encoding
from rwl_core.trial.hypotheses import published_risk
from rwl_core.trial.interval import Interval

CALIBRATION = ["patients", "predicted", "estimate", "low", "high", "driver"]
DISTRIBUTION, EQUATION = ["predicted", "patients"], ["term", "coefficient"]
# Quarters would be drawn at random if more than this share of the patients had one prediction.
_MOST_TIED = 0.4
_MOST_TERMS, _MOST_PATIENTS, _BARS = 12, 20_000, 20


@dataclass(frozen=True, eq=False)
class RiskModel:
    """How well the risk tells patients apart, on patients who had no part in fitting it.

    `concordance` is the C statistic within arms, and `slope` is the calibration slope. By quarter,
    from the best prediction to the worst, `calibration` has the predicted and the observed value,
    and the mean of the `driver`, which is the number most correlated with the risk. The `equation`
    is on the scale of the outcome's link, and has this share, `fidelity`, of the model's variance.
    A published `score` has no slope and no equation, and may be `missing` for some patients.
    """

    concordance: Interval
    slope: Interval | None
    tied: bool
    driver: str
    fidelity: float
    score: str
    missing: int
    calibration: pd.DataFrame = field(repr=False)
    distribution: pd.DataFrame = field(repr=False)
    equation: pd.DataFrame = field(repr=False)

    @property
    def discriminates(self) -> bool:
        return self.concordance.low > 0.5

    @property
    def has_quarters(self) -> bool:
        return self.discriminates and not self.tied


@dataclass(frozen=True, eq=False)
class Prognosis:
    """Each patient's `predicted` value or published `score`, as splits × patients.

    `worse` is higher for a worse prognosis, and can be compared only within a `fold`.
    """

    held_out: HeldOut
    predicted: Floats
    worse: Floats
    fold: Ints
    score: str = ""

    @classmethod
    def of(cls, held_out: HeldOut) -> "Prognosis":
        if (published := published_risk(held_out.cohort)) is not None:
            score, values = published[0], published[1][None]
            return cls(held_out, values, values, np.zeros(values.shape, dtype=int), score.title)
        utility = held_out.utility.mean(axis=2)
        return cls(held_out, held_out.scores.measure.sign * utility, -utility, held_out.fold_of)

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.worse[0])

    @cached_property
    def ranks(self) -> Floats:
        """From 0 for the best prognosis to 1 for the worst. Tied patients share a rank."""
        ranks = []
        for values, fold in zip(self.worse, self.fold, strict=True):
            by_fold = pd.Series(values).groupby(fold)
            ranks.append((by_fold.rank() - 0.5) / by_fold.transform("count"))
        return np.nan_to_num(ranks, nan=0.5)

    @cached_property
    def quarters(self) -> list[Mask]:
        """A published score's tied patients stay together, unless that would empty a quarter."""
        quarter = (4 * self.ranks[0]).astype(int)
        if not self.score or len(np.unique(quarter[self.known])) < 4:
            ties = np.random.default_rng(0).permutation(len(quarter))
            order = np.lexsort([ties, self.ranks.mean(axis=0), ~self.known])
            quarter = np.argsort(order) * 4 // max(self.known.sum(), 1)
        return [(quarter == k) & self.known for k in range(4)]

    def trend_p(self, arm: int, over: int) -> float:
        """Return the p-value for a benefit that rises or falls with the rank of the risk."""
        trend = Contrast("slope", self.ranks.mean(axis=0)[:, None], among=self.known)
        return float(interaction([trend], deviations(self.held_out, arm, over)).p[0])

    def model(self) -> RiskModel:
        scores, predicted = self.held_out.scores, self.predicted.mean(axis=0)
        any_arm = Lottery(np.full(scores.totals.shape[-1], 1 / scores.totals.shape[-1]))
        driver, values = self._driver()
        calibration = pd.DataFrame(
            {
                "patients": int(members.sum()),
                "predicted": np.average(predicted[members], weights=scores.design.weights[members]),
                **asdict(scores.value(any_arm, members)),
                "driver": values[members].mean(),
            }
            for members in self.quarters
        )
        shown = np.clip(predicted[self.known], *np.nanquantile(predicted, (0.005, 0.995)))
        counts, edges = np.histogram(shown, _BARS)
        first_fold = self.worse[0, self.known & (self.fold[0] == 0)]
        equation, fidelity = (
            (pd.DataFrame(columns=EQUATION), 0.0) if self.score else self._equation()
        )
        return RiskModel(
            concordance=self._concordance(),
            slope=None if self.score else self._slope(),
            tied=bool(np.unique_counts(first_fold).counts.max() > _MOST_TIED * len(first_fold)),
            driver=driver,
            fidelity=fidelity,
            score=self.score,
            missing=int(np.sum(~self.known)),
            calibration=calibration,
            distribution=pd.DataFrame(
                {"predicted": (edges[1:] + edges[:-1]) / 2, "patients": counts}
            ),
            equation=equation,
        )

    def _concordance(self) -> Interval:
        """Return the share of pairs on one arm in which the worse prognosis did worse (Harrell)."""
        cohort, design = self.held_out.cohort, self.held_out.scores.design
        pairs, right = np.zeros((2, *self.ranks.shape))
        for cell in np.unique(design.cell):
            own = np.flatnonzero((design.cell == cell) & cohort.observed & self.known)
            outcome, exact = cohort.endpoint.measure.ordering(cohort.response.take(own))
            for split, ranks in enumerate(self.ranks):
                # With a higher value better, the worse prognosis should have the lower outcome.
                expected = -cohort.endpoint.sign * ranks[own]
                counted = concordant_pairs(outcome, exact, expected, design.weights[own])
                pairs[split, own], right[split, own] = counted
        if not pairs.any():
            return Interval(0.5, 0.0, 1.0)
        share = (right @ design.weights / (pairs @ design.weights))[:, None]
        # Each pair counts for both of its patients, so a patient's influence is twice their own.
        return design.interval(2 * right - share * pairs, pairs).within(0.0, 1.0)

    def _slope(self) -> Interval | None:
        """Return the calibration slope of the predictions, each less its fold's own level."""
        levels = [
            pd.Series(values).groupby(fold).transform("mean")
            for values, fold in zip(self.worse, self.fold, strict=True)
        ]
        return self.held_out.scores.slope(np.mean(levels - self.worse, axis=0))

    def _driver(self) -> tuple[str, pd.Series]:
        """Return the numeric covariate that is most correlated with the risk, if any is much."""
        cohort, rows = self.held_out.cohort, self._sample
        numbers = [k for k, covariate in enumerate(cohort.covariates) if not covariate.shown_levels]
        centred = np.nan_to_num(pd.DataFrame(cohort.raw[rows, numbers]).rank(pct=True) - 0.5)
        ranks = self.ranks.mean(axis=0)[rows] - 0.5
        size = np.linalg.norm(centred, axis=0) * np.linalg.norm(ranks) + 1e-300
        strength = np.abs(ranks @ centred) / size
        if self.score or strength.max(initial=0) < 0.4:
            return "", pd.Series(np.full(cohort.n_used, np.nan))
        index = numbers[strength.argmax()]
        return cohort.covariates[index].name, pd.Series(cohort.raw[:, index])

    @property
    def _sample(self) -> slice:
        return slice(None, None, 1 + len(self.known) // _MOST_PATIENTS)

    def _equation(self) -> tuple[pd.DataFrame, float]:
        """Return a few terms that reproduce the predictions, chosen one at a time."""
        cohort, measure = self.held_out.cohort, self.held_out.scores.measure
        means = self.predicted.mean(axis=0)[self._sample] / (measure.scale * measure.unit)
        target = np.array([measure.family.link(mean) for mean in means])
        encoding = Encoding.learn(cohort.covariates, cohort.raw[self._sample], scale=False)
        x, names = encoding.transform(cohort.raw[self._sample]), encoding.column_names()
        numbers = np.flatnonzero(encoding.level == NUMBER)
        x, names = np.hstack([x, x[:, numbers] ** 2]), names + [f"{names[k]}²" for k in numbers]
        spread = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)
        standard, centred = (x - x.mean(axis=0)) / spread, target - target.mean()
        rest, left, chosen = standard.copy(), centred.copy(), list[int]()
        total = centred @ centred + 1e-300
        for _ in range(min(_MOST_TERMS, x.shape[1])):
            gains = (left @ rest) ** 2 / np.maximum(np.sum(rest**2, axis=0), 1e-6)
            gains[len(encoding.level) :] *= 0.9  # a square must clearly beat its own line
            if gains.max() < 0.005 * total:
                break
            chosen.append(int(gains.argmax()))
            direction = rest[:, chosen[-1]] / np.linalg.norm(rest[:, chosen[-1]])
            rest -= np.outer(direction, direction @ rest)
            left -= direction * (direction @ left)
        coef = np.linalg.lstsq(standard[:, chosen], centred)[0] / spread[chosen]
        intercept = target.mean() - x[:, chosen].mean(axis=0) @ coef
        terms = zip(["constant", *(names[k] for k in chosen)], [intercept, *coef], strict=True)
        return pd.DataFrame(terms, columns=EQUATION), float(1 - left @ left / total)
