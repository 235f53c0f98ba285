"""Splits a name such as "Heron jeans - Blue / 32" into its stem and its size."""

import re
from functools import lru_cache

import pandas as pd

from shelfwise.ingest.styles.sizes import SIZE_WORD, size_among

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
