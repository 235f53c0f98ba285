"""What makes a server without a password safe: only this machine, and only its own pages."""

import ipaddress
from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import urlsplit

Application = Callable[[Any, Any, Any], Awaitable[None]]


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def only_own_pages(application: Application) -> Application:
    """Refuses requests that another site's page makes a browser send; CORS only hides their answers."""

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        from starlette.responses import PlainTextResponse
        from starlette.websockets import WebSocketClose

        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", ())}
        host = headers.get(b"host", "localhost")
        origin = urlsplit(headers.get(b"origin", f"//{host}")).netloc
        if origin == host and is_loopback(urlsplit(f"//{host}").hostname or ""):
            await application(scope, receive, send)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            reason = "Without a password, this server answers only its own pages on loopback."
            await PlainTextResponse(reason, status_code=403)(scope, receive, send)

    return guarded
