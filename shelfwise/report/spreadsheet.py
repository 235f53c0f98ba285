"""`recommendations.csv`."""

import pandas as pd

from shelfwise.base.text import csv_text
from shelfwise.report.answer import Answer
from shelfwise.report.recommendations import recommendation_rows
from shelfwise.store.run import Run

# Each header, and the column behind it. Every run has all of them, empty where they do not apply.
_COLUMNS = {
    "product": "product",
    "description": "description",
    "design": "design",
    "changed": "changed",
    "today_price": "today_price",
    "price": "price",
    "lowest_price": "lowest_price",
    "display": "display",
    "stock": "stock",
    "stock_assumed": "stock_assumed",
    "expected_items_sold": "items_sold",
    "objective": "objective",
    "expected_value": "revenue",
    "today_value": "today_revenue",
    "runner_up": "runner_up",
    "runner_up_loss": "runner_up_loss",
    "worth_of_one_more_item": "item_value",
    "generated_data": "generated",
    "return_rate": "return_rate",
    "gain": "gain",
    "reason": "reason",
    "buy": "buy",
}


def recommendations_table(run: Run) -> pd.DataFrame:
    """A row for each product and design on sale."""
    return table_of(Answer(run))


def recommendations_csv(run: Run) -> str:
    return csv_of(recommendations_table(run))


def table_of(answer: Answer) -> pd.DataFrame:
    generated = answer.run.manifest.generated
    rows = recommendation_rows(answer).assign(objective=answer.objective, generated=generated)
    table = rows.reindex(columns=list(_COLUMNS.values())).set_axis(list(_COLUMNS), axis="columns")
    return table.round(dict.fromkeys(_COLUMNS, 2) | {"return_rate": 4})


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
