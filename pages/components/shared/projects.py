"""Between a visitor's work and a project file."""

from pages.components.shared.run import Run
from pages.components.shared.source import Source, Upload
from pages.components.shared.workspace import Workspace
from rwl_core.errors import InputError
from rwl_core.rules.settings import Settings
from rwl_core.rules.sharing import without_patients
from rwl_core.storage.envelope import kind_of
from rwl_core.storage.project_file import Project, Summary, project_from_bytes, project_to_bytes
from rwl_core.storage.workings import read_workings, write_workings
from rwl_core.tables import ReadOptions
from rwl_core.trial.build import build_trial


def summary_of(run: Run, with_data: bool) -> Summary:
    rule, evidence, fit = run.rule, run.weighing.result, run.fitting.result
    assert fit is not None
    effects = evidence.effects if evidence and not rule.later else None
    arms = [k for k in range(len(rule.arms)) if k != run.trial.control]
    curves = {rule.arms[arm]: evidence.curve(arm) for arm in arms} if evidence and effects else {}
    if not with_data:
        rule = without_patients(rule, run.trial)
        return Summary(run.name, run.analysis, rule, effects, curves)
    joined = (one for one in run.source.others if one.name not in run.source.unused)
    files = {upload.name: upload.content for upload in (run.source.upload, *joined)}
    return Summary(
        run.name, run.analysis, rule, effects, curves, files, write_workings(fit, evidence)
    )


def to_bytes(workspace: Workspace, with_data: bool) -> bytes:
    """Every analysis that has a rule."""
    listed = [one for one in workspace.analyses if not isinstance(one, Run) or one.fitting.result]
    shown = workspace.summary or workspace.finished
    summaries = [summary_of(one, with_data) if isinstance(one, Run) else one for one in listed]
    current = next((k for k, one in enumerate(listed) if one is shown), 0)
    return project_to_bytes(Project(summaries, current, sorted(workspace.tried)))


def open_project(workspace: Workspace, data: bytes, name: str) -> None:
    """Its analyses join the visitor's. If any cannot be restored, none does."""
    project, sources = project_from_bytes(data, name), dict[object, Source]()
    restored = [_restore(one, sources) if one.files else one for one in project.summaries]
    for one in restored:
        one.name = workspace.free_name(one.name)
        workspace.analyses.append(one)
    workspace.unlisted |= set(project.tried)
    workspace.go_back_to(restored[project.current])


def _restore(saved: Summary, sources: dict[object, Source]) -> Run | Summary:
    analysis, key = saved.analysis, (tuple(saved.files.items()), repr(saved.analysis.steps))
    if (source := sources.get((key, analysis.reading))) is None:
        first, *others = (Upload(*file) for file in saved.files.items())
        source = Source.read(first, analysis.reading, others=others).then(analysis.steps, True)
        sources[key, analysis.reading] = source
    trial = build_trial(source.dataset, analysis.roles)
    assert saved.workings is not None
    try:
        fit, evidence = read_workings(saved.workings, trial, saved.rule, saved.effects)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"The analysis '{saved.name}' in that project does not fit the data saved with it. "
            "Ask for a fresh copy."
        ) from None
    return Run(saved.name, source, trial, analysis.settings, fit, evidence)


def open_file(workspace: Workspace, data: bytes, name: str) -> None:
    """A project, or else a trial."""
    if kind_of(data) == "project":
        open_project(workspace, data, name)
        workspace.opening = "pages/results.py"
    else:
        workspace.use(Source.read(Upload(name, data), ReadOptions()), None, Settings())
        workspace.opening = "pages/data.py"
