"""The recommendations as a table for people, whose money adds up along each row and down each column."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import asks_for_action, recommendations_table
from shelfwise.base.text import counted, csv_text, money, number
from shelfwise.report.page import Block, Paragraph, Shortlist, Table
from shelfwise.report.wording import MOST_ROWS, design_words, objective_words, price_words
from shelfwise.store.run import Run

_ADDS_UP = (
    "A gain is the change's part of the plan's gain, net of what it takes from other products. Substitution is what "
    "the product wins from the others or loses to them, and sums to 0. Both take it from today's figure to the plan's."
)
_SIMULATED = "This run stored no earnings by scenario, so these are simulated, and miss the totals above."


def recommendation_blocks(answer: Answer, rows: pd.DataFrame) -> list[Block]:
    """The table with its total, the reasons, and how to read them."""
    first, rest = recommendation_table(answer, rows[:MOST_ROWS]), rows[MOST_ROWS:]
    sums = [_sum(answer, f"The other {len(rest):,} rows", rest, len(first.header))] if len(rest) else []
    sums.append(_sum(answer, "All products", rows, len(first.header)))
    blocks: list[Block] = [replace(first, rows=[*first.rows, *sums])]
    if len(rest):
        blocks.append(replace(recommendation_table(answer, rest), folded=counted(len(rest), "more row")))
    if "reason" in rows and not (reasoned := rows[rows["reason"] != ""]).empty:
        reasons = list(zip(map(answer.name, reasoned["product"]), reasoned["reason"], strict=True))
        blocks.append(Table(["Product", "Why"], reasons, "ll", folded="The reason for each change"))
    return [*blocks, Paragraph(" ".join(_notes(answer, rows)), quiet=True)]


def shortlist(answer: Answer, rows: pd.DataFrame) -> Shortlist:
    """What is asked for, with one row for the sizes of a style that are to be treated alike."""
    if answer.is_in_season:
        return Shortlist(_proposal_table(answer), "in the report")
    rows = rows[asks_for_action(rows)]
    if "gain" in rows:
        style = rows["style"].where(rows["style"] != "", rows["product"])
        alike = rows.groupby([style, "design", "display", "price"], sort=False)
        count = alike["product"].transform("size")
        name = rows["product"].where(count == 1, style + " (" + count.astype(str) + " sizes)")
        rows = rows.assign(product=name, gain=alike["gain"].transform("sum", min_count=1))[
            alike.cumcount() == 0
        ]
    gains = list(rows["gain"].fillna(0.0)) if "gain" in rows else []
    return Shortlist(
        replace(recommendation_table(answer, rows, brief=True), marked=()), "in recommendations.csv", gains
    )


def _proposal_table(answer: Answer) -> Table:
    rows = []
    if (old := answer.decision) and (new := answer.proposal):
        was, now = (each.terms.groupby("product")["price"].max() for each in (old, new))
        rows = [
            (
                answer.name(code),
                old.names[code],
                design,
                " → ".join(dict.fromkeys((number(was[code], 2), number(now[code], 2)))),
            )
            for code, design in answer.proposed.items()
        ]
    return Table(["Product", "In force", "Proposed", "Price"], rows, "lll")


def recommendation_table(answer: Answer, rows: pd.DataFrame, brief: bool = False) -> Table:
    """`brief` leaves out the columns that do not fit a terminal."""
    records = rows.to_dict("records")
    columns = {
        "Product": [answer.name(product) for product in rows["product"]],
        "Design": [design_words(row, brief) for row in records],
        "Display": list(rows["display"]),
    }
    if answer.season is not None:
        columns["Price"] = [
            price_words(row["today_price"], row["lowest_price"], row["price"], row["units"])
            for row in records
        ]
    if not brief:
        if answer.season is not None:
            columns["Stock"] = [_stock_words(row) for row in records]
        if "buy" in rows:
            columns["Best opening stock"] = list(map(number, rows["buy"]))
        columns["Items sold"] = [number(items) for items in rows["items_sold"]]
    for title, name in _money_columns(answer, rows, brief).items():
        columns[title] = [_amount(name, value) for value in rows[name]]
    marked = [position for position, row in enumerate(records) if row.get("changed")]
    return Table(list(columns), list(zip(*columns.values(), strict=True)), "lll", marked)


def _money_columns(answer: Answer, rows: pd.DataFrame, brief: bool = False) -> dict[str, str]:
    if brief:
        return {"Gain": "gain"} if "gain" in rows else {answer.objective.capitalize(): "revenue"}
    titles = {
        "Earns, as today": "today_revenue",
        "Gain": "gain",
        "Substitution": "substitution",
        "Earns, as planned": "revenue",
    }
    return {title: name for title, name in titles.items() if name in rows}


def _amount(column: str, value: float) -> str:
    if column not in ("gain", "substitution"):
        return money(value)
    return "" if pd.isna(value) else money(round(value, 6), signed=True)


def _sum(answer: Answer, label: str, rows: pd.DataFrame, width: int) -> list[str]:
    amounts = [_amount(name, rows[name].sum()) for name in _money_columns(answer, rows).values()]
    return [label, *[""] * (width - len(amounts) - 1), *amounts]


def _notes(answer: Answer, rows: pd.DataFrame) -> list[str]:
    notes = [
        "A design is a product's price and terms for the whole season. Items sold include returns sold again."
    ]
    if (rows["display"] == "hold back").any():
        notes.append("“Hold back” marks a product that is shown only at times.")
    if "buy" in rows:
        notes.append(
            "The best opening stock takes a leftover to be worth half its cost, unless you have set that."
        )
    if "gain" in rows:
        notes.append(_SIMULATED if answer.decided("earnings") is None else _ADDS_UP)
    if answer.season is not None:
        notes.append(objective_words(answer))
        if rows["stock_assumed"].any():
            notes.insert(0, "* Assumed: give the real stock in planning.stock_table before you act.")
    return notes


def _stock_words(row: Mapping[str, Any]) -> str:
    if pd.isna(row["stock"]):
        return "restocked"
    return (
        number(row["stock"])
        + "*" * row["stock_assumed"]
        + (f" + {number(row['due'])} due" if row["due"] else "")
    )


# `recommendations.csv`.


def recommendations_csv(run: Run) -> str:
    return csv_of(recommendations_table(run))


def csv_of(table: pd.DataFrame) -> str:
    """The table as text, in which no cell is a formula."""
    return table.astype(object).map(_cell).to_csv(index=False, lineterminator="\r\n")


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        # Adding zero turns −0.0 into 0.0.
        return "" if pd.isna(value) else f"{value + 0.0:.4f}".removesuffix("00").removesuffix(".00")
    return csv_text(value)
