"""The periods that the export lacks, or in which the shop was closed. Nothing is known of their demand."""

import numpy as np
import pandas as pd

from shelfwise.ingest.transactions import Transactions

_SHORTEST_DAYS, _NEARBY_DAYS = 7, 28
# A quiet shop has silent days of its own. A silence is a gap if chance would give one so long this rarely.
_CHANCE = 1e-4
_DAY = pd.Timedelta(days=1)


def find_gaps(transactions: Transactions) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The first and the last day of each. They are told by the whole input, before the product filters."""
    days, gaps = transactions.trading_days, []
    silences = (days[1:] - days[:-1]).days.to_numpy() - 1
    for index in np.flatnonzero(silences >= _SHORTEST_DAYS):
        before, after, nearby = days[index], days[index + 1], _NEARBY_DAYS * _DAY
        low, high = max(before - nearby, days[0] - _DAY), min(after + nearby, days[-1] + _DAY)
        traded = days.searchsorted(high) - days.searchsorted(low, "right")
        # The two days at its ends have sales by definition, and so are no evidence.
        chance_of_silence = 1 - (traded - 2) / ((high - low).days - silences[index] - 2)
        if chance_of_silence ** silences[index] < _CHANCE:
            gaps.append((before + _DAY, after - _DAY))
    return gaps


def in_gap(days: pd.DatetimeIndex, transactions: Transactions) -> np.ndarray:
    found = np.zeros(len(days), dtype=bool)
    for first, last in find_gaps(transactions):
        found |= (days >= first) & (days <= last)
    return found


def watched_until(days: pd.Series, transactions: Transactions) -> pd.Series:
    """For sales on these days, the last day up to which every return can be seen: a gap may lack those too."""
    until, dated = pd.Series(transactions.watched_until, days.index), transactions.returns["day"]
    for first, last in reversed(find_gaps(transactions)):
        if not dated.between(first, last).any():
            until[days < first] = first - _DAY
    return until
