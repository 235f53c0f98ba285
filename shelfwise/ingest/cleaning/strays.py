"""Sets aside the few rows that lie far from all the others, as a mistyped date, price or quantity does."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.text import counted, day, listing, number
from shelfwise.ingest.tables import RETURN, SALE, is_kind

_DATE, _PRICE, _QUANTITY = "stray_date", "stray_price", "stray_quantity"
_FEW, _FEWEST_OTHERS = 3, 20
# The last day decides when the season starts. An early row does little harm unless it is very early.
_SILENCE_AT_END, _SILENCE_AT_START, _NEARBY_DAYS, _CHANCE = 7, 180, 56, 1e-4
# A whole day's rows may have the wrong year. A seasonal shop reopens sooner than that.
_YEAR, _SHARE_IN_WRONG_YEAR = 360, 0.02
# A lost decimal mark makes a factor of 100. Real orders differ far more in size than in price.
_PRICE_FACTOR, _QUANTITY_FACTOR, _FACTOR_IN_SHOP = 50, 5_000, 1_000


def mark_stray_dates(rows: pd.DataFrame, is_wanted: BoolArray) -> None:
    """Judged on the whole shop. Returns may go on after the last sale, and so are judged on all dates."""
    days, back = rows["day"].to_numpy(float), rows["return_day"].to_numpy(float)
    is_sale, is_return = (is_kind(rows, kind) & is_wanted for kind in (SALE, RETURN))
    if is_sale.sum() <= _FEWEST_OTHERS:
        return
    first, last = -_last_true(-days[is_sale], _SILENCE_AT_START), _last_true(days[is_sale], _SILENCE_AT_END)
    is_stray = is_sale & ((days < first) | (days > last))
    dated = np.concatenate([days[is_sale & ~is_stray | is_return], back[is_sale & ~is_stray]])
    last = max(last, _last_true(dated[~np.isnan(dated)], _SILENCE_AT_START))
    rows.loc[is_stray | is_return & (days > last), "kind"] = _DATE
    rows.loc[back > last, "return_day"] = np.nan


def _last_true(days: FloatArray, shortest: int) -> float:
    """The last day, less a few rows after a silence that the weeks before it make all but impossible."""
    dates, rows = np.unique(days, return_counts=True)
    later, silences = len(days) - rows.cumsum(), np.diff(dates) - 1
    for at in np.flatnonzero(silences >= shortest):
        few = max(_FEW, np.median(rows) / 2, _SHARE_IN_WRONG_YEAR * len(days) * (silences[at] >= _YEAR))
        nearby = dates[: at + 1][-_NEARBY_DAYS:]
        chance_of_silence = 1 - len(nearby) / (nearby[-1] - nearby[0] + 2)
        is_few = later[at] <= min(few, len(days) / _FEWEST_OTHERS)
        if is_few and chance_of_silence ** silences[at] < _CHANCE:
            return float(dates[at])
    return float(dates[-1])


def mark_stray_figures(rows: pd.DataFrame) -> None:
    """Judged within each product. A line that a return undoes is left for that."""
    sales = rows.loc[is_kind(rows, SALE), ["product", "price", "quantity", "day"]]
    if len(sales) <= _FEWEST_OTHERS:
        return
    product, price, quantity = sales["product"].cat.codes, sales["price"], sales["quantity"]
    is_odd = _towers(price, product, _PRICE_FACTOR) | _towers(1 / price, product, _PRICE_FACTOR)
    is_odd |= price > _FACTOR_IN_SHOP * price.nlargest(_FEW + 1).iloc[-1]
    if is_odd.any():
        # A whole day in another unit is a fault of the export, for which the run is held or the day restated.
        is_far = np.abs(np.log(price / price.groupby(product).transform("median"))) > np.log(
            _PRICE_FACTOR / 10
        )
        by_day = is_far.groupby(sales["day"])
        is_odd &= by_day.transform("sum") < (by_day.transform("size") / 2).clip(lower=2)
    is_undone = quantity.isin(-rows["quantity"][is_kind(rows, RETURN)].unique())
    rows.loc[sales.index[_towers(quantity, product, _QUANTITY_FACTOR) & ~is_undone], "kind"] = _QUANTITY
    rows.loc[sales.index[is_odd], "kind"] = _PRICE


def _towers(values: pd.Series, product: pd.Series, factor: float) -> pd.Series:
    """The few values, fewer than the rest, that are so many times all the others of their product."""
    if values.max() < factor * values.min():
        return pd.Series(False, values.index)
    is_far = values > factor / 10 * values.groupby(product).transform("median")
    rest = values.mask(is_far).groupby(product)
    count = is_far.groupby(product).transform("sum")
    return (values >= factor * rest.transform("max")) & (count <= _FEW) & (count < rest.transform("count"))


def about_strays(dropped: pd.DataFrame) -> list[Finding]:
    """From the `dropped` table."""
    strays = dropped[dropped["reason"].isin((_DATE, _PRICE, _QUANTITY))]
    if strays.empty:
        return []
    rows = (
        f"row {row.row} of {row.file} ({number(row.quantity)} of {row.product} at {number(row.price, 2)} on "
        f"{day(row.day)})"
        for row in strays.itertuples()
    )
    return [
        Finding(
            "stray_rows",
            Severity.ALTERED,
            f"Set aside {counted(len(strays), 'row')} far from all the others in date, price or quantity: "
            f"{listing(rows, 3)}. Correct any that is mistyped.",
        )
    ]
