"""Which names the server answers to.

A web page elsewhere can point its own name at 127.0.0.1, and so reach a server that listens only
there. Its requests still carry that name in `Host`.
"""

import os
import re

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_VARIABLE = "RWL_ALLOWED_HOSTS"
_OWN = ("localhost", "127.0.0.1", "[::1]")
_LOOPBACK = ("127.", "::1", "::ffff:127.")
_REFUSAL = f"The dashboard does not answer to this name. Behind a proxy, list it in {_VARIABLE}."


def serves_a_team() -> bool:
    return bool(os.environ.get(_VARIABLE, "").strip())


def own_names_only(app: ASGIApp) -> ASGIApp:
    """Refuse pages and websockets that arrive on loopback under any other name."""
    allowed = {*_OWN, *map(_name, os.environ.get(_VARIABLE, "").replace(",", " ").split())}

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        address, _ = scope.get("server") or ("", None)
        if not address.startswith(_LOOPBACK) or _name(Headers(scope=scope).get("host")) in allowed:
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send)

    return guarded


def _name(host: str | None) -> str:
    return re.sub(r":\d+$", "", host or "").lower()
