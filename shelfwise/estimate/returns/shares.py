"""How much of each sale came back, where returns have no date or name no sale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve
from scipy.special import gammainc, xlogy

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.gaps import watched_until
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.estimate.returns.spells import capped_units
from shelfwise.estimate.shelf.lines import days_covered, period_starts
from shelfwise.ingest.transactions import Transactions

_MEANS, _SHAPES = np.geomspace(2, 64, 21), (1.0, 2.0, 4.0, 8.0)
_PRODUCTS_FITTED = 100
_OPENING_DAYS = 28
_CLEAR_GAIN = 3.0  # in log-likelihood


@dataclass(frozen=True, eq=False)
class ReturnShares:
    """For each row of the sales: the units back so far, and the share of its returns that had time to show."""

    returned: FloatArray
    watched: FloatArray


def delay_pmf(mean: float, shape: float = priors.DELAY_SHAPE) -> FloatArray:
    """A gamma distribution over whole days from 0, cut where 99% are back."""
    back_by = gammainc(shape, (np.arange(int(8 * mean) + 2) + 0.5) * shape / mean)
    back_by = back_by[: np.searchsorted(back_by, 0.99) + 1]
    return np.diff(back_by, prepend=0) / back_by[-1]


def is_unlinked(returns: pd.DataFrame) -> bool:
    """Whether the delay must come from daily totals."""
    return bool((returns["sale"] < 0).any()) and not is_undated(returns)


def is_undated(returns: pd.DataFrame) -> bool:
    """Whether too few returns have a date to learn the delay from."""
    return bool(returns["day"].isna().sum() > len(returns) / 2)


def return_shares(transactions: Transactions, delay: FloatArray) -> ReturnShares:
    """Linked returns stay with their sale. The others are spread over the product's sales by `delay`."""
    sales, returns = transactions.sales, transactions.returns
    quantity = sales["quantity"].to_numpy(float)
    until = pd.Series(transactions.watched_until, sales.index)
    if not (is_undated(returns) or is_unlinked(returns)):
        until = watched_until(sales["day"], transactions)
    age = (until - sales["day"]).dt.days.to_numpy() - sales["span"].to_numpy() // 2
    watched = delay.cumsum()[age.clip(0, len(delay) - 1)]
    line = pd.Index(sales["sale"]).get_indexer(returns["sale"])
    is_seen = (line >= 0) & ~(returns["day"].to_numpy() > until.to_numpy()[line])
    returned = np.bincount(line[is_seen], returns["quantity"][is_seen], len(sales)).astype(float)
    if is_undated(returns):
        watched = watched if _is_immature(sales, returned, watched) else np.ones(len(sales))
    loose = returns[line < 0]
    if len(undated := loose[loose["day"].isna()]):
        rate = undated.groupby("product")["quantity"].sum() / sales.groupby("product")["quantity"].sum()
        returned += quantity * rate.reindex(sales["product"]).fillna(0).to_numpy()
    if len(dated := loose[loose["day"].notna()]):
        returned += DailyTotals(transactions, dated).spread(delay)
    return ReturnShares(returned, watched)


def _is_immature(sales: pd.DataFrame, returned: FloatArray, watched: FloatArray) -> bool:
    """Whether the latest sales have clearly fewer returns, as if theirs were still to come."""
    visible = sales["returns_visible"].to_numpy()
    back, watched = (returned / sales["quantity"].to_numpy())[visible], watched[visible].clip(1e-3)
    return bool(back.any() and back @ np.log(watched / watched.mean()) > _CLEAR_GAIN)


class DailyTotals:
    """Units sold and units returned, as periods × products, for the products that have returns.

    A period's returns of product j are Poisson, with mean ρ_j · Σ_d sold_j(t − d) · delay(d).
    """

    def __init__(self, transactions: Transactions, returns: pd.DataFrame, most: int | None = None) -> None:
        sales = transactions.sales
        days = pd.date_range(transactions.first_day, transactions.watched_until, unit="ms")
        returns = returns[returns["day"] >= days[0]]
        products = returns.groupby("product")["quantity"].sum().sort_values(ascending=False).index[:most]
        self._starts, self._step = period_starts(sales, days)
        self._period = np.searchsorted(self._starts, np.arange(len(days)), side="right") - 1

        column, span = products.get_indexer(sales["product"]), sales["span"].to_numpy()
        row, day = days_covered((sales["day"] - days[0]).dt.days.to_numpy(), span)
        known = (column[row] >= 0) & (day < len(days))
        self._rows, self._row = len(sales), row[known]
        self._cell: tuple[IntArray, IntArray] = day[known], column[self._row]
        self._units = (sales["quantity"].to_numpy() / span)[self._row]
        self._sold = np.zeros((len(days), len(products)))
        np.add.at(self._sold, self._cell, self._units)

        returns = returns[returns["product"].isin(products)]
        self._back = np.zeros((len(self._starts), len(products)))
        period = self._period[(returns["day"] - days[0]).dt.days]
        np.add.at(self._back, (period, products.get_indexer(returns["product"])), returns["quantity"])
        # Units that come back together are one piece of evidence.
        self._clump = float((returns["quantity"] ** 2).sum() / max(returns["quantity"].sum(), 1e-9))

    @classmethod
    def fit_delay(cls, transactions: Transactions, assumed_mean: float) -> FloatArray | None:
        """The likeliest delay; None where the sales are too even for the returns to show it."""
        totals = cls(transactions, transactions.returns.dropna(subset="day"), _PRODUCTS_FITTED)
        fits = [[totals._expected(delay_pmf(mean, shape)) for shape in _SHAPES] for mean in _MEANS]
        scores = np.array([[score for score, _ in row] for row in fits])
        mean, shape = np.unravel_index(scores.argmax(), scores.shape)
        scores /= totals._dispersion(fits[mean][shape][1])
        plausible = _MEANS[scores.max(axis=1) > scores.max() - 2]
        if plausible[-1] > 4 * plausible[0]:
            return None
        scores -= (np.log(_MEANS / assumed_mean)[:, None] / priors.DELAY_SD) ** 2 / 2
        mean, shape = np.unravel_index(scores.argmax(), scores.shape)
        return delay_pmf(_MEANS[mean], _SHAPES[shape])

    def spread(self, delay: FloatArray) -> FloatArray:
        """The units that each row of the sales is expected to have among the returns."""
        due = self._expected(delay)[1]
        per_unit_due = np.where(due > 1e-6, self._back / due.clip(1e-6), 0.0)[self._period]
        share = fftconvolve(per_unit_due[::-1], delay[:, None], axes=0)[: len(self._sold)][::-1].clip(0)
        # A return later than the delay allows still counts, spread evenly over the product's sales.
        share += (self._back * (due <= 1e-6)).sum(axis=0) / self._sold.sum(axis=0).clip(1e-9)
        return np.bincount(self._row, self._units * share[self._cell], self._rows).astype(float)

    def _expected(self, delay: FloatArray) -> tuple[float, FloatArray]:
        """The log-likelihood, and the units due back if all came back.

        Early returns may be of sales before the data, so that is tried too, at the opening weeks' pace.
        """
        days = len(self._sold)
        due = fftconvolve(self._sold, delay[:, None], axes=0)[:days].clip(0)
        still_out = np.append(1 - delay.cumsum(), np.zeros(days))[:days].clip(0)
        earlier = still_out[:, None] * self._sold[:_OPENING_DAYS].mean(axis=0)
        fresh, running = (np.add.reduceat(each, self._starts) for each in (due, due + earlier))
        return max(((self._score(each), each) for each in (fresh, running)), key=lambda fit: fit[0])

    def _mean(self, due: FloatArray) -> FloatArray:
        # The floor keeps one stray return from ruling a delay out.
        mean = due + 0.01 * due.mean(axis=0) + 1e-9
        mean *= self._back.sum(axis=0) / mean.sum(axis=0)
        if self._step == 1:
            # Sales and returns both follow the opening hours, which says nothing of the delay.
            weekday = np.arange(len(mean)) % 7
            level = np.bincount(weekday, self._back.sum(axis=1)) / np.bincount(weekday, mean.sum(axis=1))
            mean *= level[weekday, None]
        return mean

    def _score(self, due: FloatArray) -> float:
        return float(xlogy(self._back, self._mean(due)).sum())

    def _dispersion(self, due: FloatArray) -> float:
        mean = self._mean(due)
        return float(np.clip(((self._back - mean) ** 2).sum() / mean.sum(), 1, max(self._clump, 1)))


# What each product's own sales say of its return rate.


def return_exposure(transactions: Transactions, fit: HazardFit) -> pd.DataFrame:
    """One row for each product and day of sale, over the sales whose returns can be seen.

    Columns: `product`, `day`, `lines` (choices), `units` (capped as the hazard caps them), `watched` (the
    share of a unit's eventual returns that the data has had time to show) and `returned` (the capped units
    that came back). A product's rate is about Σ returned / Σ units · watched.
    """
    sales = transactions.sales
    shares = return_shares(transactions, fit.delay)
    units = capped_units(sales, fit.totals.quantity_cap)
    table = sales[["product", "day"]].assign(
        lines=sales["choices"],
        units=units,
        watched=units * shares.watched,
        returned=units * shares.returned / sales["quantity"],
    )
    table = table[sales["returns_visible"]].groupby(["product", "day"], as_index=False).sum()
    return table.assign(
        watched=(table["watched"] / table["units"]).clip(upper=1),
        returned=np.minimum(table["returned"], table["units"]),
    )
