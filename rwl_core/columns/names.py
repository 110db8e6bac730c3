"""What a column's name hints at, going by the words that trial data sets commonly use."""

import re
import unicodedata
from functools import lru_cache

from rwl_core.lazy import cached_property

_BOUNDARY = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})"
    r"|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])|[\W_]+"
)
_ACCENT = re.compile("[\u0300-\u036f]")
_LONGEST = 200


@lru_cache(maxsize=20_000)
def words(name: str) -> str:
    """Return the name's words in lower case, without accents: "SBP_Week12" gives "sbp week 12"."""
    plain = _ACCENT.sub("", unicodedata.normalize("NFKD", name[:_LONGEST]))
    return " ".join(_BOUNDARY.sub(" ", unicodedata.normalize("NFC", plain)).casefold().split())


class Hint:
    """Patterns of whole words, to look for in a name."""

    def __init__(self, *patterns: str) -> None:
        self._patterns = patterns

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        return re.compile(rf"\b(?:{'|'.join(self._patterns)})\b")

    def __call__(self, name: str) -> bool:
        return self._pattern.search(words(name)) is not None

    def find(self, name: str) -> str | None:
        """Return the first words of the name that match, or None."""
        match = self._pattern.search(words(name))
        return match.group() if match else None

    def without(self, name: str) -> str:
        """Return the name's words with those that match left out."""
        return " ".join(self._pattern.sub(" ", words(name)).split())


_NUMBERED = "(id|no|nr|num|number|code)"
_PERSON = (
    "(patient|pat|pt|subject|usubj|subj|participant|person|child|proband|paciente|paziente"
    "|participante|sujeto|teilnehmer)"
)

PATIENT = Hint(rf"^(unique )?({_PERSON} ?{_NUMBERED}?|id ?{_PERSON}|pid ?{_NUMBERED}?|mrn)$")
BARE_ID = Hint(rf"^(id ?{_NUMBERED}?|identifier|record ?id)$")
_ROW_NUMBER = "^(row ?(names?|num|number)?|unnamed 0)$"
ROW_NUMBER = Hint(_ROW_NUMBER)
IDENTIFIER = Hint(
    "id|uu?id|identifier|^index$",
    _ROW_NUMBER,
    rf"(record|case|study|screening|rand\w*|serial|seq\w*|kit) ?{_NUMBERED}",
)
STUDY = Hint(rf"^(study|trial) ?({_NUMBERED}|name)?$")
SITE = Hint(
    rf"^(study |trial )?(site|cent(er|re)|hosp(ital)?|clinic|inst(itution)?|country|cntry|study"
    rf"|trial|practice|ward|cluster|investigator|pool(ed)? ?(inv|site)) ?{_NUMBERED}?$"
)
DATE = Hint(r"\w?dates?|\w*(birth|visit|rand|start|end)date|dt|\w+dtc|dob|datum|fecha|timestamp")
CLOCK = Hint(r"^(hour|minute|min|day) ?(local|of day|of week)$|weekday")

OUTCOME = Hint(
    r"outcomes?|end ?point|primary$|respon(se|ders?)|^resp$|^y$|^result$|desfecho|resultado"
)
EVENT = Hint(
    r"events?|evnt|\w?deaths?|\w?dead|died|deceased",
    r"alive|mort(ality)?|surviv(al|ed|or)|obito|muerte",
    r"relapsed?s?|recur(rences?|red)?|progress(ion|ed)",
    r"exacerbations?|remission|remitt\w+|cured?|healed|healing",
    r"\w?recover(y|ed)?|success\w*|fail(ed|ures)|(treatment|trt|tx|graft) failure|^failure$|mace",
    r"re ?(admi|hospitali|operat|intubat|infarct|bleed|interven)\w+",
    r"resol(ved|ution)|abstinen\w+|quit",
    r"\w*(死亡|复发|疗效|并发症|不良反应)\w*",
)
#: Things that happen in the course of a trial.
CONDUCT = Hint(
    r"off ?(trt|treat\w*|study|drug)|on ?drug|adheren\w+|complian\w+|complier|withdr[ae]w\w*|lost",
    r"drop ?(ped )?outs?|dropped|attrition|ltfu|discontinu\w+",
    r"discharged|complet(ed|ers?|ion)|attend\w+",
    r"per protocol|pp|cross ?over|protocol (dev|viol)\w+|imputed|locf|sessions|unblind\w*|guess\w*",
    r"adverse|s?aes?|teae|side ?effects?|toxicit\w+",
    r"complica\w+|komplika\w+|rescue|satisf\w+|efficacy",
    r"los|(length|duration) of (\w+ )?stay|(hospital|icu) ?(stay|days|los)|stay|ponv|extubat\w+",
    r"time (to|until|till)|apgar|consumption of|(opioid|morphine|analgesic) (consumption|use)|auc",
)
SCORE = Hint(
    r"\w*(score|scale|skala|rating)s?|index|grade|points|severity|intensity|likert|level",
    r"escala|puntuacion|puntaje|escore|echelle|punteggio|punkte|\w*(评分|量表)\w*",
    r"\w*pain|anxiety|depress\w+|fatigue|satisfaction|quality|qol|stress|disability|dyspno?ea",
    "breathlessness|sleepiness|symptoms|dolor|douleur|schmerz|itch|knowledge|function",
    "vas|nrs|vrs|eva|phq|gad|bdi|bai|hads|ham ?[ad](tl|tot)?|hdrs|hrsd|madrs|qids|ces ?d|epds|gds",
    "dass|isi",
    "psqi|ess|pss|ghq|pcl|caps|ybocs|panss|cgi|ymrs|audit|mmse|moca|adas|npi|nihss|m ?rs|rankin",
    "barthel|gcs|gose?|sofa|apache|edss|updrs|womac|odi|rmdq|ndi|dash|haq|bpi|pasi|dlqi|easi|ipss",
    "m ?mrc|borg|ecog|nyha|apgar|ramsay|sppb|sdq",
)
COUNT = Hint(
    r"n|no of|num(ber)?|nb|counts?|frequency|times|days|nights|anzahl|numero|nombre",
    "events|episodes|attacks|visits|(re)?admissions|hospitali[sz]ations|exacerbations|relapses",
    "falls|seizures|infections|lesions|bleeds|flares|crises|drinks|cigarettes|tablets|doses",
)


def is_count(*texts: str) -> bool:
    """Return whether a name or label speaks of a count or of events."""
    return any(COUNT(text) or EVENT(text) for text in texts)


def is_score(*texts: str) -> bool:
    """Return whether a name or label speaks of a score or scale, and none speaks of a count."""
    return any(map(SCORE, texts)) and not any(map(COUNT, texts))


def plain_name(name: object) -> str:
    """Return a name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(name)).casefold()
