"""When a name or a label says that a column was measured.

Patterns are of `names.words`: lower case, without accents, and with digits apart from letters.
"""

from functools import lru_cache

from rwl_core.columns.names import Hint
from rwl_core.guess.column import Column, Group, Judgement

_LONG_UNIT = (
    "(days?|weeks?|wks?|months?|mo|mos|mons?|mths?|mnths?|years?|yrs?|dias?|semanas?|sem|mes|meses"
    "|mesi|anos|jours?|semaines?|mois|tage?|wochen?|monate?n?|jahre?|weken|maanden|mnd)"
)
_SHORT_UNIT = "(hours?|hrs?|h|minutes?|mins?|horas?|heures?|stunden?|std)"
_SOME = r"0*[1-9]\d*"
_HOW_MANY = r"(\d+|one|two|three|four|five|six|seven|eight|nine|ten|twelve)"

BASELINE_WORDS = (
    "baseline|base line|base|basal|basale|basline|bl"
    "|bsl|bline|bsln|basval|pre|before|initial|inicial"
    "|iniziale|pra|prae|vorher|vor|antes|avant|voor|prima|inclusion|enrol+ment|entry|intake visit"
    "|pre ?(op|operative|operatively|test|treat|treatment|tx|rx|int|intervention|trial|study|dose"
    "|training|surgery|surgical|therapy|induction|existing|morbid|rand|randomi[sz]ation)"
)
LATER_WORDS = (
    "post|pst|pos|after|final|finale|fin|end|endline|midline|exit|last|fu|fup|flw|f u|follow ?up"
    "|follow|eot|eos|nachher|nach|despues|depois|apos|apres|dopo|seguimiento|seguimento|suivi"
    "|katamnese|sonra|sonrasi|discharge|retest|mid"
)
CHANGE_WORDS = (
    "changes?|changed|chg|pchg|chng|cfb|delta|δ|diff?|difference|differenz|diferencia|diferenca"
    "|cambio|gain|reduction|decrease|increase|decline|improve(ment|d)?"
)

#: Phrases that hold a word of time, and yet do not say when the column was measured.
_TIMELESS = Hint(
    r"(post|pre) ?(meno\w*|code|al|erior\w*|prandial|bd|bronch\w*|void\w*|traumatic|grad\w*"
    r"|secondary|ural|diabet\w+|hypertens\w+|school)",
    "end (stage|dia\\w+|sys\\w+|organ)|base (excess|deficit)",
    "mid (upper|arm)|last name|(eq|sf) [56] d",
    r"(6|six|2|12) ?(m|min|minutes?) ?(walk\w*|w ?[dt]?)|\d+ m (walk\w*|sprint|gait|run)",
    rf"24 {_SHORT_UNIT} (urin\w+|ambul\w+|abpm|recall)|2 {_SHORT_UNIT} (glucose|ogtt|pg|ppg)",
    rf"\d+ {_LONG_UNIT} (\w+ )?risk|\d+ {_LONG_UNIT} (old|of age|or (more|older))",
    rf"(?<=age )(\w+ ){{0,3}}\d+ ({_LONG_UNIT}|y)|(?<=kg )m 2|(?<=g )m 2|1 73 m 2|(?<=ml )min 1",
    r"(vit|vitamin|oh) d \d+|t [12] (dm?|diab\w+)",
    r"(free|total|serum) t [34]|diff\w* (grade|tumou?r)",
    r"(?<=per )\d* ?\w+|(?<=tumor )diff\w*",
)
_LOOKING_BACK = Hint(
    r"(past|last|previous|prior|preceding"
    rf"|since) ({_HOW_MANY} )?({_LONG_UNIT}|{_SHORT_UNIT}|[dwmy])",
    rf"{_HOW_MANY} ({_LONG_UNIT}|{_SHORT_UNIT}|[dwmy])(?= (before|prior|pre|ago))",
)
CHANGE = Hint(CHANGE_WORDS, r"(from|vs|minus|to) baseline to|weight loss|\w*(变化|差值)\w*")
_AFTER = Hint(
    LATER_WORDS.replace("|pos|", "|").replace("|fin|", "|").replace("|eos|", "|"),
    r"post\w+|\w{2,}post|\w*followup\w*|pod|pacu|intra ?op\w*|during|(from|since|vs) baseline",
    r"pre ?(term|mature|eclamp\w*)|(pre|before) ?(discharge|(ex|in)tubation|incision)",
    r"\w*(术后|治疗后|干预后|随访|术中|術後|介入後)\w*|после",
)
DAYS_ON = Hint(
    rf"({_LONG_UNIT}|[wdm]) {_SOME}",
    rf"({_HOW_MANY}(?<!\b0) {_LONG_UNIT}|{_SOME} [dwmy])(?! \d)",  # not the 4 of cd4_week_0
    r"(?<=\w )[tv] ([2-9]|[1-9]\d+)|[tv] ([2-9]|[1-9]\d+)(?= \w)",
    r"(visit|visita|visite|wave|time|timepoint|tp|session|cycle) ([2-9]|[1-9]\d+)",
)
_HOURS_ON = Hint(rf"{_SOME} {_SHORT_UNIT}(?! \d)|(hours?|h|minutes?|min) {_SOME}")
BASELINE = Hint(
    BASELINE_WORDS,
    r"\w*baseline\w*|preop\w*|(at|on) (admission|screening|recruitment|diagnosis|presentation)",
    r"at rand\w*|^(admission|screening) (?!rate|date|comp|upt|res|to|done)\w+|ausgangs\w+",
    rf"({_LONG_UNIT}|[tvwdm]|visit|time|tp) 0+|0 ({_LONG_UNIT}|[wm])",
    r"\w*(基线|术前|治疗前|干预前|入院时|術前|介入前)\w*|исходн\w+",
)
PLAIN_BASELINE = Hint(BASELINE_WORDS, r"preop\w*")
_EARLIER = Hint(
    r"prior|previous(ly)?|prev|history|hist|hx|pmh\w*|past|ever|former|anteced\w+|previ[oa]s?",
    r"anamnes\w+|vorerkrank\w+|atcd|strat(a|um|ified|ification)?|\w*(既往|病史)\w*",
)


def stated(column: Column) -> Judgement | None:
    """Return the timing that the name or label states. If they disagree, the later one counts."""
    judgements = [
        judgement
        for text, source in zip(column.texts, ("name", "label"), strict=False)
        if (judgement := read_moment(text, source))
    ]
    return max(judgements, key=lambda judgement: judgement.group is Group.LATER, default=None)


@lru_cache(maxsize=20_000)
def read_moment(text: str, source: str = "name") -> Judgement | None:
    text = _LOOKING_BACK.without(_TIMELESS.without(text)) + (" past" if _looks_back(text) else "")
    # "Baseline 24 h sodium" is from baseline, and "baseline to week 12" is not.
    for hint, group, meaning in (
        (CHANGE, Group.LATER, "a change"),
        (_AFTER, Group.LATER, "a later time"),
        (DAYS_ON, Group.LATER, "a later time"),
        (BASELINE, Group.BASELINE, "the start"),
        (_HOURS_ON, Group.LATER, "a later time"),
        (_EARLIER, Group.BASELINE, "the past"),
    ):
        if phrase := hint.find(text):
            return Judgement(group, f"has '{phrase}' in its {source}, which points to {meaning}")
    return None


def _looks_back(text: str) -> bool:
    """Return whether the text asks of "the previous year", which only a first visit does."""
    phrase = _LOOKING_BACK.find(text)
    return phrase is not None and phrase.startswith(("previous", "prior", "preceding"))


@lru_cache(maxsize=20_000)
def subject(text: str) -> str:
    """Return what was measured, without the words that say when."""
    for hint in (CHANGE, DAYS_ON, _HOURS_ON, _PLAIN_MOMENTS):
        text = hint.without(text)
    return text


_PLAIN_MOMENTS = Hint(BASELINE_WORDS, LATER_WORDS, "at|in|of|from|to|the|op|percent|pct")
