"""Drawing the sections of some results, and any other blocks, on a page."""

from collections.abc import Callable, Mapping

import streamlit as st

from pages.components.shared import show
from rwl_core import wording
from rwl_core.report.blocks import Answer, Blocks, Choice, Control, Figure, Fold, Table, Text

#: By its name, the page's own control for a `Control` block. It is given a key and the subject.
Controls = Mapping[str, Callable[..., None]]
_MOST_BUTTONS = 4


def draw(blocks: Blocks, key: str, controls: Controls | None = None, figures: bool = True) -> None:
    """The `key` must differ between any two calls on a page.

    `figures` are slow to make and to draw, so those in a fold wait until it is opened.
    """
    for block in blocks:
        if isinstance(block, Answer):
            show.alert(block.tone, block.lead, block.rest)
        elif isinstance(block, Text):
            _text(block)
        elif isinstance(block, Table):
            whole = block.shown if block.numbers is None else block.numbers
            if block.shown is not None:
                if block.title:
                    st.markdown(f"**{show.escape(block.title)}**")
                show.plain_table(block.shown)
            if whole is not None:
                show.csv_button(whole, block.name, _label(block), key)
        elif isinstance(block, Figure):
            panels, caption = block.drawn() if figures else ([], "")
            if panels:
                show.panels(panels, f"{block.name}-in-{key}", *[block.described] * len(panels))
                show.note(caption)
        elif isinstance(block, Fold):
            fold = st.expander(
                show.escape(block.title), key=f"{key}-{block.title}", on_change="rerun"
            )
            with fold:
                draw(block.blocks, key, controls, figures and bool(fold.open))
        elif isinstance(block, Choice):
            at = _choose(block, key)
            draw(list(block.options.values())[at], f"{key}-{at}", controls, figures)
        elif isinstance(block, Control) and controls:
            controls[block.name](key, *block.subject)
        else:
            draw(block.blocks, key, controls, figures)


def _label(table: Table) -> str:
    """A download's label says what it holds."""
    if table.label != Table.label:
        return table.label
    return show.escape(f"{table.label}: {table.title or table.name.replace('-', ' ')}")


def _text(block: Text) -> None:
    if not block.text:
        return
    if block.kind == "heading":
        st.subheader(show.escape(block.text), anchor=False)
    elif block.kind == "code":
        st.code(wording.inert(block.text), language=None, wrap_lines=True)
    elif block.kind == "check":
        show.warn([block.text])
    else:
        (show.note if block.kind == "note" else show.say)(block.text)


def _choose(choice: Choice, key: str) -> int:
    names, label = list(choice.options), show.escape(choice.label)
    if len(names) == 1:
        return 0
    positions, key = range(len(names)), f"{key}-{choice.label}"
    if len(names) > _MOST_BUTTONS:
        return st.selectbox(label, positions, choice.start, names.__getitem__, key)
    shown = [show.escape(name) for name in names]
    return st.radio(label, positions, choice.start, shown.__getitem__, key, horizontal=True)
