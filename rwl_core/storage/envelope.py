"""The wrapping of every file that users keep: its kind, its version and a checksum."""

import hashlib
import json
import os
import re
import secrets
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import msgspec

from rwl_core.errors import InputError
from rwl_core.storage.migrations import STEPS, Json

T = TypeVar("T")

_MOST_BYTES = 200_000_000
_UNFINISHED = "rwl-unfinished-{}.tmp"
# No save that is still running leaves its file untouched for so long.
_STALE_SECONDS = 600
_SMALLER = {
    "rule": "Save the form to share (--share), or fit it on fewer covariates.",
    "project": "Save it without the data, or delete some analyses.",
}


def kind_of(data: bytes) -> str:
    """Return the kind that a file's start names: "rule", "analysis", "project", or else ""."""
    start = re.match(rb'\s*{\s*"format":\s*"rwl-(\w+)"', data[:200])
    return start[1].decode() if start else ""


def wrap(kind: str, version: int, schema: type, content: Json) -> bytes:
    """Return a file's bytes. Content that `unwrap` could not open again is refused."""
    content = msgspec.to_builtins(msgspec.convert(content, schema))
    document = {
        "format": f"rwl-{kind}",
        "version": version,
        "sha256": _checksum(content),
        "content": content,
    }
    data = (json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n").encode()
    if len(data) > _MOST_BYTES:
        raise InputError(
            f"This {kind} would take {len(data) / 1e6:,.0f} MB, and a file of over "
            f"{_MOST_BYTES / 1e6:,g} MB cannot be opened. {_SMALLER.get(kind, '')}"
        )
    return data


def unwrap(
    data: bytes, name: str, kind: str, version: int, schema: type, read: Callable[[Any], T]
) -> T:
    """Check a file of this kind and at most this version, and `read` its content."""
    foreign = f"'{name}' is not a saved {kind}. Choose a .json file that this program saved as one."
    damaged = (
        f"'{name}' is a damaged or edited {kind} file. Ask for a fresh copy, or save it again."
    )
    if len(data) > _MOST_BYTES:
        raise InputError(f"'{name}' is over {_MOST_BYTES / 1e6:,g} MB, too large for a {kind}.")
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        raise InputError(damaged if f'"rwl-{kind}"'.encode() in data[:200] else foreign) from None
    if not isinstance(document, dict) or document.get("format") != f"rwl-{kind}":
        raise InputError(foreign)
    saved = document.get("version")
    if isinstance(saved, int) and saved > version:
        raise InputError(
            f"'{name}' was saved by a newer release (format version {saved}; this one reads up "
            f"to {version}). Upgrade rwl-dashboard to open it."
        )
    try:
        if (
            type(saved) is not int
            or saved < 1
            or document["sha256"] != _checksum(document["content"])
        ):
            raise InputError(damaged)
        if re.search(rb"\\u[dD][89a-fA-F]|\xed", data):  # half a surrogate pair cannot be shown
            text = json.dumps(document, ensure_ascii=False)
            document = json.loads(text.encode(errors="replace"))
        for step in STEPS[kind][saved - 1 :]:
            step(document["content"])
        return read(msgspec.convert(document["content"], schema))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(damaged) from None


def _checksum(content: Json) -> str:
    canonical = json.dumps(content, allow_nan=False, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"Give the file's name or path, not {path!r}.")
    return Path(path)


def check_writable(path: str | os.PathLike[str], in_use: Iterable[Path] = ()) -> None:
    """Raise an `InputError` if no file can be written there, or it would replace one `in_use`."""
    target = _as_path(path)
    for other in in_use:
        same = os.path.realpath(target) == os.path.realpath(other)
        with suppress(OSError):  # hard links, and disks that ignore case, give a file two names
            same = target.samefile(other)
        if same:
            raise InputError(
                f"Writing '{path}' would replace a file that this analysis already uses. Choose "
                "another name for the output."
            )
    with _explaining(f"write '{path}'", "Choose another place"):
        if target.is_dir() or not target.parent.is_dir():
            raise InputError(f"Cannot write '{path}': give a file's name in a folder that exists.")
        tempfile.TemporaryFile(dir=target.parent).close()


@contextmanager
def _explaining(attempt: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot {attempt}: {error.strerror}. {remedy}.") from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    with _explaining(f"read '{path}'", "Check the file's name"), _as_path(path).open("rb") as file:
        return file.read(_MOST_BYTES + 1)


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file whole or not at all. Only its owner may read it: it can hold patients."""
    target = _as_path(path)
    unfinished = target.parent / _UNFINISHED.format(secrets.token_hex(8))
    _clear_leftovers(target.parent)
    try:
        with _explaining(f"write '{path}'", "Choose another place"):
            if not _write_unnamed(unfinished, data):
                with open(unfinished, "xb", opener=partial(os.open, mode=0o600)) as file:
                    _write_to_disk(file, data)
            unfinished.replace(target)
    finally:
        with suppress(OSError):
            unfinished.unlink()


def _write_unnamed(path: Path, data: bytes) -> bool:
    """Write a file that gets its name only once it is whole, so that a kill leaves nothing.

    Return False if that fails. Only Linux has such files, and not on every file system.
    """
    if not hasattr(os, "O_TMPFILE"):
        return False
    try:
        with os.fdopen(os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o600), "wb") as file:
            _write_to_disk(file, data)
            # Python follows the link in /proc only if it is given a descriptor, which goes unused.
            os.link(f"/proc/self/fd/{file.fileno()}", path, src_dir_fd=file.fileno())
    except OSError:
        return False
    return True


def _write_to_disk(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.flush()
    os.fsync(file.fileno())


def _clear_leftovers(folder: Path) -> None:
    """Delete the unfinished files that killed saves have left in this folder."""
    with suppress(OSError):
        for leftover in folder.glob(_UNFINISHED.format("[0-9a-f]" * 16)):
            with suppress(OSError):  # it may be another user's, or gone already
                if time.time() - leftover.stat().st_mtime > _STALE_SECONDS:
                    leftover.unlink()
