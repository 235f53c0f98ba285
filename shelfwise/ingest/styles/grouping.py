"""Puts products into styles: by a column, else by the shop system's products, else by their names."""

import pandas as pd

from shelfwise.ingest.styles.evidence import differ_only_in_size, is_attribute
from shelfwise.ingest.styles.names import split_names
from shelfwise.ingest.styles.sizes import recognised, size_label

BY_COLUMN, BY_PLATFORM, BY_NAME = "style column", "platform", "name"


def find_styles(
    products: pd.DataFrame, tables: list[pd.DataFrame], prices: pd.DataFrame, header: str | None
) -> pd.DataFrame:
    """Each product's `style`, `size` and `grouped_by`. A style may still have only one product.

    `tables` have the style, parent and handle that each source states, best first, with the index of `products`.
    `header` is the setting that names the style column.
    """
    name = products["description"].where(products["description"] != "", products["product"])
    parts = split_names(name)
    stated = (
        products["size"].map({text: size_label(text) for text in products["size"].unique()}).astype("str")
    )
    if header == "":
        return pd.DataFrame({"style": "", "size": stated, "grouped_by": ""})
    facts = products.assign(name=name, stem=parts["stem"], size=stated.where(stated != "", parts["size"]))

    columns = [table["style"].where(table["style"] != table["parent"], "") for table in tables]
    ways = [
        (BY_COLUMN, column, column.str.lower())
        for column in columns
        if header or not is_attribute(column.str.lower(), facts, prices)
    ]
    parents = [table["parent"].where(table["parent"] != "", table["handle"]) for table in tables]
    ways += [(BY_PLATFORM, parent, parent) for parent in parents]
    key = _name_keys(facts)
    ways.append((BY_NAME, facts["stem"], key.where(differ_only_in_size(key, facts, prices), "")))

    styles = _assign(ways)
    is_grouped = styles["key"] != ""
    is_several = is_grouped & styles["key"].duplicated(keep=False)
    size = facts["size"].where(is_several, stated)
    unsized = facts[is_several & (size == "")]
    size.loc[unsized.index] = list(map(_last_size, unsized["name"].tolist(), unsized["product"].tolist()))
    style = _style_names(styles[is_grouped], facts, products["product"][~is_several])
    return pd.DataFrame(
        {
            "style": style.reindex(styles.index, fill_value=""),
            "size": size,
            "grouped_by": styles["grouped_by"],
        }
    )


def _name_keys(facts: pd.DataFrame) -> pd.Series:
    """Two brands may each have a "Classic tee". A size without a brand goes with the stem's only one."""
    stem, brand = facts["stem"].str.lower(), facts["brand"].str.lower()
    is_shared = brand.mask(brand == "").groupby(stem).transform("nunique") > 1
    return stem.mask(is_shared & (stem != ""), stem + "\n" + brand)


def _assign(ways: list[tuple[str, pd.Series, pd.Series]]) -> pd.DataFrame:
    """Each product's `key`, `label` and `grouped_by`, from the first way that gives it a key.

    A size that only a later way knows, such as one that has left the stock table, joins the style of its fellows.
    """
    styles = pd.DataFrame("", index=ways[0][2].index, columns=["key", "label", "grouped_by"], dtype="str")
    for way, label, key in ways:
        is_placed = styles["key"] != ""
        if not (is_open := (key != "") & ~is_placed).any():
            continue
        fellows = styles.assign(own=key)[is_placed & (key != "")].drop_duplicates(["own", "key"])
        joined = fellows.drop_duplicates("own", keep=False).set_index("own").reindex(key).set_axis(key.index)
        own = pd.DataFrame({"key": way + "\n" + key, "label": label, "grouped_by": way})
        styles = styles.mask(is_open, joined.fillna(own), axis=0)
    return styles


def _style_names(styles: pd.DataFrame, facts: pd.DataFrame, taken: pd.Series) -> pd.Series:
    """A name for each product's style that neither another style nor a code in `taken` has."""
    # A handle or a parent's id says less to people than the title that its variants share.
    facts = facts.loc[styles.index[styles["grouped_by"] == BY_PLATFORM]]
    title = facts["description"].str.replace(r"^(.+) - .*$", r"\1", regex=True)
    is_shared = title.groupby(styles["key"]).transform("nunique") == 1
    titles = title[is_shared & (title != "")].reindex(styles.index).fillna(styles["label"])
    firsts = styles.assign(title=titles, count=styles.groupby("key")["key"].transform("size"))
    # A style of one product is not shown, so it gives way.
    firsts = firsts.drop_duplicates("key").sort_values("count", key=lambda count: count == 1, kind="stable")
    used, names = set(taken.tolist()), {}
    for key, label, title in firsts[["key", "label", "title"]].to_numpy().tolist():
        name, number = title if title not in used or title == label else f"{title} ({label})", 1
        while name in used:
            number += 1
            name = f"{title} ({number})"
        used.add(name)
        names[key] = name
    return styles["key"].map(names).astype("str")


def _last_size(name: str, code: str) -> str:
    """Within a known style, "Heron jeans 32" and HJ-XL tell a size too. A number in a code may be a colour."""
    ending = code.replace("_", "-").replace("/", "-").rpartition("-")
    in_name = recognised(name.rpartition(" ")[2]) if " " in name else ""
    return in_name or (recognised(ending[2]) if ending[0] and not ending[2].isdigit() else "")
