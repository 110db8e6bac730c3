"""What a "no" means: a gain that matters is ruled out, or the trial is too small to tell."""

import numpy as np

from rwl_core.evidence.nested import HeldOut
from rwl_core.rules.constraints import Constraints
from rwl_core.rules.verdict import GainBound
from rwl_core.scores.scores import Lottery, Policy, Scores
from rwl_core.trial.interval import Interval

_SHARES = (0.1, 0.2, 0.3, 0.4, 0.5)
# The least that real trials' best rules gain, as a share of the outcome's spread.
_MATTERS = 0.04
# A true gain of this many interval half-widths is found four times in five.
_POWERED = 2.8 / 1.96


def gain_bound(
    held_out: HeldOut,
    scores: Scores,
    constraints: Constraints,
    best: Policy,
    lead: Interval,
    frozen: bool,
) -> GainBound | None:
    """Return the most that a rule could gain over the `best` fixed policy.

    A rule that gives everyone one arm gains exactly 0, which says nothing of what a rule could. So
    the held-out rules are joined by others, which take the best arm from the tenth, fifth, … of the
    patients whom the outcome model expects it to help least. A regime has no such rivals, and so
    has a bound only if it is `frozen`.
    """
    if held_out.later and not frozen:
        return None
    gains = [scores.gain(held_out.policies[1], best)]
    if not (isinstance(best, Lottery) or frozen):
        net, given = held_out.utility - constraints.costs, scores.chances(best)
        behind = net - np.sum(given * net, axis=2, keepdims=True)
        behind[(given > 0) | ~held_out.cohort.open_arms] = -np.inf
        ranks = held_out.ranks(behind.max(axis=2))
        rival = np.where(np.isfinite(behind).any(axis=2), behind.argmax(axis=2), best)
        gains += [scores.gain(np.where(ranks > 1 - share, rival, best), best) for share in _SHARES]
    top = max(gains, key=lambda gain: gain.high)
    trial, measure = held_out.trial, scores.measure
    matters = _MATTERS * measure.scale * float(measure.reward(trial.response).std())
    if lead.low > 0:  # where the whole effect is small, so is a gain that matters
        matters = min(matters, lead.estimate / 2)
    if top.high <= matters:
        return GainBound(max(top.high, matters / 10), matters, None)
    sought = max(top.estimate, matters)
    needed = trial.n_used * max((_POWERED * (top.high - top.estimate) / sought) ** 2, 1.5)
    return GainBound(top.high, sought, int(float(f"{min(needed, 1e12):.2g}")))
