"""What the analyst expected before the trial was analysed, and hiding the arms meanwhile."""

from dataclasses import replace

from pages.components.shared import ask, show, state
from pages.components.shared.guesses import Guesses
from pages.components.shared.workspace import Workspace
from rwl_core.columns.cells import Label, plain_label
from rwl_core.columns.picking import pick_columns
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.options import split
from rwl_core.tables.dataset import Dataset
from rwl_core.trial.covariates import Covariate, learn_covariate
from rwl_core.trial.naming import describe


def hide_arms(workspace: Workspace) -> None:
    """The switch works before a file is loaded, so that no row need ever be seen."""

    def change(hidden: bool) -> None:
        draft = workspace.draft
        if draft.files:
            workspace.edit(hide_arms=hidden)
        else:
            workspace.draft = replace(draft, analysis=draft.analysis.replace(hide_arms=hidden))

    ask.check(
        "Hide the arms while I set up the analysis",
        ask.Slot("hide_arms", workspace.analysis.hide_arms, change),
        toggle=True,
        help="The file's rows are not shown, and the arms are shuffled at random. You can rehearse "
        "the whole analysis, and then lock it on the Fit page, without seeing which arm did "
        "better.",
    )


def hypotheses_form(guesses: Guesses, roles: Roles, free: list[str]) -> None:
    workspace, dataset = state.workspace(), guesses.source.dataset
    shown = show.options(workspace.draft.labels)
    modifiers = ask.option("modifiers").shown_as(
        list(roles.modifiers), lambda names: {name: roles.modifiers.get(name) for name in names}
    )
    ask.several(
        "Modifiers named in advance",
        modifiers,
        roles.covariates,
        shown,
        help="Name only those that the protocol or earlier evidence pointed to. They are "
        "tested apart from the other covariates, and the rule relies on them more readily.",
    )
    for name in roles.modifiers:
        _direction(workspace, name, shown(name), _covariate(dataset, roles, name))
    cuts = ask.option("cuts").shown_as(
        list(roles.cuts), lambda names: {name: roles.cuts.get(name, ()) for name in names}
    )
    numbers = [name for name in roles.baseline if _is_number(dataset, roles, name)]
    ask.several(
        "Numbers to cut at your own points, in the table of subgroups",
        cuts,
        [name for name in numbers if name in roles.covariates],
        shown,
        help="Any other number is cut at its median. The tests of modifiers make no such cut.",
    )
    for name, points in roles.cuts.items():
        typed = ask.entry("cuts", name).shown_as(", ".join(map(str, points)), _cut_points)
        label = show.escape(f"Cut points of {shown(name)}, separated by commas")
        ask.text(label, typed, placeholder="Such as 65, 75.5")
    ask.select(
        "A published risk score, where higher is worse",
        ask.option("risk_score"),
        numbers,
        shown,
        none="None: use this trial's own risk model",
        help="The results then show the benefit by this score. It must be a covariate.",
    )


def _direction(workspace: Workspace, name: str, title: str, covariate: Covariate | None) -> None:
    def change(direction: Label | None) -> None:
        workspace.edit(modifiers={**workspace.analysis.modifiers, name: direction})

    options: dict[Label, str] = {
        side: f"Patients with a {side} value" for side in ("higher", "lower")
    }
    if covariate is not None and covariate.shown_levels:
        levels = covariate.levels or tuple(map(plain_label, covariate.choices))
        options = dict(zip(levels, covariate.shown_levels, strict=True))
    roles = workspace.analysis.roles
    over = "the first arm" if roles.reference is None else roles.arm_names([roles.reference])[0]
    ask.select(
        show.escape(
            f"Which {title} group did you expect to gain more from treatment, compared with {over}?"
        ),
        ask.Slot(f"modifier-{name}", workspace.analysis.modifiers[name], change),
        options,
        options.__getitem__,
        none="No direction was expected",
    )


def _covariate(dataset: Dataset, roles: Roles, name: str) -> Covariate | None:
    """The column as the trial will read it, or None if it cannot be a covariate."""
    try:
        column = pick_columns(dataset.in_words(roles.categorical), [name])[name]
        covariate, _ = learn_covariate(column, name in roles.categorical, roles.codes(name))
        return describe(covariate, dataset, roles)
    except InputError:
        return None


def _is_number(dataset: Dataset, roles: Roles, name: str) -> bool:
    if name in roles.categorical or name not in dataset.table:
        return False
    column = dataset.table[name]
    return bool(column.dtype.kind in "iuf" and column.iloc[:1000].nunique() > 2)


def _cut_points(typed: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, split(typed.replace(";", ","))))
    except ValueError:
        raise InputError("Enter numbers separated by commas, such as 65, 75.") from None
