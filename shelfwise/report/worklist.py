"""The worklist: a row for each style, with the changes first."""

import math
import shlex
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.advise.answer.asked import asked_rows
from shelfwise.advise.answer.outlook import product_outlook
from shelfwise.advise.answer.reading import Answer, once
from shelfwise.advise.answer.table import table_of
from shelfwise.advise.stored import LESS_SHOWN
from shelfwise.advise.trials.trial import CONTROL, TRIAL
from shelfwise.base.text import counted, csv_text, money, number, percent, terminal_text
from shelfwise.report.evidence import drawing, weekly_series
from shelfwise.report.page import Link, Table, Work, Worklist
from shelfwise.report.wording import price_words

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
