"""The same findings under each of the two assumptions about the patients who left."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from rwl_core.columns.cells import Arm, Label
from rwl_core.evidence.effects import of_all_arms
from rwl_core.evidence.evaluation import Evidence, conclude
from rwl_core.evidence.modifiers import claimed, modifier_table
from rwl_core.evidence.qualifiers import tipping_point
from rwl_core.monitor import SILENT
from rwl_core.parallel import one_thread
from rwl_core.rules.rule import Rule
from rwl_core.trial.interval import Interval

_LEADING = 3


@dataclass(frozen=True)
class AssumedArm:
    """One arm's average benefit over the reference arm, and its leading modifiers' corrected p."""

    arm: Arm
    average: Interval
    tipping_point: str
    modifiers: dict[str, float]


@dataclass(frozen=True)
class Assumed:
    """What is found if `after_dropout` holds. `gain` is the rule's over the best single arm."""

    after_dropout: str
    arms: tuple[AssumedArm, ...]
    varies_p: float
    gain: Interval
    rule_is_better: bool
    better_arm: Arm | None


def under_both(evidence: Evidence, rule: Rule) -> tuple[Assumed, Assumed] | None:
    """Return the findings under the analyst's assumption and then the other, if both apply.

    Both judge the same held-out rules, which were learned under the analyst's assumption.
    """
    held_out, trial, effects = evidence.held_out, evidence.held_out.trial, evidence.effects
    if held_out.scores.otherwise is None:
        return None
    name = "like-others" if trial.roles.after_dropout == "reference" else "reference"
    trial = replace(trial, roles=replace(trial.roles, after_dropout=name), others=())
    held_out = replace(held_out, trial=trial, scores=held_out.scores.otherwise)
    with one_thread():
        other = conclude(held_out, SILENT, 1, lambda: [rule.arms_for(trial.cohort)])
        varies = of_all_arms(held_out)["varies_p"]
        ranked = {
            arm: modifier_table(held_out, trial.arms.index(arm), trial.reference)
            for arm in effects.modifiers
        }
    shown = {
        arm: pd.concat([own[own.prespecified], claimed(own), claimed(ranked[arm]), own[:_LEADING]])
        for arm, own in effects.modifiers.items()
    }
    return (
        _findings(evidence, effects.varies_p, effects.modifiers, shown),
        _findings(other, varies, ranked, shown),
    )


def _findings(
    evidence: Evidence,
    varies: float,
    ranked: Mapping[Label, pd.DataFrame],
    shown: Mapping[Label, pd.DataFrame],
) -> Assumed:
    held_out, trial, arms = evidence.held_out, evidence.held_out.trial, []
    for label, table in ranked.items():
        pair = trial.arms.index(label), trial.reference
        average = held_out.scores.gain(*pair)
        (ahead, behind), lead = (pair, average) if average.estimate > 0 else (pair[::-1], -average)
        names = trial.arm_names[ahead], trial.arm_names[behind]
        tests = table.set_index("covariate")[["p_corrected", "p_explored"]].min(axis=1)
        modifiers = tests[shown[label].covariate.unique()].dropna().to_dict()
        tipping = tipping_point(held_out, ahead, behind, lead, *names)
        arms.append(AssumedArm(label, average, tipping, modifiers))
    verdict = evidence.shown.gain[evidence.leader], evidence.rule_is_better, evidence.better_arm
    return Assumed(trial.roles.after_dropout, tuple(arms), varies, *verdict)
