"""The products to plan, each with its price, cost and stock."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from shelfwise.base.findings import Finding, Severity
from shelfwise.base.text import listing
from shelfwise.errors import InputError, TooLittleData
from shelfwise.estimate import priors
from shelfwise.estimate.footing import is_other_unit
from shelfwise.estimate.orders import QUARTER_DAYS, typical_orders
from shelfwise.formulate.demand import Demand
from shelfwise.ingest.tax import without_tax
from shelfwise.ingest.transactions import Transactions

_GIVEN = ["stock", "price", "unit_cost", "space", "salvage"]
_NAMES = ["description", "category"]
_TEXTS = ["group", "sku", "handle", "platform_id"]
# A price this far below the quarter's usual one is probably a promotion that is still running.
_PROMOTION = 0.95
_IMPLAUSIBLE_PRICE_FACTOR, _SLIP_FACTOR = 3, 50
_AMPLE_COVER = 1.5


def planned_products(
    transactions: Transactions,
    sales: pd.DataFrame,
    demand_model: Demand,
    demand: pd.DataFrame,
    stock_table: pd.DataFrame | None,
    deliveries: pd.DataFrame,
    kept: Collection[str] = (),
) -> tuple[pd.DataFrame, list[Finding]]:
    """What the data and the stock table say of each product, indexed by its code, and warnings.

    `stock` and `unit_cost` are NaN where they are not given. Those in `kept` are planned even if they seem gone.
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
    ).join([fit.product_labels[["style", "size"]], typical_orders(sales, fit), given])
    sold, listed = (each.set_index("product").reindex(known.index) for each in (transactions.products, table))
    named = (
        sold.reindex(columns=[*_NAMES, *_TEXTS, "compare_at"]),
        listed.reindex(columns=[*_NAMES, "compare_at"]),
    )
    last_sale = sales.groupby("product")["day"].max().reindex(known.index)
    known = known.join(named[0][_TEXTS]).assign(
        **{
            name: named[0][name]
            .astype("string")
            .fillna(named[1][name].astype("string"))
            .fillna("")
            .astype("str")
            for name in _NAMES
        },
        compare_at=named[1]["compare_at"].astype(float).fillna(named[0]["compare_at"].astype(float)),
        is_new=fit.product_labels["lines"] == 0,
        # The silence of a slow seller never proves that it has gone, but without any word of its stock it may have.
        is_idle=~fit.in_logit & ~(last_sale > fit.days[-1] - pd.Timedelta(days=QUARTER_DAYS)),
    )
    stated = table.set_index("product").reindex(
        index=known.index, columns=["restocked", "sells_on", "last_day"]
    )
    known = known.assign(
        due=deliveries.groupby("product")["quantity"]
        .sum()
        .reindex(known.index, fill_value=0)
        .astype("int64"),
        restocked=stated["restocked"].eq(True) | demand_model.settings.restocked,
        last_day=stated["last_day"].astype("datetime64[ms]"),
    )
    has_supply = (known["stock"] > 0) | (known["due"] > 0) | (known["is_new"] & stated["restocked"].eq(True))
    is_planned = has_supply | (known["on_sale"] & ~known.pop("is_idle")) | known.index.isin(kept)
    # A missing size keeps its style's terms, since it may come back. One that a count of stock leaves out is gone.
    may_return = known["stock"].notna() | given["stock"].isna().all()
    is_planned |= may_return & known["style"].isin(set(known.loc[is_planned, "style"]) - {""})
    if not is_planned.any():
        raise TooLittleData(
            "No product is still on sale when the data ends",
            "Give more recent sales, or name the products and their stock in planning.stock_table.",
        )
    products = (
        known[is_planned].assign(on_sale=known["on_sale"] | known.index.isin(kept)).rename_axis("product")
    )
    products, warnings = _without_slips(products)
    warnings += _price_warnings(products, demand_model.settings.salvage_share)
    if stock_table is not None:
        warnings += _table_warnings(
            products,
            given[~_is_elsewhere(table, known).to_numpy()],
            set(fit.products),
            set(transactions.products["product"]),
        )
    texts = table.set_index("product").reindex(index=products.index, columns=_TEXTS).astype("string")
    texts = texts.mask(texts.fillna("") == "").fillna(products.reindex(columns=_TEXTS).astype("string"))
    products = products.assign(
        **texts.fillna("").astype("str"),
        price=products["price"].fillna(products["last_price"]),
        tax_rate=_tax_rates(sales, products),
        space=products["space"].fillna(1.0),
        stock_given=products["stock"].notna() | products["restocked"],
        salvage_given=products["salvage"].notna(),
        cost_given=products["unit_cost"].notna(),
    )
    shares = [demand_model.shares(month, products["price"]) for month in demand.itertuples()]
    expected = (demand["orders_per_day"] * demand["days"]).to_numpy() @ np.array(shares)
    # Backorders mean nothing for a product that will be left over.
    is_ample = products["stock"] > _AMPLE_COVER * expected * products["items_per_order"]
    is_ample &= stated["sells_on"].eq(True).reindex(products.index) & (not demand_model.settings.restocked)
    products = products.assign(
        expected_orders=expected, markdown=_markdowns(products), restocked=products["restocked"] & ~is_ample
    )
    return _in_own_order(products.drop(columns=["last_price", "usual_price", "on_sale"]), sales), warnings


def _without_slips(products: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """One mistyped figure of the stock table would decide the whole plan. The sales can stand in only for a price."""
    price, sold = products["price"], products["last_price"].mask(products["is_new"])
    figures = products[["unit_cost", "salvage"]].assign(price=price.where(products["is_new"]))
    for name, is_slip in (figures > _SLIP_FACTOR * sold.max()).items():
        if codes := listing(products.index[is_slip]):
            cause = (
                f"The {name.replace('_', ' ')} of {codes} is over {_SLIP_FACTOR} times any price in the sales"
            )
            raise InputError(cause, "Correct it in the stock table.")
    is_slip = is_other_unit(price, sold)
    # If most differ, it is the sales that are in another unit.
    is_slip &= 2 * is_slip.sum() <= (price + sold).count()
    return products.assign(price=price.mask(is_slip)), _named(
        "mistyped_price",
        Severity.ALTERED,
        "The stock table's price of {} is far from all the others that it has had, so its last price in the sales is "
        "used. Check its currency and units.",
        products.index[is_slip],
    )


def _tax_rates(sales: pd.DataFrame, products: pd.DataFrame) -> pd.Series:
    """A price from the stock table is the shop's own, whatever the sales leave open."""
    if not sales["tax"].ne(0).any():
        return pd.Series(0.0, products.index)
    rate = (sales["tax"] / without_tax(sales)).groupby(sales["product"]).median().round(3)
    rate = rate.reindex(products.index, fill_value=rate.median())
    return rate.mask(rate.isna() & products["price"].notna(), 0.0)


def net_prices(products: pd.DataFrame) -> pd.Series:
    """Today's prices without tax, which is what costs are set against."""
    return products["price"] / (1 + np.nan_to_num(products.get("tax_rate", 0.0)))


def _is_elsewhere(table: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """The rows of the stock table that name a category which is not planned here."""
    category = table.get("category", pd.Series("", table.index))
    return (category != "") & ~category.isin(set(category[table["product"].isin(known.index)]))


def _markdowns(products: pd.DataFrame) -> pd.Series:
    """How far today's price is below the compare-at price, in whole percent, and the same for a style's sizes."""
    markdown = (1 - products["price"] / products["compare_at"]).fillna(0.0)
    middle = markdown.groupby(products["style"]).transform("median").where(products["style"] != "", markdown)
    return middle.round(2).clip(upper=0.99).where(middle > 1 - priors.REAL_CUT, 0.0)


def recent_moves(today: pd.Series, charged: pd.DataFrame, season_days: int) -> pd.Series:
    """By product: −1 if today's price is a recent cut from the usual one before it, 1 if a rise, and else 0.

    Args:
        charged: days × products, with NaN where a price does not count.
    """
    settling = int(np.clip(season_days, *priors.DAYS_TO_SETTLE))
    ratios = np.log(today / charged.iloc[-settling - QUARTER_DAYS :].reindex(columns=today.index))[
        today.index
    ]
    step = -np.log(priors.REAL_CUT)
    is_other = ratios.abs().to_numpy() > step
    age = np.arange(len(ratios))[::-1, None]
    since = np.where(is_other, age, np.inf).min(axis=0)
    moved = ratios.where((age >= since) & (age < since + QUARTER_DAYS)).median()
    return np.sign(moved).where((moved.abs() > step) & (since < settling), 0.0)


def _in_own_order(products: pd.DataFrame, sales: pd.DataFrame) -> pd.DataFrame:
    """In an order that owes nothing to their codes, and little to one more day, since draws and ties follow it."""
    first_sale = sales.groupby("product")["day"].min().reindex(products.index)
    keys = products[["price", "unit_cost"]].assign(first=first_sale)
    keys = keys.join(products[["expected_orders", "stock", "items_per_order"]].astype(float).round(6))
    return products.loc[keys.sort_values(list(keys), kind="stable").index]


def _named(code: str, severity: Severity, template: str, products: Iterable[str]) -> list[Finding]:
    return [Finding(code, severity, template.format(names))] if (names := listing(products)) else []


def _price_warnings(products: pd.DataFrame, salvage_share: float) -> list[Finding]:
    promoted = products[["price", "compare_at"]].isna().all(axis=1) & (
        products["last_price"] < _PROMOTION * products["usual_price"]
    )
    factor = np.abs(np.log(products["price"] / products["last_price"]))
    losing = (
        products["salvage"].fillna(products["unit_cost"] * salvage_share)
        >= products["price"].fillna(products["last_price"]) * products["paid_share"]
    )
    return [
        *_named(
            "promotion_running",
            Severity.SERIOUS,
            "Today's price of {} is below its usual price of the last quarter, and is taken as the full "
            "price. If that is a promotion, give the regular price in planning.stock_table.",
            products.index[promoted],
        ),
        *_named(
            "price_far_from_sales",
            Severity.GRAVE,
            "The stock table's price of {} is far from the price in the sales. Check its currency and units.",
            products.index[factor > np.log(_IMPLAUSIBLE_PRICE_FACTOR)],
        ),
        *_named(
            "worth_more_unsold",
            Severity.SERIOUS,
            "An item of {} is worth at least as much unsold as customers pay, so the plan does not sell it.",
            products.index[losing],
        ),
    ]


def _table_warnings(
    products: pd.DataFrame, given: pd.DataFrame, fitted: set[str], sold: set[str]
) -> list[Finding]:
    listed, is_new = given.index[given["stock"] != 0], products["is_new"]
    is_back = ~products["on_sale"].astype(bool) & ~is_new & (products["stock"] > 0)
    is_back &= ~products["style"].isin(set(products.loc[products["on_sale"], "style"]) - {""})
    warnings = [
        *_named(
            "unmatched_stock",
            Severity.SERIOUS,
            "The stock table has rows that match no product sold here, and are not used: {}.",
            (code for code in listed if code not in sold and code not in fitted),
        ),
        *_named(
            "never_sold",
            Severity.CAUTION,
            "In the stock table but never sold, and so forecast from products like them: {}. If one has sold under "
            "another code, correct its code.",
            products.index[is_new],
        ),
        *_named(
            "stock_not_planned",
            Severity.NOTE,
            "Too few sales to plan, although in the stock table: {}.",
            (code for code in listed if code in sold and code not in fitted),
        ),
        *_named(
            "no_longer_selling",
            Severity.CAUTION,
            "No longer selling, but planned because the stock table has stock of them: {}. Their demand is "
            "taken from when they last sold.",
            products.index[is_back],
        ),
    ]
    if given["stock"].notna().any():
        missing = products.index[products["stock"].isna() & ~products["restocked"]]
        warnings += _named(
            "stock_missing",
            Severity.SERIOUS,
            "The stock table gives no stock of {}, so it is assumed. Write 0 for none.",
            missing,
        )
    return warnings
