"""What was read, and what was learnt from it."""

import math

from shelfwise.base.text import MISSING, counted, day, month_span, number, percent, significant
from shelfwise.ingest.account import what_rows_mean
from shelfwise.ingest.tables import DROP_REASONS
from shelfwise.ingest.transactions import Transactions
from shelfwise.report.answer import Answer
from shelfwise.report.page import Block, Chart, Paragraph, Table

_KEPT = {"sales": "Order lines or totals that were sold.", "returns_matched": "Rows of returns that count."}
_MODELS = {
    "seasons and price": "Seasons and price (used)",
    "no seasons": "Price, one season a year",
    "no price": "Seasons, no price",
    "neither": "Neither",
}


def chart(answer: Answer, stage: str, name: str, description: str) -> list[Block]:
    """The stage's stored chart, if it has one."""
    png = answer.run.charts(stage).get(name)
    return [Chart(png, description)] if png else []


def season_name(year: int, months: str) -> str:
    """`months` is as stored, such as "1,2,3"."""
    return month_span(year, [int(month) for month in months.split(",")])


def ingest_section(answer: Answer) -> list[Block]:
    run = answer.run
    counts = run.table("ingest", "row_counts").set_index("outcome")["rows"]
    days, files = run.table("ingest", "trading_days")["day"], run.table("ingest", "files")
    dropped = counts.drop(list(_KEPT), errors="ignore").sort_values(ascending=False)
    rows = [
        (name.replace("_", " ").capitalize(), words, number(counts.get(name, 0)))
        for name, words in _KEPT.items()
    ]
    rows += [
        (
            f"Set aside: {reason.replace('_', ' ')}",
            DROP_REASONS.get(reason, "").replace("`", ""),
            number(count),
        )
        for reason, count in dropped[dropped > 0].items()
    ]
    read = [(file.file, file.layout, file.date_format, number(file.rows)) for file in files.itertuples()]
    transactions = Transactions.from_tables(run.tables("ingest"))
    totals = transactions.totals()
    dashboard = [
        ("Units sold", number(totals["units"])),
        ("Revenue, after discounts and before refunds", number(totals["revenue"], 2)),
        ("Units returned", number(totals["returned_units"])),
    ]
    return [
        Paragraph(
            f"{counted(int(counts.sum()), 'row')} read, from {day(days.min())} to {day(days.max())}. They "
            f"hold {counted(int(counts.get('sales', 0)), 'sale')} of "
            f"{counted(len(answer.names), 'product')}."
        ),
        Table(["To compare with your own dashboard", "Total"], dashboard),
        *(Paragraph(sentence.replace("`", ""), quiet=True) for sentence in what_rows_mean(transactions)),
        Table(["Outcome", "Meaning", "Rows"], rows, "ll"),
        *chart(answer, "ingest", "weekly-sales", "Order lines in each week"),
        Table(["File", "Layout", "Dates", "Rows"], read, "lll", folded="How each file was read"),
    ]


def seasons_section(answer: Answer) -> list[Block]:
    run = answer.run
    seasons, products = run.table("seasons", "seasons"), run.table("seasons", "fitted_products")
    price = products["current_price"].median()
    rows = [
        (
            season_name(season.year, season.months),
            "yes" if season.supported else f"no: {season.reason}",
            number(season.sales),
            significant(season.price_sensitivity, 2) if math.isfinite(season.standard_error) else MISSING,
            significant(1.96 * season.standard_error, 2),
            percent(math.expm1(min(0.1 * price * season.price_sensitivity, 50)), 0, signed=True)
            if season.supported
            else MISSING,
        )
        for season in seasons.itertuples()
    ]
    blocks: list[Block] = [
        Paragraph(
            f"The sales of {counted(len(products), 'product')} fall into {counted(len(seasons), 'season')}: "
            "runs of months in which customers choose alike. The higher the price sensitivity, the more "
            "customers a lower price wins."
        ),
        Table(
            ["Season", "Supports a price change", "Orders", "Sensitivity", "± (95%)", "Effect of 10% off"],
            rows,
            "ll",
        ),
        Paragraph(
            "The effect is the rise in a product's sales against the others, at the middle price of "
            f"{number(price, 2)}.",
            quiet=True,
        ),
        *chart(answer, "seasons", "sensitivity", "Price sensitivity by season, with 95% intervals"),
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
            Table(["Product", "Why"], reasons, "ll", folded=f"{counted(len(left_out), 'product')} left out")
        )
    return blocks


def hazard_section(answer: Answer) -> list[Block]:
    totals = answer.run.table("hazard", "return_totals").iloc[0]
    if not totals["returns"]:
        return [Paragraph("No return was found, so the plan expects none.")]
    curve = answer.run.table("hazard", "return_curve")
    assumed = " (an assumption, since the data do not show the delay)" if totals.get("delay_assumed") else ""
    half = curve.loc[curve["fitted"] >= curve["fitted"].iloc[-1] / 2, "day"].iloc[0]
    return [
        Paragraph(
            f"The model expects {percent(totals['return_probability'])} of items back within "
            f"{counted(totals['window'], 'day')}, half of them by day {half}{assumed}. The observed share is "
            f"{percent(totals['observed_probability'])} ± {percent(1.96 * totals['standard_error'])}, from "
            f"{counted(totals['returns'], 'return')} among {counted(totals['sales'], 'sale')} whose returns "
            "could be seen."
        ),
        *chart(answer, "hazard", "return-curve", "The fitted return curve beside the observed one"),
    ]
