"""The sections arranged as a paper: numbered figures and tables, with details in an appendix."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from rwl_core.analysis.flow import left_out
from rwl_core.analysis.results import Results
from rwl_core.report.baseline import accounted_for
from rwl_core.report.blocks import Block, Figure, Printed, Table, Text, flattened, placed
from rwl_core.report.next_step import next_step
from rwl_core.report.sections import PARTS, evidence, findings, sections
from rwl_core.report.statements import what_it_gives


@dataclass(frozen=True)
class Chapter:
    """A heading, and each of its sections' titles and blocks."""

    title: str
    appendix: bool
    sections: list[tuple[str, list[Printed]]] = field(default_factory=list)


def chapters(results: Results) -> list[Chapter]:
    """Return a chapter for each part, and then one in the appendix for each part with details."""
    listed = {
        (appendix, part): Chapter(title, appendix)
        for appendix in (False, True)
        for part, title in PARTS.items()
    }
    for section in sections(results):
        blocks = list(placed(section.blocks, section.appendix))
        for appendix in (False, True):
            if own := [block for block, moved in blocks if moved == appendix]:
                title = section.title * (appendix == section.appendix)
                listed[appendix, section.part].sections.append((title, own))
    return [each for key, each in listed.items() if each.sections or key == (False, "summary")]


def summary(results: Results, opening: Chapter) -> list[Printed]:
    """Return the first page: any doubts, the findings, what to do next, and the `opening`."""
    doubts, rule, fit = list(evidence.doubts(results.rule)), results.rule, results.fit
    blocks: list[Block] = [*doubts]
    if fit is not None:
        blocks.append(Text(accounted_for(fit.trial, left_out(results.source, results.analysis))))
    for finding in findings(results):
        if finding.part != "summary":
            blocks += [Text(finding.question, "heading"), replace(finding.answer, rest="")]
        if finding.answer.lead == rule.record.answer:
            blocks.append(Text(rule.evidence.text.kind_of_no if rule.evidence else ""))
            if fit and not rule.later and rule.one_arm is not None:
                blocks.append(Text(what_it_gives(rule, fit.recommended)))
    blocks += [Text("What to do next", "heading"), next_step(results)]
    for title, own in opening.sections:
        blocks += [Text(title, "heading"), *(block for block in own if block not in doubts)]
    return list(flattened(blocks))


class Numbering:
    """Gives the labels Figure 1, Figure 2, … in order, and Figure A1, … in the appendix."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def next(self, block: Figure | Table, appendix: bool) -> str:
        stem = f"{type(block).__name__} {'A' * appendix}"
        self._counts[stem] += 1
        return f"{stem}{self._counts[stem]}"


def tables(results: Results) -> Iterator[tuple[str, str, Table]]:
    """Yield every table with its label in the report, which is "" if it is not printed there."""
    numbering = Numbering()
    for chapter in chapters(results):
        for _, blocks in chapter.sections:
            for table in (block for block in blocks if isinstance(block, Table)):
                label = "" if table.shown is None else numbering.next(table, chapter.appendix)
                yield label, chapter.title, table
