"""Which of an adopted season's changes are really in the shop, and from what day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from shelfwise.advise import thresholds
from shelfwise.advise.stored import LESS_SHOWN
from shelfwise.advise.tracking.adopted import AdoptedPlan
from shelfwise.advise.tracking.tables import APPLIED, NOT_APPLIED, STILL_APPLIED, TABLES, TOO_EARLY
from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.formulate.assembly import style_numbers
from shelfwise.formulate.menu import FINAL, PAIR
from shelfwise.ingest.transactions import Transactions

# What the sales say of whether a change is in the shop. Arrays are days × changes, or days × products.
#
# A *sign* is the log of how much likelier a day's sales are with the change than without it.

_ROUNDS, _LARGEST_SIGN = 8, 30.0
# Of the delays. A return that names no sale is put down to one so long before, since it may be of an earlier one.
_LATE_RETURN = 0.9


def by_day(rows: pd.DataFrame, values: pd.Series, days: pd.DatetimeIndex, codes: pd.Index) -> FloatArray:
    """The sum of the values, by the rows' day and product."""
    day, product = days.get_indexer(rows["day"]), codes.get_indexer(rows["product"])
    is_in = (day >= 0) & (product >= 0)
    cells = (day * len(codes) + product)[is_in]
    sums = np.bincount(cells, np.asarray(values, float)[is_in], len(days) * len(codes))
    return sums.reshape(len(days), len(codes)).astype(float)


def of_a_price(lines: pd.DataFrame, tag: pd.Series, others: pd.DataFrame) -> pd.Series:
    """For each line, from the price of one item under the change and the prices that it is to be told from.

    A till may write a markdown as the price or as a discount, and a coupon may come on top.
    """
    tag, others = tag.reindex(lines["product"]).to_numpy(), others.reindex(lines["product"]).to_numpy()
    gaps = np.abs(np.log(others / tag[:, None]))
    reach = np.where(gaps > 1e-9, gaps, np.inf).min(axis=1) / 2
    is_at_tag = (
        np.abs(np.log(lines[["price", "shelf_price"]].to_numpy() / tag[:, None])) < reach[:, None]
    ).any(axis=1)
    return lines["choices"] * np.where(is_at_tag, 1, -1) * priors.SIGN_OF_A_LINE


def of_a_silence(seen: FloatArray, usual: FloatArray) -> FloatArray:
    """From Poisson counts that the change all but ends: returns, or the sales of a hidden product."""
    return seen * np.log(priors.STILL_SEEN) + (1 - priors.STILL_SEEN) * usual


def of_final_sales(
    transactions: Transactions, rates: pd.Series, delay: FloatArray, days: pd.DatetimeIndex
) -> FloatArray:
    """By the day of the sale, from the returns so far and those that the products' usual `rates` would have given."""
    sales, returns, back_by = transactions.sales, transactions.returns, delay.cumsum()
    age = (transactions.watched_until - sales["day"]).dt.days.to_numpy()
    due, sold_on = back_by[age.clip(0, len(delay) - 1)], sales["day"].reindex(returns["sale"]).array
    if (is_loose := returns["sale"] < 0).any():
        late = int(back_by.searchsorted(_LATE_RETURN))
        sold_on = (returns["day"] - pd.Timedelta(days=late)).where(is_loose, sold_on).array
        due = (age >= late) * float(returns["day"][is_loose].notna().all())
    totals = sales.groupby("product")[["quantity", "choices"]].sum()
    lines_back = returns["quantity"] * returns["product"].map(totals["choices"] / totals["quantity"])
    usual = by_day(sales, sales["choices"] * sales["returns_visible"] * due, days, rates.index)
    seen = by_day(returns.assign(day=sold_on), lines_back.clip(upper=returns["quantity"]), days, rates.index)
    return of_a_silence(seen, usual * rates.to_numpy())


def chances(is_adopted: BoolArray, signs: FloatArray) -> FloatArray:
    """That each change is in the shop on each day. All are of one kind, which a shop follows more or less as a whole.

    A hidden Markov model: the shop follows an adoption at once with one chance, and else changes on any day with a
    small one. That first chance is learnt from all of the changes.
    """
    is_turn = np.diff(is_adopted, axis=0, prepend=False)
    is_open, following = is_adopted.cumsum(axis=0) > 0, 0.5
    signs = signs.clip(-_LARGEST_SIGN, _LARGEST_SIGN)
    for _ in range(_ROUNDS):
        starts = np.where(is_turn & is_adopted, following, priors.CHANGE_OF_MIND) * is_open
        ends = np.where(is_turn & ~is_adopted, following, priors.CHANGE_OF_MIND)
        found = _smoothed(starts, ends, signs)
        followed = found[is_turn & is_adopted]
        following = (followed.sum() + 0.5) / (len(followed) + 1)
    return found


def _smoothed(starts: FloatArray, ends: FloatArray, signs: FloatArray) -> FloatArray:
    """`starts` and `ends` are the chances that a change comes in, and goes out, on each morning."""
    before, after = np.zeros((2, *signs.shape))
    known = np.zeros(signs.shape[1])
    for day, sign in enumerate(signs):
        before[day] = (known * (1 - ends[day]) + (1 - known) * starts[day]).clip(1e-30, 1 - 1e-12)
        known = after[day] = expit(logit(before[day]) + sign)
    for day in range(len(signs) - 1, 0, -1):
        stays = after[day] * (1 - ends[day]) / before[day] + (1 - after[day]) * ends[day] / (1 - before[day])
        after[day - 1] = (after[day - 1] * stays).clip(0, 1)
    return after


_PRICE, _HIDING = "price", "hiding"


@dataclass(frozen=True, eq=False)
class DailyTerms:
    """Days × products. `ratio` is the price of one sale over the regular price of one item."""

    ratio: FloatArray
    units: IntArray
    is_final: BoolArray

    @classmethod
    def regular(cls, shape: tuple[int, ...]) -> Self:
        return cls(np.ones(shape), np.ones(shape, dtype=np.int64), np.zeros(shape, dtype=bool))

    @property
    def is_bundle(self) -> BoolArray:
        return self.units > 1

    @property
    def is_changed(self) -> BoolArray:
        return (self.ratio != 1) | self.is_bundle | self.is_final

    def differ_from(self, other: "DailyTerms") -> BoolArray:
        return (self.ratio != other.ratio) | (self.units != other.units) | (self.is_final != other.is_final)

    def without(self, kind: str, cells: BoolArray) -> Self:
        """With a trial's kind of change undone in these cells."""
        if kind == FINAL:
            return replace(self, is_final=self.is_final & ~cells)
        return replace(self, ratio=np.where(cells, 1.0, self.ratio), units=np.where(cells, 1, self.units))


@dataclass(frozen=True, eq=False)
class _Changes:
    """Those of one kind. `rows` has each one's product and, for a price, its `ratio`. Arrays are days × rows."""

    kind: str
    rows: pd.DataFrame
    is_adopted: BoolArray
    signs: FloatArray
    chance: FloatArray

    @property
    def is_in_shop(self) -> BoolArray:
        return self.chance > thresholds.SURELY_APPLIED

    @property
    def is_absent(self) -> BoolArray:
        return self.chance < 1 - thresholds.SURELY_APPLIED


@dataclass(frozen=True, eq=False)
class Followed:
    """A change counts only on the days for which the sales show it. docs/method/tracking.md has the method."""

    plan: AdoptedPlan
    transactions: Transactions

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        """Of the season so far."""
        return pd.date_range(
            self.plan.first_day, min(self.plan.last_day, self.transactions.last_day), unit="ms"
        )

    def terms(self, days: pd.DatetimeIndex, codes: pd.Index, or_too_early: bool = False) -> DailyTerms:
        """Those that were surely in the shop, or also those of which it is too early to tell."""
        daily = DailyTerms.regular((len(days), len(codes)))
        for changes in (self._prices, self._pairs, self._final_sales):
            holds = changes.is_in_shop | (or_too_early & changes.is_adopted & ~changes.is_absent)
            day, product, row = self._cells(changes, holds, days, codes)
            if changes.kind == FINAL:
                daily.is_final[day, product] = True
            else:
                daily.ratio[day, product] = changes.rows["ratio"].to_numpy()[row]
                daily.units[day, product] = changes.rows["units"].to_numpy()[row]
        return daily

    def shown(self, codes: pd.Index) -> FloatArray:
        """The season's days × products: 1, or 0 while the plan hid it."""
        shown = np.ones((len(self.days), len(codes)))
        shown[self._cells(self._hiding, self._hiding.is_in_shop, self.days, codes)[:2]] = 0.0
        return shown

    def may_be_final(self, rows: pd.DataFrame) -> BoolArray:
        """For each row's day and product: whether it was on final sale, or it is too early to say that it was not."""
        changes = self._final_sales
        day, row = (
            self.days.get_indexer(rows["day"]),
            pd.Index(changes.rows["product"]).get_indexer(rows["product"]),
        )
        return np.pad(~changes.is_absent, (0, 1))[day, row]

    def table(self) -> pd.DataFrame:
        """The `changes_in_shop` table."""
        kinds = (self._prices, self._pairs, self._final_sales, self._hiding)
        table = pd.DataFrame(
            [row for each in kinds for row in self._verdicts(each)],
            columns=list(TABLES["changes_in_shop"][1]),
        )
        days = dict.fromkeys(("adopted_from", "adopted_until", "applied_from"), "datetime64[ms]")
        return table.astype(dict.fromkeys(("product", "change", "state"), "str") | days)

    def _verdicts(self, changes: _Changes) -> Iterator[tuple]:
        """One for each spell in which a change was adopted."""
        is_in_shop, is_absent = changes.is_in_shop, changes.is_absent
        for row, code in enumerate(changes.rows["product"]):
            spells = np.flatnonzero(np.diff(changes.is_adopted[:, row], prepend=False, append=False)).reshape(
                -1, 2
            )
            for first, end in spells:
                applied, state = self.days[first:end][is_in_shop[first:end, row]], TOO_EARLY
                is_over = end < len(self.days)
                if is_in_shop[-1, row] and is_over and end == spells[-1, 1]:
                    state = STILL_APPLIED
                elif is_in_shop[end - 1, row] or (is_over and len(applied)):
                    state = APPLIED
                elif is_absent[end - 1, row] and (changes.signs[first:end, row] < 0).any():
                    state = NOT_APPLIED
                # A product that is only held back is meant to sell at times.
                if state == APPLIED or changes.kind != _HIDING or code in self._hidden:
                    until = self.days[end - 1] if is_over else self.plan.last_day
                    yield code, changes.kind, self.days[first], until, state, applied.min()

    def _cells(
        self, changes: _Changes, holds: BoolArray, days: pd.DatetimeIndex, codes: pd.Index
    ) -> tuple[np.ndarray, ...]:
        """Where it holds: the positions among these days, among these products, and among the changes."""
        day, row = np.nonzero(holds)
        day, product = days.get_indexer(self.days)[day], codes.get_indexer(changes.rows["product"])[row]
        return tuple(each[(day >= 0) & (product >= 0)] for each in (day, product, row))

    @cached_property
    def _hidden(self) -> pd.Index:
        return self.plan.hidden

    @cached_property
    def _period(self) -> np.ndarray:
        """For each day, the adoption in force."""
        firsts = pd.DatetimeIndex([first for first, *_ in self.plan.periods])
        return (firsts.searchsorted(self.days, "right") - 1).clip(0)

    @cached_property
    def _lines(self) -> pd.DataFrame:
        return self.transactions.sales.loc[lambda rows: rows["day"].isin(self.days)]

    @cached_property
    def _adopted(self) -> pd.DataFrame:
        """A row for each adoption and product. Several prices at once count as the mean that was paid."""
        tables = []
        for period, (first, last, terms) in enumerate(self.plan.periods):
            rows = terms.groupby("product")
            paid = self._lines[self._lines["day"].between(first, last)].groupby("product")["price"].mean()
            regular, units = rows["regular_price"].first(), rows["units"].min()
            tag = rows["price"].mean().mask(rows.size() > 1, paid).fillna(regular)
            table = {
                "period": period,
                "regular": regular,
                "ratio": tag / regular,
                "units": units,
                "is_bundle": units > 1,
            }
            table |= {"item": tag / units, "is_final": ~rows["returnable"].any()}
            tables.append(pd.DataFrame(table | {"has_one_price": rows.size() == 1}))
        return pd.concat(tables).rename_axis("product").reset_index()

    def _changes(self, kind: str, adopted: pd.DataFrame, by_product: FloatArray | None = None) -> _Changes:
        """From rows of `_adopted`. The sizes of a style are taken to be treated alike, but for their hiding.

        Args:
            by_product: the signs of `adopted`'s products in their order. A price's are worked out here.
        """
        keys = ["product"] if by_product is not None else ["product", "ratio"]
        rows = adopted.drop_duplicates(keys).reset_index(drop=True)
        in_period = np.zeros((len(self.plan.periods), len(rows)), dtype=bool)
        in_period[adopted["period"], adopted.groupby(keys, sort=False).ngroup()] = True
        is_adopted = in_period[self._period]
        if not is_adopted.any():
            return _Changes(kind, rows, is_adopted, *np.zeros((2, *is_adopted.shape)))
        own = self._price_signs(rows) if by_product is None else by_product
        products = self.plan.products[["style"]].reindex(rows["product"], fill_value="")
        style = np.arange(len(rows)) if kind == _HIDING else style_numbers(products)
        _, first, group = np.unique(
            np.vstack([style, in_period]), axis=1, return_index=True, return_inverse=True
        )
        shared = pd.DataFrame(own.T).groupby(group.ravel()).sum().to_numpy().T
        chance = chances(is_adopted[:, first], shared)
        return _Changes(kind, rows, is_adopted, shared[:, group.ravel()], chance[:, group.ravel()])

    def _price_signs(self, rows: pd.DataFrame) -> FloatArray:
        adopted, found = self._adopted, np.zeros((len(self.days), len(rows)))
        others = adopted.pivot(index="product", columns="period", values="item")
        others["regular"] = adopted.groupby("product")["regular"].first()
        # A product has one row for each price that it was to have, so these are taken in turns.
        for _, turn in rows.groupby(rows.groupby("product").cumcount()):
            tags = turn.set_index("product")
            lines = self._lines[self._lines["product"].isin(tags.index)]
            if tags["is_bundle"].any():
                lines = self._by_item(lines)
            by_line = of_a_price(lines, tags["item"], others)
            by_line = by_line.where(lines["product"].map(tags["has_one_price"]).astype(bool), by_line.abs())
            found[:, turn.index] = by_day(lines, by_line, self.days, tags.index)
        return found

    def _by_item(self, lines: pd.DataFrame) -> pd.DataFrame:
        """At the day's mean price, since a till may write a pair in any way, even as a sale and a gift."""
        dropped = self.transactions.dropped
        gifts = dropped[dropped["reason"] == "zero_price"] if len(dropped) else lines[:0]
        rows = pd.concat([lines, gifts.loc[gifts["quantity"] > 0, ["day", "product", "price", "quantity"]]])
        sums = rows.assign(paid=rows["price"] * rows["quantity"]).groupby(["day", "product"])
        mean = (sums["paid"].sum() / sums["quantity"].sum()).rename("price")
        return lines.drop(columns="price").join(mean, on=["day", "product"])

    @cached_property
    def _prices(self) -> _Changes:
        return self._changes(
            _PRICE, self._adopted[(self._adopted["ratio"] != 1) & ~self._adopted["is_bundle"]]
        )

    @cached_property
    def _pairs(self) -> _Changes:
        return self._changes(PAIR, self._adopted[self._adopted["is_bundle"]])

    @cached_property
    def _final_sales(self) -> _Changes:
        """The usual returns are those that the opening plan expected, so that the season has no say in them."""
        adopted, opening = self._adopted[self._adopted["is_final"]], self.plan.opening
        found = np.zeros((len(self.days), 0))
        if len(adopted):
            rates = opening.table("demand", "product_estimates").set_index("product")["return_rate"]
            rates = rates.reindex(adopted["product"].unique(), fill_value=rates.median())
            delay = HazardFit.from_tables(opening.tables("hazard")).delay
            found = of_final_sales(self.transactions, rates, delay, self.days)
        return self._changes(FINAL, adopted, found)

    @cached_property
    def _hiding(self) -> _Changes:
        """A product's usual sales are its share, as the opening plan expected it, of what those on show sold."""
        orders = self.plan.products["expected_orders"]
        period, column = np.nonzero(
            self.plan.display.reindex(columns=orders.index).isin(LESS_SHOWN).to_numpy()
        )
        adopted = pd.DataFrame({"period": period, "product": orders.index[column]})
        sold = by_day(self._lines, self._lines["choices"], self.days, orders.index)
        is_shown, own = ~orders.index.isin(adopted["product"]), pd.unique(column)
        traffic = sold @ is_shown / max(orders[is_shown].sum(), 1e-9)
        return self._changes(
            _HIDING, adopted, of_a_silence(sold[:, own], np.outer(traffic, orders.to_numpy()[own]))
        )
