"""The flags that follow from the options' declarations, and those about computing."""

import argparse
from collections.abc import Iterable
from typing import Any

from rwl_core.analysis.analysis import OPTIONS
from rwl_core.endpoints import OUTCOME_TYPES
from rwl_core.errors import InputError
from rwl_core.methods.registry import METHODS
from rwl_core.methods.residuals import RESIDUAL_MODELS
from rwl_core.methods.tuning import CRITERIA
from rwl_core.options import SWITCH, Form, cleaned, options_of

_CHOICES: dict[str, Iterable[str]] = {
    "outcome_type": OUTCOME_TYPES,
    "missing": ("impute", "exclude"),
    "method": METHODS,
    "residuals": RESIDUAL_MODELS,
    "tune_on": CRITERIA,
}


def reading(form: Form) -> dict[str, Any]:
    """The arguments of `add_argument` for a flag whose text has this form."""

    class Read(argparse.Action):
        def __call__(
            self, _: object, flags: argparse.Namespace, text: Any, __: object = None
        ) -> None:
            try:
                setattr(flags, self.dest, form.read(text, getattr(flags, self.dest)))
            except InputError:
                raise
            except (ValueError, LookupError):
                message = f"'{text}' is not of the form {form.metavar}"
                raise argparse.ArgumentError(self, message) from None

    optional = {"nargs": "?", "const": form.bare} if form.bare else {}
    return {"action": Read, "metavar": form.metavar, **optional}


def declare(parser: argparse.ArgumentParser, title: str, record: type, *names: str) -> None:
    """Add a flag for each of a record's options, or for those that are named."""
    group = parser.add_argument_group(title)
    allocation = (
        group.add_mutually_exclusive_group() if "propensity" in options_of(record) else group
    )
    for name in names or options_of(record):
        entry = OPTIONS[name]
        how = (
            {"action": argparse.BooleanOptionalAction}
            if entry.form is SWITCH
            else reading(entry.form)
        )
        if name in _CHOICES:
            how = {"choices": list(_CHOICES[name])}
        add = (allocation if "propensity" in name else group).add_argument
        add(entry.flag, dest=name, help=entry.help.replace("%", "%%"), **how)
        if name == "propensity":
            add(
                "--propensity",
                metavar="COLUMN",
                help="The column with each patient's probability of their allocated arm.",
            )


def given(flags: argparse.Namespace, *records: type) -> dict[str, Any]:
    """The records' options that flags have given."""
    values = {name: value for name, value in vars(flags).items() if value is not None}
    return {name: value for record in records for name, value in cleaned(record, values).items()}


def declare_work(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("computing").add_argument
    add("--workers", type=int, metavar="N", help="processes to use (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="send the work, data included, to this Dask cluster")
