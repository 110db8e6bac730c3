"""What the report and the registry's page say about a locked analysis."""

import re
from collections.abc import Sequence

import pandas as pd

from rwl_core import wording
from rwl_core.analysis.analysis import OPTIONS, Analysis, locked_choices
from rwl_core.analysis.lock import Lock
from rwl_core.options import SWITCH, split
from rwl_core.report.blocks import Answer, Blocks, Table, Text

LIMITS = (
    "A digest proves only that two sets of choices are the same. It cannot prove when they were "
    "made, that nobody had seen the outcomes by arm, or that the data are unchanged. For that, "
    "compare it with a copy that a registry received before the trial was unblinded."
)
_NAMES = {
    "better": "Better outcome",
    "cuts": "Cut points",
    "reference": "Reference arm",
    "missing": "Missing covariates",
    "propensity": "Allocation",
    "repeats": "Splits for the evidence",
    "modifiers": "Modifiers named in advance",
}
#: What the defaults mean that a referee will ask about.
_DEFAULTS = {
    "reference": "the first arm",
    "horizon": "the latest round time at which a tenth of every arm is still followed",
    "missing": "patients with a missing covariate are kept",
    "propensity": "the arms' observed shares, within any strata",
}


def was_kept(analysis: Analysis) -> bool:
    """Whether the analysis is as it was locked, before any result of the trial had been seen."""
    lock = analysis.locked
    return lock is not None and not lock.earlier and not lock.departures(locked_choices(analysis))


def how_named(analysis: Analysis) -> str:
    """The words that complete "This modifier was", for one that was named in advance."""
    if was_kept(analysis):
        return "prespecified in the locked analysis"
    if analysis.locked is not None and not analysis.locked.earlier:
        return "named in a locked analysis, from which this one departs"
    return "named in advance, by the analyst's word, and no lock confirms that"


def _name(option: str) -> str:
    return _NAMES.get(option, wording.sentence(option.replace("_", " ")))


def _value(option: str, texts: Sequence[str]) -> str:
    declared = OPTIONS.get(option)
    if declared is not None and declared.form is SWITCH:
        return "yes" if "True" in (texts or [str(declared.default)]) else "no"
    default = (
        "none" if declared is None or declared.default in (None, "", (), {}) else declared.default
    )
    if option == "modifiers" and texts:
        named = OPTIONS[option].form.read("".join(texts)).items()
        texts = [
            f"{name} "
            f"({'no direction stated' if side is None else f'more benefit where it is {side}'})"
            for name, side in named
        ]
    if option == "cuts":
        texts = [f"{name} is cut at {wording.listing(at, 20)}" for name, *at in map(split, texts)]
    return (
        re.sub(r",(?! )", ", ", "; ".join(texts))
        or f"{_DEFAULTS.get(option, default)} (the default)"
    )


def _circumstances(lock: Lock) -> str:
    seen = f"The results of {lock.earlier:,} {'analysis' if lock.earlier == 1 else 'analyses'}"
    return wording.paragraph(
        f"It was locked on {lock.date}, according to the analyst's computer.",
        "The software was hiding the arms at that time." * lock.hidden,
        f"{seen} of this trial had been seen by then, so nothing in it counts as prespecified."
        * bool(lock.earlier),
    )


def standing(analysis: Analysis, verb: str = "ran") -> Blocks:
    """Whether the analysis is as it was locked, or else each departure."""
    if (lock := analysis.locked) is None:
        return
    departures = lock.departures(locked_choices(analysis))
    lead = f"This analysis {verb} as it was locked."
    if departures:
        lead = (
            "This analysis departs from the locked one in "
            f"{wording.counted(len(departures), 'choice')}."
        )
    yield Answer(lead, _circumstances(lock), "success" if was_kept(analysis) else "warning")
    if departures:
        rows = [
            (_name(name), _value(name, then), _value(name, now)) for name, then, now in departures
        ]
        yield Table("departures", pd.DataFrame(rows, columns=["Choice", "As locked", "Now"]))
    yield Text(f"The locked analysis has the SHA-256 digest {lock.digest}.")
    yield Text(LIMITS, "note")


def registry_entry(lock: Lock) -> Blocks:
    """The locked choices, for a trial registry or a statistical analysis plan."""
    yield Text(f"This is the plan of an analysis of who benefits. {_circumstances(lock)}")
    yield Text(f"SHA-256 digest: {lock.digest}", "code")
    yield Text("The choices", "heading")
    stated = ("method", "seed", "repeats", "modifiers", *_DEFAULTS)
    defaults = (name for name in stated if name != "horizon" or "event" in lock.choices)
    listed = {**dict.fromkeys(defaults, ()), **lock.choices}
    rows = [(_name(name), _value(name, listed[name])) for name in OPTIONS if name in listed]
    yield Table("choices", pd.DataFrame(rows, columns=["Choice", "Value"]))
    yield Text(
        f"Every other choice is at its default in RWL dashboard {lock.release}. Columns and levels "
        "are named as in the trial's file, and a benefit is over the reference arm.",
        "note",
    )
    yield Text("What will be reported", "heading")
    yield Text(
        "The report will give the average effect and one overall test that the benefit varies. "
        "Any named modifiers will be tested first, with two-sided tests at 5% and Holm's "
        "correction for their number. The other covariates will be tested as exploratory, with a "
        "correction of their own. A treatment rule will be judged on held-out patients against "
        "each single arm."
    )
    yield Text(
        "The report will state the same digest, and will list every departure from this plan."
    )
    yield Text(LIMITS, "note")
