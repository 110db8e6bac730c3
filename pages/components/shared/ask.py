"""Widgets that show a value which is kept elsewhere, and edit it. No widget holds any state.

Each widget is bound to a `Slot`. When a page starts, `apply_edits` hands each slot whatever the
user changed. A widget whose slot has changed for another reason, such as a second tab, starts
afresh under a new key. One that is still in step keeps its key, and so keeps what is being typed.
"""

import math
import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from pages.components.shared import show, state
from rwl_core.columns.cells import Combination, label_key
from rwl_core.errors import InputError
from rwl_core.tables.numbers import respell


@dataclass(frozen=True)
class Slot:
    """A value and the way to change it. An `exact` one is shown even if it is not on offer."""

    name: str
    value: Any
    change: Callable[[Any], object]
    exact: bool = True

    def shown_as(self, value: Any, convert: Callable[[Any], Any]) -> "Slot":
        """The same slot, shown as another value, of which `convert` makes the slot's own."""
        return replace(self, value=value, change=lambda new: self.change(convert(new)))


def option(name: str) -> Slot:
    """One of the analysis's options."""
    workspace = state.workspace()
    return Slot(name, getattr(workspace.analysis, name), lambda new: workspace.edit(**{name: new}))


def entry(name: str, key: Any) -> Slot:
    """One entry of an option that is a dict, such as an arm's budget. None removes the entry."""
    workspace = state.workspace()

    def entries() -> tuple[dict[Any, Any], Any]:
        held = dict(getattr(workspace.analysis, name) or {})
        return held, _find(held, key, key)

    def change(new: Any) -> None:
        held, own = entries()
        workspace.edit(**{name: {k: v for k, v in (held | {own: new}).items() if v is not None}})

    held, own = entries()
    return Slot(f"{name}-{key}", held.get(own), change)


def saved(name: str, start: Any = None) -> Slot:
    """A field that is no part of the analysis, and that a project keeps."""
    workspace = state.workspace()

    def change(new: Any) -> None:
        workspace.forms[name] = str(new) if isinstance(new, Combination) else new
        workspace.touch()

    return Slot(name, workspace.forms.get(name, start), change, exact=False)


def passing(name: str, start: Any = None) -> Slot:
    """A field that outlasts a reload and is never saved. Each open tab has its own value."""
    own = st.session_state.setdefault("fields", {})
    latest = state.workspace().scratch.setdefault("fields", {})

    def change(new: Any) -> None:
        own[name] = latest[name] = new

    return Slot(name, own.setdefault(name, latest.get(name, start)), change, exact=False)


@dataclass
class _Binding:
    """A widget as the browser has it: what it was drawn with at the `start`, and its value now."""

    key: str
    look: object
    epoch: int
    start: Any
    slot: Slot


def apply_edits() -> None:
    """Give each slot the user's change to its widget, even if this is another page."""
    workspace, bindings = state.workspace(), st.session_state.setdefault("bindings", {})
    refused = st.session_state.setdefault("refused", {})
    for name, bound in list(bindings.items()):
        if bound.key not in st.session_state or bound.epoch != workspace.epoch:
            bindings.pop(name, None)
        elif (new := st.session_state[bound.key]) != bound.slot.value:
            bound.slot = replace(bound.slot, value=new)
            refused.clear()
            try:
                bound.slot.change(new)
            except InputError as error:
                refused[name] = f"The field below was not changed. {error}"


def _bind(slot: Slot, value: Any, look: object) -> _Binding:
    bindings, epoch = st.session_state["bindings"], state.workspace().epoch
    bound: _Binding | None = bindings.get(slot.name)
    if bound is None or (bound.slot.value, bound.look, bound.epoch) != (value, look, epoch):
        bound = bindings[slot.name] = _Binding(secrets.token_hex(6), look, epoch, value, slot)
    bound.slot = replace(slot, value=value)
    if slot.name in st.session_state["refused"]:
        show.alert("error", st.session_state["refused"][slot.name])
    return bound


def _find(options: Iterable[Any], wanted: Any, otherwise: Any = None) -> Any:
    """The option that is `wanted`, or that is the same name or level spelt another way."""
    listed = list(options)
    if wanted in listed:
        return listed[listed.index(wanted)]
    key = label_key(wanted)
    return next((each for each in listed if key and label_key(each) == key), otherwise)


def _choices(
    slot: Slot, wanted: Iterable[Any], options: Iterable[Any], shown: Callable[[Any], str]
) -> tuple[list[Any], dict[Any, str]]:
    """The options that are chosen, and the text of every option."""
    texts, chosen = {each: shown(each) for each in options}, []
    for value in (value for value in wanted if value not in (None, "")):
        value = value if value in texts else _find(texts, value, value)
        if slot.exact:
            texts.setdefault(value, f"{value} (not available)")
        chosen += [value] if value in texts else []
    return chosen, texts


def select(
    label: str,
    slot: Slot,
    options: Iterable[Any],
    shown: Callable[[Any], str] = str,
    none: str = "",
    **more: Any,
) -> Any:
    """One of the options. If it may be left out, `none` is the text for that."""
    chosen, texts = _choices(slot, [slot.value], options, shown)
    value, texts = next(iter(chosen), None), {None: none} | texts if none else texts
    bound = _bind(slot, value, (label, list(texts.items())))
    at = list(texts).index(bound.start) if bound.start in texts else None
    more.setdefault("placeholder", none or "Choose")
    st.selectbox(label, list(texts), at, lambda each: texts.get(each, str(each)), bound.key, **more)
    return value


def several(
    label: str, slot: Slot, options: Iterable[Any], shown: Callable[[Any], str] = str, **more: Any
) -> list[Any]:
    chosen, texts = _choices(slot, slot.value or (), options, shown)
    bound = _bind(slot, chosen, (label, list(texts.items())))
    more = {"placeholder": "None", "wrap": True, **more}
    st.multiselect(
        label, list(texts), bound.start, lambda x: texts.get(x, str(x)), bound.key, **more
    )
    return chosen


def radio(label: str, slot: Slot, options: Mapping[Any, str], **more: Any) -> Any:
    chosen, texts = _choices(slot, [slot.value], options, options.__getitem__)
    bound = _bind(slot, value := next(iter(chosen), None), (label, list(texts.items())))
    at = None if bound.start is None else list(texts).index(bound.start)
    st.radio(label, list(texts), at, lambda each: show.escape(texts[each]), bound.key, **more)
    return value


def check(label: str, slot: Slot, toggle: bool = False, **more: Any) -> bool:
    bound = _bind(slot, bool(slot.value), label)
    (st.toggle if toggle else st.checkbox)(label, bound.start, bound.key, **more)
    return bool(slot.value)


def text(label: str, slot: Slot, lines: bool = False, **more: Any) -> str:
    bound = _bind(slot, slot.value or "", label)
    (st.text_area if lines else st.text_input)(label, bound.start, key=bound.key, **more)
    return str(slot.value or "").strip()


def whole(label: str, slot: Slot, **more: Any) -> int:
    bound = _bind(slot, int(slot.value), label)
    st.number_input(label, value=bound.start, step=1, key=bound.key, **more)
    return int(slot.value)


def number(label: str, slot: Slot, optional: bool = False, **more: Any) -> Any:
    """A number, typed as text. A number field cannot be emptied, and reads "1,2" as 12."""

    def parse(typed: str) -> float | None:
        if optional and not typed.strip():
            return None
        try:
            if math.isfinite(value := float(respell(typed))):
                return value
        except ValueError:
            pass
        raise InputError(f"Type a number, such as 2.5, and not '{typed}'.")

    text(label, slot.shown_as("" if slot.value is None else f"{slot.value:.12g}", parse), **more)
    return slot.value


def percent(slot: Slot) -> Slot:
    """A share from 0 to 1, shown as a percentage."""
    value = None if slot.value is None else round(100 * slot.value, 10)
    return slot.shown_as(value, lambda new: None if new is None else round(new / 100, 12))
