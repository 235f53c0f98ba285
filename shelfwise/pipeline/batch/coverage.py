"""How much of the whole shop a batch covers."""

import datetime
from collections.abc import Collection
from contextlib import suppress

import pandas as pd

from shelfwise import ingest
from shelfwise.errors import InputError
from shelfwise.ingest.tables import SALE, is_kind
from shelfwise.pipeline.settings.schema import Settings

_QUARTER_DAYS = 91


def shop_products(shop: "ingest.Shop", settings: Settings) -> pd.DataFrame:
    """The `shop_products` table, by the rules of a single plan's coverage."""
    rows = shop.rows
    is_sale = is_kind(rows, SALE) & ~(rows["is_early"] | rows["is_elsewhere"]).to_numpy()
    sales = rows.loc[is_sale, ["product", "day", "price"]].sort_values("day", kind="stable")
    last = sales.drop_duplicates("product", keep="last").astype({"product": "str"}).set_index("product")
    table = pd.DataFrame({"product": pd.Index([], dtype="str")})
    if path := settings.planning.stock_table:
        day = shop.trading_days[-1].date() + datetime.timedelta(days=1)
        day = max(day, settings.planning.start or day)
        # Each plan reports a faulty table.
        with suppress(InputError):
            table = ingest.read_stock_table(path, settings.ingest, last.index, day)
    codes = last.index.union(table["product"]).rename("product")
    given = table.set_index("product").reindex(index=codes, columns=["stock", "price"]).astype(float)
    is_recent = codes.isin(last.index[last["day"] > last["day"].max() - _QUARTER_DAYS])
    price = given["price"].fillna(last["price"])
    products = pd.DataFrame({"stock_value": given["stock"] * price.fillna(price.median())})
    return products[(given["stock"] > 0) | (is_recent & given["stock"].isna())].reset_index()


def covered(products: pd.DataFrame, planned: Collection[str]) -> dict[str, float | None]:
    """The batch's `products_covered` and `stock_covered`."""
    is_planned, value = (
        pd.Index(list(planned), dtype="str").get_indexer(products["product"]) >= 0,
        products["stock_value"],
    )
    return {
        "products_covered": len(planned) / (len(planned) + int((~is_planned).sum()) or 1),
        "stock_covered": float(value[is_planned].sum() / value.sum()) if value.sum() > 0 else None,
    }
