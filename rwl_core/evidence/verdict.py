"""From held-out scores to the rule's value, its gains and the verdict."""

from dataclasses import dataclass, field, replace

from rwl_core.cautions import Severity
from rwl_core.evidence import qualifiers
from rwl_core.evidence.nested import REPEATS, HeldOut, hold_out
from rwl_core.methods.fitting import learn
from rwl_core.monitor import SILENT, Monitor
from rwl_core.rules.finding import Finding
from rwl_core.rules.provenance import digest, doubts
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
    leads = {other: scores.gain(leader, other) for other in arms if other != leader}
    rival = min(leads, key=lambda other: leads[other].low)
    void = any(caution.severity == Severity.VOIDING for caution in trial.cautions)
    spurious = {
        "rule": qualifiers.by_competing_events(scores, rule, leader),
        "arm": qualifiers.by_competing_events(scores, leader, rival),
    }
    competing = scores.competing
    evidence = Evidence(
        endpoint=trial.endpoint,
        value=scores.value(rule),
        fixed={trial.arms[arm]: scores.value(arm) for arm in arms},
        gain={trial.arms[arm]: scores.gain(rule, arm) for arm in arms},
        leader=trial.arms[leader],
        lead=leads[rival],
        patients=trial.n_used,
        folds=int(held_out.fold_of.max()) + 1,
        repeats=int(repeats),
        propensity_estimated=trial.roles.estimate_propensity,
        competing=tuple(map(competing.value, (rule, *arms))) if competing else (),
        doubts=doubts(trial),
        withheld=tuple(claim for claim in spurious if void or spurious[claim]),
        assumptions=tuple(qualifiers.assumptions(trial)),
        settings=settings,
        held_out=held_out,
    )
    if evidence.rule_is_better or evidence.worse_than is not None:
        # The folds' rules can differ from every arm although the final rule is one arm for all.
        fitted = fitted or learn(trial, settings, Monitor(cancel=monitor.cancel), workers).rule
        evidence = replace(evidence, one_arm=fitted.one_arm)
    remarks = qualifiers.remarks(held_out, evidence, rival)
    return replace(evidence, remarks=tuple(filter(None, remarks)))
