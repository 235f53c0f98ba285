"""How much of the shop a plan covers."""

import numpy as np
import pandas as pd

from shelfwise.ingest.transactions import Transactions, covered_share

COVERAGE = ("revenue_covered", "products_covered", "stock_covered")
_QUARTER = pd.Timedelta(weeks=13)


def coverage(
    planned: pd.Series,
    transactions: Transactions,
    product_range: pd.DataFrame,
    stock_table: pd.DataFrame | None,
) -> dict[str, float]:
    """The planned products' share of the last quarter's revenue, of the products that have stock or sold in that
    quarter, and of the stock's value at today's prices. The last is NaN where no stock is given.
    """
    sales, codes = transactions.sales, pd.Index(product_range["product"])
    table = pd.DataFrame({"product": []}) if stock_table is None else stock_table
    given = table.set_index("product").reindex(index=codes, columns=["stock", "price"]).astype(float)
    recent = sales.loc[sales["day"] > sales["day"].max() - _QUARTER, "product"].unique()
    is_planned = codes.isin(planned)
    is_live = is_planned | (given["stock"] > 0) | (codes.isin(recent) & given["stock"].isna())
    price = given["price"].fillna(sales.groupby("product")["price"].last())
    value = given["stock"] * price.fillna(price.median())
    of_stock = value[is_planned].sum() / value.sum() if value.sum() > 0 else np.nan
    shares = covered_share(sales, planned), is_planned.sum() / is_live.sum(), of_stock
    return dict(zip(COVERAGE, map(float, shares), strict=True))
