"""The things that a section is made of, as values. A page, the report and the command draw them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import pandas as pd

Tone = Literal["success", "info", "warning", "error"]


@dataclass(frozen=True)
class Answer:
    """A finding in one sentence, and what follows it. Its words carry the meaning, not its tone."""

    lead: str
    rest: str = ""
    tone: Tone = "info"


@dataclass(frozen=True)
class Text:
    """A paragraph. A `note` is small print, which the command leaves out."""

    text: str
    kind: Literal["paragraph", "note", "heading", "code", "check"] = "paragraph"


@dataclass(frozen=True, eq=False)
class Table:
    """The table that is `shown`, if any, and the `numbers` that a page offers to download.

    The `title` is its caption in the report and in the workbook.
    """

    name: str
    shown: pd.DataFrame | None
    numbers: pd.DataFrame | None = None
    label: str = "Download as CSV"
    title: str = ""


@dataclass(frozen=True)
class Figure:
    """A figure that is made only if it is drawn. It is `described` for a screen reader.

    A page lets it scroll sideways, and does not shrink it, if its name starts with "wide-".
    `make` returns a figure, a list of panels, a figure with its own caption, or None.
    """

    name: str
    make: Callable[[], Any]
    described: str
    caption: str = ""

    def drawn(self) -> tuple[list[Any], str]:
        """Its panels, of which there may be none, and its caption."""
        made, caption = self.make(), self.caption
        if isinstance(made, tuple):
            made, caption = made[0], f"{made[1]} {caption}".strip()
        panels = made if isinstance(made, list) else [made]
        return [panel for panel in panels if panel is not None], caption


@dataclass(frozen=True)
class Fold:
    """Details that a page shows on request, and that the report moves to its appendix.

    The report keeps them in place if they are `in_paper`. If they are `vital`, the command prints
    them as well.
    """

    title: str
    blocks: "Blocks"
    vital: bool = False
    in_paper: bool = False


@dataclass(frozen=True)
class Choice:
    """Alternatives, by their names. A page shows one at a time, and at first that at `start`.

    The report and the command show `every` one under its name, or else only the first shown. If
    there is a `most`, they show that many, from the first, and without their names. If the first
    shown `leads`, the report has the others in its appendix.
    """

    label: str
    options: "Mapping[str, Blocks]"
    start: int = 0
    every: bool = True
    most: int = 0
    leads: bool = False

    @property
    def printed(self) -> "Iterator[tuple[str, Blocks, bool]]":
        """Yield the options that are printed, each with its heading or "", and if it is moved."""
        named = self.every and len(self.options) > 1 and not self.most
        for at, (name, blocks) in islice(enumerate(self.options.items()), self.most or None):
            if self.every or at == self.start:
                yield name * named, blocks, self.leads and at != self.start


@dataclass(frozen=True)
class Control:
    """Blocks that a page replaces by its control of this `name`, which is given the `subject`."""

    name: str
    subject: tuple[Any, ...]
    blocks: "Blocks"


@dataclass(frozen=True)
class OnPage:
    """Blocks for exploring on a page, which would only lengthen the report and the command."""

    blocks: "Blocks"


Printed = Answer | Text | Table | Figure
Block = Printed | Fold | Choice | Control | OnPage
#: Usually a generator, so that nothing is computed until it is drawn. It can be drawn once.
Blocks = Iterable[Block]


@dataclass(frozen=True)
class Section:
    """One question or topic, in one of the `PARTS`.

    If it is a `headline`, its first answer is one of the findings that open the results. One that
    is only for reference can go whole to the report's `appendix`.
    """

    name: str
    part: str
    title: str
    blocks: Blocks
    headline: bool = False
    appendix: bool = False

    @property
    def folded(self) -> bool:
        """Whether it is for reference, so that the command's summary leaves it out."""
        return self.part in ("patients", "learning", "methods")


@dataclass(frozen=True)
class Finding:
    """A headline section's question and answer, and the part that has the evidence."""

    question: str
    answer: Answer
    part: str


def placed(
    blocks: Blocks, moved: bool = False, details: bool = True, under: tuple[str, ...] = ()
) -> Iterator[tuple[Printed, bool]]:
    """Yield the blocks in printed order, each with whether it is `moved` to the appendix.

    Without `details`, only vital folds are opened. A fold that moves takes along the headings of
    the choices that it is `under`.
    """
    for block in blocks:
        if isinstance(block, Choice):
            for name, own, moves in block.printed:
                yield from placed([Text(name, "heading")], moved or moves)
                yield from placed(own, moved or moves, details, (*under, name) if name else under)
        elif isinstance(block, Fold) and (details or block.vital):
            moves = not (moved or block.vital or block.in_paper)
            title = f"{block.title} ({'; '.join(under)})" if moves and under else block.title
            yield from [(Text(title, "heading"), moved or moves)] * details
            yield from placed(block.blocks, moved or moves, details, under)
        elif isinstance(block, Control):
            yield from placed(block.blocks, moved, details, under)
        elif not isinstance(block, Fold | OnPage) and (not isinstance(block, Text) or block.text):
            yield block, moved


def flattened(blocks: Blocks, details: bool = True) -> Iterator[Printed]:
    """Yield the blocks in printed order, with or without their folded details."""
    return (block for block, _ in placed(blocks, details=details))


def first_answer(blocks: Blocks) -> Answer:
    """Return the answer that a page shows first, without computing the blocks that follow it."""
    block = next(iter(blocks))
    if isinstance(block, Choice):
        return first_answer(list(block.options.values())[block.start])
    if not isinstance(block, Answer):
        raise TypeError("A headline section must start with its answer.")
    return block


def as_text(blocks: Blocks) -> str:
    """The answers, paragraphs and tables, for a terminal."""
    lines: list[str] = []
    for block in flattened(blocks, details=False):
        if isinstance(block, Answer):
            lines += filter(None, [block.lead, block.rest])
        elif isinstance(block, Text) and block.kind != "note":
            heading = f"\n{block.text}{'' if block.text.endswith('?') else ':'}"
            lines += [heading if block.kind == "heading" else block.text]
        elif isinstance(block, Table) and block.shown is not None:
            lines += ["", block.shown.to_string(index=False), ""]
    return "\n".join(lines).strip("\n")
