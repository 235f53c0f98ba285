"""Sends a message through Apprise. No Prefect here.

The address holds a password or token. It is read from the environment and is no part of `Settings`, so it
cannot reach a run or a form, and nothing here repeats it or what Apprise says of it.
"""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from shelfwise.errors import InputError, ShelfwiseError

if TYPE_CHECKING:
    from apprise import Apprise, NotifyBase

VARIABLE = "SHELFWISE_NOTIFY"
_SECONDS = 30
_MOST_LINES, _LONGEST_LINE = 20, 1000
# Characters that are kept free.
_LAST_LINE, _AROUND_TITLE = 20, 20


def is_set() -> bool:
    return bool(os.environ.get(VARIABLE, "").strip())


def recipients() -> "Apprise":
    """Raises `InputError` unless Apprise knows every address."""
    remedy = (
        "Give an Apprise address, such as mailtos://user:password@example.com or jsons://example.com/hook."
    )
    if not is_set():
        raise InputError(f"The environment variable {VARIABLE} is not set", remedy)
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).propagate = False
    from apprise import Apprise

    found = Apprise()
    with suppress(Exception):
        if all(found.add(address) for address in os.environ[VARIABLE].split()):
            return found
    raise InputError(f"{VARIABLE} holds something that is not an address", remedy)


def send(title: str, lines: Sequence[str], is_trouble: bool = False) -> None:
    """Raises `ShelfwiseError` unless every address took the message."""
    from shelfwise.base.text import terminal_text

    services, title = list(recipients()), terminal_text(title)
    from apprise import Apprise

    try:
        results = [
            Apprise(service).notify(
                _fitted(lines, _room(service, title)),
                title,
                notify_type="failure" if is_trouble else "info",
                body_format="text",
                timeout=_SECONDS,
            )
            for service in services
        ]
    except Exception as error:
        raise ShelfwiseError(f"The notification was not delivered ({type(error).__name__}).") from None
    if not all(results):
        raise ShelfwiseError(
            f"The notification was not delivered. Check the address in {VARIABLE}, and that this machine "
            "can reach it."
        )


def _room(service: "NotifyBase", title: str) -> int:
    """Unless its address says to split it, Apprise passes on a message that the service will refuse as too long."""
    if service.overflow_mode == "split":
        return _MOST_LINES * (_LONGEST_LINE + 1) + _LAST_LINE
    has_title_inside = service.title_maxlen <= 0 or service.overflow_amalgamate_title
    return service.body_maxlen - has_title_inside * (len(title) + _AROUND_TITLE)


def _fitted(lines: Sequence[str], room: int) -> str:
    """The first lines, and how many are left out. A line gives up its middle, as it may end in a command."""
    from shelfwise.base.text import terminal_text

    room -= _LAST_LINE * (len(lines) > 1)
    longest, shown = max(min(_LONGEST_LINE, room - 1), 2), list[str]()
    for line in map(terminal_text, lines[:_MOST_LINES]):
        if len(line) > longest:
            line = f"{line[: (longest - 1) // 2]}…{line[-(longest // 2) :]}"
        # A line break may be sent as two characters.
        if (room := room - len(line) - 2) < 0 and shown:
            break
        shown.append(line)
    return "\n".join(shown + [f"And {len(lines) - len(shown):,} more."] * (len(lines) > len(shown)))
