"""Prefect reads its settings from the environment, once, so they are put there before it is imported."""

import os
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlsplit

from shelfwise_flows.server.home import Address, Home
from shelfwise_tasks.links import OWN_SERVER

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
