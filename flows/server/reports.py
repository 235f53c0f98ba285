"""Serves each run's and each batch's report and CSV beside the Prefect UI, under `/reports/`, and no other file."""

import base64
import hmac
from pathlib import Path
from typing import Any

from starlette.datastructures import Headers
from starlette.responses import FileResponse, PlainTextResponse, Response

from shelfwise.store.batches import BATCHES, RECORD
from shelfwise.store.manifest import MANIFEST
from shelfwise_flows.server.loopback import Application
from shelfwise_tasks.links import PREFIX, SERVED, SERVED_OF_BATCH

# The pages share an origin with an API that runs code, so they may not run any.
_HEADERS = {
    "Content-Security-Policy": "sandbox allow-downloads; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_NOT_HERE = "There is no such report. Its run may have been deleted, or be in another folder of runs."


def with_reports(application: Application, runs: Path, password: str | None) -> Application:
    async def serving(scope: Any, receive: Any, send: Any) -> None:
        is_ours = scope["type"] == "http" and scope["path"].startswith(PREFIX)
        await (_answer(scope, runs, password) if is_ours else application)(scope, receive, send)

    return serving


def _answer(scope: Any, runs: Path, password: str | None) -> Response:
    if password and not _knows(password, Headers(scope=scope).get("authorization", "")):
        challenge = {"WWW-Authenticate": 'Basic realm="shelfwise"'}
        return PlainTextResponse("This needs the password of the Prefect UI.", 401, challenge)
    if scope["method"] not in ("GET", "HEAD"):
        return PlainTextResponse("Reports can only be read.", 405, {"Allow": "GET, HEAD"})
    runs, address, served, mark = runs.resolve(), scope["path"].removeprefix(PREFIX), SERVED, MANIFEST
    if address.startswith(f"{BATCHES}/"):
        runs, address, served, mark = runs / BATCHES, address.partition("/")[2], SERVED_OF_BATCH, RECORD
    run, _, name = address.partition("/")
    if name not in served or not (path := _inside(runs, run, name, mark)):
        return PlainTextResponse(_NOT_HERE, 404)
    download = None if name.endswith(".html") else f"{path.parent.name}-{name}"
    return FileResponse(path, headers=_HEADERS, filename=download)


def _inside(runs: Path, run: str, name: str, mark: str) -> Path | None:
    """The file, if with every link followed it is that of a folder directly in `runs` which holds `mark`."""
    try:
        path = (runs / run / name).resolve(strict=True)
        is_of_a_run = path.parent.parent == runs and (path.parent / mark).is_file()
        return path if is_of_a_run and path.name == name and path.is_file() else None
    except (OSError, ValueError, RuntimeError):
        return None


def _knows(password: str, authorization: str) -> bool:
    scheme, _, encoded = authorization.partition(" ")
    try:
        given = base64.b64decode(encoded) if scheme.lower() == "basic" else b""
    except ValueError:
        return False
    # A browser asks for a name too, which a password without a colon does not have.
    return hmac.compare_digest(given if ":" in password else given.rpartition(b":")[2], password.encode())
