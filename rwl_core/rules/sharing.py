"""A form of a kernel rule that holds no patient's row."""

import warnings
from dataclasses import replace

import numpy as np

from rwl_core.arrays import Floats
from rwl_core.rules.guidance import Refit
from rwl_core.rules.rule import Ready, Rule
from rwl_core.rules.scorers import KernelScorer, Scorer

#: Every centre of the shared form is the mean of at least this many patients.
SMALLEST_CLUSTER = 5
_MOST_CENTRES = 150
_MOST_PATIENTS = 3000


def holds_patients(rule: Rule) -> bool:
    """Whether the rule's file would hold patients' covariates, in the rule or in its refits."""
    scorers = [contest.scorer for contest in rule.contests]
    scorers += [scorer for refit in rule.guidance().refits for scorer in refit.scorers]
    kernels = any(isinstance(scorer, KernelScorer) for scorer in scorers)
    return kernels and rule.provenance.shared_agreement is None


def without_patients(rule: Rule, raw: Floats) -> Rule:
    """Put every kernel on cluster centres, by least squares over the trial's patients `raw`."""
    x = rule.encoding.transform(raw)
    x = x[np.random.default_rng(0).permutation(len(x))[:_MOST_PATIENTS]]
    found: dict[bytes, Floats] = {}

    def shared(scorer: Scorer) -> Scorer:
        if not isinstance(scorer, KernelScorer):
            return scorer
        used = scorer.uses(x.shape[1])
        if used.tobytes() not in found:
            found[used.tobytes()] = _cluster_centres(x * used)
        centres = found[used.tobytes()]
        features, target = scorer.kernel(x, centres), scorer(x)
        mean = features.mean(axis=0)
        coef = np.linalg.lstsq(features - mean, target - target.mean(), rcond=1e-7)[0]
        return KernelScorer(scorer.kernel, centres, coef, float(target.mean() - mean @ coef))

    guidance = rule.guidance()
    refits = tuple(
        Refit(tuple(map(shared, refit.scorers)), refit.sizes) for refit in guidance.refits
    )
    result = replace(
        rule,
        contests=tuple(
            replace(contest, scorer=shared(contest.scorer)) for contest in rule.contests
        ),
        guidance=Ready(replace(guidance, refits=refits)),
    )
    agreement = np.mean(
        result.arm_scores(raw).argmax(axis=1) == rule.arm_scores(raw).argmax(axis=1)
    )
    return replace(result, provenance=replace(rule.provenance, shared_agreement=float(agreement)))


def _cluster_centres(x: Floats) -> Floats:
    """k-means, after which each cluster that is too small joins its nearest neighbour."""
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
