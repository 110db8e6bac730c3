"""Random edits, steps, reloads, second tabs and downloads lose nothing.

The test keeps its own account of what the user chose. After each action, that account, the
widgets of the tab in use and the downloaded analysis must all be the same.
"""

import io
import random

import pandas as pd
import pytest

from rwl_core.analysis.analysis import analysis_from_bytes
from tests import trials
from tests.pages.test_pages import Session

pytestmark = pytest.mark.quick_refits
#: By option: its page, its widget, and the values to draw from.
FIELDS = {
    "sheet": ("data", "selectbox", "Sheet", ["first", "second"]),
    "better": ("data", "radio", "Which is better", ["higher", "lower"]),
    "reference": ("data", "selectbox", "Reference arm", ["old", "new", None]),
    "cluster": ("data", "selectbox", "Cluster", ["family", None]),
    "strata": ("data", "multiselect", "Strata", [["site"], []]),
    "covariates": (
        "data",
        "multiselect",
        "Baseline cov",
        [["age"], ["age", "sex"], ["marker", "age"]],
    ),
    "event_value": ("data", "multiselect", "Which values mean", [["Dead"], ["Dead", "Relapse"]]),
    "horizon": ("data", "text_input", "Horizon", ["", "1.5", "2"]),
    "label": ("data", "text_input", "Name for {age}", ["", "Age", "Years"]),
    "seed": ("fit", "number_input", "Seed", [0, 3, 7]),
    "method": ("fit", "selectbox", "Method", ["auto", "rwl-linear"]),
    "benefit": ("fit", "text_input", "Benefit that new", ["", "0.1", "0.25"]),
    "budget_new": ("fit", "text_input", "Largest share given new", ["", "30", "70"]),
    "budget_old": ("fit", "text_input", "Largest share given old", ["", "30", "70"]),
}


def workbook():
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        for seed, (sheet, n) in enumerate({"first": 90, "second": 72}.items()):
            table = trials.table("survival", n, seed).drop(columns=["noise", "died"])
            status = (["Dead", "Relapse", "Alive"] * n)[:n]
            table.assign(status=status, family=table.index // 2).to_excel(
                writer, sheet_name=sheet, index=False
            )
    return buffer.getvalue()


class User:
    def __init__(self, seed):
        self.rng, self.names, self.steps = random.Random(seed), {}, []
        self.tabs = [tab := Session()]
        self.go("data")
        tab.upload(workbook(), "trial.xlsx")
        tab.set("selectbox", "Sheet", "first")
        tab.set("selectbox", "Outcome column", "y")
        tab.set("selectbox", "Outcome type", "survival")
        tab.set("selectbox", "Event column", "status")
        tab.tick("Whole groups", "Randomization was stratified")
        self.chosen = {name: field[3][0] for name, field in FIELDS.items()}
        for name in ("better", "reference", "cluster", "strata", "covariates", "event_value"):
            self.edit(name, self.chosen[name])

    def now(self, value):
        """A value under the names that the steps so far have given."""
        return (
            [self.now(item) for item in value]
            if isinstance(value, list)
            else self.names.get(value, value)
        )

    def go(self, page):
        self.tabs[0].go(page)
        self.tabs[0].page = page

    def widget(self, name):
        _, kind, label, _ = FIELDS[name]
        return self.tabs[0].widget(kind, label.format(age=self.now("age")))

    def edit(self, name=None, value=None):
        if name is None:
            name = self.rng.choice(list(FIELDS))
            value = self.rng.choice(FIELDS[name][3])
        if self.tabs[0].page != FIELDS[name][0]:
            self.go(FIELDS[name][0])
        self.widget(name).set_value(self.now(value))
        self.chosen[name] = value
        self.tabs[0].run()

    def step(self):
        """Rename a column or a level, or undo the last such step."""
        self.go("data")
        tab, old = self.tabs[0], self.rng.choice(["age", "site", "Dead"])
        if old in self.names:
            del self.names[self.steps.pop()]
            return tab.press("Undo the last step")
        if old == "Dead":
            tab.set("selectbox", "Step to add", "Merge, rename or order levels")
            tab.set("selectbox", "Column", "status")
        else:
            tab.set("selectbox", "Step to add", "Name or rename columns")
            tab.set("multiselect", "Columns to name", [old])
        tab.set("text_input", old, f"{old} renamed")
        self.names[old] = f"{old} renamed"
        self.steps.append(old)
        return tab.press("Add this step")

    def reload(self):
        self.tabs[0] = Session(self.tabs[0].token)
        self.go(self.rng.choice(["data", "fit"]))

    def other_tab(self):
        """Go to the second tab, which still has the widgets of when it was last used."""
        if len(self.tabs) == 1:
            self.tabs.append(self.tabs[0])
            return self.reload()
        self.tabs.reverse()
        return self.tabs[0].run()

    def download(self):
        """Click with a field's new value not yet sent, as without Enter."""
        self.go("data")
        self.chosen["horizon"] = self.rng.choice(FIELDS["horizon"][3])
        self.widget("horizon").set_value(self.chosen["horizon"])
        self.check(analysis_from_bytes(self.tabs[0].download("Save the analysis"), "download"))

    def check(self, analysis):
        chosen = {name: self.now(value) for name, value in self.chosen.items()}
        for name in ("sheet", "better", "reference", "cluster", "seed", "method"):
            assert getattr(analysis, name) == chosen[name], name
        assert [list(analysis.strata), list(analysis.covariates)] == [
            chosen["strata"],
            chosen["covariates"],
        ]
        assert analysis.event_value in (chosen["event_value"][0], tuple(chosen["event_value"]))
        assert len(chosen["event_value"]) == 1 or isinstance(analysis.event_value, tuple)
        assert analysis.horizon == (float(chosen["horizon"]) if chosen["horizon"] else None)
        assert analysis.labels == ({self.now("age"): chosen["label"]} if chosen["label"] else {})
        assert analysis.worthwhile == (
            {"new": float(chosen["benefit"])} if chosen["benefit"] else None
        )
        budget = {arm: chosen[f"budget_{arm}"] for arm in ("new", "old")}
        assert (analysis.budget or {}) == {arm: int(x) / 100 for arm, x in budget.items() if x}
        assert len(analysis.steps) == len(self.steps)
        tab = self.tabs[0]
        for name in (name for name in FIELDS if FIELDS[name][0] == tab.page):
            assert self.widget(name).value == chosen[name], name
        assert f"{90 if chosen['sheet'] == 'first' else 72} patients" in tab.says("markdown")


@pytest.mark.parametrize("seed", range(2))
def test_what_is_shown_and_downloaded_is_what_was_chosen(seed):
    user = User(seed)
    actions = [*[user.edit] * 4, user.step, user.step, user.reload, user.other_tab, user.download]
    for _ in range(22):
        user.rng.choice(actions)()
        user.check(user.tabs[0].workspace.analysis)
