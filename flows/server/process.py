"""The server's process: `python -m shelfwise_flows.server.process HOME HOST PORT [RUNS]`; `serve` gives RUNS."""

import base64
import datetime
import errno
import hmac
import os
import socket
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from filelock import Timeout
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response

from shelfwise.store.batches import BATCHES, RECORD
from shelfwise.store.locks import hold
from shelfwise.store.manifest import MANIFEST
from shelfwise_flows.garbage import collect_less_often
from shelfwise_flows.prefect_internals import queue_transactions, server_application
from shelfwise_flows.server.home import CANNOT_LISTEN, Address, Home
from shelfwise_tasks.links import PREFIX, SERVED, SERVED_OF_BATCH

# Serves `/reports/` beside the Prefect UI: a page on all jobs, each run's and batch's report and CSV, and no more.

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


_POLL_SECONDS = 0.2
# Long enough to finish creating the database, if the last user leaves that early.
_GRACE_SECONDS = 60


def _listen(host: str, port: int) -> tuple[socket.socket, str]:
    """A listening socket, and the address at which this machine reaches it."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        print("the port is in use" if error.errno == errno.EADDRINUSE else error.strerror, file=sys.stderr)
        sys.exit(CANNOT_LISTEN)
    near = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return listener, f"http://{f'[{near}]' if ':' in near else near}:{listener.getsockname()[1]}"


def _stop_when_unused(home: Home, address: Address, stop: threading.Event) -> None:
    while True:
        time.sleep(_POLL_SECONDS)
        if home.users():
            continue
        # A user takes a lease and then reads the address. Withdrawing it and then looking again loses none.
        home.withdraw()
        if not home.users():
            break
        home.announce(address)
    stop.set()
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


def _serve(listener: socket.socket, password: str, runs: str, stop: threading.Event) -> None:
    import uvicorn

    queue_transactions()
    application = server_application()
    if runs:
        application = with_reports(application, Path(runs), password)
    server = uvicorn.Server(uvicorn.Config(application, log_level="warning", timeout_graceful_shutdown=2))

    def pass_on() -> None:
        stop.wait()
        server.should_exit = True

    threading.Thread(target=pass_on, daemon=True).start()
    if not stop.is_set():
        server.run(sockets=[listener])


def main(folder: str, host: str, port: str, runs: str = "") -> None:
    collect_less_often()
    home = Home(Path(folder))
    try:
        only_server = hold(home.server_lock, wait=1)
    except Timeout:
        return
    home.forget_the_dead(older_than=time.time() - 60)
    listener, url = _listen(host, int(port))
    address = Address(url, os.environ["PREFECT_SERVER_API_AUTH_STRING"], bool(runs), os.getpid())
    alive = hold(home.proof_of_life(address.pid))
    home.announce(address)
    stop = threading.Event()
    threading.Thread(target=_stop_when_unused, args=(home, address, stop), daemon=True).start()
    try:
        _serve(listener, address.password, runs, stop)
    finally:
        home.withdraw()
        listener.close()
        alive.release()
        home.proof_of_life(address.pid).unlink(missing_ok=True)
        only_server.release()
    # The database is closed by now, and unloading Prefect would keep the user waiting for seconds.
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
