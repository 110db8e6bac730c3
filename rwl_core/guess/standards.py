"""What CDISC ADaM and REDCap fix about their columns."""

import re

import numpy as np

from rwl_core.columns import names
from rwl_core.guess import moments
from rwl_core.guess.column import Column, Columns, Group, Judgement

#: The arm as planned comes before the arm as received, and words before their codes.
ADAM_ARMS = ("TRT01P", "TRTP", "ARM", "TRT01PN", "TRTPN", "ARMCD", "TRT01A", "TRTA", "ACTARM")
ADAM_OUTCOMES = ("AVAL", "CHG", "AVALC")
_ADAM_VARIABLES = (
    (
        r"(TRT(\d\d|SEQ)?[PA](G\d)?N?|(ACT)?ARM(CD)?)",
        Judgement(Group.UNUSABLE, "is another of ADaM's treatment variables"),
    ),
    (
        r"(ITT|MITT|SAF|FAS|RAND|ENRL|PPROT|PPS?|EFF|PK)\w?F[LN]",
        Judgement(Group.UNUSABLE, "is an ADaM population flag, for choosing rows"),
    ),
    (
        r"STUDYID|DOMAIN|SITEGR\w+|INV(ID|NAM)|A?AGEU|PARAM(CD|N|TYP)?|PARCAT\w+|A?VISIT(N|NUM)?"
        r"|ATPTN?|AW\w+|APERIODC?|APHASE|(ANL\d\d|ABL"
        r"|ONTRT|LVOT)F[LN]|[DB]\w*TYPE|SRC\w+|\w{1,2}SEQ"
        r"|\w+[SE]?DT[MCF]?|\w+TMF",
        Judgement(Group.UNUSABLE, "is ADaM's bookkeeping, not a fact about the patient"),
    ),
    (
        r"AVAL\w*|P?CHG\w*|R2BASE|SHIFT\w+|M?CRIT\w+|CNSR"
        r"|EVNT\w+|CNSDTDSC|A\w{0,3}DY|ANRIND|ATOXGR\w*"
        r"|TRTDUR\w*|EO[STP]\w*STT|DC[STP]?\w*REAS\w*"
        r"|DCDECOD|DCREASCD|DISCONFL|DSRAEFL|\w{0,2}DTH\w*"
        r"|LSTALV\w*|COMP\w*F[LN]|TRT?CMP\w*|AVGDD|CUMDOSE?|DOSE\w*|VISNUMEN|AEWITHFL",
        Judgement(Group.LATER, "is an ADaM variable that is known only after randomization"),
    ),
    (
        r"A?AGE(GR\dN?)?|SEXN?|A?RACE(N|GR\dN?)?|ETHNICN?|REGION\d?N?|STRAT\w*|BASE(C|CAT\d|CA\dN)?"
        r"|\w+BL(GR\dN?)?|BL(BMI|WT|HT|WGT|HGT|ECOG)\w*|B(NRIND|TOXGR|ECOG|MRKR\d)|DURDIS|DURDSGR\d"
        r"|EDUCLVL",
        Judgement(Group.BASELINE, "is one of ADaM's baseline variables"),
    ),
)
_FORM_STATUS = re.compile(r"(\w+?)_complete(_\w+)?")
_OPENING_FORM = names.Hint(r"\w*demograph\w*|screening|eligibility|consent|randomi[sz]ation")


def is_adam(columns: Columns) -> bool:
    present = {name.upper() for name in columns}
    telling = {"USUBJID", "TRT01P", "TRT01A", "TRTP", "PARAMCD", "AVAL", "CNSR", "ITTFL", "SAFFL"}
    return len(present & telling) >= 2


def first_in_adam(columns: Columns, wanted: tuple[str, ...]) -> str | None:
    """Return the first of the `wanted` columns that has values, if the table is an ADaM one."""
    present = {name.upper(): name for name, column in columns.items() if column.holds_values}
    first = next((present[name] for name in wanted if name in present), None)
    return first if is_adam(columns) else None


def event_value(event: Column) -> int | None:
    """Return 0 for ADaM's CNSR, whose positive values are reasons for censoring, or else None."""
    return 0 if "cnsr" in event.words.split() and event.levels.find(0) is not None else None


def fixed_by_standard(columns: Columns) -> dict[str, Judgement]:
    """Return the judgements that a standard fixes, whatever else the names seem to say."""
    judged = {}
    adam = is_adam(columns)
    for name, column in columns.items():
        if name.casefold().startswith("redcap_") or _form_of(column):
            judged[name] = Judgement(
                Group.UNUSABLE, "is REDCap's bookkeeping, not about the patient"
            )
        elif adam and (
            known := [
                judgement for form, judgement in _ADAM_VARIABLES if re.fullmatch(form, name.upper())
            ]
        ):
            judged[name] = known[0]
    return judged


def _form_of(column: Column) -> str | None:
    """Return the name of the REDCap form whose completion status this column holds, or None."""
    status = _FORM_STATUS.fullmatch(column.name)
    if status is None or column.profile.n_distinct > 3:
        return None
    keys = set(column.levels.keys)
    coded = keys <= {"0", "1", "2"} and "2" in keys
    return status.group(1) if coded or keys <= {"incomplete", "unverified", "complete"} else None


def by_form(columns: Columns) -> dict[str, Judgement]:
    """Return the timing of REDCap's fields, judged by their rows' events or by their forms."""
    judged: dict[str, Judgement] = {}
    fields: list[str] = []
    for name, column in columns.items():
        fields.append(name)
        if form := _form_of(column):
            if group := _timing_of_form(form):
                judged |= dict.fromkeys(fields, Judgement(group, f"is on REDCap's form '{form}'"))
            fields = []
    events = columns.get("redcap_event_name")
    if events is not None and events.profile.kind == "category":
        # Each record's rows are in the order of its events, and each study arm has its own.
        plain = np.array([re.sub(r"[_ (]+arm[_ ]\d+.*", "", key) for key in events.levels.keys])
        opening = plain[events.levels.codes] == plain[events.levels.codes[0]]
        for name, column in columns.items():
            rows = opening[~np.isnan(column.values)] if column.holds_values else opening
            if rows.all():
                judged[name] = Judgement(
                    Group.BASELINE, "is filled in at REDCap's first event only"
                )
            else:
                judged[name] = Judgement(Group.LATER, "is filled in at REDCap's later events")
    return judged


def _timing_of_form(form: str) -> Group | None:
    if moment := moments.read_moment(form):
        return moment.group
    if names.CONDUCT(form) or names.OUTCOME(form):
        return Group.LATER
    return Group.BASELINE if _OPENING_FORM(form) else None
