"""A whole shop's rows, read once, from which any choice of products gets its own transactions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity, gravest_first
from shelfwise.base.labels import label_key
from shelfwise.errors import InputError
from shelfwise.ingest.cleaning import doubts
from shelfwise.ingest.cleaning.linking import link_returns
from shelfwise.ingest.cleaning.products import (
    CATEGORY_COLUMNS,
    LABELS,
    about_shared_codes,
    categories_of,
    describe_products,
    select_products,
)
from shelfwise.ingest.cleaning.strays import about_strays, mark_stray_figures
from shelfwise.ingest.cleaning.tags import about_basis, with_tax
from shelfwise.ingest.files.formats import NamedFrame
from shelfwise.ingest.rows.online import currency_named
from shelfwise.ingest.rows.totals import TOTALS, mark_daily_totals
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.dates import SECONDS_PER_DAY
from shelfwise.ingest.tables import DROP_REASONS, FILTER_REASONS, RETURN, SALE, is_kind
from shelfwise.ingest.transactions import PROMOTION, RETURNS_MATCHED, SALES, FileReading, Transactions

# Finds rows that were exported twice.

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


# Turns the working rows into the tables of `Transactions`.


def as_dates(days: np.ndarray | pd.Series) -> np.ndarray:
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[ms]")


def _as_text(column: pd.Series) -> pd.api.extensions.ExtensionArray:
    return column.cat.categories.astype("str").take(column.cat.codes).array


def sales_table(sales: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "sale": np.arange(len(sales)),
            "day": as_dates(sales["day"]),
            "product": _as_text(sales["product"]),
            "price": sales["price"].to_numpy(),
            "quantity": _whole_if_possible(sales["quantity"]),
            "returns_visible": sales["returns_visible"].to_numpy(),
            "basket": _baskets(sales),
            "shelf_price": sales["shelf_price"].to_numpy(),
            "store": _as_text(sales["store"]),
            "choices": _whole_if_possible(sales["quantity"].where(sales["grain"] == TOTALS, 1)),
            "span": sales["span"].to_numpy(dtype=np.int64),
            "tax": 0.0,
            **{name: sales[name].to_numpy() for name in sorted(sales) if name.startswith(PROMOTION)},
        },
        copy=False,
    )


def returns_table(returns: pd.DataFrame) -> pd.DataFrame:
    return returns.assign(
        day=as_dates(returns["day"]),
        quantity=_whole_if_possible(returns["quantity"]),
        product=_as_text(returns["product"]),
    )


def _whole_if_possible(units: pd.Series) -> np.ndarray:
    values = units.to_numpy(dtype=float)
    return values.astype(np.int64) if (values == np.rint(values)).all() else values


def _baskets(sales: pd.DataFrame) -> IntArray:
    """Numbers each visit in the order of its first line, so that the number says nothing of the customer."""
    # Where lines have numbers of their own, as in the ISMS layout, the ticket is what they share.
    order = np.where(sales["ticket"] == "", -1 - sales["order"].cat.codes, sales["ticket"].cat.codes)
    is_alone = (sales["customer"] == "") & (sales["order"] == "") & (sales["ticket"] == "")
    # The totals of one store and day are held out together, like the lines of an order.
    is_alone &= sales["grain"] != TOTALS
    line = np.where(is_alone, np.arange(len(sales)), -1 - sales["store"].cat.codes.to_numpy(np.int64))
    visits = sales[["day", "customer"]].assign(order=order, line=line)
    return visits.groupby(list(visits), observed=True, sort=False).ngroup().to_numpy()


def dropped_table(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[~is_kind(rows, SALE, RETURN, *FILTER_REASONS)]
    return pd.DataFrame(
        {
            "file": _as_text(rows["file"]),
            "row": rows["row"].to_numpy(),
            "reason": _as_text(rows["kind"]),
            "day": as_dates(rows["day"]),
            "product": _as_text(rows["product"]),
            "description": _as_text(rows["description"]),
            "price": rows["price"].to_numpy(),
            "quantity": rows["quantity"].to_numpy(),
        }
    )


@dataclass(frozen=True, eq=False)
class Shop:
    """Each method takes the settings that it was read with, but for any `categories` and `match`."""

    rows: pd.DataFrame
    sources: Sequence[Path | NamedFrame]
    files: tuple[FileReading, ...]
    trading_days: pd.DatetimeIndex
    warnings: tuple[Finding, ...]

    def categories(self, settings: IngestSettings) -> list[str]:
        """Of the products that the settings keep, sorted."""
        is_kept = np.isin(self._codes, self._products(settings)) & self._is_traded
        if not is_kept.any():
            # This says why there are no sales.
            self.transactions(settings)
        return sorted(set(categories_of(self.rows.loc[is_kept, ["product", "category"]])) - {""})

    def size(self, settings: IngestSettings) -> tuple[int, float]:
        """The lines and the revenue of those products, before their returns and copies are looked for."""
        lines, revenue = self._sizes[:, self._products(settings)].sum(axis=1)
        return int(lines), float(revenue)

    def transactions(self, settings: IngestSettings) -> Transactions:
        rows, warnings = self._rows_of(settings), list(self.warnings)
        is_early, is_elsewhere = (rows.pop(name).to_numpy() for name in ("is_early", "is_elsewhere"))
        _check_product_count(rows, settings)
        mark_daily_totals(rows, ~is_early & ~is_elsewhere, warnings)
        mark_stray_figures(rows)
        _set_aside_copies(rows, len(self.files), settings, warnings)
        sales, returns, is_left_out = link_returns(rows, is_early | is_elsewhere, settings, warnings)
        is_left_out &= ~is_kind(rows, "outside_dates")
        is_elsewhere = is_elsewhere | (
            is_kind(rows, "return_without_sale") & ~is_early & (settings.start is None)
        )
        rows.loc[is_left_out, "kind"] = np.where(is_elsewhere[is_left_out], "other_store", "outside_dates")

        counts = {kind: int(count) for kind, count in rows["kind"].value_counts(sort=False).items()}
        counts["other_product"] = len(self.rows) - len(rows)
        dropped = {reason: counts[reason] for reason in DROP_REASONS if counts[reason]}
        if sales.empty:
            raise doubts.no_sales_error(self.rows, dropped, self.sources)
        set_aside = dropped_table(rows)
        warnings += (
            about_strays(set_aside) + doubts.about_counts(counts) + doubts.about_days(self.trading_days)
        )
        table = with_tax(sales_table(sales), sales)
        warnings += doubts.about_sales(sales) + about_shared_codes(sales) + doubts.about_files(rows)
        warnings += about_basis(table)
        return Transactions(
            sales=table,
            returns=returns_table(returns),
            products=describe_products(sales),
            dropped=set_aside,
            row_counts={SALES: counts[SALE], RETURNS_MATCHED: counts[RETURN], **dropped},
            files=self.files,
            trading_days=self.trading_days,
            warnings=tuple(gravest_first(warnings)),
            currency=currency_named(sales),
        )

    @cached_property
    def _codes(self) -> IntArray:
        return self.rows["product"].cat.codes.to_numpy()

    @cached_property
    def _is_traded(self) -> np.ndarray:
        return is_kind(self.rows, SALE) & ~(self.rows["is_early"] | self.rows["is_elsewhere"]).to_numpy()

    @cached_property
    def _sizes(self) -> FloatArray:
        paid = (self.rows["price"] * self.rows["quantity"]).where(self._is_traded, 0.0)
        count = len(self.rows["product"].cat.categories)
        return np.array([np.bincount(self._codes, each, count) for each in (self._is_traded, paid)])

    @cached_property
    def _labels(self) -> pd.DataFrame:
        """Each product with each of the names and categories that it was sold under."""
        return self.rows.loc[is_kind(self.rows, SALE), ["product", *LABELS]].drop_duplicates()

    @cached_property
    def _by_product(self) -> tuple[IntArray, IntArray]:
        """The rows' positions in the order of their products, and where each product's start."""
        counts = np.bincount(self._codes, minlength=len(self.rows["product"].cat.categories))
        return np.argsort(self._codes, kind="stable"), np.append(0, counts.cumsum())

    @cached_property
    def _by_category(self) -> dict[str, list[int]]:
        """The products' codes by category and subcategory, so that no plan has to search all products."""
        found: dict[str, list[int]] = {}
        codes = self._labels["product"].cat.codes.to_numpy()
        for column in CATEGORY_COLUMNS:
            for label, rows in self._labels.groupby(column, observed=True).indices.items():
                found.setdefault(label_key(label), []).extend(codes[rows].tolist() if label else [])
        return found

    def _narrows(self, settings: IngestSettings) -> bool:
        return bool(settings.categories or settings.match) and not self._labels.empty

    def _products(self, settings: IngestSettings) -> IntArray:
        if not self._narrows(settings):
            return np.arange(len(self.rows["product"].cat.categories))
        named = [self._by_category.get(label_key(name), []) for name in settings.categories]
        if all(named) and not settings.match:
            return np.unique(np.concatenate(named))
        return select_products(self._labels, settings)

    def _rows_of(self, settings: IngestSettings) -> pd.DataFrame:
        """The products' rows, and those that name no product, to be marked freely."""
        if not self._narrows(settings):
            rows = self.rows.copy(deep=False)
            rows["kind"], rows["grain"] = rows["kind"].copy(), rows["grain"].copy()
            return rows
        (order, starts), nameless = self._by_product, self.rows["product"].cat.categories.get_indexer([""])
        products = np.union1d(self._products(settings), nameless[nameless >= 0])
        positions = np.sort(np.concatenate([order[starts[code] : starts[code + 1]] for code in products]))
        rows = self.rows.take(positions).reset_index(drop=True)
        # Else every grouping would pay for all of the shop's orders, customers and products.
        for name in rows.select_dtypes("category").columns.difference(["kind", "file"]):
            used, codes = np.unique(rows[name].cat.codes.to_numpy(), return_inverse=True)
            rows[name] = pd.Categorical.from_codes(codes, rows[name].cat.categories.take(used))
        return rows


def _check_product_count(rows: pd.DataFrame, settings: IngestSettings) -> None:
    if (count := rows["product"][is_kind(rows, SALE)].nunique()) > settings.max_products:
        raise InputError(
            f"The input has {count:,} products, and the limit is {settings.max_products:,}",
            "Check that the product column holds product codes. If it does, choose some with `match` or "
            "`categories`, or raise `max_products` under [ingest].",
        )


def _set_aside_copies(
    rows: pd.DataFrame, files: int, settings: IngestSettings, warnings: list[Finding]
) -> None:
    if files > 1:
        kept = rows[rows["day"].notna() & ~is_kind(rows, *FILTER_REASONS)]
        # Of a line in two exports, the later one may say that it was cancelled or returned.
        kept = kept.iloc[np.lexsort((-kept["returned"], kept["kind"] != "cancelled"))]
        rows.loc[kept.index[find_overlap(kept, warnings)], "kind"] = "overlap"
    if settings.repeated_rows == "drop":
        kept = rows[is_kind(rows, SALE, RETURN)]
        rows.loc[kept.index[find_repeats(kept)], "kind"] = "repeated_row"
