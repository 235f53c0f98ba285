"""What the sales say of whether a change is in the shop. Arrays are days × changes, or days × products.

A *sign* is the log of how much likelier a day's sales are with the change than without it.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.estimate import priors
from shelfwise.ingest.transactions import Transactions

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
