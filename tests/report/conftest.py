from dataclasses import replace

import pytest

from shelfwise.experiments.sample import Shop, write_sample
from shelfwise.formulate import PlanningSettings
from shelfwise.ingest import read_transactions
from tests.report import stored


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """The file of a small generated shop, its estimates and its backtest. Products have awkward names."""
    path = tmp_path_factory.mktemp("sample") / "sales.csv"
    write_sample(path, 0, shop=Shop(sales=4000, products=len(stored.AWKWARD_NAMES)))
    transactions = read_transactions([path])
    named = replace(transactions, products=transactions.products.assign(description=stored.AWKWARD_NAMES))
    return path, *stored.estimated(named)


@pytest.fixture(scope="session")
def stages(sample):
    return stored.run_stages(*sample[1:], PlanningSettings(days=45))


@pytest.fixture(scope="session")
def run(stages, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "first"
    return stored.store(folder, stages, charts=True, generated=True, title="<i>Phones</i> [red]")
