"""The planned season, and what it assumes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import MISSING, counted, day, number
from shelfwise.report.charts import GREY, Sketch, chart, legend, weekly_orders
from shelfwise.report.page import Block, Paragraph, Table
from shelfwise.report.stages import DETAILS
from shelfwise.report.wording import objective_words, season_words, style_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE, PART = "The planned season", DETAILS
_BASIS = {
    "last year": "the same dates last year",
    "last year, with growth": "the same dates last year, scaled by recent growth",
    "recent weeks": "the last quarter",
    "these dates": "the sales on these dates",
}


def section(answer: Answer) -> list[Block]:
    run = answer.run
    if answer.season is None:
        offers = run.table("problem", "offers")
        designs = len(offers.drop_duplicates(["product", "design"]))
        sizes = f"{counted(offers['product'].nunique(), 'product')} with {counted(designs, 'design')} in all"
        return [Paragraph(f"The problem was read from a file. It has {sizes}.")]
    products, menu = answer.products, answer.menu
    months = [
        (
            f"{day(row.first_day)} to {day(row.last_day)}",
            _BASIS.get(row.basis, row.basis),
            number(row.orders_per_day, 1),
        )
        for row in run.table("problem", "demand").itertuples()
    ]
    bunch = run.table("problem", "demand")["orders_per_sale"].max()
    facts = [
        (
            answer.name(row.Index),
            number(row.price, 2),
            number(row.price * row.paid_share, 2),
            number(row.items_per_order / bunch, 1),
            number(row.expected_orders * bunch),
            "restocked" if row.restocked else number(row.stock) + "*" * (not row.stock_given),
            number(row.unit_cost, 2) + "*" * (not row.cost_given)
            if answer.objective == "margin"
            else MISSING,
        )
        for row in products.itertuples()
    ]
    header = [
        "Product",
        "Shelf price",
        "Mean paid",
        "Items an order",
        "Orders expected",
        "Stock",
        "Unit cost",
    ]
    return [
        Paragraph(
            f"{counted(len(products), 'product')} from {season_words(answer)}. Designs "
            f"considered: {'; '.join(menu.loc[menu['allowed'], 'terms'].unique())}. "
            f"{objective_words(answer)}"
        ),
        Table(["Dates", "Forecast from", "Orders a day"], months, "ll"),
        *chart(answer, "problem", "demand", "Orders a day in the past, and as forecast"),
        Table(header, facts, folded="Each product's price, orders and stock (* is assumed)"),
        *_styles(answer),
    ]


def _styles(answer: Answer) -> list[Block]:
    if (sizes := answer.optional("problem", "styles")) is None:
        return []
    rows = [(style, ", ".join(codes)) for style, codes in sizes.groupby("style")["product"].agg(list).items()]
    return [Paragraph(style_words(answer)), Table(["Style", "Products"], rows, "ll", folded="The styles")]


def assumptions_table(answer: Answer) -> Table | None:
    if (table := answer.optional("problem", "assumptions")) is None:
        return None
    rows = [
        (row.assumption, row.shown + (" (yours)" if row.set_by_user else ""), row.setting)
        for row in table.itertuples()
    ]
    return Table(["Assumption", "Value", "[planning] setting"], rows, "lll")


def sketches(answer: Answer) -> Iterator[Sketch]:
    def paint(axes: "Axes") -> None:
        demand = answer.run.table("problem", "demand")
        axes.plot(weekly_orders(answer).tail(110), color=GREY, label="past, by week")
        ends = demand["last_day"] + pd.Timedelta(days=1)
        axes.hlines(demand["orders_per_day"], demand["first_day"], ends, linewidth=3, label="forecast")
        axes.set_ylim(0)
        axes.grid(axis="y")
        legend(axes)

    if answer.season is not None:
        yield "demand", "Orders a day", 2.8, paint
