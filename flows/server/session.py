"""Giving a command a server: the user's, the one already running, or one started for the purpose.

Prefect's temporary server loses task records when it stops, so shelfwise always uses a real one.
"""

import ipaddress
import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from shelfwise.errors import InputError, ShelfwiseError
from shelfwise.store.files import check_room
from shelfwise.store.locks import is_held
from shelfwise_flows.server.home import CANNOT_LISTEN, Address, Home
from shelfwise_tasks.links import OWN_SERVER

# Prefect reads its settings from the environment, once, so they are put there before it is imported.

_NO_CALLS_HOME = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
# Left in place, these would send our records, or a key, to the user's own Prefect installation.
_THE_USERS_OWN = (
    "PREFECT_API_",
    "PREFECT_PROFILE",
    "PREFECT_SERVER_API_",
    "PREFECT_SERVER_DATABASE_",
    "PREFECT_UI_",
)


def _shared(home: Home) -> dict[str, str]:
    return _NO_CALLS_HOME | {
        "PREFECT_HOME": str(home.folder),
        "PREFECT_PROFILES_PATH": str(home.folder / "profiles.toml"),
        # Keeps files in the working folder from shadowing our packages in child processes.
        "PYTHONSAFEPATH": "1",
    }


def _without_the_users_own(environment: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in environment.items() if not name.startswith(_THE_USERS_OWN)}


def server_environment(home: Home, password: str, serving: bool) -> dict[str, str]:
    """For the server's process. Without `serving` it only records one command's flow."""
    environment = _without_the_users_own(os.environ) | _shared(home)
    return environment | {
        "PREFECT_SERVER_API_AUTH_STRING": password,
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home.folder / 'prefect.db'}",
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": "",
        "PREFECT_SERVER_UI_ENABLED": str(serving),
        "PREFECT_SERVER_UI_API_URL": "/api",
        # Prefect would otherwise unpack the UI inside its own installation, which may be read-only.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home.folder / "ui"),
        "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": str(serving),
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    }


def _sign_in_if_ours(home: Home) -> None:
    """PREFECT_API_URL may name this user's own `serve`. No other server is given its password."""
    if os.environ.get("PREFECT_API_AUTH_STRING") or not (ours := home.address()) or not ours.password:
        return
    with suppress(ValueError):
        named, own = urlsplit(os.environ["PREFECT_API_URL"]), urlsplit(ours.url)
        if named.port == own.port and named.hostname in (own.hostname, "localhost"):
            # "localhost" has two addresses, and another user may listen on the other.
            os.environ["PREFECT_API_URL"] = ours.url + named.path
            os.environ["PREFECT_API_AUTH_STRING"] = ours.password


def configure_client(home: Home, address: Address | None, show_logs: bool) -> None:
    """Points this process and its children at `address`, or leaves them at the user's PREFECT_API_URL."""
    os.environ.pop("PREFECT_PROFILE", None)
    os.environ[OWN_SERVER] = "1" if address else ""
    if address:
        for name in os.environ.keys() - _without_the_users_own(os.environ).keys():
            del os.environ[name]
        os.environ["PREFECT_API_URL"] = f"{address.url}/api"
        os.environ["PREFECT_UI_URL"] = address.url
        # The server of an earlier release may have none.
        if address.password:
            os.environ["PREFECT_API_AUTH_STRING"] = address.password
        # A company proxy cannot reach this machine's loopback address.
        exempt = [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1", "localhost", "::1"]
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(filter(None, exempt))
    else:
        _sign_in_if_ours(home)
    os.environ.update(_shared(home))
    os.environ["PREFECT_SERVER_EPHEMERAL_ENABLED"] = "false"
    os.environ["PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW"] = "ignore"
    os.environ.setdefault("PREFECT_LOGGING_EXTRA_LOGGERS", "shelfwise")
    if not show_logs:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")


_POLL_SECONDS = 0.05
_START_SECONDS = 300
_STOP_SECONDS = 20


@dataclass(frozen=True)
class Listen:
    """Where `shelfwise serve` wants its server, and the folder of runs whose reports it serves.

    Without a `password` of the user's, it gets the one that is kept in the home.
    """

    host: str
    port: int
    password: str | None
    runs: Path | None = None

    def __post_init__(self) -> None:
        if self.password and not (self.password.isascii() and self.password.isprintable()):
            raise InputError(
                "The password has a character that Prefect's server cannot check",
                "In SHELFWISE_PASSWORD, use only letters without accents, digits, spaces and ASCII punctuation.",
            )
        if not _is_loopback(self.host) and not self.password:
            raise InputError(
                f"Listening on {self.host} would send the password over the network in plain HTTP",
                "Set one for that purpose in the environment variable SHELFWISE_PASSWORD, or leave out --host.",
            )


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@dataclass
class Server:
    """The server that this process's flows report to; `address` is None for the user's own."""

    home: Home
    address: Address | None
    child: subprocess.Popen[bytes] | None = None
    is_ready: bool = False

    @property
    def ui_url(self) -> str | None:
        """None if the server will not outlast this command."""
        if self.address:
            return self.address.url if self.address.serving else None
        return os.environ.get("PREFECT_UI_URL") or os.environ["PREFECT_API_URL"].rstrip("/").removesuffix(
            "/api"
        )

    def is_alive(self) -> bool:
        return self.address is None or is_held(self.home.proof_of_life(self.address.pid))

    def wait_until_ready(self) -> None:
        """Call this before the first flow. Imports done before it overlap the server's start."""
        from shelfwise_flows.server import records

        deadline = time.monotonic() + _START_SECONDS
        while reason := records.why_unreachable():
            if self.address is None:
                raise InputError(
                    f"The Prefect server that PREFECT_API_URL names cannot be used: {reason}",
                    "Start it, or unset PREFECT_API_URL to let shelfwise run a server of its own.",
                )
            if isinstance(reason, records.Refusal) or not self.is_alive() or time.monotonic() > deadline:
                raise _failed(self.home)
            time.sleep(_POLL_SECONDS)
        records.hide_expected_tracebacks()
        self.is_ready = True

    def explain(self, symptom: str) -> ShelfwiseError:
        """The error for a server that fails mid-run. A full disk is the usual cause."""
        try:
            check_room(self.home.folder)
        except ShelfwiseError as error:
            return error
        log = f" Its log is {self.home.server_log}." if self.address else ""
        return ShelfwiseError(
            f"The Prefect server failed during the run ({symptom}).{log} Run again: finished stages are kept."
        )

    def settle(self) -> None:
        """Waits until the server has stored what this process sent, in case it stops with us."""
        if self.is_ready and self.address and self.is_alive():
            from shelfwise_flows.server import records

            records.flush(wait_until_stored=not self.address.serving or self.home.users() == 1)


@contextmanager
def prefect_server(listen: Listen | None = None) -> Iterator[Server]:
    """Runs the block with Prefect pointed at a real server. Enter it before Prefect is imported."""
    try:
        home = Home.find()
        home.make_private()
        check_room(home.folder)
    except InputError as error:
        raise InputError(
            error.cause, "Set SHELFWISE_HOME to a folder of your own that you can write to.", error.file
        ) from error
    if os.environ.get("PREFECT_API_URL"):
        configure_client(home, None, show_logs=listen is not None)
        yield Server(home, None)
        return
    if listen:
        _wait_for_passing_server(home)
    server = None
    try:
        with home.lease():
            server = _join_or_start(home, listen)
            configure_client(home, server.address, show_logs=listen is not None)
            try:
                yield server
            finally:
                server.settle()
    finally:
        if server and server.child and not home.users():
            with suppress(subprocess.TimeoutExpired):
                server.child.wait(_STOP_SECONDS)


def _wait_for_passing_server(home: Home) -> None:
    """One database takes one server, and that of a single command has the wrong address and no UI."""
    if (address := home.address()) and not address.serving:
        print("Waiting for the shelfwise command that is running to finish.", file=sys.stderr)
        while home.address() == address:
            time.sleep(_POLL_SECONDS)


def _join_or_start(home: Home, listen: Listen | None) -> Server:
    child = None
    deadline = time.monotonic() + _START_SECONDS
    while time.monotonic() < deadline:
        if address := home.address():
            is_ours = child is not None and child.poll() is None and address.serving == (listen is not None)
            if listen and not is_ours:
                raise InputError(
                    f"shelfwise already has a server at {address.url}, on the database in {home.folder}",
                    "Use that one, stop it, or set SHELFWISE_HOME to another folder.",
                )
            return Server(home, address, child if is_ours else None)
        if child and child.poll() == CANNOT_LISTEN and listen:
            raise InputError(
                f"Cannot listen on {listen.host}:{listen.port}: {_last_words(home)}",
                "Choose another --port or --host, or set PREFECT_API_URL to use a server that is running.",
            )
        if child and child.poll():
            break
        # A child that ended with status 0 found another server in its way, which has stopped since.
        if (child is None or child.poll() == 0) and not is_held(home.server_lock):
            child = _spawn(home, listen)
        time.sleep(_POLL_SECONDS)
    raise _failed(home)


def _spawn(home: Home, listen: Listen | None) -> subprocess.Popen[bytes]:
    # Nobody opens the UI of a server that lasts one command, so its password need not be kept.
    wanted = listen or Listen("127.0.0.1", 0, secrets.token_urlsafe())
    arguments = [str(home.folder), wanted.host, str(wanted.port), str(wanted.runs or "")]
    environment = server_environment(home, wanted.password or home.password(), serving=listen is not None)
    # The child runs in another folder, and must find the same packages.
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path if entry)
    with home.server_log.open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-m", "shelfwise_flows.server.process", *arguments],
            cwd=home.folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            umask=0o077,
            # Ctrl-C must reach the flow first, which needs the server to record that it was stopped.
            start_new_session=True,
        )


def _last_words(home: Home) -> str:
    lines = home.server_log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
    causes = [line for line in lines if "Error" in line] or lines
    return causes[-1].strip() if causes else "no message"


def _failed(home: Home) -> ShelfwiseError:
    return ShelfwiseError(
        f"The Prefect server did not start: {_last_words(home)}. Its log is {home.server_log}. The folder "
        f"{home.folder} holds only the UI's history, so it can be deleted without losing a run."
    )
