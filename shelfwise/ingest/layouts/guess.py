"""Guesses the roles of unknown columns, and points out ignored columns that may matter."""

import json
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from shelfwise.ingest.sheets.cells import CellError, Cells, clean_text, fold
from shelfwise.ingest.sheets.dates import read_dates
from shelfwise.ingest.sheets.headers import Header
from shelfwise.ingest.sheets.numbers import NumberColumn

# Parts of headers, in the order in which roles claim them. These only suggest; nothing is read by them.
_HINTS = {
    "return_date": r"(return|refund|retour).*(dat|day|time)|dat.*(return|refund|retour)",
    "returned": r"return|refund|retour|devol|devuel|rück|sent.?back|came.?back|\brma\b",
    "status": r"status|statut|estado|stato|cancel|void|storn|(order|line|payment).?state|outcome",
    "discount": r"disc(?!onti|l|r|o[vg]|$)|coupon|voucher|rebate|markdown|rabatt|remise|descuento|sconto|korting",
    "promotion": r"promo|advert",
    "store": r"(?<!re)store|shop(?!p|if)|branch|outlet|channel|location|\bsite\b|filiale|magasin|tienda|kanal",
    "date": r"dat(e|um|a)|day|time|when|fecha|\btag\b|jour|week|\bdt\b|sold.?on",
    "quantity": r"q(uan)?t|units|count\b|pcs|menge|anzahl|stück|cantidad|aantal|antal|how.?many|^(no|n|sold)$",
    "amount": r"total|amount|amt|revenue|sales|value|summe|betrag|umsatz|montant|importe|bedrag|takings",
    "price": r"price|preis|prix|precio|prezzo|preço|prijs|pris|each|\brate\b|cost|paid",
    "customer": r"cust|client|buyer|user|member|kunde|klant|e-?mail",
    "order": r"order|invoice|receipt|ticket|basket|bestell|auftrag|beleg|rechnung|commande|pedido|factur|trans",
    "category": r"categ|catég|kategor|group|gruppe|dept",
    "description": r"desc|name|title|bezeichnung|libell",
    "product": r"prod|item|sku|art[ií][ck]|code|style|model|\bref|ware|what",
}
_KINDS_THAT_MATTER = {
    "return_date": "a date of return",
    "returned": "a return",
    "status": "a status",
    "discount": "a discount",
    "promotion": "a promotion",
    "store": "a store",
}
_SAME_KIND = {
    "returned": {"returned", "refund", "order_refund", "return_date"},
    "discount": {"discount", "discount_rate", "order_discount"},
    "store": {"store"},
}
_OF_THE_CUSTOMER = re.compile("marital|customer|member|loyalty|billing|returning|employ")
_DETAIL = re.compile("reason|code|name|type|note|id$|city|country")


def guess_columns(header: Header) -> str:
    """A block of settings to paste, for a header that fits no layout; empty if there is nothing to guess."""
    cells = header.cells
    known = set(header.columns) | (
        {"price", "amount"} if header.columns.keys() & {"price", "amount"} else set()
    )
    free = [at for at, cell in enumerate(cells) if cell and at not in header.columns.values()]
    values = {at: [row[at] for row in header.sample if at < len(row) and clean_text(row[at])] for at in free}
    guessed: dict[str, int] = {}

    def claim(role: str, is_likely: Callable[[int], object]) -> None:
        fits = _FITS.get(role, lambda _: True)
        found = [at for at in free if is_likely(at) and (not values[at] or fits(values[at]))]
        if found and role not in known and role not in guessed:
            guessed[role] = found[0]
            free.remove(found[0])

    for role, hint in _HINTS.items():
        claim(role, lambda at, hint=hint: re.search(hint, fold(cells[at])))  # type: ignore[misc]
    if "product" not in known | guessed.keys():
        name = guessed.pop("description", header.columns.get("description"))
        guessed |= {} if name is None else {"product": name}
    # Where the headers say nothing, the cells may.
    claim("date", lambda at: values[at] and not _are_numbers(values[at]))
    claim("product", lambda at: len(set(values[at])) < len(values[at]) and not _are_numbers(values[at]))
    claim("product", lambda at: values[at] and not _are_numbers(values[at]))
    claim("quantity", lambda at: values[at] and _are_counts(values[at]))
    if "amount" not in guessed:
        claim("price", lambda at: values[at] and not re.search("key|id$|number|line", fold(cells[at])))
    if "price" in guessed and "amount" in guessed:
        del guessed["amount"]
    if not guessed:
        return ""
    lines = [f"{role} = {_quoted(cells[guessed[role]])}" for role in sorted(guessed, key=guessed.__getitem__)]
    return "\n".join(
        ["Check this guess, and paste it into the settings file:", "", "[ingest.columns]", *lines]
    )


def about_ignored(header: Header, used: set[str], on_purpose: set[str]) -> list[str]:
    """A sentence for each column without a role that looks like a status, a return, a discount or a store."""
    taken = {header.columns[role] for role in used if role in header.columns}
    sentences = []
    for at, cell in enumerate(header.cells):
        text = fold(cell).replace("_", " ")
        role = next((role for role in _KINDS_THAT_MATTER if re.search(_HINTS[role], text)), None)
        if not role or role in on_purpose or at in taken or _OF_THE_CUSTOMER.search(text):
            continue
        if not (_SAME_KIND.get(role, set()) & used and _DETAIL.search(text)):
            sentences.append(
                f"The column {cell[:40]!r} looks like {_KINDS_THAT_MATTER[role]}, and was ignored. If it is "
                f"one, set {role} = {_quoted(cell)} under [ingest.columns]."
            )
    return sentences


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _numbers(values: Sequence[Any]) -> np.ndarray:
    try:
        return NumberColumn(Cells.of(values)).read(".")
    except CellError:
        return np.zeros(len(values))


def _are_numbers(values: Sequence[Any]) -> bool:
    return bool(np.isfinite(_numbers(values)).mean() > 0.7)


def _are_counts(values: Sequence[Any]) -> bool:
    numbers = _numbers(values)
    return bool(np.mean(numbers == np.rint(numbers)) > 0.9 and np.nanmedian(numbers) <= 3)


def _are_dates(values: Sequence[Any]) -> bool:
    try:
        return bool(np.isfinite(read_dates(Cells.of(values), "dmy")[0]).mean() > 0.7)
    except CellError:
        return True


_FITS: dict[str, Callable[[Sequence[Any]], bool]] = {
    "date": _are_dates,
    **dict.fromkeys(["quantity", "amount", "price", "discount"], _are_numbers),
}
