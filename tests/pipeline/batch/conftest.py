import shutil

import pytest

from tests.flows.shop import transactions
from tests.pipeline.batch.shop import Shop


@pytest.fixture(scope="session")
def first_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    shop = Shop(folder, transactions(folder / "generated.csv"))
    shop.batch = shop.plan()
    return shop


@pytest.fixture
def shop(first_night, tmp_path):
    """A copy of the shop after its first night."""
    shutil.copytree(first_night.runs, tmp_path / "runs", symlinks=True)
    return Shop(tmp_path, first_night.rows)
