"""The lowest price of the last 30 days, against which EU law has a reduction announced.

Article 6a(5) lets a member state keep the first price through progressive cuts. The files do not name the state, so
that is not used. In doubt the lower price is taken, which only understates the reduction.
"""

import pandas as pd

from shelfwise.ingest.tax import taxed_at, without_tax
from shelfwise.ingest.transactions import Transactions
from shelfwise.jobs.state import JobState
from shelfwise.report.law import PRIOR_DAYS
from shelfwise.store.run import Run

_DAY = pd.Timedelta(days=1)


def is_under_eu_law(run: Run) -> bool:
    marks = run.table("ingest", "products")[["online_in_europe", "in_eu_currency"]]
    return bool(marks.eq(True).any(axis=None))


def lowest_prices(run: Run, products: pd.DataFrame, start: str) -> tuple[pd.Series, str]:
    """By product, NaN where none is known; and the first day that counts for a reduction from `start` or later.

    `products` has the `style`, `opening_price` and `tax_rate` of each.
    """
    transactions = Transactions.from_tables(run.tables("ingest"))
    since = max(pd.Timestamp(start), transactions.trading_days[-1] + _DAY) - PRIOR_DAYS * _DAY
    sales = transactions.sales[transactions.sales["product"].isin(products.index)]
    sales = sales.assign(day=sales["day"] + (sales["span"] - 1) * _DAY)
    # The last price before those days may have held into them.
    last_before = sales["day"].where(sales["day"] <= since).groupby(sales["product"]).transform("max")
    daily = _daily_prices(_as_tags(sales, products["tax_rate"])[~(sales["day"] < last_before)])
    known = [daily.set_index("product")["price"], _of_other_sizes(daily[daily["day"] >= since], products)]
    lowest = pd.concat([*known, *_adopted(run, since)]).groupby(level=0).min()
    return lowest.reindex(products.index), f"{since:%Y-%m-%d}"


def _as_tags(sales: pd.DataFrame, rates: pd.Series) -> pd.DataFrame:
    """The stock table may have shown that the shop's tags have tax which the sales lack."""
    own = (sales["tax"] / without_tax(sales)).groupby(sales["product"]).transform("median").fillna(0.0)
    planned = sales["product"].map(rates).astype(float)
    if not (differs := (planned - own).abs() > 0.005).any():
        return sales
    return pd.concat([sales[~differs], taxed_at(sales[differs], planned[differs].to_numpy())]).sort_index()


def _daily_prices(sales: pd.DataFrame) -> pd.DataFrame:
    """A till may write a promotion as a discount. One that most of the day's buyers did not get is their own."""
    lines = sales.groupby(["product", "day", "store"])
    paid = lines["price"].quantile(0.5, interpolation="lower")
    return paid.clip(upper=lines["shelf_price"].min()).rename("price").reset_index()


def _of_other_sizes(daily: pd.DataFrame, products: pd.DataFrame) -> pd.Series:
    """A size that did not sell while its style was at its lowest is taken to have had that price too."""
    alike = ["style", "opening_price"]
    sizes = products.loc[products["style"] != "", alike].rename_axis("product").reset_index()
    sold = daily.merge(sizes, on="product")
    lows = sold[sold["price"] == sold.groupby(alike)["price"].transform("min")]
    seen = sold.merge(lows[[*alike, "day"]].drop_duplicates())["product"]
    unseen = sizes[~sizes["product"].isin(seen)]
    return unseen.merge(lows[[*alike, "price"]].drop_duplicates()).set_index("product")["price"]


def _adopted(run: Run, since: pd.Timestamp) -> list[pd.Series]:
    """The prices of earlier plans, which held even if nothing was sold. That in force is the change's own."""
    state = JobState.found_by(run)
    periods = [period for plan in state.plans for period in plan.periods]
    return [
        terms[terms["units"] == 1].set_index("product")["price"]
        for _, last, terms in (periods[:-1] if state.in_force else periods)
        if last >= since
    ]
