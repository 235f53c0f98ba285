"""Plan against actual, the proposal, and the review."""

import shlex
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.stored import Decision
from shelfwise.advise.tracking.tables import APPLIED, NOT_APPLIED, STILL_APPLIED, TOO_EARLY
from shelfwise.advise.trials.trial import EXTEND
from shelfwise.base.text import counted, day, listing, money, number, percent
from shelfwise.report.charts import BLUE, ORANGE, Sketch, chart, legend
from shelfwise.report.page import Block, Figures, Fold, Notice, Paragraph, Table
from shelfwise.report.trials import (
    advice_words,
    earned_words,
    group_blocks,
    group_sketches,
    result_words,
    worth_figure,
)
from shelfwise.report.wording import MOST_ROWS, interval
from shelfwise.store.run import StoredRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE, PART = "Plan against actual", None
_STAGE = "tracking"
# A product is left over if this share of its supply is, and sells out early if by more days than these.
_LEFT_OVER, _EARLY_DAYS = 0.2, 3
_NOT_AS_ADOPTED = {
    NOT_APPLIED: "Not applied in the shop, and so not counted",
    STILL_APPLIED: "Taken back, but still in the shop",
    TOO_EARLY: "Too early to tell if applied, so nothing is claimed",
}
_COUNTING = (
    "Forecast and actual count a sale on its day, net of its return, with items at cost. The forecast is that of "
    "the opening plan, and only its products are counted."
)


def section(answer: Answer) -> list[Block]:
    """The stage's artifact. It names no run's folder, as later runs may reuse it."""
    if answer.tracked is not None:
        return _against_plan(answer, answer.tracked)
    last = Decision(answer.run).table("forecast_path").iloc[-1]
    return [
        Paragraph(
            f"No plan is in force. If this one is adopted, its {answer.objective} before any write-down "
            f"is tracked against a forecast of {money(last['forecast'])} "
            f"(90% range {interval(last['low'], last['high'])})."
        )
    ]


def season_fold(answer: Answer) -> list[Block]:
    """The report's section during an adopted season, and in its review."""
    if (told := answer.tracked) is None:
        return []
    gist = [
        _progress_words(told),
        *[_earned_so_far(answer, told), _stock_words(answer, told)] * answer.is_in_season,
    ]
    title = TITLE if answer.is_in_season else "Review of the season"
    return [Fold(title, partial(_against_plan, answer, told), True, list(map(Paragraph, gist)))]


def season_decision(answer: Answer) -> str:
    assert answer.tracked is not None
    return (
        _proposal_words(answer, answer.tracked) or "Keep the plan in force. No change of design is proposed."
    )


def season_figures(answer: Answer) -> Figures:
    assert answer.tracked is not None
    figures = _figures(answer, answer.tracked)
    if answer.proposal and (gain := answer.proposal.gain) and gain.amount:
        reach = interval(gain.amount_low, gain.amount_high, signed=True)
        figures.insert(0, ("Gain of the proposal", money(gain.amount, signed=True), f"90% range {reach}"))
    return Figures([*figures, *map(worth_figure, filter(None, [answer.new_trial]))])


def season_lines(answer: Answer) -> list[str]:
    """What the first screen says of the season, beside those figures."""
    lines = [applied_words(answer), result_words(answer), _price_words(answer)]
    return list(filter(None, lines)) if answer.is_in_season else []


def applied_words(answer: Answer) -> str:
    """Of the adopted changes that the sales do not show to be as adopted."""
    sentences = []
    for state, words in _NOT_AS_ADOPTED.items():
        if found := answer.changes_that_are(state):
            changes = "; ".join(f"the {kind} of {listing(codes, 4)}" for kind, codes in found.items())
            sentences.append(f"{words}: {changes}.")
    return " ".join(sentences)


def review_words(answer: Answer) -> str:
    """What the season that has just ended earned; empty in any other run."""
    if (told := answer.tracked) is None or answer.is_in_season:
        return ""
    earned = earned_words(answer) or _progress_words(told)
    return f"The season that ended on {day(told['last_day'])}: {earned} {applied_words(answer)}".strip()


def _stock_words(answer: Answer, told: pd.Series) -> str:
    early, left = _stock_news(answer, told)
    return " ".join(
        f"{words}: {listing(table['product'], 4)}."
        for words, table in (("Selling out early", early), ("Likely to be left over", left))
        if len(table)
    )


def _is_written_down(told: pd.Series) -> bool:
    return told["write_down"] > 0 or told["planned_write_down"] > 0


def _counted(told: pd.Series) -> str:
    """Leftovers are known only on the last day, so the days before it cannot count them."""
    return told["objective"] + " before write-down" * bool(_is_written_down(told))


def _figures(answer: Answer, told: pd.Series) -> list[tuple[str, str, str]]:
    figures = [
        (
            f"Actual {_counted(told)}",
            money(told["actual"]),
            f"after {money(told['returns_to_come'])} for returns to come",
        ),
        ("Forecast", money(told["forecast"]), f"90% range {interval(told['low'], told['high'])}"),
    ]
    if _is_written_down(told) and not answer.is_in_season:
        loss, planned = told["write_down"], told["planned_write_down"]
        figures += [
            ("Write-down", money(loss), f"of leftovers; {money(planned)} was planned"),
            (
                told["objective"].capitalize(),
                money(told["actual"] - loss),
                f"{money(told['forecast'] - planned)} was planned",
            ),
        ]
    if _earned_so_far(answer, told) and (gain := answer.run.table(_STAGE, "season_gain").iloc[0]).any():
        reach = interval(gain["amount_low"], gain["amount_high"], signed=True)
        figures.insert(0, ("Earned by the plan", money(gain["amount"], signed=True), f"90% range {reach}"))
    return figures


def _against_plan(answer: Answer, told: pd.Series) -> list[Block]:
    objective = _counted(told)
    words = " ".join(
        filter(None, [_progress_words(told), _earned_so_far(answer, told), result_words(answer)])
    )
    blocks: list[Block] = [Paragraph(words), Figures(_figures(answer, told)), *group_blocks(answer)]
    blocks += chart(answer, _STAGE, "season", f"The season's {objective} so far, and its forecast range")
    if not answer.is_in_season:
        blocks.append(Paragraph(_against_forecast(told)))
    blocks += [*_applied_blocks(answer), *_stock_blocks(answer, told)]
    if (prices := answer.optional(_STAGE, "price_departures")) is not None:
        rows = [
            (answer.name(row.product), number(row.adopted, 2), number(row.charged, 2), percent(row.share, 0))
            for row in prices.itertuples()
        ]
        blocks += [
            Notice(_price_words(answer)),
            Table(["Product", "Adopted", "Charged", "Of its orders"], rows),
        ]
    return [*blocks, Paragraph(_COUNTING, quiet=True)]


def _applied_blocks(answer: Answer) -> list[Block]:
    if (changes := answer.optional(_STAGE, "changes_in_shop")) is None:
        return []
    rows = [
        (
            answer.name(row.product),
            row.change,
            day(row.adopted_from),
            row.state,
            "" if pd.isna(row.applied_from) else day(row.applied_from),
        )
        for row in changes.sort_values("state", key=lambda each: each == APPLIED, kind="stable").itertuples()
    ]
    header = ["Product", "Change", "Adopted from", "In the shop", "Counted from"]
    notices = [Notice(words)] if (words := applied_words(answer)) else []
    return [*notices, Table(header, rows, "lllll", folded="What the sales show of each change")]


def _earned_so_far(answer: Answer, told: pd.Series) -> str:
    return "" if told["seen_until"] < told["first_day"] else earned_words(answer)


def _progress_words(told: pd.Series) -> str:
    if told["seen_until"] < told["first_day"]:
        return f"The season starts on {day(told['first_day'])}, and the data has none of its sales yet."
    days = (told["last_day"] - told["first_day"]).days + 1
    seen = (told["seen_until"] - told["first_day"]).days + 1
    when = f"After {seen} of {counted(days, 'day')}, {_counted(told)} is"
    if told["seen_until"] >= told["last_day"]:
        when = f"Review of {day(told['first_day'])} to {day(told['last_day'])}: {_counted(told)} was"
    place = (
        "below" if told["actual"] < told["low"] else "above" if told["actual"] > told["high"] else "inside"
    )
    return (
        f"{when} {money(told['actual'])} against a forecast of {money(told['forecast'])}, {place} its 90% range "
        f"({interval(told['low'], told['high'])})."
    )


def _against_forecast(told: pd.Series) -> str:
    return (
        f"The plan was expected to gain {money(told['planned_gain'], signed=True)} over the practice before it, and "
        f"{counted(told['revisions'], 'proposal was', 'proposals were')} adopted."
    )


def _stock_news(answer: Answer, told: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The products that sell out early, soonest first, and those that are left over, most first."""
    products = answer.run.table(_STAGE, "season_products")
    is_early = products["sells_out"] <= told["last_day"] - pd.Timedelta(days=_EARLY_DAYS)
    supply = products["items_sold"] + products[["stock", "left_over"]].max(axis=1)
    is_left = ~is_early & (products["left_over"] >= (_LEFT_OVER * supply).clip(lower=1))
    return products[is_early].sort_values("sells_out"), products[is_left].sort_values(
        "left_over", ascending=False
    )


def _stock_blocks(answer: Answer, told: pd.Series) -> list[Block]:
    products = answer.run.table(_STAGE, "season_products")
    if products["stock"].isna().all():
        return [Paragraph("No product has a counted stock, so sell-outs and leftovers cannot be told.")]
    if not answer.is_in_season:
        names = ("items_sold", "planned_items_sold", "left_over", "planned_left_over")
        rows = [
            (answer.name(row["product"]), *(number(row[name]) for name in names))
            for _, row in products.iterrows()
        ]
        header = ["Product", "Sold", "Sold, as planned", "Left", "Left, as planned"]
        return [Table(header, rows, folded=counted(len(rows), "product") if len(rows) > MOST_ROWS else "")]
    early, left = _stock_news(answer, told)
    rows = [
        (
            answer.name(row.product),
            f"{number(row.left_over)} left over" if is_left else _sell_out_words(row),
            *map(number, (row.items_sold, row.stock, row.planned_left_over)),
        )
        for is_left, table in enumerate((early, left))
        for row in table.itertuples()
    ]
    if not rows:
        return [Paragraph("No product is likely to sell out early, or to have much left over.")]
    header = ["Product", "Outlook", "Sold so far", "In stock", "Left, as planned"]
    return [Table(header, rows, "ll", folded=counted(len(rows), "product") if len(rows) > MOST_ROWS else "")]


def _sell_out_words(row: pd.Series) -> str:
    return f"sells out about {day(row.sells_out)}" if row.stock else "sold out"


def _price_words(answer: Answer) -> str:
    if (prices := answer.optional(_STAGE, "price_departures")) is None:
        return ""
    return f"The prices charged differ from those adopted for {listing(prices['product'], 4)}."


def _proposal_words(answer: Answer, told: pd.Series) -> str:
    run = answer.run
    if not (answer.proposal and (gain := answer.proposal.gain)):
        if not (name := told["open_proposal"]):
            return ""
        place = shlex.quote(str(run.runs_folder / name)) if isinstance(run, StoredRun) else name
        return f"The proposal of {day(told['last_proposal'])} is still open: shelfwise adopt {place}"
    trial = answer.new_trial
    changes = len(answer.proposed.keys() - (trial.tried if trial else {}).keys())
    sentences = []
    if answer.trial and answer.trial_verdict:
        change = answer.trial.facts["change"]
        verb = "Extend" if answer.trial_verdict == EXTEND else "Take back"
        sentences.append(f"{verb} “{change}”, and end its trial.")
    elif answer.takes_back:
        sentences.append("Take back what is likely to lose money.")
    if changes:
        sentences.append(
            f"Change {counted(changes, 'design')}, for {money(gain.amount, signed=True)} over the plan in force (90% "
            f"range {interval(gain.amount_low, gain.amount_high, True)})."
        )
    if trial:
        worth, cost = (money(trial.facts[name]) for name in ("worth", "likely_cost"))
        sentences.append(
            f"{advice_words(answer, trial)} That is worth {worth}, and unlikely to cost over {cost}."
        )
    sentences += ["It takes effect when you adopt this run."] * (not run.manifest.what_if)
    words = " ".join(sentences)
    return f"Proposal: {words[:1].lower()}{words[1:]}"


def sketches(answer: Answer) -> Iterator[Sketch]:
    if answer.tracked is None:
        return
    path = answer.run.table("tracking", "season_path")

    def paint(axes: "Axes") -> None:
        axes.fill_between(path["day"], path["low"], path["high"], color="#d5e5ec", label="90% range")
        axes.plot(path["day"], path["forecast"], color=BLUE, linestyle="--", label="forecast")
        axes.plot(path["day"], path["actual"], color=ORANGE, marker=".", label="actual")
        axes.grid(axis="y")
        legend(axes)

    yield "season", f"The season's {_counted(answer.tracked)}, added up day by day", 3.0, paint
    yield from group_sketches(answer)
