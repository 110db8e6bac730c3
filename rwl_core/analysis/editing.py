"""Changing an analysis so that its other choices keep their meaning."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from rwl_core.analysis.analysis import OPTIONS, Analysis, without
from rwl_core.analysis.source import Source, common_start
from rwl_core.columns import cells
from rwl_core.columns.forms import Worth
from rwl_core.columns.role_parts import Outcome
from rwl_core.options import options_of, renamed
from rwl_core.prepare.step import same
from rwl_core.tables.dataset import Dataset

#: For an option, the options that describe its value, and so say nothing of another value.
_DESCRIBED_BY = {
    "treatment": tuple(name for name, entry in OPTIONS.items() if entry.of == "treatment"),
    "outcome": (*options_of(Outcome), "worthwhile", "gain"),
    "event": ("event_value", "competing"),
    "method": ("params", "residuals", "refit"),
}
#: These steps keep every row in its place, and may give a column or a level another name.
_RENAMING_STEPS = ("rename", "levels", "dictionary")


def revise(analysis: Analysis, changes: dict[str, Any], resets: Iterable[str] = ()) -> Analysis:
    """The analysis with these changes. Changing an option in `resets` clears what described it."""
    for name in resets or _DESCRIBED_BY:
        before = getattr(analysis, name)
        if before and not same(str(changes.get(name, before)), before):
            analysis = without(analysis, _DESCRIBED_BY[name])
    if not resets and tuple(changes.get("crossed", analysis.crossed)) != analysis.crossed:
        analysis = without(analysis, _DESCRIBED_BY["treatment"])  # the arms are others now
    if not changes.get("doses", True):  # a price for each unit of dose goes with the doses
        kept = {k: v for k, v in (analysis.worthwhile or {}).items() if k != Worth.PER_UNIT}
        analysis = analysis.replace(worthwhile=kept)
    return analysis.replace(**changes)


@dataclass(frozen=True)
class _Renaming:
    """What one step, or undoing it, did to names. Levels are followed through the rows."""

    before: Dataset
    after: Dataset
    doubts: list[str] = field(default_factory=list)

    def column(self, name: str) -> str:
        names = zip(self.before.table.columns, self.after.table.columns, strict=False)
        return next((new for old, new in names if old != new and same(old, name)), name)

    def levels(self, column: str, chosen: Iterable[Any]) -> tuple[Any, ...]:
        """The levels' new names; or none, if one now also covers a level that was not chosen."""
        header = next((name for name in self.before.table if same(name, column)), None)
        if header is None or self.column(header) not in self.after.table:
            return tuple(chosen)
        old = cells.read_levels(self.before.table[header])
        new = cells.read_levels(self.after.table[self.column(header)])
        links = sorted(set(zip(old.codes.tolist(), new.codes.tolist(), strict=True)))
        codes = {level: old.find(level) for level in chosen}
        names: list[Any] = []
        for level, code in codes.items():
            now = [to for start, to in links if start == code and to >= 0]
            if any(to in now and start not in codes.values() for start, to in links):
                self.doubts.append(
                    f"In '{self.column(header)}', you had chosen '{level}', and it is now merged "
                    "with a level that you had not chosen. That choice was cleared. Choose again."
                )
                return ()
            kept = not now or [new.keys[to] for to in now] == [cells.label_key(level)]
            names += [level] if kept else [new.labels[to] for to in now]
        return tuple(dict.fromkeys(names))


def carry_over(analysis: Analysis, before: Source, after: Source) -> tuple[Analysis, list[str]]:
    """The analysis in the names that columns and levels have after steps were added or undone.

    Also returns a sentence for each choice that had to be cleared, since it lost its meaning.
    """
    kept, doubts = common_start(before.steps, after.steps), list[str]()
    undone, added = _renamings(before, kept), _renamings(after, kept)
    for tables in (*(pair[::-1] for pair in reversed(undone)), *added):
        renaming = _Renaming(tables[0], tables[1], doubts)
        analysis = analysis.replace(**renamed(analysis, renaming, OPTIONS))
    return analysis, list(dict.fromkeys(doubts))


def _renamings(source: Source, start: int) -> list[tuple[Dataset, Dataset]]:
    """The table before and after each step from `start` on that can rename something."""
    tables = [source.file.dataset, *(result.dataset for result in source.results)]
    steps = list(enumerate(source.steps))[start:]
    return [(tables[at], tables[at + 1]) for at, step in steps if step["step"] in _RENAMING_STEPS]
