"""What CDISC ADaM and REDCap fix about their columns."""

import re

import numpy as np

from rwl_core.columns import names
from rwl_core.guess import moments
from rwl_core.guess.column import Column, Columns, Group, Judgement

#: The arm as planned comes before the arm as received, and words before their codes.
ADAM_ARMS = ("TRT01P", "TRTP", "ARM", "TRT01PN", "TRTPN", "ARMCD", "TRT01A", "TRTA", "ACTARM")
ADAM_OUTCOMES = ("AVAL", "CHG", "AVALC")
_BOOKKEEPING = (
    r"STUDYID|DOMAIN|SITEGR\w+|INV(ID|NAM)|A?AGEU|PARAM(CD|N|TYP)?|PARCAT\w+|A?VISIT(N|NUM)?|ATPTN?"
    r"|AW\w+|APERIODC?|APHASE|(ANL\d\d|ABL|ONTRT|LVOT)F[LN]|(D|BASE)TYPE|SRC\w+|\w{1,2}SEQ"
    r"|\w+[SE]?DT[MCF]?|\w+TMF"
)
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
        _BOOKKEEPING,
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
        r"|EDUCLVL|(DIAB|HTN|HYP|SMOK|CVD|CKD|MH|PRIOR|HX)\w*F[LN]",
        Judgement(Group.BASELINE, "is one of ADaM's baseline variables"),
    ),
)
_FORM_STATUS = re.compile(r"(\w+?)_complete(_\w+)?")
_OPENING_FORM = names.Hint(r"\w*demograph\w*|screening|eligibility|consent|randomi[sz]ation")


def is_adam(columns: Columns) -> bool:
    present = {column.origin.name.upper() for column in columns.values()}
    telling = {"USUBJID", "TRT01P", "TRT01A", "TRTP", "PARAMCD", "AVAL", "CNSR", "ITTFL", "SAFFL"}
    return len(present & telling) >= 2


def first_in_adam(columns: Columns, wanted: tuple[str, ...]) -> str | None:
    """Return the first of the `wanted` columns that has values, if the table is an ADaM one."""
    usable = (
        c
        for c in columns.values()
        if c.holds_values and not c.origin.visit and not c.origin.derived
    )
    present = {column.origin.name.upper(): column.name for column in usable}
    first = next((present[name] for name in wanted if name in present), None)
    return first if is_adam(columns) else None


def event_value(event: Column) -> int | None:
    """Return 0 for ADaM's CNSR, whose positive values are reasons for censoring, or else None."""
    flagged = "cnsr" in names.words(event.origin.name).split() and not event.origin.derived
    return 0 if flagged and event.levels.find(0) is not None else None


def fixed_by_standard(columns: Columns) -> dict[str, Judgement]:
    """Return the judgements that a standard fixes, whatever else the names seem to say."""
    judged = {}
    adam = is_adam(columns)
    for name, column in columns.items():
        if name.casefold().startswith("redcap_") or _form_of(column):
            judged[name] = Judgement(
                Group.UNUSABLE, "is REDCap's bookkeeping, not about the patient"
            )
        elif column.origin.later and not (adam and re.fullmatch(_BOOKKEEPING, column.origin.name)):
            visit = (
                f"the later visit '{column.origin.visit}'" if column.origin.visit else "later rows"
            )
            judged[name] = Judgement(Group.LATER, f"comes from {visit}")
        elif (
            adam
            and column.origin.name == "AVAL"
            and "BASE" in columns
            and moments.BASELINE(column.origin.visit)
        ):
            judged[name] = Judgement(Group.UNUSABLE, "repeats ADaM's BASE")
        elif adam and not moments.BASELINE(column.origin.visit):
            own = column.origin.name.upper()
            if known := [said for form, said in _ADAM_VARIABLES if re.fullmatch(form, own)]:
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
