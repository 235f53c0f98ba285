import json
from pathlib import Path

import pytest

REFERENCE = Path(__file__).parent / "reference"
SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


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
