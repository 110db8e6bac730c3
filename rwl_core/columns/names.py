"""What a column's name hints at, going by the words that trial data sets commonly use."""

import re
from functools import lru_cache

_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])|[\W_]+")


@lru_cache(maxsize=20_000)
def words(name: str) -> str:
    """The name's words in lower case: "SBP_Week12" gives "sbp week 12"."""
    return " ".join(_BOUNDARY.sub(" ", name).casefold().split())


class Hint:
    """Patterns of whole words, to look for in a name."""

    def __init__(self, *patterns: str) -> None:
        self._pattern = re.compile(rf"\b(?:{'|'.join(patterns)})\b")

    def __call__(self, name: str) -> bool:
        return self._pattern.search(words(name)) is not None

    def remove(self, name: str) -> set[str]:
        """The name's other words."""
        return set(self._pattern.sub(" ", words(name)).split())


_NUMBERED = "(id|no|nr|num|number|code)"
_PERSON = "(patient|pat|pt|subject|usubj|subj|participant|person|child)"

PATIENT = Hint(rf"^(unique )?({_PERSON} ?{_NUMBERED}?|id ?{_PERSON}|pid ?{_NUMBERED}?|mrn)$")
BARE_ID = Hint(rf"^(id ?{_NUMBERED}?|identifier|record ?id)$")
_ROW_NUMBER = "^(row ?(names?|num|number)?|unnamed 0)$"
ROW_NUMBER = Hint(_ROW_NUMBER)
IDENTIFIER = Hint(
    "id|uu?id|identifier|^index$",
    _ROW_NUMBER,
    rf"(record|case|study|screening|rand\w*|serial|seq\w*|kit) ?{_NUMBERED}",
)
SITE = Hint(
    rf"^(study |trial )?(site|cent(er|re)|hosp(ital)?|clinic|inst(itution)?|country|cntry|study"
    rf"|trial|practice|ward|cluster|investigator) ?{_NUMBERED}?$"
)
DATE = Hint(r"\w?dates?|\w*(birth|visit|rand|start|end)date|dt|\w+dtc|dob|datum|fecha|timestamp")
CLOCK = Hint(r"^(hour|minute|min|day) ?(local|of day|of week)$|weekday")

ARM = Hint("arms?|armcd|alloc(ation|ated)?|randomi[sz](ed|ation)|assign(ed|ment)|trt 01 p")
TREATMENT = Hint(
    r"treat(ment|ed)?|trt\w{0,3}|rx\w{0,4}|tx|intervention|regimen|behandlung|traitement|tratamiento"
)
GROUP = Hint("^(study |trial )?(group|grp|gruppe|groupe|grupo|drug|therapy|condition)$")
CONTROL_LEVEL = Hint("placebo|control|sham|usual care|standard( of)? care")

BASELINE = Hint(
    r"base(line)?|bl|pre(?!gnan|sent|ssure|dict)\w*|prior|history|hist|hx|entry|initial|screening"
    "|admission|enrol+ment|at rand\\w*|before|past|family|onset|since|age|(week|wk|day|month) 0"
)
OUTCOME = Hint("outcomes?|endpoint|primary$|response|responder|^y$|^result$|^aval$")
EVENT = Hint(
    r"events?|deaths?|\w?dead|died|alive|mortality|relapsed?s?|recur(rences?|red)?|progress(ion|ed)"
    r"|exacerbations?|remission|cured?|\w?recover(y|ed)?|success|failed|readmi\w+|improve(d|ment)"
)
COUNT = Hint(r"n|num(ber)?|counts?|episodes|attacks|visits|\w{3,}[^isu\W]s")
STATUS = Hint(r"cens(or(ed|ing)?)?|cnsr|^(vital |surv\w* |os |pfs |fu ?)?stat(us)?( \d)?$")
STATUS_WORD = Hint("status|event|indicator|ind|flag")
DURATION = Hint(r"(fu|s|surv|os|pfs|event)?time|days|weeks|months|years|survival|os|pfs|dfs|tte")
DURATION_UNITS = frozenset({"time", "days", "weeks", "months", "years", "yrs", "duration", "in"})
FOLLOW_UP = Hint(
    r"follow ?up|fu|fup|futime|at risk",
    r"^exposure( time| days| years)?$|(person|patient) ?(years|days|time)",
)
LATER = Hint(
    r"post(?!menop|code|al|erior)\w*|after|final|end(?! stage| (dia|sys)\w+)|last|change|chg|delta",
    r"(weeks?|wk|w|months?|mo|days?|visit|years?|yr) [1-9]\d*",
    r"[1-9]\d* (m|mo|months?|w|wks?|weeks?|d|days?|y|yrs?|years?)$",
    r"off ?(trt|treat\w*|study|drug)|on ?drug|adherence|compliance|withdr[ae]w\w*|drop ?out",
    r"discontinu\w+|discharged?|adverse|s?aes?|side effects?|toxicity|completed|per protocol",
)


def is_duration(name: str) -> bool:
    """Whether the name is of a time on study, and not of "age_years" or "pack_years"."""
    if BASELINE(name) or not (DURATION(name) or FOLLOW_UP(name)):
        return False
    rest = " ".join(DURATION.remove(name))
    to_an_event = EVENT(rest) or bool({"to", "first", "surv"} & set(rest.split()))
    of_follow_up = FOLLOW_UP(name) and FOLLOW_UP.remove(name) <= DURATION_UNITS
    return to_an_event or of_follow_up or not rest.strip("0123456789 ")


def is_later(name: str) -> bool:
    """Whether the name is of an endpoint, or of anything else from after randomization."""
    hints = (OUTCOME, EVENT, STATUS, FOLLOW_UP, LATER, is_duration)
    return not BASELINE(name) and any(hint(name) for hint in hints)
