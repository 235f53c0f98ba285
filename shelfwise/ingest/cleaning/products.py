"""Product codes and names, and the filters on them."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, IntArray
from shelfwise.errors import InputError
from shelfwise.ingest.rows.kinds import RETURN, SALE, is_kind
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import Cells, fold, label_key, labels_where, unify_labels
from shelfwise.ingest.sheets.sheet import Caveat

CATEGORY_COLUMNS = ["category", "subcategory"]
LABELS = ["description", *CATEGORY_COLUMNS]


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


def merge_code_case(rows: pd.DataFrame, warnings: list[str]) -> pd.Categorical:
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
            f"{len(apart):,} pair(s) of codes differ only in letter case but have different names, and were "
            f"kept apart, such as {apart[0]}."
        )
    return Cells(codes, rows["product"].cat.codes.to_numpy()).labelled([respelled.get(c, c) for c in codes])


def select_products(rows: pd.DataFrame, settings: IngestSettings) -> IntArray:
    """The codes of the products that the filters keep, given the `LABELS` of their sales.

    A product is kept whole if any of its sales passes, since names change and returns often have none.
    """
    passes = np.ones(len(rows), dtype=bool)
    if settings.categories:
        categories = _labels(rows, CATEGORY_COLUMNS, passes)
        known = {label_key(category) for category in categories}
        for category in settings.categories:
            if label_key(category) not in known:
                remedy = _suggest(category, categories) or "The files have no category column; use `match`."
                raise InputError(f"No sale is in the category {category!r}", remedy)
        wanted = {label_key(category) for category in settings.categories}
        passes = passes & _any_label(rows, CATEGORY_COLUMNS, lambda label: label_key(label) in wanted)
    if settings.match:
        text, candidates = fold(settings.match), passes
        # Without names or categories, the codes are all that there is to search.
        columns = LABELS if _labels(rows, LABELS, candidates) else ["product"]
        passes = candidates & _any_label(rows, columns, lambda label: text in fold(label))
        if not passes.any():
            words = re.findall(r"[^\W\d]{3,}", " ".join(_labels(rows, columns, candidates)).casefold())
            raise InputError(
                f"No product's category or description contains {settings.match!r}",
                _suggest(settings.match, words) or "Change or remove `match`.",
            )
    return np.unique(rows["product"].cat.codes.to_numpy()[passes])


def select_stores(rows: pd.DataFrame, settings: IngestSettings, warnings: list[str]) -> BoolArray:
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
        warnings.append(Caveat(f"{cause} The return rate is too low without them."))
    wanted = set(map(label_key, settings.stores))
    return labels_where(rows["store"], lambda store: label_key(store) in wanted)


def describe_products(sales: pd.DataFrame) -> pd.DataFrame:
    """The `products` table."""
    products = pd.DataFrame({"product": sales["product"].drop_duplicates().astype("str").sort_values()})
    for column in ("description", "category", "sku", "handle", "platform_id"):
        is_given = sales[column] != ""
        commonest = (
            _commonest(sales.loc[is_given, ["product", column]], "product", column) if is_given.any() else {}
        )
        products[column] = [commonest.get(product, "") for product in products["product"].tolist()]
    products["category"] = unify_labels(products["category"])
    return products.reset_index(drop=True)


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
