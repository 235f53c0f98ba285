"""Whether the products that share a key look like the sizes of one style.

`products` has the columns product, name, stem and size. `prices` has a row for each `price` that a product has had,
under that product's index.
"""

import pandas as pd

# The sizes of a garment cost about the same. Those of a candle or a rug do not.
_WIDEST_PRICE_RATIO = 1.25
_MOST = 2 / 3


def differ_only_in_size(key: pd.Series, products: pd.DataFrame, prices: pd.DataFrame) -> pd.Series:
    """For each product, whether its group has several sizes, and is not priced by size."""
    groups = pd.DataFrame({"key": pd.factorize(key)[0], "size": products["size"]})[key != ""]
    priced = prices.join(groups, how="inner")
    highest = priced.groupby(["key", "size"])["price"].max().groupby("key")
    is_apart = highest.max() > _WIDEST_PRICE_RATIO * highest.min()
    # A size that sold only in a markdown has had a price in common with another.
    distinct = priced.drop_duplicates()
    apart = is_apart.index[is_apart].difference(
        distinct["key"][distinct.duplicated(["key", "price"])].unique()
    )
    is_style = (groups.groupby("key")["size"].transform("nunique") > 1) & ~groups["key"].isin(apart)
    return is_style.reindex(key.index, fill_value=False)


def is_attribute(key: pd.Series, products: pd.DataFrame, prices: pd.DataFrame) -> bool:
    """Whether a column holds words such as Casual, each of which stands for many different goods."""
    key = key[(key != "") & key.duplicated(keep=False)]
    if key.empty:
        return False
    products, group = products.loc[key.index], pd.Series(pd.factorize(key)[0], key.index, name="group")
    count = group.value_counts().sort_index()

    def mostly_one(values: pd.Series) -> pd.Series:
        pairs = values.to_frame("value").join(group, how="inner").value_counts()
        return pairs.groupby("group").max().reindex(count.index, fill_value=0) >= _MOST * count

    stem, size, name = products["stem"], products["size"], products["name"]
    is_unnamed = (name == products["product"]) & ~name.str.contains(" ", regex=False)
    one_name = mostly_one(stem.where(stem != "", name.mask(is_unnamed, "")))
    own_sizes = size.mask(size == "").groupby(group).nunique() == count
    texts = (products["product"] + " " + name).str.lower().tolist()
    is_quoted = pd.Series([word in text for word, text in zip(key.tolist(), texts, strict=True)], key.index)
    is_code = (key.str.contains(r"\d") | is_quoted).groupby(group).all()
    is_style = mostly_one(stem[stem != ""]) | (one_name & own_sizes)
    is_style |= mostly_one(prices["price"]) & (one_name | own_sizes | is_code)
    return bool(count[is_style].sum() < count.sum() / 2)
