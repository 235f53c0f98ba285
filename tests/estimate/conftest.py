import numpy as np
import pandas as pd
import pytest

from shelfwise.experiments.sample import Shop, generate
from tests.support import by_hand

START = pd.Timestamp("2023-01-01")


def _as_days(values):
    values = pd.Series(values)
    days = values if values.dtype.kind == "M" else START + pd.to_timedelta(values, unit="D")
    return days.astype("datetime64[ms]")


def _transactions(lines, last_day=None):
    """From the columns day (a date, or days since START), product and price, and optionally quantity,
    returns_visible, basket, and `returned` units after `lag` days."""
    lines = pd.DataFrame(lines).reset_index(drop=True)
    defaults = {"quantity": 1, "returns_visible": True, "basket": lines.index, "returned": 0, "lag": 0}
    lines = lines.assign(**{name: value for name, value in defaults.items() if name not in lines})
    lines = lines.assign(day=_as_days(lines["day"])).astype({"product": str, "price": float})
    lines = lines.sort_values("day", kind="stable", ignore_index=True).reset_index(names="sale")
    last_day = lines["day"].max() if last_day is None else _as_days([last_day])[0]
    back = _as_days(lines["day"] + pd.to_timedelta(lines["lag"], unit="D"))
    returns = pd.DataFrame({"sale": lines["sale"], "day": back, "quantity": lines["returned"]})
    return by_hand(
        sales=lines[["sale", "day", "product", "price", "quantity", "returns_visible", "basket"]],
        returns=returns[(returns["quantity"] > 0) & (back <= last_day)],
        products=pd.DataFrame({"product": np.unique(lines["product"]), "description": "", "category": ""}),
        row_counts={},
        trading_days=pd.date_range(lines["day"].min(), last_day, unit="ms"),
    )


@pytest.fixture(scope="session")
def transactions_of():
    return _transactions


@pytest.fixture(scope="session")
def generated():
    """Generates a small shop; keywords change it. Gives the truth and the transactions."""

    def build(seed=0, **changes):
        shop = Shop(**{"sales": 8000, "products": 8, "last_day": "2023-12-31"} | changes)
        sales = generate(shop, seed)
        lines = sales.lines.assign(product=np.array(sales.codes)[sales.lines["product"]])
        return sales, _transactions(lines, sales.days[-1])

    return build


@pytest.fixture
def through_parquet(tmp_path):
    """Stores a result as a run would, checks its tables against their documentation, and reads it back."""
    from shelfwise.estimate.tables import TABLES

    def round_trip(result):
        stored = {}
        for name, table in result.to_tables().items():
            assert list(table) == list(TABLES[name][1])
            table.to_parquet(tmp_path / name, index=False)
            stored[name] = pd.read_parquet(tmp_path / name)
        return type(result).from_tables(stored)

    return round_trip
