"""The worklist: a row for each style, with the changes first."""

import math
import shlex
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from shelfwise.advise.answer.reading import Answer, once
from shelfwise.advise.answer.rows import asked_rows, product_outlook, table_of
from shelfwise.advise.stored import LESS_SHOWN
from shelfwise.advise.trials.trial import CONTROL, TRIAL
from shelfwise.base.arrays import FloatArray
from shelfwise.base.text import counted, csv_text, day, money, number, percent, significant, terminal_text
from shelfwise.report.charts import BLUE, GREY, INK, ORANGE, legend
from shelfwise.report.page import Drawing, Link, Table, Work, Worklist
from shelfwise.report.wording import price_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# One small chart for a change: the style's weekly sales and price, and its forecast with and without the change.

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


_HOW_TO_READ = (
    "Weeks of cover are the stock over the weekly demand on today's terms. Sell-through is the share of the stock and "
    "its deliveries that is expected to be gone at the end. Neither is given where the stock is assumed (*). A gain is "
    "the change's part of the whole gain, and a price is that of one size."
)
# Cover beyond this many weeks only says that the style hardly sells.
_LONGEST_COVER = 99


@once
def worklist_table(answer: Answer) -> pd.DataFrame:
    """What a run stores as `worklist.parquet`, for its batch's front page. `product` is the style's first size."""
    rows = asked_rows(answer, table_of(answer))
    # A style is stood for by a size that changes, and if it can be by one that has stock.
    rows = rows.iloc[np.lexsort((rows["display"] == "no stock", ~rows["is_asked"]))]
    styles = rows.groupby("first_size", sort=False)
    first, asked = styles.nth(0).set_index("first_size"), styles["is_asked"].any()
    sizes = rows.drop_duplicates("product").groupby("first_size", sort=False)["product"].agg(list)
    is_tried = first["group"].eq(TRIAL) & asked
    table = first[["today_price", "price", "lowest_price"]].assign(
        name=[_name(answer, row, len(sizes[row.Index])) for row in first.itertuples()],
        codes=sizes.map(" ".join),
        change=_changes(rows, sizes.map(len)),
        is_asked=asked,
        group=first["group"].astype("string").fillna(""),
        gain=styles["gain"].sum(min_count=1).where(asked),
        reason=first["reason"].astype("string").fillna("").where(asked, ""),
        units=first["units"],
        weeks_tried=is_tried * (math.ceil(trial.facts["days"] / 7) if (trial := answer.new_trial) else 0),
    )
    table = table.assign(item_price=table["price"] / table["units"])
    table = table.join([_supply(answer, rows), weekly_series(answer, rows[rows["first_size"].map(asked)])])
    order = table.assign(gain=table["gain"].fillna(0.0)).sort_values(
        ["is_asked", "gain", "demand"], ascending=False, kind="stable"
    )
    return table.loc[order.index].rename_axis("product").reset_index()


def _name(answer: Answer, row: Any, sizes: int) -> str:
    if sizes == 1:
        return answer.name(row.product)
    described = row.description.removesuffix(row.size).rstrip(" -/,") if row.size else row.description
    name = described if row.style.casefold() in described.casefold() else f"{row.style} {described}".strip()
    return f"{name} ({sizes}\N{NO-BREAK SPACE}sizes)"


def _changes(rows: pd.DataFrame, sizes: pd.Series) -> pd.Series:
    words = rows.drop_duplicates(["first_size", "design"]).groupby("first_size")["design"].agg(" + ".join)
    for display in LESS_SHOWN:
        for style, count in (
            rows[rows["display"] == display].groupby("first_size")["product"].nunique().items()
        ):
            words[style] += f"; {display}" + f" {counted(count, 'size')}" * int(count < sizes[style])
    return words


def _supply(answer: Answer, rows: pd.DataFrame) -> pd.DataFrame:
    """By style. `demand` is the items a week that today's terms would sell if nothing ran out."""
    assert answer.season is not None
    planned = answer.products
    style = rows.drop_duplicates("product").set_index("product")["first_size"]
    weeks = ((answer.season["last_day"] - answer.season["first_day"]).days + 1) / 7
    products = product_outlook(answer, proposed=True).drop(columns="sells_out")
    products = products.assign(
        demand=planned["expected_orders"] * planned["items_per_order"] / weeks,
        is_restocked=planned["restocked"],
        is_assumed=~planned["stock_given"],
    )
    sums = products.astype(float).groupby(style).sum()
    is_counted = products["left_over"].notna().groupby(style).all()
    return sums[["demand"]].assign(
        stock=sums["stock"].where(sums["is_restocked"] == 0),
        is_assumed=sums["is_assumed"] > 0,
        cover=(sums["stock"] / sums["demand"].clip(lower=1e-9)).where(is_counted),
        sell_through=(1 - sums["left_over"] / sums["supply"])
        .where(is_counted & (sums["supply"] > 0))
        .clip(0),
    )


def worklist(
    table: Callable[[], pd.DataFrame],
    may_reject: bool,
    plan_of: Callable[[Any], Link | None] = lambda _: None,
) -> Worklist:
    return Worklist(
        lambda: [_work(row, may_reject, plan_of(row)) for row in table().itertuples()],
        may_reject,
        _HOW_TO_READ,
    )


def worklist_in_brief(table: pd.DataFrame) -> Table:
    """For where there is no script."""
    rows = [
        (row.name, _change_words(row), _price_words(row), *(text for text, _ in _figures(row)))
        for row in table.itertuples()
    ]
    return Table(["Style", "Design", "Price", "Gain", "Stock", "Weeks of cover", "Sell-through"], rows, "ll")


def _work(row: Any, may_reject: bool, plan: Link | None) -> Work:
    code = terminal_text(row.product)
    reason = row.reason + " It is also in the trial's control group." * (
        row.group == CONTROL and row.is_asked
    )
    spellings = (code, shlex.quote(code), csv_text(code)) if row.is_asked and may_reject else None
    figures = [(_price_words(row), row.price), *_figures(row)]
    cells = [(text, "" if pd.isna(value) else f"{value:.6g}") for text, value in figures]
    return Work(
        row.name,
        row.codes,
        plan,
        _change_words(row),
        row.is_asked,
        reason,
        cells,
        spellings,
        drawing(row),
    )


def _change_words(row: Any) -> str:
    """“30% off (control)” would read as if the cut were the control."""
    is_marked = row.group and not (row.group == CONTROL and row.is_asked)
    return f"{row.change} ({row.group})" if is_marked else row.change


def _price_words(row: Any) -> str:
    return price_words(row.today_price, row.lowest_price, row.price, row.units)


def _figures(row: Any) -> list[tuple[str, float]]:
    gain = "to be tried" if row.weeks_tried else ""
    stock = "restocked" if pd.isna(row.stock) else number(row.stock) + "*" * row.is_assumed
    cover = f"over {_LONGEST_COVER}" if row.cover > _LONGEST_COVER else number(row.cover, 1)
    return [
        (gain if pd.isna(row.gain) else money(row.gain, signed=True), row.gain),
        (stock, row.stock),
        (cover, row.cover),
        (percent(row.sell_through, 0), row.sell_through),
    ]
