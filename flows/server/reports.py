"""Serves `/reports/` beside the Prefect UI: a page on all jobs, each run's and batch's report and CSV, and no more."""

import base64
import datetime
import hmac
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response

from shelfwise.store.batches import BATCHES, RECORD
from shelfwise.store.manifest import MANIFEST
from shelfwise_tasks.links import PREFIX, SERVED, SERVED_OF_BATCH

Application = Callable[[Any, Any, Any], Awaitable[None]]
_NOT_HERE = "There is no such report. Its run may have been deleted, or be in another folder of runs."


def with_reports(application: Application, runs: Path, password: str) -> Application:
    async def serving(scope: Any, receive: Any, send: Any) -> None:
        is_ours = scope["type"] == "http" and scope["path"].startswith(PREFIX)
        answer = await run_in_threadpool(_answer, scope, runs, password) if is_ours else application
        await answer(scope, receive, send)

    return serving


def _headers() -> dict[str, str]:
    """The pages share an address with an API that runs code.

    So the sandbox gives them an origin of their own, only our one script may run, and it may connect to nothing.
    """
    from shelfwise.report.page import script_source

    return {
        "Content-Security-Policy": "sandbox allow-scripts allow-downloads; default-src 'none'; img-src data:; "
        f"style-src 'unsafe-inline'; script-src '{script_source()}'; form-action 'none'; base-uri 'none'",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
    }


def _answer(scope: Any, runs: Path, password: str) -> Response:
    if not _knows(password, Headers(scope=scope).get("authorization", "")):
        challenge = {"WWW-Authenticate": 'Basic realm="shelfwise"'}
        return PlainTextResponse("This needs the password of the Prefect UI.", 401, challenge)
    if scope["method"] not in ("GET", "HEAD"):
        return PlainTextResponse("Reports can only be read.", 405, {"Allow": "GET, HEAD"})
    runs, address, served, mark = runs.resolve(), scope["path"].removeprefix(PREFIX), SERVED, MANIFEST
    if not address:
        from shelfwise.report.overview import overview_html

        return HTMLResponse(overview_html(runs, datetime.datetime.now(datetime.UTC)), headers=_headers())
    if address.startswith(f"{BATCHES}/"):
        runs, address, served, mark = runs / BATCHES, address.partition("/")[2], SERVED_OF_BATCH, RECORD
    run, _, name = address.partition("/")
    if name not in served or not (path := _inside(runs, run, name, mark)):
        return PlainTextResponse(_NOT_HERE, 404)
    download = None if name.endswith(".html") else f"{path.parent.name}-{name}"
    return FileResponse(path, headers=_headers(), filename=download)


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
    # A browser asks for a name too: the part before the password's colon, or any beside the whole password.
    return any(hmac.compare_digest(each, password.encode()) for each in (given, given.partition(b":")[2]))
