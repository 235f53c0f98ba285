"""One small chart for a change: the style's weekly sales and price, and its forecast with and without the change."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.arrays import FloatArray
from shelfwise.base.text import day, number, significant
from shelfwise.report.charts import BLUE, GREY, INK, ORANGE, legend
from shelfwise.report.page import Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PAST_WEEKS, _WEEK = 26, pd.Timedelta(weeks=1)
SERIES = ("past_items", "past_prices", "before", "after")
# In the units of the drawing, whose size the page's template gives.
_LEFT, _RIGHT, _PRICES, _ITEMS = 38, 298, (20, 5), (68, 28)


def weekly_series(answer: Answer, rows: pd.DataFrame) -> pd.DataFrame:
    """For the styles of these `asked_rows`, by first size: the `SERIES` as arrays, and the days that they start on.

    The price is the week's median for the style's first row.
    A week in which the shop recorded no sale at all is unknown.
    """
    run, shown = answer.run, rows.drop_duplicates("first_size").set_index("first_size")["product"]
    if shown.empty or not answer.asked or (weeks := answer.asked.optional("forecast_weeks")) is None:
        return pd.DataFrame(columns=[*SERIES, "past_from", "ahead_from"])
    sales, open_days = run.table("ingest", "sales"), run.table("ingest", "trading_days")["day"]
    ends = max(open_days.max(), (sales["day"] + pd.to_timedelta(sales["span"] - 1, "D")).max())
    count = int(np.clip(((ends - open_days.min()).days + 1) // 7, 1, _PAST_WEEKS))
    days = pd.date_range(end=ends, periods=7 * count, unit="ms")
    style = rows.drop_duplicates("product").set_index("product")["first_size"]
    sales = sales[sales["product"].isin(style.index) & (sales["day"] >= days[0])]
    items = np.zeros((len(shown), count))
    cells = shown.index.get_indexer(sales["product"].map(style)), (sales["day"] - days[0]) // _WEEK
    np.add.at(items, cells, sales["quantity"])
    items[:, ~days.isin(open_days).reshape(count, 7).any(axis=1)] = np.nan
    shelf = run.table("seasons", "shelf_prices").loc[lambda each: each["product"].isin(shown)]
    prices = shelf.pivot(index="day", columns="product", values="price").ffill().reindex(days, method="ffill")
    prices = prices.reindex(columns=shown).to_numpy(float).T.reshape(len(shown), count, 7)
    before, after = (
        weeks.pivot(index="product", columns="week", values=name).loc[shown.index].to_numpy()
        for name in ("before", "after")
    )
    series = dict(zip(SERIES, map(list, (items, np.median(prices, axis=2), before, after)), strict=True))
    return pd.DataFrame(series, shown.index).assign(past_from=days[0], ahead_from=weeks["week"].min())


def drawing(row: Any) -> Drawing | None:
    """Of a row of the worklist."""
    if not isinstance(row.after, np.ndarray):
        return None
    past, ahead = len(row.past_items), len(row.after)
    edges = np.linspace(_LEFT, _RIGHT, past + ahead + 1)
    middles, now = (edges[:-1] + edges[1:]) / 2, edges[past]
    most = np.nanmax([*row.past_items, *row.before, *row.after, 0.1])
    cheapest, dearest = (
        pick([*row.past_prices, row.today_price, row.item_price]) for pick in (np.nanmin, np.nanmax)
    )

    def of_items(values: FloatArray) -> FloatArray:
        return np.interp(values, (0, most), _ITEMS)

    def of_prices(values: Any) -> Any:
        return np.interp(values, (cheapest - 1e-9, dearest + 1e-9), _PRICES)

    def ahead_of(price: float, items: FloatArray) -> str:
        line = "L".join(f"{x:.0f} {y:.1f}" for x, y in zip(middles[past:], of_items(items), strict=False))
        # The last bit keeps a line of one point visible.
        return f"M{now:.0f} {of_prices(price):.0f}H{edges[past + len(items)]:.0f}M{line}h2"

    width = 0.8 * (edges[1] - edges[0])
    bars = zip(edges, of_items(row.past_items), strict=False)
    levels = zip(edges, edges[1:], of_prices(row.past_prices), strict=False)
    steps = "L".join(f"{x:.0f} {y:.0f}H{end:.0f}" for x, end, y in levels if not np.isnan(y))
    paths = {
        "axis": f"M{_LEFT} {_ITEMS[0]}H{_RIGHT}M{now:.0f} 0V{_ITEMS[0] + 3}",
        "sold": "".join(
            f"M{x:.1f} {_ITEMS[0]}V{y:.0f}h{width:.1f}V{_ITEMS[0]}" for x, y in bars if y < _ITEMS[0]
        ),
        "price": steps and f"M{steps}",
        "before": ahead_of(row.today_price, row.before),
        "after": ahead_of(row.item_price, row.after[: row.weeks_tried or None]),
    }
    prices = dict.fromkeys((dearest, cheapest))
    labels = [(_LEFT - 3, round(of_prices(each)) + 3, "end", _price(each)) for each in prices]
    labels += [(_LEFT - 3, _ITEMS[1] + 8, "end", _items(most)), (_LEFT - 3, _ITEMS[0], "end", "0")]
    labels += [
        (_LEFT, 80, "start", day(row.past_from)),
        (round(min(max(now, 110), 235)), 80, "start", day(row.ahead_from)),
    ]
    description = (
        f"It sold {_items(np.nansum(row.past_items) / past)} items a week. The forecast is {_items(row.before.mean())} "
        f"without the change, and {_items(row.after.mean())} with it."
    )
    return Drawing(paths, labels, description)


def _price(value: float) -> str:
    return number(value, 2 if value < 1000 else 0)


def _items(value: float) -> str:
    return number(value) if value == round(value) else significant(value, 2)


def paint(row: Any, axes: "Axes") -> None:
    """The same at full size, with the price on an axis of its own."""
    past = pd.date_range(row.past_from, periods=len(row.past_items), freq="7D")
    ahead, tried = (
        pd.date_range(row.ahead_from, periods=len(row.after), freq="7D"),
        slice(row.weeks_tried or None),
    )
    axes.bar(past, row.past_items, 6, align="edge", color=GREY, label="items sold")
    axes.plot(ahead + _WEEK / 2, row.before, color=ORANGE, linestyle="--", label="without the change")
    axes.plot((ahead + _WEEK / 2)[tried], row.after[tried], color=BLUE, label="with it")
    axes.set_ylim(0, 1.6 * axes.get_ylim()[1])
    prices = axes.twinx()
    prices.step(
        [*past, past[-1] + _WEEK],
        [*row.past_prices, row.past_prices[-1]],
        where="post",
        color=INK,
        label="price",
    )
    prices.hlines(row.today_price, ahead[0], ahead[-1] + _WEEK, color=ORANGE, linestyle="--")
    prices.hlines(row.item_price, ahead[0], ahead[tried][-1] + _WEEK, color=BLUE)
    low, high = prices.get_ylim()
    prices.set_yticks([tick for tick in prices.get_yticks() if low <= tick <= high][::2])
    prices.set_ylim(high - 3.2 * (high - low), high)
    legend(axes, columns=4)
