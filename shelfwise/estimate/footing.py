"""Puts past prices on today's footing, so that only prices which moved against each other are learnt from.

A step that the whole range takes together is a new currency, tax or unit as often as it is a price. Either way it shows
nothing of how customers choose. docs/method/demand.md has the method.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.text import counted, day, listing, percent, significant
from shelfwise.estimate import priors
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.ingest.transactions import Transactions

Span = tuple[pd.Timestamp, pd.Timestamp]

_MOST_SERIES, _MOST_STEPS, _WINDOW_DAYS = 300, 40, 70
# The share of the products that must move alike for a day to be looked at, and for its step to count.
_SUSPECT = 0.6
_MOVE = -np.log(priors.REAL_CUT)
# The regular price in a window is this quantile of its days, since promotions and coupons only lower it.
_REGULAR = 0.75
_NEIGHBOURS, _SAME_PRICE = 7, 0.01
# The elasticity of the whole range that a real cut shows at least.
_LEAST_RESPONSE = 0.3


@dataclass(frozen=True, eq=False)
class Footing:
    """`steps` has what all prices were multiplied by, on each day on which they stepped together."""

    steps: pd.Series

    @classmethod
    def of_sales(
        cls, sales: pd.DataFrame, stock_table: pd.DataFrame | None = None, planned: Sequence[Span] = ()
    ) -> Self:
        """Today's footing is the stock table's. A step on the days of `planned` is an adopted plan's own."""
        series = sales.groupby(["store", "product"], sort=False).ngroup()
        # Ties go together, so that names and order do not matter.
        lines = series.map(series.value_counts())
        is_used = lines >= series.value_counts().nlargest(_MOST_SERIES).iloc[-1]
        paid = sales["shelf_price"][is_used].groupby([sales["day"][is_used], series[is_used]]).median()
        steps = _common_steps(paid.unstack().asfreq("D"))
        if stock_table is not None:
            steps = pd.concat([steps, _step_to_table(sales, stock_table, steps)])
        return cls(_unplanned(steps, planned))

    def price_table(
        self, table: pd.DataFrame, restated: Transactions, planned: Sequence[Span] = ()
    ) -> pd.DataFrame:
        """Restated by its own steps and that to the stock table. For a price in another unit, the sales' is taken."""
        last_day = restated.last_day
        prices = table[table["day"] <= last_day].groupby(["day", "product"])["price"].last().unstack()
        if prices.empty:
            return table
        own = _common_steps(prices.reindex(pd.date_range(prices.index[0], last_day)).ffill())
        steps = pd.concat([_unplanned(own, planned), self.steps[self.steps.index > last_day]])
        table = type(self)(steps).restated(table)
        usual = table["product"].map(restated.sales.groupby("product")["shelf_price"].median())
        return table.assign(price=table["price"].mask(is_other_unit(table["price"], usual)))

    def as_charged(self, fit: ChoiceFit, sales: pd.DataFrame) -> pd.DataFrame:
        """The shelf prices, days × products, with the steps back in that may have been real changes of price.

        A fall is none if it brought no more orders.
        """
        orders, is_real = sales.groupby("day")["choices"].sum().reindex(fit.days, fill_value=0), []
        for first, factor in self.steps.items():
            before, after = orders[: first - pd.Timedelta(days=1)].iloc[-28:], orders[first:].iloc[:28]
            is_flat = len(after) >= 7 and after.mean() < before.mean() * factor**-_LEAST_RESPONSE
            is_real.append(not (_is_unit(np.log(factor)) or (factor < 1 and is_flat)))
        factors = type(self)(self.steps[np.array(is_real, dtype=bool)]).factors(fit.days)
        return pd.DataFrame(fit.prices / factors[:, None], fit.days, fit.products)

    def factors(self, days: pd.Series) -> FloatArray:
        """What a price of each day is multiplied by."""
        later = np.append(self.steps.to_numpy()[::-1].cumprod()[::-1], 1.0)
        return later[self.steps.index.searchsorted(days, side="right")]

    def restated(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A price that comes out about at the product's last one is that one, which is on its tag."""
        if self.steps.empty:
            return rows
        factors = self.factors(rows["day"])
        rows = rows.assign(
            **{name: rows[name] * factors for name in ("price", "shelf_price", "tax") if name in rows}
        )
        for name in {"price", "shelf_price"} & set(rows):
            tag = rows[name].where(factors == 1).groupby(rows["product"]).transform("last")
            rounded = rows[name].round(2).where(rows[name] >= 1, rows[name].round(6))
            rows[name] = rows[name].where(
                factors == 1, tag.where((rounded / tag - 1).abs() < _SAME_PRICE, rounded)
            )
        return rows

    def warnings(self) -> list[Finding]:
        steps = (f"× {significant(factor)} on {day(first)}" for first, factor in self.steps.items())
        return [
            Finding(
                "common_price_step",
                Severity.ALTERED,
                f"Nearly all prices stepped together ({listing(steps, 4)}), as with a new currency, tax or unit. "
                "Earlier prices are put on today's footing, and nothing is learnt from such a step.",
            )
        ] * (not self.steps.empty)


def _steps(factors: dict[pd.Timestamp, float]) -> pd.Series:
    return pd.Series(list(factors.values()), pd.DatetimeIndex(list(factors)), dtype=float)


def _is_unit(move: FloatArray | float) -> np.ndarray:
    """Whether a log step is more than a shop ever does to all its prices."""
    return np.abs(move) > np.log(priors.UNIT_STEP)


def _unplanned(steps: pd.Series, planned: Sequence[Span]) -> pd.Series:
    is_planned = np.array(
        [any(first <= each <= last for first, last in planned) for each in steps.index], bool
    )
    return steps[~is_planned | _is_unit(np.log(steps.to_numpy()))]


def _common_steps(prices: pd.DataFrame) -> pd.Series:
    """From days × products, with NaN where a price was not seen. A sale that ends within weeks is no step."""
    logs = np.log(prices)
    days = _suspect_days(logs)
    while days:
        edges = [0, *days, len(logs)]
        moves = np.array([_step(logs, *edges[at : at + 3]) for at in range(len(days))])
        is_sale = (moves < 0) & ~_is_unit(moves) & (np.diff(edges[1:]) <= priors.LONGEST_PROMOTION_DAYS)
        is_sale &= np.append(moves[1:] > 0, False)
        # The days that are left are measured again, so the end of a sale is then no step either.
        if not (is_false := is_sale if is_sale.any() else moves == 0).any():
            return _steps(dict(zip(logs.index[days], np.exp(moves), strict=True)))
        days = [each for each, false in zip(days, is_false, strict=True) if not false]
    return _steps({})


def _suspect_days(logs: pd.DataFrame) -> list[int]:
    """Those across which most prices moved the same way, from their last sale before to their first after."""
    moves = (logs.bfill() - logs.ffill().shift()).to_numpy(copy=True)
    silence, seen = logs.notna().cumsum().shift(fill_value=0).to_numpy(), (~np.isnan(moves)).sum(axis=1)
    found: list[int] = []
    while len(found) < _MOST_STEPS:
        alike = np.maximum((moves > _MOVE).sum(axis=1), (moves < -_MOVE).sum(axis=1))
        share = alike * (alike > 1) / seen.clip(1)
        if share[best := int(share.argmax())] < _SUSPECT:
            break
        moves[silence == silence[best]] = 0.0
        found.append(best)
    return sorted(found)


def _step(logs: pd.DataFrame, first: int, at: int, end: int) -> float:
    """The middle move of the regular prices at a day, or 0 unless nearly all of them made it."""
    edges = max(first, at - _WINDOW_DAYS), at, min(end, at + _WINDOW_DAYS)
    before, after = (
        logs.iloc[low:high].quantile(_REGULAR, interpolation="higher") for low, high in pairwise(edges)
    )
    moves = (after - before).dropna()
    if len(moves) < 2:
        return 0.0
    middle = float(moves.median())
    return middle if (moves * np.sign(middle) > _MOVE).mean() >= priors.WHOLE_RANGE else 0.0


def _step_to_table(sales: pd.DataFrame, stock_table: pd.DataFrame, steps: pd.Series) -> pd.Series:
    """A table may well raise all prices a little, or give the regular ones during a sale."""
    last = sales["day"].max()
    recent = sales[sales["day"] >= steps.index.max()] if len(steps) else sales
    paid = recent.groupby("product").tail(_NEIGHBOURS).groupby("product")["shelf_price"].median()
    moves = np.log(stock_table.groupby("product")["price"].last().astype(float) / paid).dropna()
    if len(moves) < 2:
        return _steps({})
    middle = moves.median()
    ends_sale = middle > 0 and not _is_unit(middle) and (steps[-1:] < 1).any()
    is_step = abs(middle) > np.log(priors.TABLE_STEP) and not ends_sale
    is_common = ((moves - middle).abs() < abs(middle) / 2).mean() >= priors.WHOLE_RANGE
    return _steps({last + pd.Timedelta(days=1): np.exp(middle)} if is_step and is_common else {})


def comparable(transactions: Transactions, footing: Footing) -> Transactions:
    """On today's footing, and without the lines whose price shows them to be something else, such as a box."""
    sales = footing.restated(transactions.sales)
    is_odd = _is_other_good(sales)
    warnings = footing.warnings()
    if is_odd.any():
        revenue = sales["price"] * sales["quantity"]
        worst = revenue[is_odd].groupby(sales["product"]).sum().sort_values(ascending=False)
        warnings.append(
            Finding(
                "other_goods",
                Severity.ALTERED,
                f"The plan leaves out {counted(int(is_odd.sum()), 'line')} at several times, or a fraction of, their "
                f"product's price ({percent(revenue[is_odd].sum() / revenue.sum())} of the revenue): "
                f"{listing(worst.index, 4)}. If they are boxes or packs, give those codes of their own.",
            )
        )
    sales = sales.assign(basket=_baskets_in_own_order(sales))
    restated = replace(transactions, sales=sales, warnings=(*warnings, *transactions.warnings))
    return restated.with_sales(~is_odd)


def on_own_footing(
    transactions: Transactions, price_table: pd.DataFrame | None
) -> tuple[Transactions, pd.DataFrame | None]:
    """Both on the footing of the last sales, where no stock table or adopted plan has a say."""
    footing = Footing.of_sales(transactions.sales)
    transactions = comparable(transactions, footing)
    return transactions, None if price_table is None else footing.price_table(price_table, transactions)


def _baskets_in_own_order(sales: pd.DataFrame) -> IntArray:
    """The sales that are held out follow these numbers, which must owe nothing to the products' codes."""
    day = sales["day"].to_numpy("datetime64[D]").astype(np.int64)
    products = sales.assign(day=day).groupby("product")
    keys = (products["price"].transform("max"), products["day"].transform("sum"), day)
    order, numbers = np.lexsort(keys), np.empty(len(sales), dtype=np.int64)
    numbers[order] = pd.factorize(sales["basket"].to_numpy()[order])[0]
    return numbers


def _is_other_good(sales: pd.DataFrame) -> np.ndarray:
    """Known and unknown customers may pay differently, as trade and retail do, and so may stores."""
    price, keys = sales["shelf_price"], [sales[name] for name in ("product", "store", "returns_visible")]
    by_product = price.groupby(sales["product"])
    is_wide = by_product.transform("max") >= priors.OTHER_GOOD * by_product.transform("min")
    if not is_wide.any():
        return np.zeros(len(sales), dtype=bool)
    rows = sales.loc[is_wide, ["day", "shelf_price"]].assign(series=price.groupby(keys).ngroup())
    lowest = rows.groupby(["series", "day"])["shelf_price"].min()
    around = lowest.groupby("series").rolling(_NEIGHBOURS, min_periods=1, center=True).quantile(0.5, "higher")
    usual = rows.join(around.droplevel(0).rename("usual"), on=["series", "day"])["usual"].reindex(sales.index)
    middle = by_product.transform("quantile", 0.5, interpolation="lower")
    return ((price >= priors.OTHER_GOOD * usual) | is_other_unit(price, middle)).to_numpy()


def is_other_unit(price: pd.Series, usual: pd.Series) -> pd.Series:
    low, high = priors.OTHER_UNIT
    return (price <= low * usual) | (price >= high * usual)
