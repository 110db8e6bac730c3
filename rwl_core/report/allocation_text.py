"""Who gets which arm under a rule, in a few sentences."""

from collections.abc import Iterator

import numpy as np

from rwl_core import wording
from rwl_core.arrays import Floats, Ints, Mask
from rwl_core.methods.fitting import Fit
from rwl_core.rules.inputs import ranked, titles
from rwl_core.trial.covariates import Covariate

_MOST_NAMED, _MOST_CUTS = 3, 5
# A covariate describes who gets an arm if it changes the share who do by this much.
_TELLING = 0.2


def who_gets_what(fit: Fit) -> str:
    """Return sentences on each decision. They describe the rule, and do not replace it."""
    said = []
    for decision in fit.decisions:
        occasion = decision.rule.occasion
        said += [f"{occasion}:" if occasion else "", *_decision(decision)]
    return wording.paragraph(*said)


def _decision(fit: Fit) -> Iterator[str]:
    rule, trial, given = fit.rule, fit.trial, fit.recommended
    present, leading = np.unique(given).tolist(), ranked(rule)[:_MOST_NAMED]
    if len(present) == 1:
        yield f"The rule gives {rule.arm_names[present[0]]} to all of the trial's patients."
        return
    if len(leading) == 1:
        (index,) = leading
        if cuts := _by_ranges(trial.covariates[index], trial.raw[:, index], given, rule.arm_names):
            yield cuts
            return
    if len(present) == 2:  # the one arm's patients imply the other's
        described = [arm for arm in present if arm != trial.reference]
    else:
        described = sorted(np.argsort(-np.bincount(given), kind="stable")[:_MOST_NAMED])
    for arm in described:
        members = given == arm
        yield f"The rule gives {rule.arm_names[arm]} to {members.mean():.0%} of patients."
        traits = (_trait(trial.covariates[k], trial.raw[:, k], members) for k in leading)
        listed = wording.listing(filter(None, traits))
        yield listed and f"They tend to be those {listed}."
    if len(present) > _MOST_NAMED:
        yield f"The remaining {np.mean(~np.isin(given, described)):.0%} get another arm."
    yield f"The choice depends on {wording.listing(titles(rule, ranked(rule)), 5)}."


def _by_ranges(covariate: Covariate, values: Floats, given: Ints, names: tuple[str, ...]) -> str:
    """Return the rule as a few ranges of one number, or "" if it is not that simple."""
    if covariate.shown_levels or np.isnan(values).any():
        return ""
    order = np.argsort(values, kind="stable")
    values, given = values[order], given[order]
    ends = np.flatnonzero(np.diff(given))
    if len(ends) > _MOST_CUTS or (values[ends] == values[ends + 1]).any():
        return ""
    ranges = ". From there it gives ".join(
        f"{names[given[end]]} up to about {covariate.show(values[end], 3)}" for end in ends
    )
    last = names[given[-1]]
    return f"The rule chooses by {covariate.title}. It gives {ranges}, and {last} above that."


def _trait(covariate: Covariate, values: Floats, members: Mask) -> str:
    """Return who most often is a member, as a clause after "those", or "" if no one stands out."""
    known = ~np.isnan(values)
    values, members = values[known], members[known]
    if len(levels := np.unique(values)) < 2:
        return ""
    if covariate.shown_levels:
        shares = np.array([members[values == level].mean() for level in levels])
        favoured = shares > (shares.min() + shares.max()) / 2
        most, rest = ([*map(covariate.show, levels[side])] for side in (favoured, ~favoured))
        named = " or ".join(most)
        if len(most) > _MOST_NAMED:
            few = len(rest) <= _MOST_NAMED
            named = ("other than " if few else "one of ") + wording.listing(rest if few else most)
        leads = {named: np.ptp(shares)}
    else:
        cuts = np.quantile(values, [[0, 0.2], [0.4, 0.6], [0.8, 1]], method="nearest")
        low, middle, high = (members[(a <= values) & (values <= b)].mean() for a, b in cuts)
        leads = {
            "in the middle": middle - max(low, high),
            "very low or very high": min(low, high) - middle,
            "higher": high - low,
            "lower": low - high,
        }
    side = next((side for side, lead in leads.items() if lead > _TELLING), "")
    return side and wording.whose(covariate.title, side)
