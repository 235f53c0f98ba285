"""The server's process: `python -m shelfwise_flows.server.process HOME HOST PORT [RUNS]`; `serve` gives RUNS."""

import errno
import os
import socket
import sys
import threading
import time
from pathlib import Path

from filelock import Timeout

from shelfwise.store.locks import hold
from shelfwise_flows.garbage import collect_less_often
from shelfwise_flows.prefect_internals import queue_transactions, server_application
from shelfwise_flows.server.home import CANNOT_LISTEN, Address, Home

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

    from shelfwise_flows.server.reports import with_reports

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
