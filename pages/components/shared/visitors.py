"""Whose work is whose, and how long it is kept.

A browser is known by a random cookie that no page's script and no address carries. Its work stays
in the server's memory, through reloads and lost connections, until it is idle or forgotten.
"""

import asyncio
import ctypes
import gc
import itertools
import logging
import os
import secrets
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

import pyarrow
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from streamlit import runtime

from pages.components.shared.keeping import Keeper
from pages.components.shared.workspace import Workspace

IDLE_MINUTES = float(os.environ.get("RWL_IDLE_MINUTES") or 240)
#: A name for this run of the server.
SERVER_RUN = secrets.token_hex(4)
COOKIE_SECONDS = 400 * 24 * 3600
_TOKEN_LENGTH = 43


@dataclass(eq=False)
class Visitor:
    """`sessions` are its tabs'. It has `lost_work` if a restart took work that was not saved."""

    keeper: Keeper
    workspace: Workspace = field(default_factory=Workspace)
    seen: float = field(default_factory=time.monotonic)
    sessions: set[str] = field(default_factory=set)
    lost_work: bool = False
    forgotten: bool = False


_visitors: dict[str, Visitor] = {}
_lock = threading.Lock()
_arrivals = itertools.count()
_loops: list[asyncio.AbstractEventLoop] = []
# The sessions of forgotten visitors. An open tab leaves its session by reloading.
_abandoned: set[str] = set()


def cookie_name(host: str) -> str:
    """Browsers share cookies between a host's ports, so two servers need a name each."""
    return "rwl-" + "".join(filter(str.isdigit, host.rpartition(":")[2]))


def with_cookie(app: ASGIApp) -> ASGIApp:
    async def marking(scope: Scope, receive: Receive, send: Send) -> None:
        _loops[:] = [asyncio.get_running_loop()]
        request = HTTPConnection(scope) if scope["type"] == "http" else None
        if request is None or "text/html" not in request.headers.get("accept", ""):
            await app(scope, receive, send)
            return
        name = cookie_name(request.headers.get("host", ""))

        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start" and not is_token(request.cookies.get(name)):
                cookie = f"{name}={secrets.token_urlsafe(32)}; Max-Age={COOKIE_SECONDS}; Path=/"
                cookie += "; HttpOnly; SameSite=Lax" + "; Secure" * _behind_tls(request)
                MutableHeaders(scope=message).append("set-cookie", cookie)
            await send(message)

        await app(scope, receive, sending)

    return marking


def _behind_tls(request: HTTPConnection) -> bool:
    forwarded = request.headers.get("x-forwarded-proto", "").split(",")[0].strip().lower()
    return "https" in (request.scope["scheme"], forwarded)


def is_token(value: object) -> bool:
    return isinstance(value, str) and len(value) == _TOKEN_LENGTH


def find(token: str) -> Visitor:
    with _lock:
        if (visitor := _visitors.get(token)) is None:
            visitor = Visitor(Keeper(token))
            visitor.keeper.restore(visitor.workspace, first=next(_arrivals) == 0)
            _visitors[token] = visitor  # any sooner, its empty work could be saved over the file
        visitor.seen = time.monotonic()
        return visitor


def forget(visitor: Visitor, delete: bool = True) -> None:
    """Drop the work, and `delete` any saved copy. An open tab notices, and starts afresh."""
    if delete:
        visitor.keeper.switch(False)
    else:
        visitor.keeper.save(visitor.workspace)
        visitor.keeper.on = False
    with _lock:
        for token in [token for token, known in _visitors.items() if known is visitor]:
            del _visitors[token]
    visitor.forgotten = True
    visitor.workspace.forget()
    _clear_tabs(visitor)


def _clear_tabs(visitor: Visitor) -> None:
    """Streamlit would keep their uploads until another tab came."""
    if runtime.exists() and _loops:
        for session in list(visitor.sessions):
            runtime.get_instance().uploaded_file_mgr.remove_session_files(session)
            _abandoned.add(session)
    threading.Timer(2, _release_memory).start()


def _close_abandoned() -> None:
    """A session holds its downloads, and the arguments of its widgets and fragments."""
    if _abandoned and runtime.exists() and _loops:
        server = runtime.get_instance()
        if left := [each for each in list(_abandoned) if not server.is_active_session(each)]:
            _abandoned.difference_update(left)
            for session in left:
                _loops[0].call_soon_threadsafe(server.close_session, session)
            threading.Timer(2, _release_memory).start()


def _release_memory() -> None:
    gc.collect()
    with suppress(OSError, AttributeError):  # only glibc keeps what was freed, and has this
        ctypes.CDLL("libc.so.6").malloc_trim(0)


def drop_idle() -> None:
    now = time.monotonic()
    for visitor in list(_visitors.values()):
        if visitor.workspace.active_jobs:
            visitor.seen = now
        elif now - visitor.seen > 60 * IDLE_MINUTES:
            forget(visitor, delete=False)


def _watch() -> None:
    while True:
        started = time.monotonic()
        try:
            for visitor in list(_visitors.values()):
                visitor.keeper.save(visitor.workspace)
            drop_idle()
            _close_abandoned()
        except Exception:  # one failure must not end the saving of everyone's work
            logging.getLogger(__name__).exception("Saving failed")
        # Saving a large project must leave most of the time to the pages.
        time.sleep(max(0.3, 3 * (time.monotonic() - started)))


# Arrow's own allocator keeps what a thread that has ended freed, and every page is such a thread.
pyarrow.set_memory_pool(pyarrow.system_memory_pool())
threading.Thread(target=_watch, name="rwl-idle", daemon=True).start()
