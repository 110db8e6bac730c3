"""Kinds of patient of whom nearly all were lost on one arm.

No weighting can stand in for them, so their outcomes are a model's extrapolation, and a doubly
robust estimate is then only as good as that model. A small classification tree finds such kinds
from who was lost, and never sees an outcome's value.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtr

from rwl_core import wording
from rwl_core.arrays import Floats, Mask
from rwl_core.cautions import Caution, Kind, Severity
from rwl_core.trial.encoding import NUMBER, Encoding
from rwl_core.trial.follow_up import Unsupported
from rwl_core.trial.trial import Trial
from rwl_core.trial.visits import visit_cohorts

_FEWEST_LOST, _DEPTH = 10, 3
# "Nearly all" were lost if at most the first share stayed, unless so many stayed that they can
# speak for the rest. Below the second share, even many would need too large a weight.
_FEW_STAYED, _ENOUGH_STAYED, _HARDLY_ANY = 0.15, 20, 0.05
# A small group must also show that its true share is below this, at the level of 1%.
_MANY_STAYED = 0.4
_WIDENED = (
    "Their outcomes on {arm} are extrapolated from other patients, so the intervals are widened."
)
AT_BASELINE = Kind(
    "nearly all lost",
    "On {arm}, {lost} of the {patients} with {kind} have no outcome. " + _WIDENED + " The trial "
    "cannot say which arm suits such patients.",
    Severity.GRAVE,
)
AT_A_VISIT = Kind(
    "nearly all left", "On {arm}, {lost} of the {patients} with {kind} then left. " + _WIDENED
)

#: An encoded column, a cut, and whether the patients lie above the cut.
Condition = tuple[int, float, bool]


def find_unsupported(trial: Trial) -> Iterator[tuple[Unsupported, Caution]]:
    """Yield each kind of patient, by baseline columns and then by what each visit showed."""
    everyone = trial.cohort
    counted = np.zeros(everyone.n_used, dtype=bool)
    for cohort, stayed in [(everyone, everyone.observed), *visit_cohorts(trial)]:
        at = np.searchsorted(everyone.rows, cohort.rows)
        for arm, name in enumerate(trial.arm_names):
            own = (cohort.arm == arm) & ~counted[at]
            if np.sum(own & ~stayed) < _FEWEST_LOST:
                continue
            covariates, raw = cohort.known
            encoding = Encoding.learn(covariates, raw, scale=False)
            x = encoding.transform(raw)
            for conditions in _nearly_all_lost(x[own], stayed[own]):
                inside = _meeting(x, conditions)
                members, lost = np.zeros((2, everyone.n_used), dtype=bool)
                members[at], lost[at] = inside, inside & own & ~stayed
                counted |= lost
                columns = dict.fromkeys(covariates[encoding.source[c[0]]].name for c in conditions)
                caution = (AT_BASELINE if cohort is everyone else AT_A_VISIT)(
                    *columns,
                    arm=name,
                    lost=f"{lost.sum():,}",
                    patients=wording.counted(np.sum(inside & own), "patient"),
                    kind=wording.listing(_in_words(encoding, x, each) for each in conditions),
                )
                yield Unsupported(arm, members, lost, cohort is everyone), caution


def _nearly_all_lost(x: Floats, stayed: Mask) -> Iterator[list[Condition]]:
    """Yield the largest branches of a tree in which so few stayed that it cannot be chance."""
    from sklearn.tree import DecisionTreeClassifier  # slow to import

    if not x.size:
        return
    learner = DecisionTreeClassifier(
        criterion="entropy", max_depth=_DEPTH, min_samples_leaf=_FEWEST_LOST, random_state=0
    )
    tree = learner.fit(x, stayed).tree_

    def search(node: int, conditions: list[Condition]) -> Iterator[list[Condition]]:
        inside = _meeting(x, conditions)
        count, kept = int(inside.sum()), int(stayed[inside].sum())
        few = kept <= max(min(_FEW_STAYED * count, _ENOUGH_STAYED), _HARDLY_ANY * count)
        few &= bdtr(kept, count, _MANY_STAYED) < 0.01
        # Each condition was the best of about this many.
        looks = (10.0 * x.shape[1]) ** len(conditions)
        if conditions and few and looks * bdtr(kept, count, stayed.mean()) < 0.05:
            yield conditions
        elif tree.children_left[node] >= 0:
            column, cut = int(tree.feature[node]), float(tree.threshold[node])
            for above, child in enumerate((tree.children_left[node], tree.children_right[node])):
                others = [each for each in conditions if (each[0], each[2]) != (column, above)]
                yield from search(child, [*others, (column, cut, bool(above))])

    yield from search(0, [])


def _meeting(x: Floats, conditions: list[Condition]) -> Mask:
    met = [(x[:, column] > cut) == above for column, cut, above in conditions]
    return np.all([np.ones(len(x), dtype=bool), *met], axis=0)


def _in_words(encoding: Encoding, x: Floats, condition: Condition) -> str:
    column, cut, above = condition
    index, level, values = encoding.source[column], encoding.level[column], x[:, column]
    covariate = encoding.covariates[index]
    if level != NUMBER:
        shown = encoding.show(index, level if level >= 0 else np.nan)
        return f"{covariate.title} {'=' if above else 'other than'} {shown}"
    nearest = values[values > cut].min() if above else values[values <= cut].max()
    if covariate.choices:
        return f"{covariate.title} = {covariate.show(nearest)}"
    return f"{covariate.title} at {'least' if above else 'most'} {covariate.show(nearest, 3)}"
