"""The Data page's form: the part that each column plays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st

from pages.components import show
from pages.components.state import Source
from rwl_core import outcomes
from rwl_core.data import cells
from rwl_core.data.cells import Label
from rwl_core.data.roles import Roles
from rwl_core.data.trial import MOST_ARMS

_ALLOCATIONS = (
    "The arms' shares in the file",
    "A stated ratio",
    "A column",
    "Estimated from the covariates",
)


@dataclass(frozen=True)
class RolesForm:
    """A widget's key names the choices that it depends on, so that it starts afresh with them."""

    source: Source
    preset: Roles | None
    epoch: int

    def draw(self) -> Roles | str:
        """The roles, or else what the user has still to do."""
        columns = list(self.source.file.table.columns)
        first = self.preset or self.source.suggest()
        left, right = st.columns(2, gap="large")
        with left:
            treatment = self._pick(
                "Treatment column",
                ["treatment"],
                columns,
                first.treatment,
                help="The arm that each patient was randomized to.",
            )
        with right:
            others = [name for name in columns if name != treatment]
            outcome = self._pick(
                "Outcome column",
                ["outcome"],
                others,
                first.outcome,
                help="For survival, the time to the event or censoring.",
            )
        if treatment is None or outcome is None:
            return "Choose the treatment column and the outcome column."
        main, more = st.container(), st.expander("Missing values, categories and allocation")
        with more:
            codes = self._missing_codes(columns)
        with left:
            arms = self._arms(treatment, codes.get(treatment, ()))
        with right:
            about = self._outcome(treatment, outcome, codes)
        taken = {treatment, outcome, about.get("exposure"), about.get("event")}
        free = [name for name in columns if name not in taken]
        suggested = self.source.suggest(treatment, outcome)
        with left:
            patient_id = self._pick(
                "Patient identifier (optional)",
                ["id"],
                free,
                (self.preset or suggested).patient_id,
                help="It is checked for repeats, and never used by the rule.",
                optional=True,
            )
        with more:
            allocation = self._allocation(arms, [name for name in free if name != patient_id])
        stated = allocation.get("propensity")
        with main:
            free = [name for name in free if name not in (patient_id, stated)]
            covariates = self._covariates(free, treatment, outcome)
        with more:
            categorical = self._several(
                "Covariates whose numbers are codes for categories",
                ["categorical"],
                covariates,
                self._preset("categorical", ()),
            )
            missing = self._radio(
                "Patients with a missing covariate",
                ["missing"],
                {
                    "impute": "Keep them, with the median or commonest value",
                    "exclude": "Exclude them",
                },
                self._preset("missing", "impute"),
            )
        for unfinished, request in (
            (len(arms) < 2, "Choose at least two arms."),
            (about.get("event", "") is None, "Choose the event column."),
            (
                about.get("event_value", "") is None,
                "Say which value means that the event happened.",
            ),
            (
                about["better"] is None,
                "Say which outcome is better. It is never guessed, because a mistake would "
                "reverse every recommendation.",
            ),
            (not covariates, "Choose at least one baseline covariate."),
            (
                "propensity" in allocation and stated is None,
                "Choose the column with the allocation probabilities.",
            ),
        ):
            if unfinished:
                return request
        every = self._levels(treatment, codes.get(treatment, ()))
        return Roles(
            treatment,
            outcome,
            covariates,
            arms=None if arms == every and self._preset("arms") is None else arms,
            patient_id=patient_id,
            categorical=categorical,
            missing=missing,
            missing_codes=codes,
            **about,
            **allocation,
        )

    def _arms(self, treatment: str, codes: Sequence[Label]) -> tuple[Label, ...]:
        levels = self._levels(treatment, codes)
        start = self._preset("arms", treatment=treatment) or (
            levels if len(levels) <= MOST_ARMS else ()
        )
        return self._several(
            "Arms to compare",
            ["arms", treatment],
            levels[:500],
            start,
            help="Two or more. Patients on other arms are left out.",
        )

    def _outcome(
        self, treatment: str, outcome: str, codes: dict[str, tuple[Label, ...]]
    ) -> dict[str, Any]:
        table, suggested = self.source.file.table, self.source.suggest(treatment, outcome)
        same = self.preset if self.preset is not None and self.preset.outcome == outcome else None
        start = same or Roles(
            treatment, outcome, ("",), "", exposure=suggested.exposure, event=suggested.event
        )
        kinds = outcomes.OUTCOME_TYPES
        kind = self._pick(
            "Outcome type",
            ["type", outcome],
            list(kinds),
            outcomes.choose(table, start).kind,
            format_func=lambda kind: kinds[kind].label,
        )
        needs, key = kinds[kind].extra_roles, [outcome, kind]
        others = [name for name in table.columns if name not in (treatment, outcome)]
        about: dict[str, Any] = {"outcome_type": kind}
        if "exposure" in needs:
            about["exposure"] = self._pick(
                "Follow-up time column (optional)",
                ["exposure", *key],
                others,
                start.exposure,
                optional=True,
            )
        if "event" in needs:
            event = about["event"] = self._pick(
                "Event column",
                ["event", *key],
                others,
                start.event,
                help="Whether each time ended in the event, or was censored.",
            )
            if event is not None:
                values = {
                    value: f"{event} = {value}"
                    for value in self._levels(event, codes.get(event, ()))[:10]
                }
                known = start.event_value if start.event == event else None
                about["event_value"] = self._radio(
                    "Which value means that the event happened?",
                    ["value", *key, event],
                    values,
                    known,
                    horizontal=True,
                )
        if "horizon" in needs:
            about["horizon"] = st.number_input(
                "Horizon for mean survival (optional)",
                value=start.horizon,
                format="%g",
                step=1.0,
                placeholder="While a tenth of each arm is still followed",
                **self._key(["horizon", *key]),
                help="Rules are valued by the mean time without the event, up to this time.",
            )
        directions = kinds[kind].directions(table[outcome], codes.get(outcome, ()))
        known = same.better if same is not None and same.outcome_type in (None, kind) else None
        about["better"] = self._radio(
            "Which is better for the patient?", ["better", *key], directions, known
        )
        return about

    def _covariates(self, free: list[str], treatment: str, outcome: str) -> tuple[str, ...]:
        suggested = self.source.suggest(treatment, outcome)
        edited = f"{self.epoch}-edited-covariates"
        start = st.session_state.get(edited, (self.preset or suggested).covariates)
        name = ["covariates", treatment, outcome]

        def remember() -> None:
            st.session_state[edited] = st.session_state[self._key(name)["key"]]

        chosen = self._several("Baseline covariates", name, free, start, on_change=remember)
        show.note(
            "Keep only what was known before randomization. Anything measured later can make a "
            "rule look far better than it is, and no check can be sure to notice."
        )
        left_out = {
            name: why
            for name, why in suggested.left_out.items()
            if name in free and name not in chosen
        }
        if left_out:
            with st.expander(f"Columns not preselected ({len(left_out):,})"):
                st.markdown(
                    "\n".join(
                        f"- **{show.escape(name)}** {show.escape(why)}"
                        for name, why in left_out.items()
                    )
                )
        return chosen

    def _missing_codes(self, columns: list[str]) -> dict[str, tuple[Label, ...]]:
        declared = self._preset("missing_codes", {})
        likely = {profile.name: profile.missing_codes for profile in self.source.profiles}
        codes = {}
        for name in self._several(
            "Columns in which a code, such as 99, means missing",
            ["coded"],
            columns,
            tuple(declared),
        ):
            start = "; ".join(map(str, declared.get(name, likely[name])))
            text = st.text_input(
                f"Codes in {show.escape(name)}, separated by semicolons",
                start,
                **self._key(["codes", name]),
            )
            unchanged = name in declared and text == start
            codes[name] = (
                declared[name]
                if unchanged
                else tuple(filter(None, map(str.strip, text.split(";"))))
            )
        return {name: listed for name, listed in codes.items() if listed}

    def _allocation(self, arms: Sequence[Label], free: list[str]) -> dict[str, Any]:
        stated = self._preset("propensity")
        start = (
            3
            if self._preset("estimate_propensity")
            else 0
            if stated is None
            else 2
            if isinstance(stated, str)
            else 1
        )
        way = self._radio(
            "Each patient's chance of their arm",
            ["allocation"],
            dict(enumerate(_ALLOCATIONS)),
            start,
        )
        if way == 1:
            ratio = (
                {cells.level_key(arm): share for arm, share in stated.items()} if start == 1 else {}
            )
            with st.container(horizontal=True):
                shares = {
                    arm: st.number_input(
                        f"Parts for {show.escape(arm)}",
                        value=float(ratio.get(cells.level_key(arm), 1)),
                        format="%g",
                        step=1.0,
                        **self._key(["ratio", arm]),
                    )
                    for arm in arms
                }
            return {"propensity": shares}
        if way == 2:
            label = "Column with the probability of the arm that the patient received"
            return {
                "propensity": self._pick(
                    label, ["propensity"], free, stated if start == 2 else None
                )
            }
        if way == 3:
            show.note(
                "For stratified designs and registries. It assumes that the covariates hold "
                "everything that decided the arm."
            )
        return {"estimate_propensity": way == 3}

    def _preset(self, role: str, default: Any = None, treatment: str | None = None) -> Any:
        applies = self.preset is not None and treatment in (None, self.preset.treatment)
        return getattr(self.preset, role) if applies else default

    def _levels(self, column: str, codes: Sequence[Label]) -> tuple[Label, ...]:
        return cells.read_levels(self.source.file.table[column], codes).labels

    def _key(self, name: Sequence[object]) -> dict[str, Any]:
        return {"key": f"{self.epoch}-{list(name)!r}", "persist_state": "session"}

    def _pick(
        self,
        label: str,
        name: list[Any],
        options: list[Any],
        start: Any,
        optional: bool = False,
        **more: Any,
    ) -> Any:
        if optional:
            options, more = (
                [None, *options],
                {**more, "format_func": lambda name: "(none)" if name is None else name},
            )
        index = options.index(start) if start in options else 0 if optional else None
        return st.selectbox(label, options, index, **self._key(name), **more)

    def _several(
        self, label: str, name: list[Any], options: Sequence[Any], start: Sequence[Any], **more: Any
    ) -> tuple[Any, ...]:
        start = [found for wanted in start if (found := _find(options, wanted)) is not None]
        return tuple(
            st.multiselect(
                label, options, start, placeholder="None", wrap=True, **self._key(name), **more
            )
        )

    def _radio(
        self, label: str, name: list[Any], options: dict[Any, str], start: Any, **more: Any
    ) -> Any:
        found = _find(list(options), start)
        index = None if found is None else list(options).index(found)
        return st.radio(
            label,
            list(options),
            index,
            lambda option: show.escape(options[option]),
            **self._key(name),
            **more,
        )


def _find(options: Sequence[Any], wanted: Any) -> Any:
    """The option that is `wanted`, or that is the same level spelt otherwise; or None."""
    if wanted is None or wanted in options:
        return wanted
    return next(
        (option for option in options if cells.level_key(option) == cells.level_key(wanted)), None
    )
