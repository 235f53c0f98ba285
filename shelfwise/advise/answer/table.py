"""The recommendations as users get them, and as a run stores them."""

from contextlib import suppress

import pandas as pd

from shelfwise.advise.answer.reading import Answer, once
from shelfwise.advise.answer.rows import recommendation_rows
from shelfwise.advise.stored import LESS_SHOWN
from shelfwise.store.files import read_table
from shelfwise.store.run import RECOMMENDATIONS_TABLE, Run, StoredRun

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
    "substitution": "substitution",
    "style": "style",
    "size": "size",
    "compare_at": "compare_at",
    "group": "group",
}


def recommendations_table(run: Run) -> pd.DataFrame:
    """A row for each product and design on sale. Where the stored table is missing or damaged, it is worked out."""
    if isinstance(run, StoredRun):
        with suppress(OSError, ValueError):
            return read_table(run.folder / RECOMMENDATIONS_TABLE)
    return table_of(Answer(run))


@once
def table_of(answer: Answer) -> pd.DataFrame:
    generated = answer.run.manifest.generated
    rows = recommendation_rows(answer).assign(objective=answer.objective, generated=generated)
    table = rows.reindex(columns=list(_COLUMNS.values())).set_axis(list(_COLUMNS), axis="columns")
    return table.round(dict.fromkeys(_COLUMNS, 2) | {"return_rate": 4})


def asks_for_action(rows: pd.DataFrame) -> pd.Series:
    """A problem file has no practice of today, so each of its designs is news."""
    return rows.get("changed", True) | rows["display"].isin(LESS_SHOWN)
