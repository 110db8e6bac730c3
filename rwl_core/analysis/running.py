"""The one order of work, and the checks before it. The library, the command and the app use it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from rwl_core.analysis.analysis import Analysis, named_after_the_lock
from rwl_core.analysis.results import Results
from rwl_core.analysis.source import Source
from rwl_core.cautions import Kind
from rwl_core.columns.conditions import read_condition
from rwl_core.columns.roles import FOR_CLINICIANS
from rwl_core.errors import InputError, check_flag
from rwl_core.evidence.assumed import under_both
from rwl_core.evidence.decision_curve import decision_curve
from rwl_core.evidence.evaluation import Evidence, evaluate
from rwl_core.evidence.matching import Match
from rwl_core.evidence.nested import check_repeats
from rwl_core.evidence.planning import Assumptions, check_assumptions, plan
from rwl_core.evidence.second_trial import second_trial
from rwl_core.evidence.validation import validate
from rwl_core.methods.fitting import learn
from rwl_core.methods.registry import METHODS, check_settings
from rwl_core.monitor import Monitor
from rwl_core.prepare.splitting import hold_aside
from rwl_core.rules.constraints import find_arm
from rwl_core.rules.rule import Rule
from rwl_core.samples import named_as_simulated
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.build import build_trial
from rwl_core.trial.hiding import HIDDEN, with_shuffled_arms
from rwl_core.trial.trial import Trial

NOT_DONE = Kind("part not done", "The part {columns} of the analysis was left out. {why}")
NAMED_LATE = Kind(
    "modifier named late",
    "The modifier {columns} was added or changed after the lock, so it is treated as exploratory.",
)

#: Each stage's title, and the stretch of the whole work that it takes.
STAGES = {"Fitting": (0.0, 0.1), "Evaluating": (0.1, 0.9), "Confirming": (0.9, 1.0)}


@dataclass(frozen=True, eq=False)
class Patients:
    """The `trial` to learn from, its `table`, and that of any patients who are `held_out`."""

    source: Source
    trial: Trial
    table: Dataset
    held_out: Dataset | None = None
    #: Who is held out, in words.
    where: str = ""


def patients_of(analysis: Analysis, source: Source) -> Patients:
    """The analysis's patients, or an `InputError` that says what is wrong with its roles."""
    check_flag("hide_arms", analysis.hide_arms)

    def shown(dataset: Dataset) -> Dataset:
        return with_shuffled_arms(dataset, analysis.roles) if analysis.hide_arms else dataset

    def trial_of(dataset: Dataset) -> Trial:
        late = named_after_the_lock(analysis)
        named = {name: side for name, side in analysis.modifiers.items() if name not in late}
        trial = build_trial(dataset, replace(analysis.roles, modifiers=named))
        hidden = [HIDDEN(analysis.treatment)] * analysis.hide_arms
        return replace(trial, cautions=(*hidden, *trial.cautions, *map(NAMED_LATE, late)))

    if analysis.hold_out is None:
        return Patients(source, trial_of(table := shown(source.dataset)), table)
    others, own, where = hold_aside(read_condition(analysis.hold_out))
    try:
        rest, held_out = (source.then([s], numbered=False).dataset for s in (others, own))
    except InputError as error:
        raise InputError(f"It is not possible to hold out {where}. {error}") from None
    rest, held_out = shown(rest), shown(held_out)
    trial = trial_of(rest)
    try:
        build_trial(held_out, analysis.roles, confirming=True)
    except InputError as error:
        raise InputError(f"A rule cannot be confirmed on {where}. {error}") from None
    return Patients(source, trial, rest, held_out, where)


def check(analysis: Analysis, trial: Trial) -> None:
    """Raise an `InputError` now for whatever would otherwise stop the work part of the way."""
    check_settings(trial, analysis.settings)
    check_repeats(analysis.repeats)
    for name in ("evaluate", "plan"):
        check_flag(name, getattr(analysis, name))
    if analysis.against is not None:
        trial.roles.refuse_stages("A written rule")
        analysis.against.choose(trial)
    if plans(analysis):
        trial.roles.refuse_stages("Planning a confirming trial")
        check_assumptions(analysis.planning)
        if analysis.usual is not None:
            find_arm(analysis.usual, trial.arms)


def plans(analysis: Analysis) -> bool:
    """Whether a confirming trial is to be planned. Any of its assumptions asks for that too."""
    return bool(analysis.plan or analysis.planning != Assumptions())


def advance(
    analysis: Analysis,
    patients: Patients,
    monitor_of: Callable[[str], Monitor],
    workers: int | None = None,
    results: Results | None = None,
) -> Iterator[Results]:
    """Do the stages that the `results` so far lack, and yield the results after each one."""
    trial, source, settings = patients.trial, patients.source, analysis.settings
    check(analysis, trial)
    if results is None:
        fit = learn(trial, settings, monitor_of("Fitting"), workers)
        name = f"{trial.endpoint.name}, {METHODS[settings.method].label}"
        rule = from_source(fit.rule, source.name)
        results = Results(analysis, name, rule, source, fit, file_digest=source.file.digest)
        yield results
    if results.scored is None and (analysis.evaluate or analysis.against or plans(analysis)):
        monitor = monitor_of("Evaluating")
        evidence = evaluate(trial, settings, analysis.repeats, monitor, workers, results.rule)
        results = _with_evidence(results, evidence)
        yield results
    # A confirmation from a project has no scores, which a written rule would need.
    if patients.held_out is not None and not isinstance(results.confirmation, Evidence):
        rule, given = results.rule, {"vouched": analysis.vouched, "propensity": analysis.propensity}
        second = second_trial(rule, patients.held_out, Match(), given)
        monitor = monitor_of("Confirming")
        confirmation = validate(
            rule, second, Match(), patients.where, settings.seed, monitor, workers
        )
        rule = rule if confirmation.void else rule.with_evidence(confirmation)
        results = replace(results, rule=rule, confirmation=confirmation)
        yield results
    yield with_optional_parts(results, analysis)


def from_source(rule: Rule, name: str) -> Rule:
    """Return the rule, with the name of the file that its trial came from."""
    marked = rule.roles.simulated is None and named_as_simulated(name)
    simulated = rule.provenance.simulated or marked
    return replace(rule, provenance=replace(rule.provenance, source=name, simulated=simulated))


def _with_evidence(results: Results, evidence: Evidence) -> Results:
    results = replace(results, rule=results.rule.with_evidence(evidence), scored=evidence)
    if results.rule.later:
        return results
    curves = {
        arm: decision_curve(evidence.held_out, evidence.constraints, results.rule.arms.index(arm))
        for arm in evidence.effects.average
    }
    assumed = under_both(evidence, results.rule)
    return replace(results, effects=evidence.effects, curves=curves, assumed=assumed)


def with_optional_parts(results: Results, analysis: Analysis) -> Results:
    """The results with the analysis's title, written rule and plan. The last two can fail alone."""
    about = {name: getattr(analysis, name) for name in FOR_CLINICIANS}
    if (roles := replace(results.rule.roles, **about)) != results.rule.roles:
        results = replace(results, rule=replace(results.rule, roles=roles))
    if (evidence := results.scored) is None:
        return replace(results, analysis=analysis)
    judged = results.confirmation if isinstance(results.confirmation, Evidence) else evidence
    makers: dict[str, Callable[[], Any]] = {}
    if analysis.against is not None:
        makers["against"] = lambda: judged.against(analysis.against)
    if plans(analysis):
        makers["plan"] = lambda: plan(results.rule, evidence.held_out, analysis.planning)
    parts: dict[str, Any] = {"against": None, "plan": None, "failures": {}}
    for name, make in makers.items():
        try:
            parts[name] = make()
        except InputError as error:
            parts["failures"][name] = str(error)
    return replace(results, analysis=analysis, **parts)


def complete(
    analysis: Analysis, patients: Patients, monitor: Monitor, workers: int | None = None
) -> Results:
    """All the results, with the progress of the whole work on one monitor."""
    *_, results = advance(
        analysis, patients, lambda stage: monitor.stretch(*STAGES[stage]), workers
    )
    monitor.report("Finishing", 1.0)
    return results
