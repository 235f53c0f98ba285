"""Finds rows that were exported twice."""

import numpy as np
import pandas as pd

from shelfwise.arrays import BoolArray, IntArray
from shelfwise.ingest.dates import SECONDS_PER_DAY

_IDENTITY = ["moment", "product", "price", "quantity", "customer", "order", "ticket"]
# Below 1, so that a few entries posted late do not hide an overlap.
_AGREEMENT = 0.95


def find_repeats(rows: pd.DataFrame) -> BoolArray:
    """Rows identical to an earlier one in their own file."""
    return rows.assign(moment=rows["time"]).duplicated(["file", *_IDENTITY]).to_numpy()


def find_overlap(rows: pd.DataFrame, warnings: list[str]) -> BoolArray:
    """Rows that another file holds too. A row that stands m times in one file and n in another is kept
    max(m, n) times.

    An order number or a customer identifies a row. Without either, two shops' files can hold equal rows
    that are different sales, so those go only if the files agree on the days that they share.
    """
    if rows["file"].nunique() < 2:
        return np.zeros(len(rows), dtype=bool)
    # Spreadsheets drop the seconds when they save, and some exports drop the time.
    all_have_times = (rows["time"] % SECONDS_PER_DAY != 0).groupby(rows["file"]).any().all()
    rows = rows.assign(moment=rows["time"] // 60 if all_have_times else rows["day"])
    rows["key"] = rows.groupby(_IDENTITY, observed=True, dropna=False, sort=False).ngroup()
    copy = rows.groupby(["file", "key"], observed=True, sort=False).cumcount().to_numpy()
    identity = rows["key"].to_numpy() * (copy.max() + 1) + copy
    is_anonymous = ((rows["customer"] == "") & (rows["order"] == "")).to_numpy()
    is_overlap = pd.Series(identity).duplicated().to_numpy()
    if not (is_overlap & is_anonymous).any():
        return is_overlap

    is_overlap = is_overlap & ~is_anonymous
    day = rows["day"].to_numpy(dtype=np.int64)
    # Longest first, so that each of a series of growing exports is settled by one comparison.
    files = sorted(rows.groupby("file", observed=True).indices.items(), key=lambda file: -len(file[1]))
    spans = [(day[members].min(), day[members].max()) for _, members in files]
    doubts = []
    for position, (name, own) in enumerate(files):
        for (other_name, other), span in zip(files[:position], spans, strict=False):
            first, last = max(span[0], spans[position][0]), min(span[1], spans[position][1])
            if first > last or is_overlap[own].all():
                continue
            shared = own[np.isin(identity[own], identity[other])]
            if _agree(day[own], day[other], len(shared), first, last):
                is_overlap[shared] = True
            elif is_anonymous[shared].any():
                doubts.append(f"{other_name} and {name}")
    if doubts:
        warnings.append(
            f"{doubts[0]} share some days, but differ on them. Their equal rows without an order number or "
            "customer were kept as separate sales."
        )
    return is_overlap


def _agree(days: IntArray, other_days: IntArray, shared: int, first: int, last: int) -> bool:
    """Whether two files hold the same rows from `first` to `last`. Either may hold only part of those two."""
    counts = [
        np.bincount(d[(d >= first) & (d <= last)] - first, minlength=last - first + 1)
        for d in (days, other_days)
    ]
    expected = np.maximum(*counts)
    expected[[0, -1]] = np.minimum(*counts)[[0, -1]]
    return bool(shared >= _AGREEMENT * expected.sum())
