"""Between a visitor's work and a project file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pages.components.shared.jobs import Job
from pages.components.shared.run import Run
from pages.components.shared.source import Source, Upload
from pages.components.shared.workspace import Side, Workspace
from rwl_core.errors import InputError
from rwl_core.evidence.comparison import Comparison
from rwl_core.evidence.validation import Judgement
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.rules.sharing import without_patients
from rwl_core.storage.analysis_file import Analysis
from rwl_core.storage.envelope import kind_of
from rwl_core.storage.project_file import Project, Summary, project_from_bytes, project_to_bytes
from rwl_core.storage.side_results import SideResult
from rwl_core.storage.workings import read_workings, write_workings
from rwl_core.tables import ReadOptions
from rwl_core.trial.build import build_trial


def summary_of(run: Run, with_data: bool) -> Summary:
    rule, evidence, fit = run.rule, run.weighing.result, run.fitting.result
    assert fit is not None
    effects = evidence.effects if evidence and not rule.later else None
    arms = [k for k in range(len(rule.arms)) if k != run.trial.reference]
    curves = {rule.arms[arm]: evidence.curve(arm) for arm in arms} if evidence and effects else {}
    if not with_data:
        rule = without_patients(rule, run.trial)
        return Summary(run.name, run.analysis, rule, effects, curves)
    workings = write_workings(fit, evidence)
    return Summary(run.name, run.analysis, rule, effects, curves, run.source.files, workings)


def to_bytes(workspace: Workspace, with_data: bool) -> bytes:
    """Every analysis that has a rule, and every other job that has a result."""

    def allowed(rule: Rule | None) -> Rule | None:
        return rule if with_data or rule is None else without_patients(rule)

    listed = [one for one in workspace.analyses if not isinstance(one, Run) or one.fitting.result]
    shown = workspace.summary or workspace.finished
    summaries = [summary_of(one, with_data) if isinstance(one, Run) else one for one in listed]
    current = next((k for k, one in enumerate(listed) if one is shown), 0)
    sides, unfitted = [], None
    for task, side in workspace.sides.items():
        if isinstance(result := side.job.result, Judgement):
            result = replace(result, rule=allowed(result.rule))
        if result is not None:
            sides.append(SideResult(task, side.about, side.simulated, side.remark, result))
    source, analysis = workspace.source, workspace.analysis
    if with_data and source and analysis and not workspace.current:
        unfitted = analysis, source.files
    if not (summaries or sides or unfitted or workspace.opened_rule):
        raise InputError("There is no result yet. Include the data, or fit a rule first.")
    tried, rule = sorted(workspace.tried), allowed(workspace.opened_rule)
    return project_to_bytes(Project(summaries, current, tried, sides, unfitted, rule))


def open_project(workspace: Workspace, data: bytes, name: str) -> str:
    """The page to show, once its work has joined the visitor's: all of it, or none."""
    project, sources = project_from_bytes(data, name), dict[object, Source]()
    restored = [_restore(one, sources) if one.files else one for one in project.summaries]
    if project.unfitted:
        analysis, source = project.unfitted[0], _source(*project.unfitted, sources)
        build_trial(source.dataset, analysis.roles)
    for one in restored:
        one.name = workspace.free_name(one.name)
        workspace.analyses.append(one)
    workspace.unlisted |= set(project.tried)
    workspace.opened_rule, page = project.opened_rule or workspace.opened_rule, "patient"
    for side in project.side_results:
        job = Job.ended("Opening", side.result)
        workspace.set_side(side.task, Side(None, job, side.about, side.simulated, side.remark))
        workspace.given |= _choices(side)
        page = "confirm" if isinstance(side.result, Judgement) else side.task
    if restored:
        workspace.go_back_to(restored[project.current])
        page = "results"
    if project.unfitted:
        workspace.use(source, analysis.roles, analysis.settings)
        page = "data"
    return f"pages/{page}.py"


def _choices(side: SideResult) -> dict[str, Any]:
    """The values of its page's widgets."""
    if isinstance(found := side.result, Judgement):
        return {"confirm-task": side.task}
    if isinstance(found, Comparison):
        return {"compare-methods": list(found.evidence), "compare-repeats": found.paper_repeats}
    fits = found.fits
    return {
        "sim-scenarios": list(found.maps.truth),
        "sim-methods": fits.method.unique().tolist(),
        "sim-sizes": list(map(str, fits.n.unique())),
        "sim-p": int(fits.p.max()),
        "sim-replications": fits.replication.nunique(),
        "sim-seed": int(fits.seed.max()),
        "sim-paper": "outcomes" in set(fits.tune_on),
    }


def _source(analysis: Analysis, files: Mapping[str, bytes], known: dict[object, Source]) -> Source:
    key = tuple(files.items()), repr(analysis.steps), analysis.reading
    if key not in known:
        first, *others = (Upload(*file) for file in files.items())
        known[key] = Source.read(first, analysis.reading, others=others).then(analysis.steps, True)
    return known[key]


def _restore(saved: Summary, sources: dict[object, Source]) -> Run | Summary:
    source = _source(saved.analysis, saved.files, sources)
    trial = build_trial(source.dataset, saved.analysis.roles)
    assert saved.workings is not None
    try:
        fit, evidence = read_workings(saved.workings, trial, saved.rule, saved.effects)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"The analysis '{saved.name}' in that project does not fit the data saved with it. "
            "Ask for a fresh copy."
        ) from None
    return Run(saved.name, source, trial, saved.analysis.settings, fit, evidence)


def open_file(workspace: Workspace, data: bytes, name: str) -> None:
    """A project, or else a trial."""
    if kind_of(data) == "project":
        workspace.opening = open_project(workspace, data, name)
    else:
        workspace.use(Source.read(Upload(name, data), ReadOptions()), None, Settings())
        workspace.opening = "pages/data.py"
