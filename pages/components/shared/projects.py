"""Between a visitor's work and a project file."""

from dataclasses import replace
from typing import Any

from pages.components.shared.draft import Draft
from pages.components.shared.jobs import Job
from pages.components.shared.run import Run
from pages.components.shared.workspace import Side, Workspace
from rwl_core.analysis.project import Project, project_from_bytes, project_to_bytes, without_data
from rwl_core.analysis.source import File
from rwl_core.errors import InputError
from rwl_core.evidence.comparison import Comparison
from rwl_core.evidence.validation import Judgement
from rwl_core.storage.envelope import kind_of
from rwl_core.storage.side_results import SideResult


def to_bytes(workspace: Workspace, with_data: bool, refitting: bool = True) -> bytes:
    """Every analysis and other job that has ended with a result, and any unfitted work.

    A cancelled analysis needs refits to be saved, and is left out unless `refitting`.
    """
    runs = [run for run in workspace.fitted if run.measured or (refitting and not run.job.active)]
    draft, shown = workspace.draft, workspace.current
    project = Project(
        [results for run in runs if (results := run.named)],
        runs.index(shown) if shown in runs else max(len(runs) - 1, 0),
        workspace.tried,
        [
            SideResult(task, side.about, side.simulated, side.remark, side.job.result)
            for task, side in list(workspace.sides.items())
            if side.job.result is not None and task != "lesson"
        ],
        (draft.analysis, draft.files) if draft.files and shown not in runs else None,
        workspace.opened_rule,
        dict(workspace.forms),
    )
    project = project if with_data else without_data(project)
    if not (project.results or project.side_results or project.unfitted or project.opened_rule):
        raise InputError("There is no result yet. Include the data, or fit a rule first.")
    return project_to_bytes(project)


def open_project(workspace: Workspace, data: bytes, name: str) -> str:
    """Add a project's work to the visitor's, all of it or none, and return the page to show."""
    project, runs, page = project_from_bytes(data, name), [], "patient"
    for results in project.results:
        runs.append(Run.restored(workspace.free_name(results.name), results))
        workspace.runs.append(runs[-1])
    workspace.unlisted |= set(project.tried)
    for side in project.side_results:
        job = Job.ended("Opening", side.result)
        workspace.set_side(side.task, Side(None, job, side.about, side.simulated, side.remark))
        workspace.forms |= _choices(side)
        page = "confirm" if isinstance(side.result, Judgement) else side.task
    workspace.forms |= project.forms
    if runs:
        workspace.go_back_to(runs[project.current])
        page = "results"
    if project.unfitted:
        analysis, files = project.unfitted
        workspace.use(replace(Draft.of(files, analysis), edited=True))
        page = "data"
    if project.opened_rule:
        workspace.opened_rule, workspace.prefers_opened_rule = project.opened_rule, not runs
    workspace.touch()
    return f"pages/{page}.py"


def _choices(side: SideResult) -> dict[str, Any]:
    """The values of the form that gave a result. The first project format did not keep them."""
    if isinstance(result := side.result, Judgement):
        return {"confirm-task": side.task}
    if isinstance(result, Comparison):
        return {"compare-methods": list(result.evidence), "compare-repeats": result.paper_repeats}
    fits = result.fits
    return {
        "sim-scenarios": list(result.maps.truth),
        "sim-methods": fits.method.unique().tolist(),
        "sim-sizes": list(map(str, fits.n.unique())),
        "sim-p": int(fits.p.max()),
        "sim-replications": fits.replication.nunique(),
        "sim-seed": int(fits.seed.max()),
        "sim-paper": "outcomes" in set(fits.tune_on),
    }


def open_file(workspace: Workspace, data: bytes, name: str) -> None:
    """Open a project, or else a trial."""
    if kind_of(data) == "project":
        workspace.opening = open_project(workspace, data, name)
    else:
        workspace.use(Draft.of((File(name, data),)))
        workspace.opening = "pages/data.py"
