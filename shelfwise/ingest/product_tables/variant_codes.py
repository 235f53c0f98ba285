"""The code under which each variant of a product export is sold, and one row for the variants that share one."""

import re
from collections.abc import Mapping

import pandas as pd

from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.base.text import listing
from shelfwise.ingest.rows.labels import joined_ids, split_ids

_GROUPED = re.compile(r"[1-9]\d{0,2}(\.\d{3})+")


def selling_codes(variants: pd.DataFrame, sold: Mapping[str, str]) -> pd.Series:
    """The SKU. A variant without one takes the code that the sales have for it, or else its name.

    `sold` has the platform's ids for each code. WooCommerce sells a variation without a SKU under its parent's.
    """
    known = {code_key(code) for code in sold} - {""}
    by_id = {each: code for code, ids in sold.items() for each in split_ids(ids)}

    def code_of(variant: dict[str, str]) -> str:
        candidates = (
            *(variant[name] for name in ("parent_sku", "description", "short_name")),
            by_id.get(variant["platform_id"], ""),
            variant["parent_name"],
        )
        return next((each for each in candidates if code_key(each) in known), variant["description"])

    codes, has_none = variants["code"].copy(), variants["code"] == ""
    codes[has_none] = [code_of(variant) for variant in variants[has_none].to_dict("records")]
    return codes


def code_key(code: str) -> str:
    """What a spreadsheet leaves of a code: it changes the case, drops leading zeros and groups digits."""
    return fold(ungrouped(code)).lstrip("0")


def ungrouped(code: str) -> str:
    return code.replace(".", "") if _GROUPED.fullmatch(code) else code


def one_row_a_code(variants: pd.DataFrame, label: str, warnings: list[Finding]) -> pd.DataFrame:
    """The first of the variants that share a `product` code and a `store`, standing for them all.

    A variation without a count draws on its parent's `pool`, which is its own only if no other code does.
    """
    variants = variants.drop_duplicates()
    draws = variants["stock"].isna() & variants["pool"].notna()
    users = variants[draws].groupby(["family", "store"])["product"]
    pool = (variants["pool"] / users.transform("size")).where(users.transform("nunique").eq(1))
    variants = variants.assign(stock=variants["stock"].fillna(pool))
    key = ["product", "store"]
    merged = variants.drop_duplicates(key)
    shared = variants[variants.duplicated(key, keep=False)]
    if shared.empty:
        return merged
    groups = shared.groupby(key, sort=False)
    differs = groups[["family", "price", "handle", "size"]].nunique() > 1
    whole = shared.drop_duplicates(key).set_index(key)
    whole = whole.assign(
        stock=groups["stock"].sum().round(6).where(groups["stock"].count() == groups.size()),
        sells_on=groups["sells_on"].any(),
        price_changes=groups["price_changes"].min(),
        platform_id=groups["platform_id"].agg(joined_ids),
        description=whole["parent_name"].where(whole["parent_name"] != "", whole["description"]),
        **{name: whole[name].mask(differs[name], "") for name in ("handle", "size")},
    )
    if names := listing(differs.index[differs["family"] | differs["price"]].unique("product")):
        warnings.append(
            Finding(
                "shared_variant_code",
                Severity.NOTE,
                f"{label}: variants of different products or prices share the code {names}. Their stock was added up, "
                "and the first price kept. Give each its own SKU.",
            )
        )
    is_shared = merged.index.isin(shared.index)
    whole = whole.reset_index().set_axis(merged.index[is_shared])
    return pd.concat([merged[~is_shared], whole]).sort_index()
