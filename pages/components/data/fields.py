"""The widgets of the Data page's form, which keep their values across page changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from pages.components.shared import show
from pages.components.shared.source import Source
from pages.components.shared.state import kept, workspace
from rwl_core.columns import cells
from rwl_core.columns.cells import Label
from rwl_core.columns.roles import Roles


@dataclass(frozen=True)
class Fields:
    """A widget's key names the choices that it depends on, so that it starts afresh with them."""

    source: Source
    preset: Roles | None
    epoch: int
    #: Display names, by column or by "column=level".
    labels: Mapping[str, str] = field(default_factory=dict)

    def name(self, column: str) -> str:
        return self.labels.get(column) or column

    def preset_role(self, role: str, default: Any = None, treatment: str | None = None) -> Any:
        applies = self.preset is not None and treatment in (None, self.preset.treatment)
        return getattr(self.preset, role) if applies else default

    def levels(self, column: str, codes: Sequence[Label]) -> tuple[Label, ...]:
        return cells.read_levels(self.source.dataset.table[column], codes).labels

    def key(self, name: Sequence[object]) -> dict[str, Any]:
        return kept(f"{self.epoch}-{list(name)!r}")

    def redraw(self) -> None:
        """After names have changed. A browser knows a choice by its text, so each is sent anew."""
        mine = (key for key in workspace().fields if key.startswith(f"{self.epoch}-["))
        workspace().given |= {key: st.session_state[key] for key in mine if key in st.session_state}
        st.rerun()

    def pick(
        self,
        label: str,
        name: list[Any],
        options: list[Any],
        start: Any,
        optional: bool = False,
        **more: Any,
    ) -> Any:
        more.setdefault("format_func", show.options(self.labels))
        if optional:
            options, more["placeholder"] = [None, *options], "(none)"
        index = options.index(start) if start in options else 0 if optional else None
        return st.selectbox(label, options, index, **self.key(name), **more)

    def several(
        self,
        label: str,
        name: list[Any],
        options: Sequence[Any],
        start: Sequence[Any],
        of: str | None = None,
        **more: Any,
    ) -> tuple[Any, ...]:
        more.setdefault("format_func", show.options(self.labels, of))
        start = [found for wanted in start if (found := _find(options, wanted)) is not None]
        return tuple(
            st.multiselect(
                label, options, start, placeholder="None", wrap=True, **self.key(name), **more
            )
        )

    def radio(
        self, label: str, name: list[Any], options: dict[Any, str], start: Any, **more: Any
    ) -> Any:
        found = _find(list(options), start)
        index = None if found is None else list(options).index(found)
        return st.radio(
            label,
            list(options),
            index,
            lambda option: show.escape(options[option]),
            **self.key(name),
            **more,
        )


def _find(options: Sequence[Any], wanted: Any) -> Any:
    """The option that is `wanted`, or that is the same level spelt otherwise; or None."""
    if wanted is None or wanted in options:
        return wanted
    return next(
        (option for option in options if cells.level_key(option) == cells.level_key(wanted)), None
    )
