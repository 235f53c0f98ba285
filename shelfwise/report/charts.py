"""The charts of each stage. They are drawn once, and stored with it."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, PercentFormatter

from shelfwise.base.text import shorten
from shelfwise.report.answer import Answer
from shelfwise.report.canvas import BLUE, GREY, INK, ORANGE, draw, label_rows
from shelfwise.report.data_sections import season_name
from shelfwise.report.model_sections import policy_label
from shelfwise.report.recommendations import design_rows
from shelfwise.store.run import Run

# A chart's name, title, height in inches, and how to paint it.
Sketch = tuple[str, str, float, Callable[[Axes], object]]

_MOST_BARS = 12
_LABEL_WIDTH = 40


def draw_charts(run: Run, stage: str) -> dict[str, bytes]:
    """The stage's charts as PNG, by name. They read no later stage."""
    label = " (generated data)" if run.manifest.generated else ""
    sketches = _SKETCHES[stage](Answer(run)) if stage in _SKETCHES else ()
    return {name: draw(paint, title + label, height) for name, title, height, paint in sketches}


def _rows(axes: Axes, labels: list[str]) -> np.ndarray:
    """Labels the rows of a horizontal chart from the top, and gives their positions."""
    positions = np.arange(len(labels))
    label_rows(axes, [shorten(label, _LABEL_WIDTH) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 10) + 0.0:,.10g}"))
    axes.grid(axis="x")
    return positions


def _height(rows: int, each: float = 0.28) -> float:
    return 1.0 + each * max(rows, 2)


def _legend(axes: Axes) -> None:
    axes.figure.legend(loc="lower right", ncols=3, borderaxespad=0.1)


def _weekly_orders(answer: Answer) -> pd.Series:
    """Order lines a day, averaged over whole weeks that end with the data."""
    days = answer.run.table("ingest", "sales")["day"]
    daily = days.value_counts().reindex(pd.date_range(days.min(), days.max()), fill_value=0)
    week = min(7, len(daily))
    return daily.rolling(week).mean().iloc[::-week].dropna().sort_index()


def _ingest(answer: Answer) -> Iterator[Sketch]:
    def paint(axes: Axes) -> None:
        axes.plot(_weekly_orders(answer), marker=".")
        axes.set_ylim(0)
        axes.grid(axis="y")

    yield "weekly-sales", "Order lines a day, by week", 2.5, paint


def _seasons(answer: Answer) -> Iterator[Sketch]:
    seasons = answer.run.table("seasons", "seasons")
    # A point without an interval would look the most exact of all.
    seasons = seasons[np.isfinite(seasons["standard_error"])].tail(2 * _MOST_BARS)

    def paint(axes: Axes) -> None:
        rows = _rows(axes, [season_name(season.year, season.months) for season in seasons.itertuples()])
        for supported, colour, label in ((True, BLUE, "supports a price change"), (False, GREY, "does not")):
            if (kept := (seasons["supported"] == supported).to_numpy()).any():
                reach = 1.96 * seasons["standard_error"][kept]
                values = seasons["price_sensitivity"][kept]
                axes.errorbar(values, rows[kept], xerr=reach, fmt="o", color=colour, label=label)
        axes.axvline(0, color=INK, linewidth=0.8)
        _legend(axes)

    if len(seasons):
        yield "sensitivity", "Price sensitivity, with 95% intervals", _height(len(seasons)), paint


def _hazard(answer: Answer) -> Iterator[Sketch]:
    curve = answer.run.table("hazard", "return_curve")

    def paint(axes: Axes) -> None:
        axes.step(curve["day"], curve["kaplan_meier"], where="post", color=ORANGE, label="observed")
        axes.plot(curve["day"], curve["fitted"], color=BLUE, label="model")
        axes.set(xlabel="Days since the sale", ylim=(0, None))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="y")
        axes.legend(loc="lower right")

    if curve["kaplan_meier"].any():
        yield "return-curve", "Share of items returned", 2.8, paint


def _problem(answer: Answer) -> Iterator[Sketch]:
    def paint(axes: Axes) -> None:
        demand = answer.run.table("problem", "demand")
        axes.plot(_weekly_orders(answer).tail(110), color=GREY, label="past, by week")
        ends = demand["last_day"] + pd.Timedelta(days=1)
        axes.hlines(demand["orders_per_day"], demand["first_day"], ends, linewidth=3, label="forecast")
        axes.set_ylim(0)
        axes.grid(axis="y")
        _legend(axes)

    if answer.season is not None:
        yield "demand", "Orders a day", 2.8, paint


def _designs(answer: Answer) -> Iterator[Sketch]:
    rows = design_rows(answer)
    rows = rows[rows["runner_up_loss"] > 0].nlargest(_MOST_BARS, "runner_up_loss")

    def paint(axes: Axes) -> None:
        axes.barh(_rows(axes, [answer.name(product) for product in rows["product"]]), rows["runner_up_loss"])

    if len(rows):
        yield "runner-up", "What the runner-up design would lose", _height(len(rows)), paint


def _simulation(answer: Answer) -> Iterator[Sketch]:
    baseline = answer.baseline
    policies = [policy for policy in answer.policies.index if policy != baseline]
    if baseline is None or not policies:
        return
    gains = [answer.difference(policy, baseline) for policy in policies]

    def paint(axes: Axes) -> None:
        axes.barh(
            _rows(axes, [policy_label(policy) for policy in policies]),
            [gain.mean for gain in gains],
            xerr=np.nan_to_num([gain.high - gain.mean for gain in gains]),
            color=[BLUE if policy == answer.chosen else GREY for policy in policies],
            ecolor=INK,
        )
        axes.axvline(0, color=INK, linewidth=0.8)

    yield "policies", f"Gain over {answer.baseline_words}, with 95% intervals", _height(len(policies)), paint


def _against_observed(
    answer: Answer, table: pd.DataFrame, forecasts: dict[str, str]
) -> Callable[[Axes], None]:
    """Bars for what was observed, with a mark for each forecast."""

    def paint(axes: Axes) -> None:
        rows = _rows(axes, [answer.name(product) for product in table["product"]])
        axes.barh(rows, table["observed"], color="#d5dce3", label="observed")
        for (column, label), marker, colour in zip(forecasts.items(), "ox", (BLUE, ORANGE), strict=False):
            axes.plot(table[column], rows, marker, color=colour, label=label)
        _legend(axes)

    return paint


def _checks(answer: Answer) -> Iterator[Sketch]:
    if (replay := answer.optional("checks", "calibration_products")) is not None:
        top = replay.nlargest(_MOST_BARS, "observed")
        paint = _against_observed(answer, top, {"replayed": "model"})
        yield "calibration", "Calibration: net revenue of the best sellers", _height(len(top), 0.24), paint
    if (shares := answer.optional("checks", "backtest_shares")) is not None:
        top = shares.nlargest(_MOST_BARS, "observed")
        top[["observed", "model", "naive"]] *= 100
        paint = _against_observed(answer, top, {"model": "model", "naive": "the four weeks before"})
        yield "backtest", "Backtest: % of orders in the last four weeks", _height(len(top), 0.24), paint


def _gain(answer: Answer) -> Iterator[Sketch]:
    gain = answer.appraisal
    if gain is None or not gain["low"] < gain["high"]:
        return
    shares = 100 * answer.run.table("stress", "gain_draws")["share"]

    def paint(axes: Axes) -> None:
        axes.axvspan(100 * gain["low"], 100 * gain["high"], color="#e6ebf0", label="90% range")
        axes.hist(shares.clip(*shares.quantile([0.005, 0.995])), bins=30, color=BLUE, rwidth=0.9)
        axes.axvline(100 * gain["expected"], color=ORANGE, label="expected")
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.set_yticks([])
        _legend(axes)

    yield "gain", "The gain over today's practice in each scenario, in %", 2.2, paint


def _stress(answer: Answer) -> Iterator[Sketch]:
    yield from _gain(answer)
    if (stress := answer.optional("stress", "stress")) is None or not (stress["today"] > 0).all():
        return
    stress = stress.assign(share=100 * stress["gain"] / stress["today"])
    planned = stress["share"].iloc[0]
    ends = stress.iloc[1:].pivot(index="assumption", columns="direction", values="share")
    ends = ends.reindex(columns=["down", "up"])
    span = ends.assign(planned=planned)
    order = (span.max(axis=1) - span.min(axis=1)).sort_values(ascending=False, kind="stable").index

    def paint(axes: Axes) -> None:
        rows = _rows(axes, list(order))
        axes.hlines(
            rows, span.loc[order].min(axis=1), span.loc[order].max(axis=1), color="#d5dce3", linewidth=7
        )
        axes.plot(ends.loc[order, "down"], rows, "v", color=ORANGE, label="if lower")
        axes.plot(ends.loc[order, "up"], rows, "^", color=BLUE, label="if higher")
        axes.axvline(planned, color=GREY, linestyle="--", label="as planned", zorder=1)
        axes.axvline(0, color=INK, linewidth=0.8, zorder=1)
        _legend(axes)

    yield "stress", "Gain over today's practice, in %", _height(len(order)), paint


def _tracking(answer: Answer) -> Iterator[Sketch]:
    if answer.tracked is None:
        return
    path = answer.run.table("tracking", "season_path")

    def paint(axes: Axes) -> None:
        axes.fill_between(path["day"], path["low"], path["high"], color="#d5e5ec", label="90% range")
        axes.plot(path["day"], path["forecast"], color=BLUE, linestyle="--", label="forecast")
        axes.plot(path["day"], path["actual"], color=ORANGE, marker=".", label="actual")
        axes.grid(axis="y")
        _legend(axes)

    yield "season", f"The season's {answer.tracked['objective']}, added up day by day", 3.0, paint


_SKETCHES: dict[str, Callable[[Answer], Iterator[Sketch]]] = {
    "ingest": _ingest,
    "seasons": _seasons,
    "hazard": _hazard,
    "problem": _problem,
    "designs": _designs,
    "simulation": _simulation,
    "checks": _checks,
    "stress": _stress,
    "tracking": _tracking,
}
