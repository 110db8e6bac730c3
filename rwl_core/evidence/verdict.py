"""From held-out scores to the rule's value, its gains and the verdict."""

from dataclasses import dataclass, field, replace

import numpy as np

from rwl_core.data.trial import Trial
from rwl_core.evidence.intervals import interval
from rwl_core.evidence.nested import REPEATS, HeldOut, hold_out
from rwl_core.methods.fitting import learn
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.finding import Finding
from rwl_core.rules.provenance import digest
from rwl_core.rules.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Evidence(Finding):
    """A finding, with the settings and the patients' held-out scores behind it."""

    settings: Settings
    held_out: HeldOut = field(repr=False, compare=False)

    @property
    def subject(self) -> object:
        trial = self.held_out.trial
        return digest(trial), trial.outcome, trial.arms, replace(self.settings, seed=0)


def weigh(
    trial: Trial,
    settings: Settings,
    repeats: int = REPEATS,
    monitor: Monitor = SILENT,
    workers: int | None = None,
) -> Evidence:
    held_out = hold_out(trial, settings, repeats, monitor, workers)
    sign, limits, weights = trial.outcome.sign, trial.outcome.limits, held_out.weights
    rule = held_out.following(held_out.recommended)
    arms = dict(zip(trial.arms, np.moveaxis(held_out.totals, -1, 0), strict=True))
    fixed = {label: interval(totals, weights) for label, totals in arms.items()}
    leader = max(fixed, key=lambda label: sign * fixed[label].estimate)
    leads = [
        interval(sign * (arms[leader] - arms[other]), weights) for other in arms if other != leader
    ]
    evidence = Evidence(
        outcome=trial.outcome,
        value=interval(rule, weights).within(*limits),
        fixed={label: value.within(*limits) for label, value in fixed.items()},
        gain={label: interval(sign * (rule - totals), weights) for label, totals in arms.items()},
        leader=leader,
        lead=min(leads, key=lambda lead: lead.low),
        patients=trial.n_used,
        folds=int(held_out.fold_of.max()) + 1,
        repeats=int(repeats),
        propensity_estimated=trial.roles.estimate_propensity,
        settings=settings,
        held_out=held_out,
    )
    if not evidence.rule_is_better:
        return evidence
    # The folds' rules can beat every arm although the final rule gives everyone the same one.
    still_waiting = Monitor(cancel=monitor.cancel)
    return replace(evidence, one_arm=learn(trial, settings, still_waiting, workers).rule.one_arm)
