import pytest

from tests.report.export.stored_plans import variant


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return variant(tmp_path_factory.mktemp("runs"))
