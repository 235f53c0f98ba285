"""Replays the last fitted quarter, to see whether the model's money adds up to the till's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, Tables
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.result import DemandFit
from shelfwise.estimate.gaps import watched_until
from shelfwise.estimate.orders import QUARTER_DAYS, daily_orders, modelled_sales, typical_orders
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.estimate.returns.shares import is_unlinked, return_shares
from shelfwise.ingest.tax import without_tax
from shelfwise.ingest.transactions import Transactions


@dataclass(frozen=True, eq=False)
class Calibration:
    """Net revenue of the last quarter, observed and replayed. `tables.TABLES` explains the fields."""

    first_day: pd.Timestamp
    last_day: pd.Timestamp
    covered_share: float
    products: pd.DataFrame  # product, observed, replayed

    @property
    def observed(self) -> float:
        return float(self.products["observed"].sum())

    @property
    def replayed(self) -> float:
        return float(self.products["replayed"].sum())

    @property
    def error(self) -> float:
        """replayed / observed − 1; NaN if nothing was taken."""
        return self.replayed / self.observed - 1 if self.observed > 0 else float("nan")

    def to_tables(self) -> Tables:
        names = ("first_day", "last_day", "observed", "replayed", "error", "covered_share")
        return {
            "calibration": pd.DataFrame([{name: getattr(self, name) for name in names}]),
            "calibration_products": self.products,
        }

    @classmethod
    def from_tables(cls, tables: Tables) -> Self:
        row = tables["calibration"].iloc[0]
        return cls(
            row["first_day"], row["last_day"], float(row["covered_share"]), tables["calibration_products"]
        )


def calibrate(
    transactions: Transactions,
    choice_fit: ChoiceFit,
    hazard_fit: HazardFit,
    demand_fit: DemandFit | None = None,
    is_final: Callable[[pd.DataFrame], BoolArray] | None = None,
) -> Calibration:
    """The net revenue that the model expects of the last 91 days, with all that was available shown.

    Each month gets the number of orders that it had. Which products they go to, their size, the price paid
    and the returns all come from what a plan uses, so those are what is tested; the traffic forecast is not.
    Both sides count only the returns that could have been seen by the end of the data.

    Args:
        demand_fit: without it, the paper's logit and its return rates by price are tested.
        is_final: for rows with a day and a product, whether that was on final sale.
    """
    sales = modelled_sales(transactions, choice_fit)
    orders = daily_orders(transactions, choice_fit).iloc[-QUARTER_DAYS:]
    # The quarter must not begin in the middle of a total.
    ends = sales["day"] + pd.to_timedelta(sales["span"], unit="D")
    orders = orders[orders.index >= max([orders.index[0], *ends[sales["day"] < orders.index[0]].nlargest(1)])]
    days, products = orders.index, list(choice_fit.products)
    quarter = sales[sales["day"] >= days[0]]
    shares = return_shares(transactions, hazard_fit.delay)
    in_quarter = pd.Index(transactions.sales["sale"]).get_indexer(quarter["sale"])
    net = quarter["value"] - without_tax(quarter) * shares.returned[in_quarter]

    typical = typical_orders(sales, choice_fit)[["items_per_order", "paid_share"]]
    prices = choice_fit.prices[-len(days) :]
    rate = orders.groupby(days.to_period("M")).transform("mean").where(orders.notna(), 0.0).to_numpy()
    mix = _learnt_shares(demand_fit, days) if demand_fit else _logit_shares(choice_fit, days)
    takings = rate[:, None] * mix * prices * typical.prod(axis=1).to_numpy()
    visible = quarter.loc[quarter["returns_visible"], "value"].sum() / (quarter["value"].sum() or 1.0)
    days_watched = (transactions.watched_until - days).days.to_numpy()
    if not (hazard_fit.delay_assumed or is_unlinked(transactions.returns)):
        days_watched = (watched_until(days.to_series(), transactions) - days).dt.days.to_numpy()
    if hazard_fit.delay_assumed and (shares.watched == 1).all():
        days_watched = np.full(len(days), hazard_fit.totals.window)
    refunded = visible * _returned_by(hazard_fit, demand_fit, prices, days_watched)
    if is_final:
        cells = pd.MultiIndex.from_product([days, products], names=["day", "product"]).to_frame(index=False)
        refunded *= ~is_final(cells).reshape(refunded.shape)

    table = pd.DataFrame(
        {
            "product": products,
            "observed": net.groupby(quarter["product"]).sum().reindex(products, fill_value=0.0).to_numpy(),
            "replayed": (takings * (1 - refunded)).sum(axis=0),
        }
    )
    everything = transactions.sales[transactions.sales["day"] >= days[0]]
    taken = (without_tax(everything) * everything["quantity"]).sum()
    covered_share = float(quarter["value"].sum() / taken) if taken else float("nan")
    table = table[(table["observed"] > 0) | (table["replayed"] > 0)].reset_index(drop=True)
    return Calibration(days[0], days[-1], covered_share, table)


def _learnt_shares(fit: DemandFit, days: pd.DatetimeIndex) -> FloatArray:
    """Days × products."""
    shares = fit.recent_shares.pivot(index="day", columns="product", values="share")
    shares = shares.reindex(columns=fit.products.index).fillna(0.0)
    return shares.reindex(days, method="ffill").fillna(0.0).to_numpy()


def _logit_shares(fit: ChoiceFit, days: pd.DatetimeIndex) -> FloatArray:
    """Each product's share of the orders on the data's last days; days × products."""
    fitted = {
        (cluster.year, month): index for index, cluster in enumerate(fit.clusters) for month in cluster.months
    }
    clusters = [fitted.get((day.year, day.month), fit.cluster_for_month(day.month)) for day in days]
    sensitivity = np.array([cluster.price_sensitivity for cluster in fit.clusters])[clusters]
    utility = fit.utilities[clusters] - sensitivity[:, None] * fit.prices[-len(days) :]
    available = fit.available[-len(days) :] & fit.in_logit
    top = np.where(available, utility, np.nanmin(utility)).max(axis=1, keepdims=True)
    weights = np.exp(np.where(available, utility - top, -np.inf))
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1.0)


def _returned_by(
    fit: HazardFit, learnt: DemandFit | None, prices: FloatArray, days_watched: np.ndarray
) -> FloatArray:
    """The share of the items sold on each day that is back within its `days_watched`; days × products."""
    if learnt:
        if not fit.totals.returns:
            return np.zeros(prices.shape)
        back = np.array([learnt.return_pmf(fit, code).cumsum() for code in learnt.products.index])
        return back[:, days_watched.clip(0, back.shape[1] - 1)].T
    levels, level = np.unique(prices, return_inverse=True)
    back = np.array([fit.return_pmf(price).cumsum() for price in levels])
    return back[level.reshape(prices.shape), days_watched.clip(0, back.shape[1] - 1)[:, None]]
