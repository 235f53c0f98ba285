import pandas as pd
import pytest

from shelfwise.experiments.sample import Shop, write_sample


@pytest.fixture(scope="session")
def sales_file(tmp_path_factory):
    """A small generated shop."""
    path = tmp_path_factory.mktemp("shop") / "sales.csv"
    write_sample(path, 0, shop=Shop(sales=3000, products=5))
    return path


@pytest.fixture(scope="session")
def sales(sales_file):
    return pd.read_csv(sales_file)
