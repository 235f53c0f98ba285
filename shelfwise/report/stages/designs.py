"""The designs, their runners-up and their proved gap."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import design_rows
from shelfwise.base.text import MISSING, money, number, percent
from shelfwise.report.charts import MOST_BARS, Sketch, chart, height_for, row_positions, style_names
from shelfwise.report.page import Block, Paragraph, Table
from shelfwise.report.stages import RESEARCH
from shelfwise.report.wording import design_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLE, PART = "Designs and their runners-up", RESEARCH
_LONG_TABLE = 20


def section(answer: Answer) -> list[Block]:
    plan, rows = answer.plan, design_rows(answer)
    value, bound = answer.in_objective(plan["value"]), answer.in_objective(plan["upper_bound"])
    gap = percent(1 - value / bound, 2) if bound > 0 else money(bound - value)
    if "changed" in rows:
        rows = rows.sort_values("changed", ascending=False, kind="stable")
    cells = [
        (
            answer.name(row["product"]),
            design_words(row),
            row["runner_up"] or MISSING,
            number(row["runner_up_loss"], 0 if plan["value"] >= 1000 else 2),
            number(row["item_value"], 2),
        )
        for row in rows.to_dict("records")
    ]
    marked = [position for position, changed in enumerate(rows.get("changed", ())) if changed]
    header = ["Product", "Design", "Runner-up", "It would lose", "One more item is worth"]
    return [
        Paragraph(
            "If demand and returns ran exactly as expected, these designs would earn "
            f"{money(value)}. No designs that keep the rules can expect over "
            f"{money(bound)}, so they are proved to be within {gap} of the best in "
            f"this model (method “{plan['method']}”)."
        ),
        Table(
            header, cells, "lll", marked, f"All {len(cells):,} designs" if len(cells) > _LONG_TABLE else ""
        ),
        Paragraph(
            "The last two columns are estimates for one change with all else held. A small loss means that "
            "either design will do, and one below 0 a gain too unsure to act on. "
            "One more item is worth nothing where stock is expected to last.",
            quiet=True,
        ),
        *_why(answer),
        *chart(answer, "designs", "runner-up", "What the runner-up design would lose, where it matters most"),
    ]


def _why(answer: Answer) -> list[Block]:
    """What the LP says of each design that is advised in place of today's."""
    if (pools := answer.optional("designs", "candidates")) is None:
        return []
    pools = pools.merge(answer.run.table("relaxation", "shares"))
    today = pools["design"] == pools["product"].map(answer.products["today_design"])
    searched, usual = (pools[each].groupby("product").first() for each in (pools["searched"], today))
    rows = [
        (
            answer.name(row.product),
            row.design,
            searched.at[row.product, "design"],
            percent(row.share, 0),
            money(row.worth - usual.at[row.product, "worth"], signed=True),
        )
        for row in pools[~today].merge(answer.run.table("designs", "designs")).itertuples()
    ]
    words = (
        f"The LP proposed {pools['is_candidate'].sum():,} of the {len(pools):,} designs to the scenarios. A design's "
        "share is that in the first relaxation. What it adds is for its whole style, against today's terms, with stock "
        "and customers charged at the LP's shadow prices."
    )
    header = ["Product", "Advised", "The LP's choice", "Share", "It adds in the LP"]
    return [Paragraph(words), Table(header, rows, "lll", folded="What the LP says of each change")] * bool(
        rows
    )


def sketches(answer: Answer) -> Iterator[Sketch]:
    rows = design_rows(answer)
    # A style's sizes each carry the loss of the whole style.
    losses = rows["runner_up_loss"].groupby(style_names(answer, rows["product"])).max()
    losses = losses[losses > 0].nlargest(MOST_BARS)

    def paint(axes: "Axes") -> None:
        axes.barh(row_positions(axes, list(losses.index)), losses)

    if len(losses):
        yield "runner-up", "What the runner-up design would lose", height_for(len(losses)), paint
