"""What was read, and what was set aside."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import counted, day, number
from shelfwise.ingest.account import what_rows_mean
from shelfwise.ingest.tables import DROP_REASONS
from shelfwise.ingest.transactions import Transactions
from shelfwise.report.charts import Sketch, chart, weekly_orders
from shelfwise.report.page import Block, Paragraph, Table
from shelfwise.report.stages import DETAILS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE, PART = "What was read", DETAILS
_KEPT = {"sales": "Order lines or totals that were sold.", "returns_matched": "Rows of returns that count."}


def section(answer: Answer) -> list[Block]:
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


def sketches(answer: Answer) -> Iterator[Sketch]:
    def paint(axes: "Axes") -> None:
        axes.plot(weekly_orders(answer), marker=".")
        axes.set_ylim(0)
        axes.grid(axis="y")

    yield "weekly-sales", "Order lines a day, by week", 2.5, paint
