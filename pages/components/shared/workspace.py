"""One visitor's work. It is never in a cache that others share."""

import threading
from dataclasses import dataclass, field, replace
from typing import Any

from pages.components.shared.draft import Draft
from pages.components.shared.jobs import Job
from pages.components.shared.run import Run
from rwl_core.analysis.analysis import Analysis
from rwl_core.analysis.project import Try, count_others, try_at, try_of
from rwl_core.analysis.results import Results
from rwl_core.analysis.source import File
from rwl_core.evidence.validation import Judgement
from rwl_core.methods.registry import METHODS
from rwl_core.rules.rule import Rule
from rwl_core.rules.settings import Settings
from rwl_core.samples import Sample

#: The place in the scratch space of a new trial that waits for the user's answer.
WAITING = "waiting-draft"


@dataclass(eq=False)
class Side:
    """Another page's job, with what it was started for: None if it came from a project.

    The rest is as in a `SideResult`.
    """

    subject: object
    job: Job[Any]
    about: str = ""
    simulated: bool = False
    remark: str = ""

    @property
    def result(self) -> Any:
        return self.job.result


def sample_draft(sample: Sample) -> Draft:
    analysis = Analysis(roles=sample.roles, settings=Settings(worthwhile=sample.worthwhile))
    return Draft.of((File.of(sample.path),), analysis)


@dataclass(eq=False)
class Workspace:
    """The `draft` holds every choice of the analysis. Widgets show it, and change it by `edit`."""

    draft: Draft = field(default_factory=Draft)
    #: In the order in which they were started, and the one to prefer among equals.
    runs: list[Run] = field(default_factory=list)
    chosen: Run | None = None
    #: What can be brought back: the last run that was deleted, and unfitted work that was left.
    deleted: tuple[int, Run] | None = None
    set_aside: Draft | None = None
    opened_rule: Rule | None = None
    prefers_opened_rule: bool = True
    sides: dict[str, Side] = field(default_factory=dict)
    #: The results that were seen and are not in the list: deleted ones, methods that were
    #: compared, and thresholds.
    unlisted: set[Try] = field(default_factory=set)
    #: The values of the forms that a project keeps, and what pages keep that is never saved.
    forms: dict[str, Any] = field(default_factory=dict)
    scratch: dict[str, Any] = field(default_factory=dict)
    #: Sentences for the next page to show, and the page to go to from the start page, once.
    notices: list[str] = field(default_factory=list)
    opening: str = ""
    #: The `epoch` changes with the trial, and the `revision` with anything that other tabs show.
    epoch: int = 0
    revision: int = 0
    lock: Any = field(default_factory=threading.RLock)

    @property
    def analysis(self) -> Analysis:
        return self.draft.analysis

    def touch(self) -> None:
        self.revision += 1

    def edit(self, **changes: Any) -> None:
        """Change the analysis's options, and say which other choices that has cleared."""
        with self.lock:
            self.draft, cleared = self.draft.revised(changes)
            self.notices += cleared
            if (run := self.current) is not None and self.draft.files:
                run.amend(self.draft)
            self.touch()

    def use(self, draft: Draft) -> None:
        """Work on another draft. Unfitted work is set aside, and can be brought back."""
        with self.lock:
            if self.has_unfitted_work:
                self.set_aside = self.draft
                self.notices.append(
                    "Your choices were replaced. To undo that, go to the Data page."
                )
            elif draft is self.set_aside:
                self.set_aside = None
            self.draft = draft
            self.scratch.pop(WAITING, None)
            self.epoch += 1
            self.touch()

    @property
    def has_unfitted_work(self) -> bool:
        return self.draft.edited and not any(map(self.is_current, self.fitted))

    def start_fit(self) -> None:
        """Fit the draft, unless that has been done. A fit that has no rule yet is given up."""
        if (trial := self.draft.trial) is None:
            return
        for run in [run for run in self.runs if run.results is None]:
            run.job.cancel()
            self.runs.remove(run)
        if (current := self.current) is None or current.outdated:
            name = f"{trial.endpoint.name}, {METHODS[self.analysis.method].label}"
            self.runs.append(current := Run(self.free_name(name), self.draft))
            current.resume()
        self.chosen, self.prefers_opened_rule = current, False
        self.touch()

    def free_name(self, name: str) -> str:
        taken = {run.name for run in self.runs}
        numbered = (f"{name} ({k})" for k in range(2, len(taken) + 3))
        return next(free for free in (name, *numbered) if free not in taken)

    def delete(self, run: Run) -> None:
        """Take a run off the list. It was tried all the same, and so it still counts."""
        self.unlisted, self.deleted = self.tried, (self.runs.index(run), run)
        self.runs.remove(run)
        run.job.cancel()
        self.touch()

    def undelete(self) -> None:
        if self.deleted is not None:
            (position, run), self.deleted = self.deleted, None
            run.name = self.free_name(run.name)
            self.runs.insert(position, run)
            self.touch()

    @property
    def tried(self) -> set[Try]:
        listed = (run.results for run in self.runs)
        return {try_of(results) for results in listed if results and results.scored} | self.unlisted

    def count(self, analysis: Analysis, file_digest: str, exploring: str = "") -> None:
        """Count an analysis that is in no list as tried, or count `exploring` it as one more."""
        trial, choices = try_at(file_digest, analysis)
        self.unlisted.add((trial, choices + exploring))

    def results_of(self, run: Run | None) -> Results | None:
        """A run's results as they are shown: named, and with the number of other tries."""
        results = run.named if run else None
        return results and count_others(results, self.tried)

    def attach(self, judged: Judgement) -> None:
        """Add a confirmation to its rule, wherever that is held, so that no failure is left out."""

        def told(rule: Rule) -> Rule:
            same = judged.rule is not None and rule.pair_rules == judged.rule.pair_rules
            return rule.with_evidence(judged) if same and not judged.void else rule

        self.opened_rule = self.opened_rule and told(self.opened_rule)
        for run in self.runs:
            run.results = run.results and replace(run.results, rule=told(run.results.rule))
        self.touch()

    def go_back_to(self, run: Run) -> None:
        """Restore a run's files and choices."""
        self.use(run.draft)
        self.chosen, self.prefers_opened_rule = run, False

    def is_current(self, run: Run) -> bool:
        return run.draft.fitted_as == self.draft.fitted_as

    @property
    def current(self) -> Run | None:
        """The run of the draft as it stands, if there is one. It may have no rule yet."""
        matching = list(filter(self.is_current, self.runs))
        return self.chosen if self.chosen in matching else next(reversed(matching), None)

    @property
    def fitted(self) -> list[Run]:
        return [run for run in self.runs if run.results is not None]

    def set_side(self, task: str, side: Side) -> None:
        if task in self.sides:
            self.sides[task].job.cancel()
        self.sides[task] = side
        self.touch()

    @property
    def worth_saving(self) -> bool:
        results = any(side.result is not None for side in self.sides.values())
        return bool(results or self.runs or self.draft.files or self.opened_rule)

    @property
    def active_jobs(self) -> list[Job[Any]]:
        owners: list[Run | Side] = [*self.runs, *self.sides.values()]
        return [owner.job for owner in owners if owner.job.active]

    def forget(self) -> None:
        """Stop and drop everything, whoever still holds this."""
        for job in self.active_jobs:
            job.cancel()
        vars(self).update(vars(Workspace(epoch=self.epoch + 1)))
