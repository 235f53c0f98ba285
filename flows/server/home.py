"""The folder with shelfwise's own Prefect database, and how its one server and its users find each other.

The server holds `server.lock` and writes its address to `server.json`. Each user holds a lease, a lock in
`leases/`, and the server stops once no lease is held. So users share it, and a killed one cannot orphan it.
"""

import json
import os
import secrets
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from shelfwise.base.scratch import private_folder
from shelfwise.errors import InputError
from shelfwise.store.files import atomic, explained
from shelfwise.store.locks import hold, is_held

# The exit status of a server whose address is taken.
CANNOT_LISTEN = 3


@dataclass(frozen=True)
class Address:
    """How to reach the running server; `serving` says that `shelfwise serve` started it."""

    url: str
    password: str
    serving: bool
    pid: int


@dataclass(frozen=True)
class Home:
    folder: Path

    @classmethod
    def find(cls) -> "Home":
        if named := os.environ.get("SHELFWISE_HOME"):
            return cls(Path(named).expanduser().resolve())
        data = os.environ.get("XDG_DATA_HOME") or os.environ.get("LOCALAPPDATA")
        with suppress(RuntimeError, OSError):
            usual = (Path(data) if data else Path.home() / ".local" / "share").resolve() / "shelfwise"
            if os.access(next(each for each in (usual, *usual.parents) if each.exists()), os.W_OK):
                return cls(usual)
        # A service's user may have no home folder.
        with explained(Path(tempfile.gettempdir())):
            return cls(private_folder() / "prefect")

    def make_private(self) -> None:
        """Its database says what `serve` runs, so writing there is as good as having the password."""
        with explained(self.folder):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            found = self.folder.stat()
            # The sticky bit marks a folder for everyone, such as /tmp, which even root must not close.
            if not _is_mine(found) or found.st_mode & stat.S_ISVTX:
                raise InputError("This folder is not yours alone", file=self.folder)
            self.folder.chmod(0o700)

    @property
    def password_file(self) -> Path:
        return self.folder / "password"

    def password(self) -> str:
        """Made on first use, and again if anyone else could have read it."""
        lock = hold(self.folder / "password.lock")
        try:
            with suppress(OSError, ValueError):
                found = self.password_file.lstat()
                is_secret = _is_mine(found) and (os.name == "nt" or not found.st_mode & 0o077)
                if is_secret and (kept := self.password_file.read_text(encoding="ascii").strip()):
                    return kept
            made = f"admin:{secrets.token_urlsafe()}"
            _write_secret(self.password_file, f"{made}\n")
            return made
        finally:
            lock.release()

    @property
    def server_lock(self) -> Path:
        return self.folder / "server.lock"

    @property
    def server_log(self) -> Path:
        return self.folder / "server.log"

    @property
    def _address_file(self) -> Path:
        return self.folder / "server.json"

    def address(self) -> Address | None:
        """None unless a server is running and takes new users."""
        with suppress(OSError, ValueError, TypeError):
            address = Address(**json.loads(self._address_file.read_bytes()))
            # A server that was killed leaves its file behind, but not its locks.
            if is_held(self.proof_of_life(address.pid)):
                return address
        return None

    def proof_of_life(self, pid: int) -> Path:
        return self.folder / f"server-{pid}.lock"

    def announce(self, address: Address) -> None:
        _write_secret(self._address_file, json.dumps(asdict(address)))

    def withdraw(self) -> None:
        self._address_file.unlink(missing_ok=True)

    @contextmanager
    def lease(self) -> Iterator[None]:
        """Keeps the server running for the length of the block."""
        path = self.folder / "leases" / f"{os.getpid()}-{secrets.token_hex(4)}.lock"
        lock = hold(path)
        try:
            yield
        finally:
            lock.release()
            path.unlink(missing_ok=True)

    def users(self) -> int:
        return sum(is_held(path) for path in self.folder.glob("leases/*.lock"))

    def forget_the_dead(self, older_than: float) -> None:
        """Removes the lock files that killed processes left before this time."""
        for path in (*self.folder.glob("leases/*.lock"), *self.folder.glob("server-*.lock")):
            with suppress(OSError):
                if path.stat().st_mtime < older_than and not is_held(path):
                    path.unlink()


def _is_mine(found: os.stat_result) -> bool:
    return not hasattr(os, "geteuid") or found.st_uid == os.geteuid()


def _write_secret(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.touch(mode=0o600)
        scratch.write_text(text, encoding="utf-8")
