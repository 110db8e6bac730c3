"""Columns whose names or origins show that they do not count from randomization."""

from collections.abc import Iterator

import numpy as np

from rwl_core import wording
from rwl_core.cautions import Caution, Kind, Severity
from rwl_core.columns import cells
from rwl_core.columns.names import Hint
from rwl_core.columns.roles import Roles
from rwl_core.errors import InputError
from rwl_core.guess.suggest import seem_later
from rwl_core.prepare.events import LATE_ENTRY
from rwl_core.prepare.table import column
from rwl_core.tables.dataset import Dataset

_REMEDY = (
    "A column that was measured after randomization can hide or reverse an effect. Fit without it, "
    "unless you know that it came before. To allow for dropout, list it among the interim visits "
    "instead."
)
FROM_LATER = Kind(
    "later covariate",
    "'{0}' seems to be from after randomization, since it {reason}. {others}" + _REMEDY,
    Severity.GRAVE,
)
#: A name such as "recurrence" may also describe a patient on entry, so it is only pointed out.
NAMED_LATER = Kind("covariate named like an outcome", FROM_LATER.template)
_ENTRY = Hint(r"^(t|time)? ?(start|entry|enter)( (time|days?|months?|years?))?$|^t 0$")


def later_covariates(dataset: Dataset, roles: Roles) -> Iterator[Caution]:
    """Yield cautions about the covariates that the suggested roles would put among the later."""
    wanted = [name for name in roles.baseline if name not in roles.vouched]
    judged = seem_later(dataset, wanted, roles.outcome)
    for kind in (FROM_LATER, NAMED_LATER):
        if names := [name for name in judged if judged[name].vague == (kind is NAMED_LATER)]:
            others = f"The same goes for {wording.quoted(names[1:])}. " if names[1:] else ""
            yield kind(*names, others=others, reason=judged[names[0]].reason)


def refuse_late_entry(analysed: Dataset, roles: Roles) -> None:
    """Refuse times to an event if some patients came under observation only after time 0."""
    if roles.event is None or roles.outcome in roles.vouched:
        return
    sign = ""
    if analysed.origin(roles.outcome).name == LATE_ENTRY:
        sign = "Patients' first periods start at different times"
    time = cells.parse_numbers(column(analysed, roles.outcome))[0]
    for name in analysed.table:
        if _ENTRY(analysed.origin(name).name) and name.casefold() != roles.outcome.casefold():
            start = cells.parse_numbers(analysed.table[name])[0]
            late = start > np.fmin.reduce(start, initial=np.inf)
            if late.any() and not (start > time).any() and not np.isnan(start).all():
                patients = wording.counted(late.sum(), "patient")
                sign = f"'{name}' shows that {patients} entered follow-up after time 0"
    if sign:
        raise InputError(
            f"{sign}. That is late entry (left truncation), which this analysis does not allow "
            "for, and which can make a hazard ratio where there is no effect. Only patients who "
            "were followed from time 0 can be analysed, so keep their rows (--keep). If an arm "
            "has none, the arms cannot be compared here. If instead each time in "
            f"'{roles.outcome}' does count from that patient's randomization, list the column "
            f"among those that you have checked (--vouched '{roles.outcome}')."
        )
