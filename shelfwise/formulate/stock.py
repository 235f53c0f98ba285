"""Each product's stock in whole sales, what is on order, and what its items cost and are worth."""

import numpy as np
import pandas as pd

from shelfwise.base.findings import Finding, Severity
from shelfwise.base.text import listing
from shelfwise.estimate import priors
from shelfwise.formulate.products import net_prices
from shelfwise.formulate.settings import PlanningSettings

# Each date of a delivery adds rows to the LP, so more than these are moved to the end of their week.
_MOST_DATES = 13
# Each visit is a period. Above this many, a sale stands for several orders, while products have enough of them.
_MOST_VISITS, _FEWEST_SALES = 100_000, 20


def season_deliveries(
    table: pd.DataFrame | None, demand: pd.DataFrame, last_seen: pd.Timestamp, fitted: tuple[str, ...]
) -> tuple[pd.DataFrame, list[Finding]]:
    """Columns product, day (of the season, from 0) and quantity; and warnings.

    A delivery dated within the data is taken to be in the stock already.
    """
    if table is None:
        return pd.DataFrame({"product": [], "day": [], "quantity": []}), []
    table = table[(table["day"] > last_seen) & (table["day"] <= demand["last_day"].iloc[-1])]
    unknown = listing(table.loc[~table["product"].isin(fitted), "product"].unique())
    table = table[table["product"].isin(fitted)]
    day = (table["day"] - demand["first_day"].iloc[0]).dt.days.clip(lower=0)
    if day.nunique() > _MOST_DATES:
        day = (-(-day // 7) * 7).clip(upper=demand["days"].sum() - 1)
    deliveries = table.assign(day=day).groupby(["product", "day"], as_index=False)["quantity"].sum()
    return deliveries, [
        Finding(
            "unused_deliveries",
            Severity.SERIOUS,
            f"Deliveries of {unknown} are not used: they have too few sales here to plan.",
        )
    ] * bool(unknown)


def in_bunches(products: pd.DataFrame, no_purchase: float) -> tuple[pd.DataFrame, int]:
    """The products with so many orders to a sale that the season's periods stay few, and that number."""
    orders = products["expected_orders"]
    wanted = np.ceil(orders.sum() / (1 - no_purchase) / _MOST_VISITS)
    bunch = int(max(1, min(wanted, orders.quantile(0.1) // _FEWEST_SALES)))
    sizes = {
        "items_per_order": products["items_per_order"] * bunch,
        "size_spread": products["size_spread"] / bunch,
    }
    return products.assign(expected_orders=orders / bunch, **sizes), bunch


def stock_factor_of(demand_factor: float, bought_for: float | None = None) -> float:
    """A shop that expects more has bought more, but less demand does not shrink its stock.

    Args:
        bought_for: the `demand_factor` of the plan that a what-if varies.
    """
    return max(bought_for or demand_factor, 1.0) / demand_factor


def with_stock(products: pd.DataFrame, settings: PlanningSettings, stock_factor: float) -> pd.DataFrame:
    """Adds `stock_orders`, the stock counted in whole order lines, and fills `stock` where none is given.

    Given stock is divided into the nearest number of equal lines, which hold exactly the items on hand and due.
    Assumed stock is for `stock_factor` times the expected orders.
    """
    given, size = products["stock_given"], products["items_per_order"]
    items = np.floor(products["stock"].fillna(0).clip(lower=0)) * ~products["restocked"]
    due = products["due"] * ~products["restocked"]
    supply = items + due
    size = (supply / (supply / size).round().clip(lower=1)).where(given & (supply > 0), size)
    expected = products["expected_orders"] * stock_factor
    assumed = settings.stock_cover * expected
    if "stock_cover" not in settings.model_fields_set:
        assumed = np.maximum(assumed, expected + priors.SAFETY_STOCK * np.sqrt(expected))
    # The small allowance keeps 40.000000001 from becoming 41.
    assumed = np.ceil(assumed - 1e-6).clip(lower=1)
    orders = np.maximum((items / size).round(), items > 0).where(given, assumed)
    return products.assign(
        stock=items.where(given, (orders * size).round()).astype("int64"),
        stock_orders=orders.astype("int64"),
        items_per_order=size,
        due=due,
    )


def cost_share(products: pd.DataFrame, settings: PlanningSettings) -> float | None:
    """Cost over price for products without a cost; None if revenue is maximised.

    Leaving some costs at zero would steer customers to those products for no real gain.
    """
    if settings.unit_cost_share is not None or not products["cost_given"].any():
        return settings.unit_cost_share
    costed = products[products["cost_given"]]
    return float((costed["unit_cost"] / net_prices(costed)).median())


def with_costs(products: pd.DataFrame, settings: PlanningSettings) -> pd.DataFrame:
    """Fills `unit_cost` and `salvage` where none is given. What is always restocked is never left over."""
    cost = products["unit_cost"].fillna(net_prices(products) * (cost_share(products, settings) or 0.0))
    salvage = products["salvage"].fillna(cost * settings.salvage_share).mask(products["restocked"], cost)
    is_known = products["stock_given"] | ("stock_cover" in settings.model_fields_set)
    return products.assign(unit_cost=cost, salvage=salvage, written_down=is_known & ~products["restocked"])


def leftover_worth(products: pd.DataFrame) -> pd.Series:
    """Of an item. Stock that we only assume may not exist, and so loses nothing."""
    return products["salvage"].where(products["written_down"], products[["salvage", "unit_cost"]].max(axis=1))


def write_down_if_unsold(products: pd.DataFrame) -> float:
    """A problem's revenue counts what is earned beyond selling nothing. Less this, it is the season's margin."""
    return float((products["unit_cost"] - leftover_worth(products)) @ (products["stock"] + products["due"]))


def about_write_downs(products: pd.DataFrame) -> list[Finding]:
    spared = listing(products.index[leftover_worth(products) > products["salvage"]])
    text = (
        f"The stock of {spared} is only assumed, so its leftovers are not written down, and no price is cut to clear "
        "it. Give the stock in planning.stock_table, or set planning.stock_cover."
    )
    return [Finding("assumed_stock_not_written_down", Severity.SERIOUS, text)] * bool(spared)
