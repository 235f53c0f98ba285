"""Finds rows that were exported twice."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.ingest.rows.kinds import SALE
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY

_IDENTITY = ["moment", "product", "price", "quantity", "customer", "order", "ticket", "kind", "store"]
# Below 1, so that a few entries posted late do not hide an overlap.
_AGREEMENT = 0.95


def find_repeats(rows: pd.DataFrame) -> BoolArray:
    """Rows identical to an earlier one in their own file."""
    return rows.assign(moment=rows["time"]).duplicated(["file", *_IDENTITY]).to_numpy()


def find_overlap(rows: pd.DataFrame, warnings: list[Finding]) -> BoolArray:
    """Rows that another file holds too. A row that stands m times in one file and n in another is kept
    max(m, n) times.

    An order number or a customer identifies a row. Without either, two shops' files can hold equal rows
    that are different sales, so those go only if the files agree on the days that they share.
    """
    if rows["file"].nunique() < 2:
        return np.zeros(len(rows), dtype=bool)
    # Spreadsheets drop the seconds when they save, and some exports drop the time.
    all_have_times = (rows["time"] % SECONDS_PER_DAY != 0).groupby(rows["file"], observed=True).any().all()
    rows = rows.assign(moment=rows["time"] // 60 if all_have_times else rows["day"])
    rows["kind"] = rows["kind"].where(rows["kind"] != "cancelled", SALE)
    rows["key"] = rows.groupby(_IDENTITY, observed=True, dropna=False, sort=False).ngroup()
    copy = rows.groupby(["file", "key"], observed=True, sort=False).cumcount().to_numpy()
    identity = rows["key"].to_numpy() * (copy.max() + 1) + copy
    is_anonymous = ((rows["customer"] == "") & (rows["order"] == "")).to_numpy()
    is_copy = pd.Series(identity).duplicated().to_numpy()
    spans = rows.groupby("file", observed=True)["day"].agg(["min", "max"]).sort_values(["min", "max"])
    if (is_copy & is_anonymous).any():
        is_copy = np.where(is_anonymous, _compare_files(rows, identity, spans), is_copy)

    # Days on which two files both keep rows are right for two shops, and wrong for two exports of one.
    kept = rows[~is_copy & ~rows["is_listed"]]
    files_by_day = kept.groupby(["day", "store"], observed=True)["file"].nunique().groupby("day").max()
    if (shared_days := int((files_by_day > 1).sum())) >= len(spans):
        warnings.append(
            Finding(
                "files_overlap",
                Severity.GRAVE,
                f"On {shared_days:,} days the files hold different rows, and all were counted. That is right for "
                "separate shops or channels. If the files are exports of the same sales, keep only one.",
            )
        )
    return is_copy


def _compare_files(rows: pd.DataFrame, identity: IntArray, spans: pd.DataFrame) -> BoolArray:
    """Rows that are also in a longer file that agrees with theirs."""
    is_copy = np.zeros(len(rows), dtype=bool)
    day = rows["day"].to_numpy(dtype=np.int64)
    span = {file: (int(first), int(last)) for file, first, last in spans.itertuples()}
    # Longest first, so that each of a series of growing exports is settled by one comparison.
    files = sorted(rows.groupby("file", observed=True).indices.items(), key=lambda file: -len(file[1]))
    for position, (name, own) in enumerate(files):
        for other_name, other in files[:position]:
            first, last = max(span[name][0], span[other_name][0]), min(span[name][1], span[other_name][1])
            if first > last or is_copy[own].all():
                continue
            shared = own[np.isin(identity[own], identity[other])]
            is_copy[shared] |= _agree(day[own], day[other], len(shared), first, last)
    return is_copy


def _agree(days: IntArray, other_days: IntArray, shared: int, first: int, last: int) -> bool:
    """Whether two files hold the same rows from `first` to `last`. Either may hold only part of those two."""
    counts = [
        np.bincount(d[(d >= first) & (d <= last)] - first, minlength=last - first + 1)
        for d in (days, other_days)
    ]
    expected = np.maximum(*counts)
    expected[[0, -1]] = np.minimum(*counts)[[0, -1]]
    return bool(shared >= _AGREEMENT * expected.sum())
