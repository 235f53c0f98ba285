"""Product codes and names, and the filters on them."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold, label_key
from shelfwise.base.text import listing
from shelfwise.errors import InputError
from shelfwise.ingest.rows.labels import joined_ids
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells, labels_where, unify_labels
from shelfwise.ingest.tables import RETURN, SALE, is_kind
from shelfwise.ingest.transactions import PRODUCT_TEXTS

CATEGORY_COLUMNS = ["category", "subcategory"]
LABELS = ["description", *CATEGORY_COLUMNS]
# A variation has a usual price from this many sales, and two such prices differ from this ratio.
_FEWEST_SALES, _OTHER_PRICE = 5, 1.02


def merge_names(rows: pd.DataFrame) -> pd.Categorical:
    """The product column, with a product that goes by its name respelled as the one code sold under it."""
    codes, names = rows["product"].cat.categories, rows["description"].cat.categories
    both = set(codes.intersection(names)) - {""}
    if not both:
        return rows["product"].array
    involved = rows["product"].isin(both) | rows["description"].isin(both)
    sold = (
        rows.loc[involved & is_kind(rows, SALE), ["product", "description"]].drop_duplicates().astype(object)
    )
    coded = sold[(sold["product"] != sold["description"]) & (sold["description"] != "")]
    coded = coded[~coded["description"].isin(coded["product"])].drop_duplicates("description", keep=False)
    code_of = dict(zip(coded["description"], coded["product"], strict=True))
    return Cells([], rows["product"].cat.codes.to_numpy()).labelled(
        [code_of.get(code, code) for code in codes]
    )


def merge_code_case(rows: pd.DataFrame, warnings: list[Finding]) -> pd.Categorical:
    """The product column with `84660a` respelled `84660A`, unless the two were sold under different names."""
    codes = rows["product"].cat.categories.tolist()
    spellings = defaultdict(list)
    for code in sorted(codes):
        spellings[code.casefold()].append(code)
    twins = [group for group in spellings.values() if len(group) > 1]
    if not twins:
        return rows["product"].array
    is_twin = labels_where(rows["product"], lambda code: len(spellings[code.casefold()]) > 1)
    sold = rows.loc[is_twin & (rows["kind"] == SALE), ["product", "description"]].drop_duplicates()
    names = defaultdict(set)
    for code, name in sold[sold["description"] != ""].itertuples(index=False):
        names[code].add(fold(name))
    respelled, apart = {}, []
    for first, *others in twins:
        for code in others:
            if names[first] & names[code] or not (names[first] and names[code]):
                respelled[code] = first
            else:
                apart.append(f"{code} and {first}")
    if apart:
        warnings.append(
            Finding(
                "codes_differ_in_case",
                Severity.NOTE,
                f"{len(apart):,} pair(s) of codes differ only in letter case but have different names, and were "
                f"kept apart, such as {apart[0]}.",
            )
        )
    return Cells(codes, rows["product"].cat.codes.to_numpy()).labelled([respelled.get(c, c) for c in codes])


def select_products(rows: pd.DataFrame, settings: IngestSettings) -> IntArray:
    """The codes of the products that the filters keep, given the `LABELS` of their sales.

    A product is kept whole if any of its sales passes, since names change and returns often have none.
    """
    if settings.categories:
        categories = _labels(rows, CATEGORY_COLUMNS, np.ones(len(rows), dtype=bool))
        known = {label_key(category) for category in categories}
        for category in settings.categories:
            if label_key(category) not in known:
                remedy = _suggest(category, categories) or "The files have no category column; use `match`."
                raise InputError(f"No sale is in the category {category!r}", remedy)
    candidates = _in_categories(rows, settings)
    # Without names or categories, the codes are all that there is to search.
    searches_codes = not _labels(rows, LABELS, candidates)
    passes = passes_filters(rows, settings, searches_codes)
    if settings.match and not passes.any():
        labels = _labels(rows, ["product"] if searches_codes else LABELS, candidates)
        words = re.findall(r"[^\W\d]{3,}", " ".join(labels).casefold())
        raise InputError(
            f"No product's category or description contains {settings.match!r}",
            _suggest(settings.match, words) or "Change or remove `match`.",
        )
    return np.unique(rows["product"].cat.codes.to_numpy()[passes])


def passes_filters(rows: pd.DataFrame, settings: IngestSettings, searches_codes: bool) -> BoolArray:
    """Whether each row's `LABELS` pass `categories` and `match`."""
    passes = _in_categories(rows, settings)
    if not settings.match:
        return passes
    text = fold(settings.match)
    return passes & _any_label(
        rows, ["product"] if searches_codes else LABELS, lambda label: text in fold(label)
    )


def _in_categories(rows: pd.DataFrame, settings: IngestSettings) -> BoolArray:
    if not settings.categories:
        return np.ones(len(rows), dtype=bool)
    wanted = {label_key(category) for category in settings.categories}
    return _any_label(rows, CATEGORY_COLUMNS, lambda label: label_key(label) in wanted)


def select_stores(rows: pd.DataFrame, settings: IngestSettings, warnings: list[Finding]) -> BoolArray:
    """Which rows the `stores` filter keeps. A return that finds its sale follows it, wherever it came back."""
    if not settings.stores:
        return np.ones(len(rows), dtype=bool)
    stores = _labels(rows, ["store"], is_kind(rows, SALE))
    for store in settings.stores:
        if label_key(store) not in map(label_key, stores):
            remedy = (
                _suggest(store, stores) or "The files have no store; name its column under [ingest.columns]."
            )
            raise InputError(f"No sale is in the store {store!r}", remedy)
    if count := int((is_kind(rows, RETURN) & rows["is_loose"] & (rows["store"] == "")).sum()):
        cause = f"{count:,} returns name neither a store nor a sale, so `stores` leaves them out."
        warnings.append(
            Finding(
                "returns_without_store", Severity.CAVEAT, f"{cause} The return rate is too low without them."
            )
        )
    wanted = set(map(label_key, settings.stores))
    return labels_where(rows["store"], lambda store: label_key(store) in wanted)


def describe_products(sales: pd.DataFrame) -> pd.DataFrame:
    """The `products` table, from the sales in the order of time."""
    products = pd.DataFrame({"product": sales["product"].drop_duplicates().astype("str").sort_values()})
    for column in PRODUCT_TEXTS:
        is_given = sales[column] != ""
        if column == "size" and is_given.any():
            is_given &= _has_one_size(sales)
        commonest = (
            _commonest(sales.loc[is_given, ["product", column]], "product", column) if is_given.any() else {}
        )
        products[column] = [commonest.get(product, "") for product in products["product"].tolist()]
    for column, values in _of_all_variations(_sharing_a_code(sales)).items():
        products[column] = products["product"].map(values).astype("str").fillna(products[column])
    for column in ("category", "brand"):
        products[column] = unify_labels(products[column])
    latest = (
        sales[["product", "compare_at"]].drop_duplicates("product", keep="last").astype({"product": "str"})
    )
    products = products.merge(latest, on="product", how="left")
    for column in ("online_in_europe", "in_eu_currency"):
        sold = sales.loc[sales[column], "product"].drop_duplicates().astype("str")
        products[column] = pd.Index(sold).get_indexer(products["product"]) >= 0
    return products


def _sharing_a_code(sales: pd.DataFrame) -> pd.DataFrame:
    """The sales of the codes that several variations were sold under."""
    sales = sales.loc[sales["platform_id"] != "", ["product", "platform_id", "description", "shelf_price"]]
    return sales[sales.groupby("product", observed=True)["platform_id"].transform("nunique") > 1]


def _of_all_variations(sales: pd.DataFrame) -> dict[str, dict[str, str]]:
    """By column and code, all the ids, and the title that the variations' names share."""
    ids, titles = defaultdict(set), defaultdict(set)
    for code, number, name in sales[["product", "platform_id", "description"]].drop_duplicates().to_numpy():
        ids[code].add(number)
        titles[code].add(name.rpartition(" - ")[0] or name)
    return {
        "platform_id": {code: joined_ids(each) for code, each in ids.items()},
        "description": {code: min(each) for code, each in titles.items() if len(each) == 1},
    }


def about_shared_codes(sales: pd.DataFrame) -> list[Finding]:
    """One code has one price, so the variations' different prices look like changes of it."""
    prices = _sharing_a_code(sales).groupby(["product", "platform_id"], observed=True)["shelf_price"]
    usual = prices.median()[prices.size() >= _FEWEST_SALES].groupby("product", observed=True)
    differs = usual.max() > _OTHER_PRICE * usual.min()
    if names := listing(differs.index[differs]):
        return [
            Finding(
                "shared_code",
                Severity.NOTE,
                f"The variations of {names} sell at different prices under one code, so they are planned as one "
                "product whose price varies. Give each variation its own SKU, and export the orders again.",
            )
        ]
    return []


def _has_one_size(sales: pd.DataFrame) -> pd.Series:
    """For each sale. Where one code is sold in many sizes, the size is the line's and not the product's."""
    is_given = sales["size"] != ""
    alike = is_given.groupby([sales["product"], sales["size"]], observed=True).transform("sum")
    return alike > 0.8 * is_given.groupby(sales["product"], observed=True).transform("sum")


def categories_of(sales: pd.DataFrame) -> pd.Series:
    """As in the `products` table, for the products that have one."""
    commonest = _commonest(sales[sales["category"] != ""], "product", "category")
    return unify_labels(pd.Series(list(commonest.values()), dtype="str"))


def _commonest(table: pd.DataFrame, key: str, column: str) -> dict[str, str]:
    """For each key, its most frequent value; of equally frequent ones, the first in the alphabet."""
    counts = table.groupby([key, column], observed=True).size().reset_index(name="count")
    counts = counts.astype({key: "str", column: "str"}).sort_values(
        ["count", column], ascending=[True, False]
    )
    return dict(zip(counts[key].tolist(), counts[column].tolist(), strict=True))


def _any_label(rows: pd.DataFrame, columns: list[str], test: Callable[[str], bool]) -> BoolArray:
    return np.logical_or.reduce([labels_where(rows[column], test) for column in columns])


def _labels(rows: pd.DataFrame, columns: list[str], among: BoolArray) -> list[str]:
    return [label for column in columns for label in rows[column][among].unique().tolist() if label]


def _suggest(text: str, choices: list[str]) -> str:
    spelling = {fold(choice): choice for choice in sorted(choices)}
    if near := difflib.get_close_matches(fold(text), spelling, n=3, cutoff=0.7):
        return f"Did you mean {' or '.join(repr(spelling[key]) for key in near)}?"
    common = Counter(sorted(choices)).most_common(8)
    return f"Try one such as {', '.join(repr(choice) for choice, _ in common)}." if common else ""
