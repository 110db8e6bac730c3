"""The columns that say who each patient is, and which arm they were given."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from rwl_core.columns import cells, names
from rwl_core.columns.names import Hint
from rwl_core.columns.roles import MOST_ARMS
from rwl_core.guess import moments, standards, vocabulary
from rwl_core.guess.column import Column, Columns, Group, best
from rwl_core.tables.doses import read_doses
from rwl_core.tables.units import is_plain_unit

_ALLOCATION = Hint(
    r"arms?(?! (circ|len|span|pain|func)\w*)|armcd|\w+(?<=study|treat|trial)arm|alloc\w*|assign\w*",
    r"rand|rando|random|randomi[sz]\w+|rand(grp|group|arm|trt)|aleatori\w+|bras|brazo|braco",
)
_TREATMENT = Hint(
    r"treat(ment|ed)?|treat(grp|group)|trt\w{0,5}|rx\w{0,4}|tx|ttt|tmt|interv(ention)?|regimen",
    r"behandlung|traitement|tratam[ie]+nto|trattamento|intervencion|intervencao|placebo",
)
_GROUP = Hint(
    r"groups?|grp|grps|gp|grup|gruppe|groupe|grupos?",
    r"gruppo|groep|grupa|grupp|\w+gruppe|cond|condition",
    r"\w*(组别|分组|群)\w*|группа|그룹",
)
_LOOSE = Hint(
    "^(study )?(drug|dose|therapy|diet|method|technique|protocol|supplement|program(me)?)$"
)
_ABOUT_THE_ARM = Hint(
    r"\d+|[a-z]|study|trial|exp|experimental|research|test|of|or|vs|and|as|to|the|patient|type|code"
    r"|name|label|id|no|num|number|status|control|ctrl"
    r"|con|int|itt|planned|drug|therapy|received|actual"
)
_AS_RECEIVED = Hint("actual|received|as treated|pp|per protocol|guess\\w*|prefer\\w*")
_ARM_LEVEL = Hint(
    r"placebo|plac|pbo|control\w?|ctrl|kontroll\w*|sham",
    r"usual care|standard( of)? care|tau|wait ?list",
    r"intervention|experimental|active|verum|saline|treatment|treated|^(arm|group) \w$|\w*对照\w*",
)
# The whole name must match, since "tight control" and "standard care + drug" are treatments.
_REFERENCE = re.compile(
    r"placebo|pbo|(control|ctrl|sham)( arm| group)?|(usual|standard( of)?) care|treatment as usual"
    r"|tau|wait(ing)? ?list|obs|observation|none|no treatment"
)
_DOSE = re.compile("dos(e|is|age)", re.IGNORECASE)
_SETTING = Hint("time|visit|period|phase|year|wave|cohort|batch|param\\w*|redcap")
_OTHER_THINGS = (
    vocabulary.TRAIT,
    vocabulary.BODY,
    vocabulary.CONDITION,
    names.EVENT,
    names.OUTCOME,
    names.CONDUCT,
)


def named_like_an_arm(column: Column) -> float:
    """Return a score that is high for a name like a treatment's, and low for "age group"."""
    scores = [0.0]
    for text in column.texts:
        strength = max(3 * _ALLOCATION(text), 2 * _TREATMENT(text), 2 * _GROUP(text), _LOOSE(text))
        if strength:
            rest = _ABOUT_THE_ARM.without(
                _GROUP.without(_TREATMENT.without(_ALLOCATION.without(text)))
            )
            scores.append(strength if _LOOSE(text) or not moments.subject(rest) else strength / 5)
    return max(scores)


def find_treatment(columns: Columns) -> str | None:
    named = best({name: _as_arm(column) for name, column in columns.items()})
    return (
        standards.first_in_adam(columns, standards.ADAM_ARMS) or named or _in_even_blocks(columns)
    )


def _in_even_blocks(columns: Columns) -> str | None:
    """Return the only column that sorts the rows into even blocks, as an arm often does."""
    sorting = []
    for column in columns.values():
        if column.holds_values and column.profile.n_distinct <= 4 and not column.missing_share:
            sizes = np.unique(column.known, return_counts=True)[1]
            blocks = np.count_nonzero(np.diff(column.values)) + 1
            if blocks == len(sizes) > 1 and sizes.min() >= max(5, 0.8 * sizes.max()):
                sorting.append(column)
    if len(sorting) != 1 or _is_something_else(column := sorting[0]):
        return None
    return None if column.says(_SETTING) or column.says(names.SITE) else column.name


def _is_something_else(column: Column) -> bool:
    return moments.stated(column) is not None or any(hint(column.words) for hint in _OTHER_THINGS)


def _as_arm(column: Column) -> float:
    if not column.holds_values or column.profile.n_distinct > MOST_ARMS:
        return 0
    by_name = named_like_an_arm(column)
    by_level = any(_ARM_LEVEL(str(level)) for level in column.profile.examples)
    if not (by_name or by_level) or column.name.startswith("redcap_"):
        return 0
    if by_name < 1 and _is_something_else(column):
        return 0
    moment = moments.stated(column)
    sizes = np.unique(column.known, return_counts=True)[1]
    evenness = sizes.min() / sizes.max() if len(sizes) > 1 else 0
    penalty = (
        column.says(_AS_RECEIVED)
        + (moment is not None and moment.group is Group.LATER)
        + (moment is not None and "baseline" not in column.words)
        + 2 * (evenness < 0.2)
        + 2 * (column.missing_share > 0.5)
    )
    return (by_name + 1.5 * by_level + 0.5 * (evenness > 0.7)) / (1 + penalty)


def find_patient_id(columns: Columns, rows: int) -> str | None:
    """Return an identifier column without repeats. The trial's checks deal with repeats."""
    return best(
        {
            name: 1 + 2 * names.PATIENT(name) + names.BARE_ID(name)
            for name, column in columns.items()
            if column.profile.kind == "identifier"
            if column.profile.n_distinct == rows - column.profile.n_missing
            if column.says(names.PATIENT) or column.says(names.BARE_ID)
        }
    )


def likely_reference(arms: Iterable[cells.Label]) -> cells.Label | None:
    """Return the arm whose name says that it is the control, if exactly one does."""
    named = [arm for arm in arms if _REFERENCE.fullmatch(re.sub(r"[\s_-]+", " ", str(arm)).lower())]
    return named[0] if len(named) == 1 else None


def may_be_doses(arms: Sequence[cells.Label]) -> bool:
    """Return whether three or more arms' labels are different numbers or amounts."""
    read = read_doses(arms) if 2 < len(arms) <= MOST_ARMS else None
    return read is not None and len(set(read[0])) == len(arms)


def likely_doses(column: str | None, arms: Sequence[cells.Label]) -> bool | None:
    """Return True if the arms may be doses, and a unit or the column's name says that they are."""
    read = read_doses(arms) if may_be_doses(arms) else None
    return True if read and (is_plain_unit(read[1]) or _DOSE.search(column or "")) else None
