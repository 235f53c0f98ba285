"""`recommendations.csv`."""

import pandas as pd

from shelfwise.advise.answer.table import recommendations_table
from shelfwise.base.text import csv_text
from shelfwise.store.run import Run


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
