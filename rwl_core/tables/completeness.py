"""Whether a file is whole, for the formats whose reader would return the part that is there."""

import re
import struct

from rwl_core.errors import InputError
from rwl_core.tables.grid import Remarks

_RECORD = 80
_SECTION = re.compile(rb"HEADER RECORD\*{7}(MEMB|NAM|OBS)[A-Z8 ]{4,5}HEADER RECORD!{7}(.{32})")
_STATA_SIZES = {251: 1, 252: 2, 253: 4, 254: 4, 255: 8}


def incomplete(sign: str) -> InputError:
    return InputError(f"The file is incomplete: {sign}. Copy, download or export it again.")


def transport_shape(content: bytes) -> tuple[int, int]:
    """Return the numbers of rows and columns of a SAS transport file, or refuse a partial file.

    It is made of 80-byte records, the last padded with spaces. Only version 8 counts its rows.
    """
    sections = [match for match in _SECTION.finditer(content) if match.start() % _RECORD == 0]
    if len(sections) > 3:
        raise InputError("The transport file holds several data sets. Export only the trial's.")
    if len(sections) < 3:
        raise incomplete("it ends before its first row")
    member, names, rows = sections
    size, columns = int(member[2][26:30]), int(names[2][:10])
    starts = range(names.end(), names.end() + size * columns, size)
    width = sum(struct.unpack_from(">H", content, start + 4)[0] for start in starts)
    held, rest = divmod(len(content) - rows.end(), width)
    stated = int(rows[2][:15].strip() or 0)
    if held < stated:
        raise incomplete(f"it holds {held:,} of its {stated:,} rows")
    padded = len(content) % _RECORD == 0 and not content[len(content) - rest :].strip(b" \0")
    if not stated and not (padded and rest < _RECORD):
        raise incomplete(f"it breaks off after {held:,} rows")
    return stated or -((rows.end() - len(content.rstrip(b" "))) // width), columns


def check_spss(content: bytes, remarks: Remarks) -> None:
    """Refuse a cut-off SPSS file that states no number of rows. The reader checks the others."""
    order = "<" if content[64:65].strip(b"\0") else ">"
    values, compressed, _, rows = struct.unpack_from(f"{order}4i", content, 68)
    if rows >= 0:
        return
    start = content.index(struct.pack(f"{order}2i", 999, 0)) + 8
    if (len(content) - start) % (8 if compressed else 8 * max(1, values)) and compressed < 2:
        raise incomplete("it ends in the middle of a row")
    remarks.notes.append("The file does not state its number of rows. Check that all are here.")


def check_stata(content: bytes) -> None:
    """Refuse a cut-off Stata file. Its value labels come last, so a cut would leave bare codes."""
    if content.startswith(b"<"):
        if b"</stata_dta>" not in content[-100:]:
            raise incomplete("its closing tag is missing")
    elif content[0] >= 111 and _stata_12_length(content) > len(content):
        raise incomplete("it is shorter than it states")


def _stata_12_length(content: bytes) -> int:
    order = ">" if content[1] == 1 else "<"
    columns, rows = struct.unpack_from(f"{order}HI", content, 4)
    end = 111 + columns * (199 if content[0] > 113 else 162)
    while (field := struct.unpack_from(f"{order}BI", content, end))[0]:
        end += 5 + field[1]
    end += 5 + rows * sum(_STATA_SIZES.get(code, code) for code in content[109 : 109 + columns])
    while end < len(content):
        end += 40 + struct.unpack(f"{order}I", content[end : end + 4].ljust(4))[0]
    return end
