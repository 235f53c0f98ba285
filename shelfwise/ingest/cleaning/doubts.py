"""Warnings about input that was read but may not be what the user meant."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.errors import InputError, TooLittleData
from shelfwise.ingest.files.formats import NamedFrame, name_of_only
from shelfwise.ingest.rows.totals import TOTALS
from shelfwise.ingest.tables import RETURN, SALE, is_kind

_LONGEST_CLOSURE_DAYS = 28
_LONGEST_RETURN_DAYS = 30
_BULK_FACTOR = 1000
_REMEDIES = {
    "adjustment": "If the files have a type column, list its values in `sale_types` and `return_types` under "
    "[ingest]. A negative price is a return only where the product was sold at about that price.",
    "zero_price": "Check the price and discount columns.",
    "correction": 'Set `same_day_returns` under [ingest] to "return" if these are real returns.',
}


def about_counts(counts: dict[str, int]) -> list[Finding]:
    warnings: list[Finding] = [
        Finding(
            "many_rows_set_aside",
            Severity.CAVEAT,
            f"{counts[reason]:,} rows were set aside as {reason}, beside {counts[SALE]:,} sales. {remedy}",
        )
        for reason, remedy in _REMEDIES.items()
        if counts[reason] > max(0.1 * counts[SALE], 5)
    ]
    orphans = counts["return_without_sale"]
    if orphans > 0.25 * (orphans + counts[RETURN]):
        warnings.append(
            Finding(
                "unmatched_returns",
                Severity.CAUTION,
                f"{orphans:,} of {orphans + counts[RETURN]:,} returns match no earlier sale, so the return rate "
                "may be understated. A return needs its sale's order number or customer.",
            )
        )
    return warnings


def about_days(trading_days: pd.DatetimeIndex) -> list[Finding]:
    gaps = np.diff(trading_days.to_numpy()) / np.timedelta64(1, "D")
    if not (gaps > _LONGEST_CLOSURE_DAYS).any():
        return []
    before, after = trading_days[gaps.argmax()], trading_days[gaps.argmax() + 1]
    return [
        Finding(
            "gap_in_sales",
            Severity.NOTE,
            f"Nothing was sold between {before:%Y-%m-%d} and {after:%Y-%m-%d}. If an export is missing, add it; "
            "if a date is mistyped, correct it or set `start` and `end` under [ingest].",
        )
    ]


def about_sales(sales: pd.DataFrame) -> list[Finding]:
    warnings: list[Finding] = []
    if len(currencies := sorted({name.upper() for name in sales["currency"].unique()} - {""})) > 1:
        warnings.append(
            Finding(
                "mixed_currencies",
                Severity.GRAVE,
                f"The sales are in {len(currencies)} currencies, which were added up as they stand. Convert them "
                "to one, or keep one channel with `stores` under [ingest].",
            )
        )
    if (weighed := (sales["quantity"] != np.rint(sales["quantity"])).mean()) > 0.1:
        warnings.append(
            Finding(
                "sold_by_weight",
                Severity.NOTE,
                f"{weighed:.0%} of the quantities are not whole, and were read as goods sold by weight or length. "
                "If they are not, name the right `quantity` under [ingest.columns].",
            )
        )
    if not sales["returns_visible"].any() and not (sales["grain"] == TOTALS).all():
        warnings.append(
            Finding(
                "returns_unseen",
                Severity.NOTE,
                "No sale has a customer, or an order number that returns name, so no return can be matched.",
            )
        )
    by_customer = sales["customer"][sales["customer"] != ""].value_counts()
    if (by_customer > 0).sum() > 50 and by_customer.max() > 0.25 * len(sales):
        warnings.append(
            Finding(
                "walk_in_customer",
                Severity.NOTE,
                f"One customer has {by_customer.max() / len(sales):.0%} of the sales. If that id stands for all "
                "walk-in customers, leave it empty: its returns are being matched to other people's sales.",
            )
        )
    line = sales[["day", "product", "time", "price", "quantity", "customer", "order"]]
    # The sales are sorted, so identical ones are neighbours.
    repeats = int(((line == line.shift()).all(axis=1) & (sales["order"] != "")).sum())
    if repeats > max(0.1 * len(sales), 5):
        warnings.append(
            Finding(
                "repeated_lines",
                Severity.GRAVE,
                f"{repeats:,} of {len(sales):,} sales repeat another line of their order exactly, and were kept. "
                'If exports were pasted together, set `repeated_rows` under [ingest] to "drop".',
            )
        )
    usual = sales.groupby("product", observed=True)["quantity"].transform("median")
    bulk = sales[sales["quantity"] >= _BULK_FACTOR * usual]
    if len(bulk):
        largest = bulk.loc[bulk["quantity"].idxmax()]
        warnings.append(
            Finding(
                "bulk_sales",
                Severity.CAUTION,
                f"{len(bulk):,} sale(s) are at least {_BULK_FACTOR:,} times their product's usual quantity, the "
                f"largest being {largest['quantity']:,.0f} units of {largest['product']}. They were kept.",
            )
        )
    return warnings


def about_files(rows: pd.DataFrame) -> list[Finding]:
    """Files of sales that look like returns, and files of returns that cover only a part of the sales."""
    if len(rows["file"].cat.categories) < 2:
        return []
    warnings: list[Finding] = []
    sales = rows.loc[is_kind(rows, SALE), ["file", "order", "product", "day"]]
    ordered = sales[sales["order"] != ""].sort_values("day")
    first = ordered.groupby(["order", "product"], observed=True)[["file", "day"]].transform("first")
    repeats = (ordered["file"] != first["file"]) & (ordered["day"] > first["day"])
    for file, share in repeats.groupby(ordered["file"], observed=True).mean().items():
        if share > 0.8:
            warnings.append(
                Finding(
                    "returns_read_as_sales",
                    Severity.GRAVE,
                    f"{file} repeats the orders of another file on later days, and was read as more sales. If it "
                    "holds returns, list it in `return_files` under [ingest].",
                )
            )
    days = rows.loc[is_kind(rows, RETURN) & rows["is_listed"], "day"].dropna()
    outside = (sales["day"] < days.min() - _LONGEST_RETURN_DAYS) | (sales["day"] > days.max())
    if len(days) >= 30 and outside.mean() > 0.25:
        first_day, last_day = np.array([days.min(), days.max()]).astype("datetime64[D]")
        warnings.append(
            Finding(
                "returns_cover_part",
                Severity.CAUTION,
                f"The returns run only from {first_day} to {last_day}, which misses {outside.mean():.0%} of the "
                "sales, so the return rate is too low. Export the rest, or set `start` and `end` under [ingest].",
            )
        )
    return warnings


def about_excess(unmatched_units: FloatArray) -> list[Finding]:
    if not (count := np.count_nonzero(unmatched_units)):
        return []
    return [
        Finding(
            "excess_returns",
            Severity.NOTE,
            f"{count:,} return(s) are for more units than were left of their sales; the excess of "
            f"{unmatched_units.sum():,.0f} unit(s) was ignored.",
        )
    ]


def no_sales_error(
    rows: pd.DataFrame, dropped: dict[str, int], sources: Sequence[Path | NamedFrame]
) -> InputError:
    file = name_of_only(sources)
    if rows.empty:
        return InputError(
            "There is a header but no rows below it", "Check the export or query that made it.", file=file
        )
    reason = max(
        dropped, key=lambda reason: (reason not in ("other_product", "other_store"), dropped[reason])
    )
    remedy = _REMEDIES.get(reason, "A sale needs a date, a product, and a positive price and quantity.")
    if reason == "outside_dates":
        first, last = np.array([rows["day"].min(), rows["day"].max()]).astype("datetime64[D]")
        remedy = f"The rows run from {first} to {last}; change `start` and `end` under [ingest]."
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items())
    return TooLittleData(f"No sales are left: every row was set aside ({reasons})", remedy, file=file)
