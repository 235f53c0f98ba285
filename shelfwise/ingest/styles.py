"""Puts products into styles: by a column, else by the shop system's products, else by their names."""

import re
from collections.abc import Sequence
from functools import lru_cache

import pandas as pd

from shelfwise.base.labels import fold
from shelfwise.ingest.sheets.cells import MISSING

# Whether the products that share a key look like the sizes of one style.
#
# `products` has the columns product, name, stem and size. `prices` has a row for each `price` that a product has had,
# under that product's index.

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


# Recognises the sizes of clothes and shoes, and gives each one spelling.

SIZE_WORD = r"\b(?:size|sz|gr(?:ö|oe)(?:ss|ß)e|taille|talla|taglia|maat|pointure)\b"
_SAYS_SIZE = re.compile(rf"{SIZE_WORD}[.:]? ?")
_WORDS = {"small": "s", "medium": "m", "med": "m", "large": "l", "extra": "x"}
_FRACTIONS = {"1⁄2": " 1/2", "1⁄3": " 1/3", "2⁄3": " 2/3"}
_LETTER = r"(?:m|(?:x{0,5}|[2-6]x)[sl]|[1-6]x)"
_NUMBER = r"\d{1,3}(?:\.5| [12]/3)?"
# What follows a letter in brackets only explains it, as in M (38/40).
_LETTERS = re.compile(rf"({_LETTER})(?:/({_LETTER}))?(?: ?\([\d ./]+\))?")
_NUMBERS = re.compile(rf"(?:(eur?|uk|us) ?)?({_NUMBER}(?:/{_NUMBER})?)(?: ?(eur?|uk|us))?")
_WAIST = re.compile(
    r"w ?(\d\d)(?:[ /x]*l ?(\d\d))?|(\d\d) ?w(?:[ /x]*(\d\d) ?l)?|([2-4]\d) ?x ?(2[89]|3[0-8])"
)
_AGE = re.compile(r"(\d\d?(?:/\d\d?)?) ?(months?|mo|years?|yrs?|y|t)|(\d\d?/\d\d?) ?(m)")
_CUP = re.compile(r"(?:2[68]|[34][02468]|[6-9][05])(?:aa|[a-f]|dd)")
_NO_SIZE = MISSING | {"none", "na", "default title"}
_ONE_SIZE = {"one size", "onesize", "os", "o/s", "one size fits all"}


def size_label(text: str) -> str:
    """Of what is known to be a size. One that is not recognised, such as Queen, is only put in capitals."""
    if (key := fold(text)) in _NO_SIZE:
        return ""
    if key in _ONE_SIZE:
        return "ONE SIZE"
    return recognised(f"size {key}") or size_among(key.split(" / "))[0] or key.upper()


def size_among(options: Sequence[str]) -> tuple[str, list[str]]:
    """The size among a variant's options, and the other options. A waist and a length make one size."""
    sizes = [recognised(option) for option in options]
    others = [option for option, size in zip(options, sizes, strict=True) if option and not size]
    return "/".join(filter(None, sizes)), others


@lru_cache(maxsize=65536)
def recognised(text: str) -> str:
    """The label of a size, or "" if the text is none."""
    key, is_said = _SAYS_SIZE.subn("", text.casefold())
    key = _plain(key)
    if found := _LETTERS.fullmatch(key):
        return "/".join(_letter(each) for each in found.groups() if each)
    if found := _NUMBERS.fullmatch(key):
        system = found[1] or found[3] or ""
        if not (is_said or system or all(map(_is_worn, re.sub(" [12]/3", "", found[2]).split("/")))):
            return ""
        return f"{system.upper()} {found[2]}" if system in ("uk", "us") else found[2]
    if found := _WAIST.fullmatch(key):
        return "/".join(filter(None, found.groups()))
    if found := _AGE.fullmatch(key):
        return (found[1] or found[3]) + (found[2] or found[4])[0].upper()
    return key.upper() if _CUP.fullmatch(key) else ""


def _plain(key: str) -> str:
    """With one way to write halves, pairs and the words for letters."""
    key = fold(key)
    for sign, fraction in _FRACTIONS.items():
        key = key.replace(sign, fraction).replace("  ", " ")
    key = re.sub(r"small|medium|med|large|extra", lambda word: _WORDS[word[0]], key)
    key = re.sub(r"(?<=x)[ -](?=[xsl](?![ \d]*\d))", "", key)
    key = re.sub(r"(?<=\d)(?:,5| 1/2)\b", ".5", key)
    return re.sub(r" ?[-–/] ?", "/", re.sub(r"(?<=\d)[.,]0\b", "", key))


def _letter(key: str) -> str:
    """2XL is XXL, and XXXL is 3XL."""
    if key[-1] == "x":
        return key.upper()
    count = int(key[0]) if key[0].isdigit() else len(key) - 1
    return (f"{count}X" if count > 2 else "X" * count) + key[-1].upper()


def _is_worn(number: str) -> bool:
    """Dresses, shoes and waists, or a child's height in centimetres. 1 and 007 are the numbers of a series."""
    if number.startswith("0"):
        return number in ("0", "00")
    return 2 <= float(number) <= 60 or (float(number) <= 176 and float(number) % 6 == 2)


# Splits a name such as "Heron jeans - Blue / 32" into its stem and its size.

# Each gives a title and its options. A bare last word is not enough: "Paper star L" may be another product.
_FORMS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(.+) [-–—] (\d\d - \d\d)",
        r"(.+) [-–—|] (.+)",
        r"(.+?) ?[(\[](?!1?\d[)\]])([^()\[\]]+)[)\]]",
        r"(.+?)(?:, | / )(?!1?\d$)(.+)",
        rf"(.+?) ({SIZE_WORD}.+)",
    )
]
_COLOUR = re.compile(
    r"(?:[^\W\d]+[ /-]){0,2}(?:black|white|gr[ae]y|blue|navy|red|green|yellow|orange|pink|purple|brown|beige|cream"
    r"|ivory|khaki|olive|tan|teal|burgundy|charcoal|indigo|ecru|natural|sand|stone|gold|silver|multi"
    r"|schwarz|wei(?:ss|ß)|grau|blau|rot|grün|noir|blanc|gris|bleu|rouge|vert|negro|blanco|azul|rojo|verde)",
    re.IGNORECASE,
)
_SERIAL = re.compile(r"\d+|[^\W\d]")


def split_names(names: pd.Series) -> pd.DataFrame:
    """Each name's `stem` and `size`. Both are empty if it has no size, or is one of a series such as A to Z."""
    codes, distinct = pd.factorize(names)
    parts = pd.DataFrame([_split(name) for name in distinct.tolist()], columns=["stem", "size"], dtype="str")
    key = pd.Series(pd.factorize(parts["stem"].str.lower())[0])
    parts.loc[key.isin(key[parts["size"] == ""].unique())] = ""
    return parts.take(codes).set_axis(names.index)


def _split(name: str) -> tuple[str, str]:
    """A stem without a size marks a series, in which "Mug - M" and "Card - 30" are no sizes either."""
    for form in _FORMS:
        if (found := form.fullmatch(name)) and any(map(str.isalpha, found[1])):
            size, rest = _options(found[2])
            if size:
                return f"{found[1]} - {rest}" if rest else found[1], size
            if _SERIAL.fullmatch(found[2]):
                return found[1], ""
    return "", ""


@lru_cache(maxsize=65536)
def _options(text: str) -> tuple[str, str]:
    """The size, and the options that may make it another product: all but colours."""
    size, others = size_among(re.split(" / |, ", text))
    if not size and "/" in text and not any(map(str.isdigit, text.partition("/")[0])):
        size, others = size_among(text.split("/", 1))
    return size, " / ".join(option for option in others if not _COLOUR.fullmatch(option))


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
