"""The paper's month clusters, and the price sensitivity of each."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import MISSING, counted, month_span, number, percent, significant
from shelfwise.report.charts import (
    BLUE,
    GREY,
    INK,
    MOST_BARS,
    Sketch,
    chart,
    height_for,
    legend,
    row_positions,
)
from shelfwise.report.page import Block, Paragraph, Table
from shelfwise.report.stages import RESEARCH

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE, PART = "The paper's month clusters", RESEARCH
_MODELS = {
    "seasons and price": "Month clusters and price",
    "no seasons": "Price, one cluster a year",
    "no price": "Month clusters, no price",
    "neither": "Neither",
}


def section(answer: Answer) -> list[Block]:
    run = answer.run
    clusters, products = run.table("seasons", "seasons"), run.table("seasons", "fitted_products")
    products = products[products["product"].isin(run.table("seasons", "utilities")["product"])]
    price = products["current_price"].median()
    rows = [
        (
            _cluster_name(cluster.year, cluster.months),
            "yes" if cluster.supported else f"no: {cluster.reason}",
            number(cluster.sales),
            significant(cluster.price_sensitivity, 2) if math.isfinite(cluster.standard_error) else MISSING,
            significant(1.96 * cluster.standard_error, 2),
            percent(math.expm1(min(0.1 * price * cluster.price_sensitivity, 50)), 0, signed=True)
            if cluster.supported
            else MISSING,
        )
        for cluster in clusters.itertuples()
    ]
    blocks: list[Block] = [
        Paragraph(
            f"The sales of {counted(len(products), 'product')} fall into {counted(len(clusters), 'cluster')}: "
            "runs of months in which customers choose alike. The higher the price sensitivity, the more "
            "customers a lower price wins. By default a plan takes only a seasonal term from this logit, and its "
            "response to price from the demand stage. It rests on this logit under approach = “paper”."
        ),
        Table(
            ["Months", "Supports a price change", "Orders", "Sensitivity", "± (95%)", "Effect of 10% off"],
            rows,
            "ll",
        ),
        Paragraph(
            "The effect is the rise in a product's sales against the others, at the middle price of "
            f"{number(price, 2)}.",
            quiet=True,
        ),
        *chart(answer, "seasons", "sensitivity", "Price sensitivity by cluster, with 95% intervals"),
    ]
    if (scores := answer.optional("seasons", "choice_scores")) is not None:
        rows_of_scores = [
            (_MODELS.get(s.model, s.model), number(s.log_likelihood, 4)) for s in scores.itertuples()
        ]
        header = ["Model", "Log-likelihood per held-out sale (higher is better)"]
        blocks.append(Table(header, rows_of_scores, folded="The model beside simpler ones"))
    if (left_out := answer.optional("seasons", "products_left_out")) is not None:
        reasons = [(answer.name(row.product), row.reason) for row in left_out.head(500).itertuples()]
        blocks.append(
            Table(
                ["Product", "Why"],
                reasons,
                "ll",
                folded=f"{counted(len(left_out), 'product')} not in this logit",
            )
        )
    return blocks


def _cluster_name(year: int, months: str) -> str:
    """`months` is as stored, such as "1,2,3"."""
    return month_span(year, [int(month) for month in months.split(",")])


def sketches(answer: Answer) -> Iterator[Sketch]:
    clusters = answer.run.table("seasons", "seasons")
    # A point without an interval would look the most exact of all.
    clusters = clusters[np.isfinite(clusters["standard_error"])].tail(2 * MOST_BARS)

    def paint(axes: "Axes") -> None:
        rows = row_positions(
            axes, [_cluster_name(cluster.year, cluster.months) for cluster in clusters.itertuples()]
        )
        for supported, colour, label in ((True, BLUE, "supports a price change"), (False, GREY, "does not")):
            if (kept := (clusters["supported"] == supported).to_numpy()).any():
                reach = 1.96 * clusters["standard_error"][kept]
                values = clusters["price_sensitivity"][kept]
                axes.errorbar(values, rows[kept], xerr=reach, fmt="o", color=colour, label=label)
        axes.axvline(0, color=INK, linewidth=0.8)
        legend(axes)

    if len(clusters):
        yield "sensitivity", "Price sensitivity, with 95% intervals", height_for(len(clusters)), paint
