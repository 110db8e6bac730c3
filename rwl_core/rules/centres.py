"""Moving kernel scorers from patients' rows onto the centres of clusters of patients."""

import warnings
from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement
from math import comb, factorial, prod

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.rules.advice_models import Refit
from rwl_core.rules.scorers import NO_FACTOR, KernelScorer, LinearScorer, Scorer, products
from rwl_core.solver.kernels import Polynomial

#: Every centre is the mean of at least this many patients.
SMALLEST_CLUSTER = 5
_MOST_CENTRES = 150
_MOST_PATIENTS = 3000
_MOST_TERMS = 2000


class Clusterer:
    """Approximates scorers by least squares over the trial's encoded patients `x`."""

    def __init__(self, x: Floats) -> None:
        self._x = x[np.random.default_rng(0).permutation(len(x))[:_MOST_PATIENTS]]
        self._centres: dict[bytes, Floats] = {}

    def scorer(self, scorer: Scorer) -> Scorer:
        if not isinstance(scorer, KernelScorer):
            return scorer
        if isinstance(kernel := scorer.kernel, Polynomial):
            terms = comb(scorer.centres.shape[1] + kernel.degree, kernel.degree)
            if terms <= _MOST_TERMS:
                return _expanded(scorer, kernel.degree)
        used = scorer.uses(self._x.shape[1])
        if used.tobytes() not in self._centres:
            self._centres[used.tobytes()] = _cluster_centres(self._x * used)
        centres = scorer.seen(self._centres[used.tobytes()])
        features, target = scorer.kernel(scorer.seen(self._x), centres), scorer(self._x)
        mean = features.mean(axis=0)
        coef = np.linalg.lstsq(features - mean, target - target.mean(), rcond=1e-7)[0]
        return replace(
            scorer, centres=centres, coef=coef, intercept=float(target.mean() - mean @ coef)
        )

    def refit(self, refit: Refit) -> Refit:
        return Refit(tuple(map(self.scorer, refit.scorers)), refit.sizes)


def _expanded(scorer: KernelScorer, degree: int) -> LinearScorer:
    """Return a polynomial kernel's function multiplied out, which is exact and needs no centre."""
    columns = [*range(scorer.centres.shape[1]), NO_FACTOR]
    terms = np.array(list(combinations_with_replacement(columns, degree)))
    orders = [
        factorial(degree) / prod(map(factorial, Counter(row).values())) for row in terms.tolist()
    ]
    coef = orders * (scorer.coef @ products(scorer.centres, terms))
    return LinearScorer(terms[:-1], coef[:-1], scorer.intercept + float(coef[-1]))


def _cluster_centres(x: Floats) -> Floats:
    """Return k-means centres, after each cluster that is too small has joined its nearest."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    count = int(np.clip(len(x) // (SMALLEST_CLUSTER + 1), 1, _MOST_CENTRES))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # fewer distinct patients than that
        cluster = KMeans(count, n_init=1, random_state=0).fit_predict(x)
    members = [np.flatnonzero(cluster == k) for k in np.unique(cluster)]
    while True:
        members.sort(key=len)
        centres = np.array([x[rows].mean(axis=0) for rows in members])
        if len(members) == 1 or len(members[0]) >= SMALLEST_CLUSTER:
            return centres
        nearest = int(np.sum((centres[1:] - centres[0]) ** 2, axis=1).argmin())
        smallest = members.pop(0)
        members[nearest] = np.concatenate([members[nearest], smallest])
