from textwrap import dedent

import pytest

from shelfwise.ingest import IngestSettings, read_transactions


@pytest.fixture
def write(tmp_path):
    """Writes text (dedented) or bytes to a file and returns its path."""

    def write_file(content, name="sales.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else dedent(content).lstrip("\n").encode())
        return path

    return write_file


@pytest.fixture
def read(write):
    """Reads each text as a file of its own, with the given settings."""

    def read_texts(*contents, **settings):
        paths = [write(content, f"sales{number}.csv") for number, content in enumerate(contents)]
        return read_transactions(paths, IngestSettings(**settings))

    return read_texts


@pytest.fixture
def lines():
    """A table's rows as tuples, with days as text."""

    def as_tuples(table, *columns):
        if "day" in table:
            table = table.assign(day=table["day"].dt.strftime("%Y-%m-%d"))
        return list(table[list(columns or table)].itertuples(index=False, name=None))

    return as_tuples
