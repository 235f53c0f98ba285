"""Each service gets a message within the length that its documentation allows. No request leaves the process."""

import html
import json
import re
from unittest.mock import Mock

import pytest

from shelfwise_flows.nights import notify

COMMAND = "shelfwise accept /srv/shop/runs/20240701-020000-shop-1a2b"
LINES = [f"Plan {number} <is> held & {'for a long reason, ' * 80}{COMMAND}" for number in range(30)]
# The address, the field of the request that holds the text, and the most characters that the service takes.
SERVICES = {
    "discord": ("discord://123456789012345678/" + "t" * 64, "content", 2000),
    "telegram": ("tgram://123456789:abcdefg_hijklmnop/12345", "text", 4096),
    "pushover": (f"pover://{'u' * 30}@{'a' * 30}", "message", 1024),
}


@pytest.fixture
def requests(monkeypatch):
    sent = []

    def post(url, data, **_):
        sent.append(json.loads(data) if isinstance(data, str) else data)
        return Mock(status_code=200, content=b'{"ok": true}', headers={})

    monkeypatch.setattr("requests.post", post)
    monkeypatch.setattr(
        "requests.Session.send", Mock(side_effect=AssertionError("a request got past the mock"))
    )
    return sent


@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.parametrize("lines", [LINES, LINES[:1], [f"Plan {number}: {COMMAND}" for number in range(30)]])
def test_a_long_message_fits_and_says_what_it_leaves_out(service, lines, requests, monkeypatch):
    address, field, most = SERVICES[service]
    monkeypatch.setenv(notify.VARIABLE, address)
    notify.send("shelfwise shop: held", lines, is_trouble=True)
    (request,) = requests
    text = request[field]
    if request.get("parse_mode") == "HTML":
        text = html.unescape(re.sub("<[^>]+>", "", text)).replace("\xa0", " ")
    shown = text.count(COMMAND)
    assert len(text) <= most and shown and "Plan 0" in text
    assert (f"And {len(lines) - shown} more." in text) == (shown < len(lines))


def test_a_short_limit_does_not_cut_another_services_message(requests, monkeypatch):
    monkeypatch.setenv(notify.VARIABLE, f"{SERVICES['pushover'][0]} {SERVICES['telegram'][0]}")
    notify.send("shelfwise shop: held", LINES)
    assert [str(request).count("Plan") for request in requests] == [1, 4]
