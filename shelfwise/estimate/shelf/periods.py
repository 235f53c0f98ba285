"""The days, weeks or months in which sales are counted."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import IntArray

_SHORTEST_MONTH, _USUAL_MONTH = 28, 30


def period_starts(sales: pd.DataFrame, days: pd.DatetimeIndex) -> tuple[IntArray, int]:
    """The positions in `days` at which a period begins, and a period's length: that of the longest rows."""
    step = int(sales["span"].max()) if len(sales) else 1
    if step >= _SHORTEST_MONTH:
        begins, step = np.asarray(days.day == 1), _USUAL_MONTH
    else:
        anchor = sales["day"].iloc[int(sales["span"].argmax())] if len(sales) else days[0]
        begins = (days - anchor).days.to_numpy() % step == 0
    return np.union1d([0], np.flatnonzero(begins)), step


def days_covered(day: IntArray, span: IntArray) -> tuple[IntArray, IntArray]:
    """One entry for each day of each row: the row's position, and the day."""
    row = np.repeat(np.arange(len(day)), span)
    return row, day[row] + np.arange(len(row)) - np.repeat(np.cumsum(span) - span, span)
