"""The result of the ingest stage."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, Tables
from shelfwise.base.findings import Finding, findings_in, findings_table
from shelfwise.errors import TooLittleData
from shelfwise.ingest.tax import without_tax

SALES = "sales"
RETURNS_MATCHED = "returns_matched"
PROMOTION = "promotion_"
PRODUCT_TEXTS = (
    "description",
    "category",
    "sku",
    "handle",
    "platform_id",
    "parent",
    "style",
    "size",
    "brand",
)


@dataclass(frozen=True)
class FileReading:
    """How one file, sheet or archive member was read. `tables.TABLES["files"]` explains the fields."""

    file: str
    format: str
    layout: str
    rows: int
    encoding: str
    separator: str
    decimal_mark: str
    date_format: str
    columns: dict[str, str]


@dataclass(frozen=True, eq=False)
class Transactions:
    """Clean sales with their returns, and an account of every row that was read.

    `tables.TABLES` explains the columns. Days are `datetime64[ms]` at midnight. No customer id or order
    number is kept.
    """

    sales: pd.DataFrame
    returns: pd.DataFrame  # sale (−1 if unknown), day (NaT if unknown), quantity, product
    products: pd.DataFrame  # product, its texts and ids, compare_at, online_in_europe, in_eu_currency
    dropped: pd.DataFrame  # file, row, reason, day, product, description, price, quantity
    row_counts: dict[str, int]
    files: tuple[FileReading, ...]
    trading_days: pd.DatetimeIndex
    warnings: tuple[Finding, ...] = ()
    currency: str = ""

    @property
    def first_day(self) -> pd.Timestamp:
        """The first day of the data, before the product filters."""
        return self.trading_days[0]

    @property
    def last_day(self) -> pd.Timestamp:
        """The last day of the data, before the product filters."""
        return last_day_of_data(self.trading_days[-1], self.returns)

    @property
    def watched_until(self) -> pd.Timestamp:
        """The last day on which a return could be seen."""
        return _last_event(self.trading_days[-1], self.returns)

    def until(self, day: pd.Timestamp | date | str) -> Self:
        """The data as it stood at the end of that day. The counts of the rows read stay as they are.

        A total counts once its last day is over. A return without a date stays if its sale does.
        """
        day, sales, returns = pd.Timestamp(day), self.sales, self.returns
        stays = (sales["day"] + pd.to_timedelta(sales["span"] - 1, unit="D") <= day).to_numpy()
        if (unfinished := sales["day"][~stays & (sales["day"] <= day)]).size:
            return self.until(unfinished.min() - pd.Timedelta(days=1))
        if not stays.any():
            raise TooLittleData(f"Nothing was sold by {day:%Y-%m-%d}", "Choose a later day.")
        line = pd.Index(sales["sale"]).get_indexer(returns["sale"])
        kept = sales[stays].assign(sale=np.arange(stays.sum())).reset_index(drop=True)
        is_known = np.where(line < 0, returns["product"].isin(kept["product"].unique()), stays[line])
        returns = returns.assign(sale=np.where(line < 0, -1, np.cumsum(stays)[line] - 1))
        if (is_overall := (line < 0) & returns["day"].isna()).any():
            # With neither a date nor a sale, a return is known only as a share of all the product's units.
            share = kept.groupby("product")["quantity"].sum() / sales.groupby("product")["quantity"].sum()
            returns["quantity"] = returns["quantity"] * returns["product"].map(share).where(is_overall, 1)
        products = self.products[self.products["product"].isin(kept["product"].unique())]
        # Only the latest sale's compare-at price is known, and it may be of a later markdown.
        compare_at = products["compare_at"].mask(products["product"].isin(sales["product"][~stays].unique()))
        return replace(
            self,
            sales=kept,
            returns=returns[is_known & ~(returns["day"] > day)].reset_index(drop=True),
            products=products.assign(compare_at=compare_at).reset_index(drop=True),
            dropped=self.dropped[~(self.dropped["day"] > day)] if len(self.dropped) else self.dropped,
            trading_days=self.trading_days[self.trading_days <= day],
        )

    def with_sales(self, is_kept: BoolArray) -> Self:
        """With only these sales, their returns, and the returns that name no sale."""
        if is_kept.all():
            return self
        line = self.returns["sale"].to_numpy()
        returns = self.returns.assign(sale=np.where(line < 0, -1, np.cumsum(is_kept)[line] - 1))
        return replace(
            self,
            sales=self.sales[is_kept].assign(sale=np.arange(is_kept.sum())).reset_index(drop=True),
            returns=returns[(line < 0) | is_kept[line]].reset_index(drop=True),
        )

    def totals(self) -> dict[str, float]:
        """What a shop's dashboard shows: units, revenue after discounts and before refunds, returned units.

        The last includes the returns for which no sale was found.
        """
        sales, dropped = self.sales, self.dropped
        returned = self.returns["quantity"].sum()
        if len(dropped):
            is_orphan = dropped["reason"] == "return_without_sale"
            returned += dropped.loc[is_orphan, "quantity"].abs().sum()
        return {
            "units": _plain_number(sales["quantity"].sum()),
            "revenue": round(float(without_tax(sales) @ sales["quantity"]), 2),
            "returned_units": _plain_number(returned),
        }

    def summary(self) -> dict[str, Any]:
        """The `ingest` object of a run's summary."""
        dropped = dict(sorted(self.row_counts.items()))
        sales, returns_matched = dropped.pop(SALES), dropped.pop(RETURNS_MATCHED)
        return {
            "rows_read": sum(self.row_counts.values()),
            SALES: sales,
            RETURNS_MATCHED: returns_matched,
            "dropped": dropped,
            **self.totals(),
            "currency": self.currency or None,
            "warnings": [each.text for each in self.warnings],
        }

    def to_tables(self) -> Tables:
        files = [asdict(file) | {"columns": json.dumps(file.columns)} for file in self.files]
        return {
            "sales": self.sales,
            "returns": self.returns,
            "products": self.products,
            "dropped": self.dropped,
            "row_counts": pd.DataFrame(self.row_counts.items(), columns=["outcome", "rows"]),
            "sales_totals": pd.DataFrame([self.totals() | {"currency": self.currency}]),
            "files": pd.DataFrame(files),
            "trading_days": pd.DataFrame({"day": self.trading_days}),
            "ingest_warnings": findings_table(self.warnings),
        }

    @classmethod
    def from_tables(cls, tables: Tables) -> Self:
        files = tables["files"].to_dict("records")
        return cls(
            sales=tables["sales"],
            returns=tables["returns"],
            products=tables["products"],
            dropped=tables["dropped"],
            row_counts={outcome: int(rows) for outcome, rows in tables["row_counts"].itertuples(index=False)},
            files=tuple(FileReading(**file | {"columns": json.loads(file["columns"])}) for file in files),
            trading_days=pd.DatetimeIndex(tables["trading_days"]["day"]),
            warnings=findings_in(tables["ingest_warnings"]),
            currency=tables["sales_totals"].at[0, "currency"],
        )


def covered_share(sales: pd.DataFrame, products: pd.Series) -> float:
    """These products' share of the revenue, in the quarter up to the last sale."""
    recent = sales[sales["day"] > sales["day"].max() - pd.Timedelta(weeks=13)]
    revenue = recent["price"] * recent["quantity"]
    return float(revenue[recent["product"].isin(products)].sum() / revenue.sum())


def _plain_number(value: float) -> float:
    rounded = round(float(value), 3)
    return int(rounded) if rounded.is_integer() else rounded


def last_day_of_data(last_sale: pd.Timestamp, returns: pd.DataFrame) -> pd.Timestamp:
    """Returns that run on for more than a week after the last sale come from a later export, and do not count."""
    last = _last_event(last_sale, returns)
    return last if last - last_sale <= pd.Timedelta(days=7) else last_sale


def _last_event(last_sale: pd.Timestamp, returns: pd.DataFrame) -> pd.Timestamp:
    return max([last_sale, *returns["day"].dropna().nlargest(1)])
