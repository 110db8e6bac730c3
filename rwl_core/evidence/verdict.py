"""From held-out scores to the rule's value, its gains and the verdict."""

from dataclasses import dataclass, field, replace

from rwl_core.evidence.nested import REPEATS, HeldOut, hold_out
from rwl_core.methods.fitting import learn
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.finding import Finding
from rwl_core.rules.provenance import digest
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.trial.trial import Trial


@dataclass(frozen=True, kw_only=True)
class Evidence(Finding):
    """A finding, with the settings and the patients' held-out scores behind it."""

    settings: Settings
    held_out: HeldOut = field(repr=False, compare=False)

    @property
    def subject(self) -> object:
        trial = self.held_out.trial
        return digest(trial), trial.endpoint, trial.arms, replace(self.settings, seed=0)


def weigh(
    trial: Trial,
    settings: Settings,
    repeats: int = REPEATS,
    monitor: Monitor = SILENT,
    workers: int | None = None,
    fitted: Rule | None = None,
) -> Evidence:
    """`fitted` is the rule from the whole trial, if the caller has it already."""
    held_out = hold_out(trial, settings, repeats, monitor, workers)
    rule, scores, arms = held_out.recommended, held_out.scores, range(len(trial.arms))
    leader = int(scores.totals.sum(axis=(0, 1)).argmax())
    leads = [scores.gain(leader, other) for other in arms if other != leader]
    evidence = Evidence(
        endpoint=trial.endpoint,
        value=scores.value(rule),
        fixed={trial.arms[arm]: scores.value(arm) for arm in arms},
        gain={trial.arms[arm]: scores.gain(rule, arm) for arm in arms},
        leader=trial.arms[leader],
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
    fitted = fitted or learn(trial, settings, Monitor(cancel=monitor.cancel), workers).rule
    return replace(evidence, one_arm=fitted.one_arm)
