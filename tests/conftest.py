import json
from pathlib import Path

import pytest

from tests.support import charts_of

REFERENCE = Path(__file__).parent / "reference"
SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One process takes all the tests that share a server and its first run, and any other file stays together."""
    for item in items:
        group = "server" if "first_command" in item.fixturenames else item.nodeid.partition("::")[0]
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session", autouse=True)
def no_charts():
    with charts_of():
        yield


@pytest.fixture(scope="session")
def reference_problem():
    """Reads a problem with known answers by name, such as "small-mnl"."""
    from shelfwise import read_problem

    return lambda name: read_problem(REFERENCE / f"{name}.json")


@pytest.fixture(scope="session")
def answers():
    return json.loads((REFERENCE / "answers.json").read_text())


@pytest.fixture(scope="session")
def public_data():
    """Finds a public data file by name, and skips the test where there is no copy."""

    def find(name):
        if not (SHARED_DATA / name).exists():
            pytest.skip(f"{name} is not in ../shared/data; outside data is not part of the repository")
        return SHARED_DATA / name

    return find
