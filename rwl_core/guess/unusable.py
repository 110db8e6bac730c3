"""Columns that cannot be covariates, whenever they were recorded."""

from rwl_core import wording
from rwl_core.columns import names
from rwl_core.guess.column import Column, Group, Judgement

_BY_KIND = {
    "identifier": "looks like an identifier",
    "date": "holds dates or times",
    "text": "looks like free text, or has too many levels",
    "amount": "has a unit written in its cells, and must first be read as numbers",
    "constant": "has the same value wherever it is filled in",
    "empty": "is empty",
}
_BOOKKEEPING = names.Hint(
    r"^(no|nr|n|num|number|case|code|serial|sl no|s no|obs|order|filter|block|cohort|batch|wave)$",
    r"^(therapist|surgeon|assessor|rater|interviewer|operator|school|village|cohort)( (id|no))?$",
    r"^(itt|m itt|fas|consent|eligible|included|randomi[sz]ed|initials|name|comments?|notes?)$",
    r"^(propensity( score)?|(sampl\w+|survey|ipt?) ?w(eights?)?|prob|probability)$",
)


def unusable(column: Column) -> Judgement | None:
    reason = _BY_KIND.get(column.profile.kind) or _by_name(column)
    return None if reason is None else Judgement(Group.UNUSABLE, reason)


def _by_name(column: Column) -> str | None:
    if column.says(names.SITE):
        return "says where the patient was enrolled, which would not carry over to other places"
    if names.CLOCK(column.words):
        return _BY_KIND["date"]
    if names.IDENTIFIER(column.words) and column.profile.n_distinct != 2:
        return _BY_KIND["identifier"]
    if _BOOKKEEPING(column.words):
        return "is about the running of the trial, not about the patient"
    return None


def needs_attention(column: Column) -> Judgement | None:
    """Return a judgement that says why a baseline column is not ready for use, or None."""
    if column.profile.kind == "mixed":
        return Judgement(
            Group.UNSURE,
            f"has {wording.quoted(column.profile.strays, 3)} among its numbers: correct that, or "
            "declare it a missing-value code",
        )
    if column.missing_share > 0.5:
        return Judgement(Group.UNSURE, "is missing for most patients")
    return None
