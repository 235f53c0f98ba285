"""The calibration and the backtest."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import day, money, percent
from shelfwise.report.charts import (
    BLUE,
    MOST_BARS,
    ORANGE,
    Sketch,
    chart,
    height_for,
    legend,
    row_positions,
    style_names,
)
from shelfwise.report.page import Block, Bullets, Paragraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE, PART = "Calibration and backtest", None
_NEARLY_ALL = 0.99


def section(answer: Answer) -> list[Block]:
    return [
        Bullets(check_sentences(answer)),
        Paragraph(
            "Both test the model that the plan rests on. The calibration is told each month's real number of "
            "orders, and tests whether the money adds up. The backtest fits its parameters without the weeks that "
            "it forecasts. "
            "Neither tests the forecast of visits or the assumptions.",
            quiet=True,
        ),
        *chart(answer, "checks", "calibration", "Net revenue of the last quarter, observed and replayed"),
        *chart(answer, "checks", "backtest", "Product shares of the last four weeks, and two forecasts"),
    ]


def check_sentences(answer: Answer) -> list[str]:
    """The calibration and the backtest, a sentence or two each."""
    sentences = []
    if (calibration := answer.optional("checks", "calibration")) is not None:
        sentences.append(_calibration_sentence(calibration.iloc[0]))
    if (backtest := answer.optional("checks", "backtest_verdicts")) is not None:
        sentences += [f"Backtest: {verdict[0].lower()}{verdict[1:]}" for verdict in backtest["verdict"]]
    return sentences


def _calibration_sentence(row: pd.Series) -> str:
    dates = f"{day(row['first_day'])} to {day(row['last_day'])}"
    if pd.isna(row["error"]):
        return f"Calibration: there is no net revenue to compare with from {dates}."
    sentence = (
        f"Calibration: replaying {dates} gives a net revenue of {money(row['replayed'])}, against "
        f"{money(row['observed'])} observed ({percent(row['error'], signed=True)})."
    )
    if row["covered_share"] < _NEARLY_ALL:
        sentence += f" Both leave out rare products, with {percent(1 - row['covered_share'])} of the takings."
    return sentence


def sketches(answer: Answer) -> Iterator[Sketch]:
    if (replay := answer.optional("checks", "calibration_products")) is not None:
        top = replay.nlargest(MOST_BARS, "observed")
        paint = _against_observed(top["product"].map(answer.name), top, {"replayed": "model"})
        yield "calibration", "Calibration: net revenue of the best sellers", height_for(len(top), 0.24), paint
    if (shares := answer.optional("checks", "backtest_shares")) is not None:
        top = shares.nlargest(MOST_BARS, "observed")
        top[["observed", "model", "naive"]] *= 100
        names = style_names(answer, top["product"])
        paint = _against_observed(names, top, {"model": "model", "naive": "the four weeks before"})
        yield "backtest", "Backtest: % of orders in the last four weeks", height_for(len(top), 0.24), paint


def _against_observed(
    names: pd.Series, table: pd.DataFrame, forecasts: dict[str, str]
) -> Callable[["Axes"], None]:
    """Bars for what was observed, with a mark for each forecast."""

    def paint(axes: "Axes") -> None:
        rows = row_positions(axes, list(names))
        axes.barh(rows, table["observed"], color="#d5dce3", label="observed")
        for (column, label), marker, colour in zip(forecasts.items(), "ox", (BLUE, ORANGE), strict=False):
            axes.plot(table[column], rows, marker, color=colour, label=label)
        legend(axes)

    return paint
