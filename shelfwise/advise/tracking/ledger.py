"""Each product's stock in mid-season: its last count, and all that has moved since."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.advise.tracking.adopted import DAY, STAGE, AdoptedPlan
from shelfwise.base.arrays import Tables
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.text import listing
from shelfwise.errors import InputError
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.ingest.transactions import Transactions
from shelfwise.store.run import Run

# The share of returns that can be resold is a mean, so a true 0 may come out this far below.
OVERSOLD = 3
_DELIVERY = ["product", "day", "quantity"]
_PUT_OFF = (
    "A delivery of {} is taken to be late, since the same quantity is now listed under a new date. If it did "
    "arrive, list it again under its old date."
)
_ORDERED_AGAIN = (
    "A delivery of {} is taken to have arrived, and the same quantity under a new date to be a new order. If it is "
    "only late, give a new count in the stock table."
)


@dataclass(frozen=True, eq=False)
class Ledger:
    """What one run hands to the next, since a stock table goes stale and an order book forgets what arrived.

    Attributes:
        counts: the `stock_counts` table.
        deliveries: the `known_deliveries` table.
        doubts: warnings on how tonight's delivery table was read.
    """

    counts: pd.DataFrame
    deliveries: pd.DataFrame
    doubts: tuple[Finding, ...] = ()

    @classmethod
    def opening(cls, products: pd.DataFrame, first_day: pd.Timestamp, due: pd.DataFrame | None) -> Self:
        """`products` is the `planned_products` table."""
        counted = products[products["stock_given"] & ~products["restocked"]]
        return cls(
            _counts(counted["product"], counted["stock"], first_day - DAY),
            _deliveries(due).assign(listed=True),
        )

    @classmethod
    def carried(cls, plan: AdoptedPlan, last: Run | None) -> Self:
        """As the season's last run left it, or else as the season opened."""
        if last is not None:
            with suppress(InputError):
                return cls(last.table(STAGE, "stock_counts"), last.table(STAGE, "known_deliveries"))
        return cls.opening(
            plan.products.reset_index(), plan.first_day, plan.opening.table(STAGE, "known_deliveries")
        )

    def to_tables(self) -> Tables:
        return {"stock_counts": self.counts, "known_deliveries": self.deliveries}

    def updated(self, stock: pd.DataFrame | None, due: pd.DataFrame | None, today: pd.Timestamp) -> Self:
        """With tonight's stock and delivery tables. `today` is the last day of the data."""
        return type(self)(self._recounted(stock, today), *self._reordered(_deliveries(due), today))

    def _recounted(self, table: pd.DataFrame | None, today: pd.Timestamp) -> pd.DataFrame:
        """A figure without a date is new if it differs from the last, and is then taken to be tonight's."""
        if table is None:
            return self.counts
        table = table[table["stock"].notna()]
        known = self.counts.set_index("product").reindex(table["product"]).set_axis(table.index)
        is_dated, differs = table["counted"].notna(), table["stock"] != known["stock"]
        is_new = (is_dated & ~(table["counted"] < known["day"])) | (~is_dated & differs)
        new = _counts(table["product"], table["stock"], table["counted"].fillna(today))[is_new.to_numpy()]
        both = pd.concat([self.counts, new]).drop_duplicates("product", keep="last")
        return both.sort_values("product", ignore_index=True)

    def _reordered(
        self, listed: pd.DataFrame, today: pd.Timestamp
    ) -> tuple[pd.DataFrame, tuple[Finding, ...]]:
        """A delivery that leaves the table after its date has arrived, and that is never taken back.

        It was only put off if its quantity appears under a new date on the same night, and tells it from all the
        product's other deliveries. Case packs do not: there the new row is a new order.
        """
        known = self.deliveries
        old, new = (pd.MultiIndex.from_frame(rows[["product", "day"]]) for rows in (known, listed))
        gone, added = known[~old.isin(new) & (known["day"] <= today)], listed[~new.isin(old)]
        was, is_added = _packs(gone), _packs(added)
        is_replaced = gone["listed"].to_numpy(bool) & was.isin(is_added)
        is_put_off = is_replaced & was.isin(_alone(_packs(known))) & was.isin(_alone(is_added))
        doubts = tuple(
            Finding("delivery_moved", Severity.NOTE, words.format(products))
            for words, which in ((_PUT_OFF, is_put_off), (_ORDERED_AGAIN, is_replaced & ~is_put_off))
            if (products := listing(gone.loc[which, "product"].unique()))
        )
        both = pd.concat([listed.assign(listed=True), gone[~is_put_off].assign(listed=False)])
        return both.astype(listed.dtypes).sort_values(_DELIVERY, ignore_index=True), doubts

    def stock(self, transactions: Transactions, settings: PlanningSettings, day: pd.Timestamp) -> pd.Series:
        """Items fit for sale at the end of `day`, for the products with a count. Below 0 if that was too low."""
        counts = self.counts.set_index("product")

        def since_count(moves: pd.DataFrame) -> pd.Series:
            counted = counts["day"].reindex(moves["product"]).to_numpy()
            moves = moves[(moves["day"] > counted) & (moves["day"] <= day)]
            return moves.groupby("product")["quantity"].sum().reindex(counts.index, fill_value=0)

        back = settings.resalable_share * since_count(_back_on_sale(transactions, settings))
        return (
            counts["stock"] + since_count(self.deliveries) - since_count(transactions.sales) + back
        ).round()

    def sold_out(
        self, transactions: Transactions, settings: PlanningSettings, first_day: pd.Timestamp
    ) -> pd.DataFrame:
        """Days × products: whether the day ended without stock."""
        return self.daily_stock(transactions, settings, first_day) < 1

    def daily_stock(
        self, transactions: Transactions, settings: PlanningSettings, first_day: pd.Timestamp
    ) -> pd.DataFrame:
        """Days × products: the stock at the end of the day, reckoned back from today's; NaN if that is not known."""
        days, now = (
            pd.date_range(first_day, transactions.last_day),
            self.stock(transactions, settings, transactions.last_day),
        )

        def after_each_day(moves: pd.DataFrame) -> pd.DataFrame:
            daily = moves.groupby(["day", "product"])["quantity"].sum().unstack(fill_value=0)
            daily = daily.reindex(index=days, columns=now.index, fill_value=0).astype(float)
            return daily.sum() - daily.cumsum()

        back = settings.resalable_share * after_each_day(_back_on_sale(transactions, settings))
        stock = now + after_each_day(transactions.sales) - after_each_day(self.deliveries) - back
        # What has sold well beyond its stock was wrongly counted, and not sold out.
        return stock + np.where(now >= -OVERSOLD, 0.0, np.nan)


def dated_returns(transactions: Transactions) -> pd.DataFrame:
    """The returns, with `sold` for the day of their sale. One without a date takes that day."""
    returns = transactions.returns
    sold = transactions.sales.set_index("sale")["day"].reindex(returns["sale"]).set_axis(returns.index)
    return returns.assign(sold=sold, day=returns["day"].fillna(sold))


def returns_to_come(
    transactions: Transactions, hazard: HazardFit, rates: pd.Series
) -> tuple[pd.DataFrame, np.ndarray]:
    """The sales that may still come back, and the items expected of each on the days after the data ends.

    Of n items kept for a days, n · r · f(a + k) / (1 − r · F(a)) come back k days later.
    """
    sales, delay = transactions.sales, np.append(hazard.delay, 0.0)
    age = (transactions.watched_until - sales["day"]).dt.days.to_numpy()
    sales, age = sales[age < len(delay) - 2], age[age < len(delay) - 2]
    returned = transactions.returns.groupby("sale")["quantity"].sum().reindex(sales["sale"], fill_value=0)
    rate = rates.reindex(sales["product"]).fillna(hazard.totals.return_probability).to_numpy()
    out = (sales["quantity"].to_numpy() - returned.to_numpy()) * rate / (1 - rate * delay.cumsum()[age])
    later = (age[:, None] + np.arange(1, len(delay))).clip(max=len(delay) - 1)
    return sales, out[:, None] * delay[later]


def expected_back(
    transactions: Transactions, hazard: HazardFit, rates: pd.Series, settings: PlanningSettings
) -> pd.DataFrame:
    """As a delivery table, by weeks: the returns that are being handled, and those still with customers."""
    today, (sales, items) = transactions.last_day, returns_to_come(transactions, hazard, rates)
    coming = pd.DataFrame(items).groupby(sales["product"].to_numpy()).sum().rename_axis("product")
    coming = coming.reset_index().melt("product", var_name="ahead", value_name="quantity")
    coming["ahead"] = coming["ahead"].astype("int64") + 1 + settings.reprocess_days
    handled = _back_on_sale(transactions, settings).loc[lambda rows: rows["day"] > today]
    handled = handled.assign(ahead=(handled["day"] - today).dt.days)[list(coming)]
    both = pd.concat([coming, handled.astype({"quantity": float})])
    weekly = both.groupby(["product", -(-both["ahead"] // 7) * 7])["quantity"].sum()
    running = (settings.resalable_share * weekly).groupby("product").cumsum().round()
    table = (running - running.groupby("product").shift(fill_value=0)).reset_index()
    table["day"] = today + pd.to_timedelta(table["ahead"].astype("int64") + 1, unit="D")
    return _deliveries(table[table["quantity"] > 0])


def _back_on_sale(transactions: Transactions, settings: PlanningSettings) -> pd.DataFrame:
    returns = dated_returns(transactions)
    return returns.assign(day=returns["day"] + settings.reprocess_days * DAY)


def _counts(products: pd.Series, stock: pd.Series, day: pd.Series | pd.Timestamp) -> pd.DataFrame:
    table = pd.DataFrame({"product": products, "stock": stock}).assign(day=day)
    return table.astype({"product": "str", "stock": "int64", "day": "datetime64[ms]"}).reset_index(drop=True)


def _deliveries(table: pd.DataFrame | None) -> pd.DataFrame:
    table = pd.DataFrame(columns=_DELIVERY) if table is None else table[_DELIVERY]
    table = table.astype({"product": "str", "day": "datetime64[ms]", "quantity": "int64"})
    return table.sort_values(_DELIVERY, ignore_index=True)


def _packs(deliveries: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(deliveries[["product", "quantity"]])


def _alone(packs: pd.MultiIndex) -> pd.MultiIndex:
    return packs[~packs.duplicated(keep=False)]
