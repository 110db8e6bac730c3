"""The Fit page's questions about what an arm must be worth."""

from pages.components.shared import ask, show
from rwl_core.analysis.analysis import Analysis
from rwl_core.columns.cells import Label, label_key
from rwl_core.columns.forms import Worth
from rwl_core.errors import InputError
from rwl_core.trial.margins import arm_sizes
from rwl_core.trial.trial import Trial


def worth_form(trial: Trial, analysis: Analysis) -> None:
    words, title = trial.endpoint.words, "Side effects, price or limited supply"
    with show.fold(title, bool(analysis.worthwhile or analysis.budget)):
        show.note(
            "The rule gives an arm only where its benefit exceeds what you enter. Decide this "
            "before you see the results, since the report counts each choice as an analysis."
        )
        switch = ask.passing("as-number-needed")
        as_number = words.counted and ask.check("As a number needed to treat", switch, toggle=True)
        if trial.structure.doses:
            unit = trial.structure.unit or "unit of dose"
            label = f"Benefit that each further {unit} must bring, in {words.measured}"
            about = "The rule then gives the lowest dose that is about as good as any higher one."
            price = ask.entry("worthwhile", Worth.PER_UNIT)
            ask.number(show.escape(label), price, True, placeholder="None", help=about)
        for arm, name in arms_by_key(trial, analysis).items():
            benefit = ask.entry("worthwhile", arm)
            label = f"Benefit that {name} must bring, in {words.measured}"
            if as_number:
                label = f"Most patients to give {name} for one to benefit"
                benefit = benefit.shown_as(_per_100(benefit.value), _from_number_needed)
            ask.number(show.escape(label), benefit, optional=True, placeholder="None")
            label, share = f"Largest share given {name}, in %", ask.entry("budget", arm)
            # Neither a regime nor a factor's level takes a budget.
            level = len(trial.roles.arm_positions(arm, trial.arms)) > 1
            if not (trial.later or level) or share.value is not None:
                ask.number(show.escape(label), ask.percent(share), True, placeholder="No limit")


def arms_by_key(trial: Trial, analysis: Analysis) -> dict[Label, str]:
    """The name of each arm by its key, with any other key that has been given a value."""
    names: dict[Label, str] = dict(zip(trial.arms, trial.arm_names, strict=True))
    if factors := trial.structure.factors:
        margins = (trial.structure.margin([k], arm_sizes(trial)) for k in range(len(factors)))
        levels: dict[Label, str] = {
            f"{own.column}={level}": name
            for own in margins
            for level, name in zip(own.labels, own.names, strict=True)
        }
        names = levels | {str(arm): name for arm, name in names.items()}
    if trial.later:
        stages = enumerate((analysis.roles, *analysis.later), 1)
        numbers = {stage.treatment: number for number, stage in stages}
        names = {
            f"{column}={arm}": f"{name} at decision {numbers[column]}"
            for decision in trial.decisions
            for column in [decision.roles.treatment]
            for arm, name in zip(decision.arms, decision.arm_names, strict=True)
        }
    given, known = (
        (*(analysis.worthwhile or ()), *(analysis.budget or ())),
        {*map(label_key, names), *[Worth.PER_UNIT] * bool(trial.structure.doses)},
    )
    return names | {key: str(key) for key in given if label_key(key) not in known}


def _from_number_needed(patients: float | None) -> float | None:
    if patients is not None and patients < 1:
        raise InputError("A number needed to treat is at least 1.")
    return _per_100(patients)


def _per_100(value: float | None) -> float | None:
    """A number needed to treat from a benefit per 100 patients, or the other way round."""
    return float(f"{100 / value:.6g}") if value else None
