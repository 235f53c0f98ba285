"""The products to plan, each with its price, cost and stock."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from shelfwise.base.text import listing
from shelfwise.errors import InputError, TooLittleData
from shelfwise.estimate.clusters.market import MAX_CELLS
from shelfwise.estimate.orders import QUARTER_DAYS, typical_orders
from shelfwise.formulate.demand_models import DemandModel
from shelfwise.ingest.transactions import Transactions

MOST_PRODUCTS = 2_000
_GIVEN = ["stock", "price", "unit_cost", "space", "salvage"]
_TEXTS = ["group", "sku", "handle", "platform_id"]
# A price this far below the quarter's usual one is probably a promotion that is still running.
_PROMOTION = 0.95
_IMPLAUSIBLE_PRICE_FACTOR = 3


def planned_products(
    transactions: Transactions,
    sales: pd.DataFrame,
    demand_model: DemandModel,
    demand: pd.DataFrame,
    stock_table: pd.DataFrame | None,
    deliveries: pd.DataFrame,
) -> tuple[pd.DataFrame, list[str]]:
    """What the data and the stock table say of each product, indexed by its code, and warnings.

    `stock` and `unit_cost` are NaN where they are not given.
    """
    fit = demand_model.choice_fit
    table = pd.DataFrame({"product": []}) if stock_table is None else stock_table
    given = table.set_index("product").reindex(columns=_GIVEN).astype(float)
    known = pd.DataFrame(
        {
            "last_price": fit.current_price,
            "usual_price": np.median(fit.prices[-QUARTER_DAYS:], axis=0),
            "on_sale": fit.on_sale,
        },
        index=pd.Index(fit.products, name="product"),
    ).join([transactions.products.set_index("product"), typical_orders(sales), given])
    stated = table.set_index("product").reindex(index=known.index, columns=["restocked", "last_day"])
    known = known.assign(
        due=deliveries.groupby("product")["quantity"]
        .sum()
        .reindex(known.index, fill_value=0)
        .astype("int64"),
        restocked=stated["restocked"].eq(True) | demand_model.settings.restocked,
        last_day=stated["last_day"].astype("datetime64[ms]"),
    )
    products = known[known["on_sale"] | (known["stock"] > 0) | (known["due"] > 0)].rename_axis("product")
    _check_count(len(products))
    warnings = _price_warnings(products, demand_model.settings.salvage_share)
    if stock_table is not None:
        warnings += _table_warnings(products, given, set(fit.products), set(transactions.products["product"]))
    texts = table.set_index("product").reindex(index=products.index, columns=_TEXTS).astype("string")
    texts = texts.mask(texts.fillna("") == "").fillna(products.reindex(columns=_TEXTS).astype("string"))
    products = products.assign(
        **texts.fillna("").astype("str"),
        price=products["price"].fillna(products["last_price"]),
        space=products["space"].fillna(1.0),
        stock_given=products["stock"].notna() | products["restocked"],
        salvage_given=products["salvage"].notna(),
        cost_given=products["unit_cost"].notna(),
    )
    shares = [
        demand_model.weights(month, list(products.index), products["price"], products["price"])
        for month in demand.itertuples()
    ]
    expected = (demand["orders_per_day"] * demand["days"]).to_numpy() @ np.array(shares)
    return products.drop(columns=["last_price", "usual_price", "on_sale"]).assign(
        expected_orders=expected
    ), warnings


def fewest_sales_to_fit(transactions: Transactions) -> int:
    """The lowest `min_product_sales` that leaves no more products than one plan holds."""
    most = min(MOST_PRODUCTS, MAX_CELLS // ((transactions.last_day - transactions.first_day).days + 1))
    counts = np.sort(transactions.sales.groupby("product")["choices"].sum().to_numpy())
    return int(counts[-most - 1]) + 1 if len(counts) > most else 1


def _check_count(count: int) -> None:
    if count == 0:
        raise TooLittleData(
            "No product is still on sale when the data ends",
            "Give more recent sales, or name the products and their stock in planning.stock_table.",
        )
    if count > MOST_PRODUCTS:
        raise InputError(
            f"{count:,} products are on sale, and one plan holds at most {MOST_PRODUCTS:,}",
            "Plan one category of products that replace each other, with --match or ingest.categories.",
        )


def _named(template: str, codes: Iterable[str]) -> list[str]:
    return [template.format(names)] if (names := listing(codes)) else []


def _price_warnings(products: pd.DataFrame, salvage_share: float) -> list[str]:
    promoted = products["price"].isna() & (products["last_price"] < _PROMOTION * products["usual_price"])
    factor = np.abs(np.log(products["price"] / products["last_price"]))
    losing = (
        products["salvage"].fillna(products["unit_cost"] * salvage_share)
        >= products["price"].fillna(products["last_price"]) * products["paid_share"]
    )
    return [
        *_named(
            "Today's price of {} is below its usual price of the last quarter, and is taken as the full "
            "price. If that is a promotion, give the regular price in planning.stock_table.",
            products.index[promoted],
        ),
        *_named(
            "The stock table's price of {} is far from the price in the sales. Check its currency and units.",
            products.index[factor > np.log(_IMPLAUSIBLE_PRICE_FACTOR)],
        ),
        *_named(
            "An item of {} is worth at least as much unsold as customers pay, so the plan does not sell it.",
            products.index[losing],
        ),
    ]


def _table_warnings(
    products: pd.DataFrame, given: pd.DataFrame, fitted: set[str], sold: set[str]
) -> list[str]:
    listed = given.index[given["stock"] != 0]
    warnings = [
        *_named(
            "The stock table has rows that match no product sold here, and are not used: {}.",
            (code for code in listed if code not in sold),
        ),
        *_named(
            "Too few sales to plan, although in the stock table: {}.",
            (code for code in listed if code in sold and code not in fitted),
        ),
        *_named(
            "No longer selling, but planned because the stock table has stock of them: {}. Their demand is "
            "taken from when they last sold.",
            products.index[~products["on_sale"].astype(bool)],
        ),
    ]
    if given["stock"].notna().any():
        missing = products.index[products["stock"].isna() & ~products["restocked"]]
        warnings += _named(
            "The stock table gives no stock of {}, so it is assumed. Write 0 for none.", missing
        )
    return warnings
