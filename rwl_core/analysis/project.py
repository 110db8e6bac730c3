"""A project: the results of several analyses in one file, with their data only if asked for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from rwl_core.analysis.analysis import (
    Analysis,
    analysis_from_bytes,
    analysis_to_bytes,
    choices_digest,
)
from rwl_core.analysis.results import Results
from rwl_core.analysis.running import patients_of
from rwl_core.analysis.source import File, Source
from rwl_core.errors import InputError
from rwl_core.evidence.effects import effects_of
from rwl_core.evidence.planning import Plan
from rwl_core.evidence.validation import Judgement
from rwl_core.rules.rule import Rule
from rwl_core.rules.sharing import without_patients
from rwl_core.storage import envelope, side_results
from rwl_core.storage import project_schema as saved_as
from rwl_core.storage.migrations import Json
from rwl_core.storage.records import restore, saved_form
from rwl_core.storage.rule_file import rule_from_bytes, rule_to_bytes
from rwl_core.storage.saved_effects import read_effects, write_effects
from rwl_core.storage.side_results import SideResult
from rwl_core.storage.workings import read_workings, write_workings

READ_DIFFERENTLY = (
    "These results are from an earlier release, which read or checked the files differently. They "
    "are shown as they were saved. Fit the rule again before you rely on them."
)
#: One result that was seen, as digests of its file and of its choices.
Try = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Project:
    """`current` is the position of the results to show, and `tried` lists every result seen."""

    results: Sequence[Results]
    current: int = 0
    tried: Iterable[Try] = ()
    side_results: Sequence[SideResult] = ()
    #: The choices and the files of a trial that was loaded, and had not been fitted that way.
    unfitted: tuple[Analysis, tuple[File, ...]] | None = None
    opened_rule: Rule | None = None
    #: The values of the dashboard's forms that are no part of an analysis.
    forms: Mapping[str, Any] = field(default_factory=dict)


def try_at(file_digest: str, analysis: Analysis) -> Try:
    """A rehearsal with hidden arms is no try at the real trial."""
    return file_digest + " shuffled" * analysis.hide_arms, choices_digest(analysis)


def try_of(results: Results) -> Try:
    return try_at(results.file_digest, results.analysis)


def count_others(results: Results, tried: Iterable[Try]) -> Results:
    """The results, with the number of other results that were seen on the same file."""
    own = try_of(results)
    return replace(results, others=sum(seen[0] == own[0] for seen in set(tried) - {own}))


def without_data(project: Project) -> Project:
    """The project with no patient's row, in its files or in its rules."""

    def shared(judged: Any) -> Any:
        if not isinstance(judged, Judgement) or judged.rule is None:
            return judged
        return replace(judged, rule=without_patients(judged.rule))

    def summary(results: Results) -> Results:
        rule = without_patients(results.rule, results.fit.trial if results.fit else None)
        rows: dict[str, Any] = dict.fromkeys(("source", "fit", "scored"))
        return replace(results, rule=rule, confirmation=shared(results.confirmation), **rows)

    return replace(
        project,
        results=list(map(summary, project.results)),
        side_results=[replace(side, result=shared(side.result)) for side in project.side_results],
        unfitted=None,
        opened_rule=project.opened_rule and without_patients(project.opened_rule),
    )


def project_to_bytes(project: Project) -> bytes:
    positions: dict[bytes, int] = {}

    def choices(analysis: Analysis, files: Iterable[File]) -> Json:
        listed = [(file.name, positions.setdefault(file.content, len(positions))) for file in files]
        return {"analysis": analysis_to_bytes(analysis).decode(), "files": listed}

    entries = [
        _write(results, choices(results.analysis, results.source.in_use if results.source else ()))
        for results in project.results
    ]
    content = saved_form(
        saved_as.Project,
        project,
        analyses=entries,
        tried=sorted(project.tried),
        side_results=list(map(side_results.write_side_result, project.side_results)),
        unfitted=project.unfitted and choices(*project.unfitted),
        opened_rule=project.opened_rule and rule_to_bytes(project.opened_rule).decode(),
        files=list(positions),
    )
    return envelope.wrap("project", saved_as.VERSION, saved_as.Project, content)


def _write(results: Results, choices: Json) -> Json:
    return saved_form(
        saved_as.Entry,
        results,
        **choices,
        rule=rule_to_bytes(results.rule, whole=True).decode(),
        effects=results.effects and write_effects(results.effects, results.curves),
        workings=results.fit and write_workings(results.fit, results.scored),
        applied=results.source and results.source.steps,
        confirmation=results.confirmation and side_results.write_judgement(results.confirmation),
    )


def project_from_bytes(data: bytes, name: str) -> Project:
    def read(saved: saved_as.Project) -> Project:
        opened: dict[tuple[str, int], File] = {}

        def choices(entry: saved_as.Entry | saved_as.Unfitted) -> tuple[Analysis, tuple[File, ...]]:
            files = (
                opened.setdefault(key, File(key[0], saved.files[key[1]])) for key in entry.files
            )
            return analysis_from_bytes(entry.analysis.encode(), name), tuple(files)

        listed = [_read(entry, *choices(entry), name) for entry in saved.analyses]
        # In format 1, marking a column as checked was a try of its own, with another digest.
        older = {(own.file_digest, choices_digest(own.analysis, ("vouched",))) for own in listed}
        older -= set(map(try_of, listed))
        tried = {*saved.tried, *(try_of(each) for each in listed if each.scored)} - older
        return Project(
            [count_others(results, tried) for results in listed],
            range(len(listed) or 1)[saved.current],
            tried,
            [side_results.read_side_result(side, name) for side in saved.side_results],
            choices(saved.unfitted) if saved.unfitted else None,
            rule_from_bytes(saved.opened_rule.encode(), name) if saved.opened_rule else None,
            saved.forms,
        )

    return envelope.unwrap(data, name, "project", saved_as.VERSION, saved_as.Project, read)


def _read(entry: saved_as.Entry, analysis: Analysis, files: tuple[File, ...], name: str) -> Results:
    rule, plan = rule_from_bytes(entry.rule.encode(), name), entry.plan
    effects, curves = read_effects(entry.effects, rule) if entry.effects else (None, {})
    has_effects = bool(rule.evidence and not rule.later)
    released = any(covariate.takes_codes for covariate in rule.encoding.covariates)
    stale = released and "data" in entry.failures
    if (bool(files) != bool(entry.workings) and not stale) or bool(effects) != has_effects:
        raise ValueError("inconsistent")
    results = restore(
        Results,
        entry,
        analysis=analysis,
        rule=rule,
        effects=effects,
        curves=curves,
        confirmation=entry.confirmation and side_results.read_judgement(entry.confirmation, name),
        plan=plan and restore(Plan, plan, curve=pd.DataFrame(plan.curve, dtype=float)),
    )
    if not files:
        return results
    source = Source(files, analysis.reading)
    # A join that was applied without keeping everyone is replayed in the same way.
    applied = entry.applied or analysis.steps
    steps = [{"everyone": False, **step} if step["step"] == "join" else step for step in applied]
    try:
        source = source.then(steps)
        if entry.workings is None:
            return replace(results, source=source)
        trial = patients_of(analysis, source).trial
        fit, scored = read_workings(entry.workings, trial, rule, effects)
    except (LookupError, TypeError, ValueError):
        if released:  # the results keep their files, so that they can be fitted again
            failures = {**results.failures, "data": READ_DIFFERENTLY}
            return replace(results, source=source, failures=failures)
        raise InputError(
            f"The analysis '{entry.name}' in that project does not fit the data saved with it. "
            "Ask for a fresh copy."
        ) from None
    if scored and effects and not effects.modifiers:  # its data supply what it was saved without
        fresh = effects_of(scored.held_out)
        effects = vars(scored)["effects"] = replace(fresh, varies_p=effects.varies_p)
        results = replace(results, effects=effects)
    return replace(results, source=source, fit=fit, scored=scored, file_digest=source.file.digest)
