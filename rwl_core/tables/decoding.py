"""From bytes to text."""

import codecs
import re

from rwl_core import wording
from rwl_core.cautions import Kind
from rwl_core.errors import InputError
from rwl_core.tables.completeness import incomplete
from rwl_core.tables.grid import Remarks, excerpt

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "cp950"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
)
_SAMPLE_BYTES = 100_000
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_ESCAPED = re.compile("[\udc80-\udcff]")
# What other code pages look like when taken for Western: runs of accents, signs inside words,
# and characters that Western tables hardly use.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|[À-ÿ]{3}|[^\W\d_][¹³¿¾¼£¥±¶][a-z]|(?<![a-z])[£¥][a-z]|[ðþýÐÞÝ¤¦¨¬¯¸ƒˆ˜‡‰\ufffd]"
)
_ACCENTS_ALONE = re.compile(r"^ *[À-ÿ] *$|(?<!\S)[À-ÿ]{2,}(?!\S)", re.MULTILINE)
# Letter frequencies say little about a few words.
_ENOUGH_BYTES = 60
_COHERENT = 0.3
_MIXED_ENCODINGS = Kind(
    "mixed-encodings",
    "The file mixes encodings, first on line {line}. What is not utf-8 was read as Western "
    "(cp1252): check the accents.",
)
_GUESSED_ENCODING = Kind(
    "guessed-encoding",
    "The file does not state its encoding. As {page}, line {line} has '{reading}'. If that is "
    "misspelt, set the encoding (--encoding).",
)


def decode(content: bytes, encoding: str | None, remarks: Remarks) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if known := marked or encoding or _wide_encoding(content):
        try:
            text = content.decode(known)
        except UnicodeDecodeError as error:
            _refuse_half_a_letter(error)
            line = _line(content[: error.start].decode(known, "replace"))
            remedy = "Save it again as UTF-8" if marked else "Set another encoding (--encoding)"
            raise InputError(f"Line {line} is not valid {known} text. {remedy}.") from None
        why = ", as its byte-order mark says" if marked else ""
        remarks.notes.append(f"The encoding is {known}{why}.")
    else:
        try:
            text = content.decode("utf-8")
            remarks.notes.append("The encoding is utf-8.")
        except UnicodeDecodeError as error:
            # In an otherwise ASCII file, the last byte is as likely a whole Western letter.
            if not content[: error.start].isascii():
                _refuse_half_a_letter(error)
            _refuse_binary(content[:_SAMPLE_BYTES].decode("latin-1"))
            text = _repair_utf8(content, remarks) or _decode_code_page(content, remarks)
    _refuse_binary(text[:_SAMPLE_BYTES])
    # Fixed-width exports pad with NUL, DOS ends with Ctrl-Z, and joined files repeat the mark.
    for stray in "\x00\x01\x1a\ufeff":
        text = text.replace(stray, "")
    return text


def _wide_encoding(content: bytes) -> str | None:
    """Return the UTF-16 encoding if every other byte is zero, as in digits, or else None."""
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > max(min(len(content), 2000) / 5, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_half_a_letter(error: UnicodeDecodeError) -> None:
    if error.reason in ("unexpected end of data", "truncated data"):
        raise incomplete("it ends in the middle of a character") from None


def _refuse_binary(sample: str) -> None:
    if len(_CONTROL.findall(sample)) > max(1, len(sample) / 100):
        raise InputError(
            "The file is not text, nor an Excel, SAS, Stata or SPSS file. Save the table as CSV."
        )


def _repair_utf8(content: bytes, remarks: Remarks) -> str | None:
    """Return the text if the file is UTF-8 with a few Western bytes pasted in, or else None."""
    text = content.decode("utf-8", "surrogateescape")
    strays = len(content) - len(text.encode("utf-8", "ignore"))
    if len(text) - len(text.encode("ascii", "ignore")) - strays < 2 * strays:
        return None
    first = _ESCAPED.search(text)
    remarks.notes.append("The encoding is utf-8.")
    remarks.cautions.append(_MIXED_ENCODINGS(line=_line(text[: first.start() if first else 0])))
    western = bytes(range(128, 256)).decode("cp1252", "replace")
    return text.translate(dict(enumerate(western, 0xDC80)))


def _decode_code_page(content: bytes, remarks: Remarks) -> str:
    start = len(content) - len(content.lstrip(bytes(range(128))))
    line = _line(content[:start].decode("ascii"))
    words = _foreign_cells(content, start)
    ranked, settled = _rank_code_pages(b"\n".join(words))
    readings: dict[str, str] = {}
    for page in ranked:
        try:
            text = content.decode(page)
        except UnicodeDecodeError:
            continue
        reading = excerpt([words[0].decode(page, "replace")])
        if settled and page == ranked[0]:
            remarks.notes.append(f"The encoding is {page}, judged from its letters.")
            remarks.cautions.append(_GUESSED_ENCODING(page=page, line=line, reading=reading))
            return text
        readings.setdefault(reading, page)
    choices = [f"'{reading}' in {page}" for reading, page in readings.items()][:7]
    raise InputError(
        f"The file is not UTF-8 and does not show which encoding it has. Line {line} reads "
        f"{wording.listing(choices, 7) or 'as nothing known'}. Set the encoding (--encoding), "
        "or save the file as CSV UTF-8."
    )


def _foreign_cells(content: bytes, start: int) -> list[bytes]:
    """Return the distinct cells that are not ASCII, from the first one on."""
    pieces = re.split(rb'[,;\t"\r\n]', content[max(0, start - 40) : start + _SAMPLE_BYTES])
    return list(dict.fromkeys(piece for piece in pieces if not piece.isascii()))


def _rank_code_pages(sample: bytes) -> tuple[list[str], bool]:
    """Return the code pages, likeliest first, and whether the first is well supported."""
    western = sample.decode("cp1252", "replace")
    if not _ACCENTS_ALONE.search(western) and not _NOT_WESTERN.search(western):
        return list(_CODE_PAGES), True
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    if best is None:
        return list(_CODE_PAGES), False
    enough = sum(byte > 127 for byte in sample) >= _ENOUGH_BYTES
    ranked = list(dict.fromkeys([best.encoding, *_CODE_PAGES]))
    return ranked, enough and best.coherence >= _COHERENT


def _line(before: str) -> int:
    return 1 + before.count("\n") + before.count("\r") - before.count("\r\n")
