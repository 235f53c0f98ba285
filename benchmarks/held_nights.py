"""Replays a year of UCI Online Retail night by night: how often is a good export held, and a bad one not?

`python -m benchmarks.held_nights [CSV]`. Each night's rows are ingested afresh and compared with the night
before, so matching, corrections and the spelling of codes shift as they would. On some nights each kind of
fault is also injected. The exit status is 1 if more than one good night in a hundred is held.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import ONLINE_RETAIL, print_table
from shelfwise.errors import InputError
from shelfwise.ingest import IngestSettings, read_transactions
from shelfwise.jobs.held_runs import Export, find_faults

DAY = pd.Timedelta(days=1)
WINDOWS: dict[str, Callable[[pd.Timestamp], pd.Timestamp]] = {
    "all so far": lambda night: pd.Timestamp("2000"),
    # From noon, so that the first day is partial.
    "last 90 days": lambda night: night - 89.5 * DAY,
    "six whole months": lambda night: night.replace(day=1) - pd.DateOffset(months=6),
}
# The text to match, the window, and how many nights lie between those with faults.
JOBS = [
    (None, "last 90 days", 90),
    ("clock", "all so far", 45),
    ("lantern", "six whole months", 45),
    ("umbrella", "last 90 days", 45),
]


def first_share(rows: pd.DataFrame, by: str, ascending: bool = True) -> pd.DataFrame:
    return rows.sort_values(by, ascending=ascending, kind="stable")[: int(0.88 * len(rows))]


def cut_in_a_row(rows: pd.DataFrame) -> str:
    text = rows.sort_values("StockCode", kind="stable").to_csv(index=False)
    return text[: text.index("\n", int(0.88 * len(text))) + 12]


def days_of(rows: pd.DataFrame) -> pd.Series:
    return rows["InvoiceDate"].dt.normalize()


def is_newest(rows: pd.DataFrame) -> pd.Series:
    return days_of(rows) == days_of(rows).max()


def without_products(rows: pd.DataFrame) -> pd.DataFrame:
    codes = rows["StockCode"].drop_duplicates().sample(frac=0.1, random_state=0)
    return rows[~rows["StockCode"].isin(codes)]


def without_days(rows: pd.DataFrame, count: int) -> pd.DataFrame:
    return rows[~days_of(rows).isin(days_of(rows).drop_duplicates().sort_values()[-10 - count : -10])]


def priced(rows: pd.DataFrame, factor: object) -> pd.DataFrame:
    return rows.assign(UnitPrice=rows["UnitPrice"] * factor)


FAULTS: dict[str, Callable[[pd.DataFrame], pd.DataFrame | str]] = {
    "cut at 88% in a row, sorted by product": cut_in_a_row,
    "cut at 88% after a row, sorted by product": lambda rows: first_share(rows, "StockCode"),
    "the same, sorted by date": lambda rows: first_share(rows, "InvoiceDate"),
    "the same, newest first": lambda rows: first_share(rows, "InvoiceDate", ascending=False),
    "a tenth of the products lost": without_products,
    "a week lost": lambda rows: without_days(rows, 6),
    "a day lost": lambda rows: without_days(rows, 1),
    "every row doubled": lambda rows: pd.concat([rows, rows]),
    "the new day doubled": lambda rows: pd.concat([rows, rows[is_newest(rows)]]),
    "prices times 100": lambda rows: priced(rows, 100),
    "prices over 100": lambda rows: priced(rows, 0.01),
    "the new day's prices times 100": lambda rows: priced(rows, np.where(is_newest(rows), 100, 1)),
    "no returns": lambda rows: rows[rows["Quantity"] > 0],
}


def rows_for(shop: pd.DataFrame, match: str | None) -> pd.DataFrame:
    """For speed, a category's export keeps of the other products only a row a day, which shows the shop open."""
    if match is None:
        return shop
    codes = shop["StockCode"].str.upper()
    is_wanted = codes.isin(codes[shop["Description"].str.contains(match, case=False, na=False)].unique())
    sold = shop[(shop["Quantity"] > 0) & (shop["UnitPrice"] > 0) & shop["CustomerID"].notna()]
    rows = shop[is_wanted | shop.index.isin(sold.index[~days_of(sold).duplicated(keep="last")])]
    return rows.astype({"InvoiceNo": object, "StockCode": object, "Description": object})


def read(export: pd.DataFrame | str, match: str | None) -> Export:
    if isinstance(export, pd.DataFrame):
        return Export.of(read_transactions(export.reset_index(drop=True), IngestSettings(match=match)))
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch) / "export.csv").write_text(export, encoding="utf-8")
        return Export.of(read_transactions(path, IngestSettings(match=match)))


def replay(rows: pd.DataFrame, match: str | None, window: str, every: int) -> list[str]:
    """A column of the table. A false alarm is taken as accepted, so it counts once."""
    times = rows["InvoiceDate"]
    nights = pd.date_range(times.min().normalize() + 8 * DAY, times.max() + DAY)
    before, alarms, trials, caught = None, 0, 0, Counter[str]()
    for number, night in enumerate(nights):
        export = rows[(times >= WINDOWS[window](night)) & (times < night)]
        now = read(export, match)
        if before is not None and (faults := find_faults(before, now)):
            alarms += 1
            print(f"False alarm for {match} on {night:%Y-%m-%d}: {' '.join(faults)}", file=sys.stderr)
        # Faults are tried on the first night with a new day, from the `every`th on.
        if before is not None and number >= (trials + 1) * every and now.days[-1] > before.days[-1]:
            trials += 1
            caught.update(name for name, spoil in FAULTS.items() if is_stopped(before, spoil(export), match))
        before = now
    return [f"{alarms} of {len(nights) - 1}", *(f"{caught[name]} of {trials}" for name in FAULTS)]


def is_stopped(before: Export, export: pd.DataFrame | str, match: str | None) -> bool:
    try:
        return bool(find_faults(before, read(export, match)))
    except InputError:
        return True


def main(path: Path = ONLINE_RETAIL) -> None:
    text = dict.fromkeys(["InvoiceNo", "StockCode", "Description", "CustomerID"], "category")
    shop = pd.read_csv(path, dtype=text, parse_dates=["InvoiceDate"]).drop(columns="Country")
    columns = [replay(rows_for(shop, match), match, window, every) for match, window, every in JOBS]
    header = ["Held", *(f"{match or 'whole shop'}, {window}" for match, window, _ in JOBS)]
    print_table(
        "Online Retail, night by night", header, list(zip(["good nights", *FAULTS], *columns, strict=True))
    )
    sys.exit(any(100 * int(column[0].split()[0]) > int(column[0].split()[-1]) for column in columns))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
