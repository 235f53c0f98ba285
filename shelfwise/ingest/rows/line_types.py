"""What a row's code, name or type says that it is, before its numbers are looked at."""

import re

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold, label_key
from shelfwise.base.text import listing
from shelfwise.ingest.layouts.choosing import ISMS, ONLINE_RETAIL
from shelfwise.ingest.rows.order_cells import Orders
from shelfwise.ingest.rows.statuses import CANCELLED, NO, YES, meaning_of
from shelfwise.ingest.settings import IngestSettings
from shelfwise.ingest.sheets.cells import MISSING, labels_where
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import Sheet
from shelfwise.ingest.tables import KINDS, RETURN, SALE, first_that_holds

# Lines that are no merchandise: postage, gift cards, and services that are added to an order.

_FEE = re.compile(
    r"(dotcom |next day )?(postage|shipping|delivery|carriage|freight|packing|handling)"
    r"( (fee|charge|cost|protection|insurance)s?)?|bank charges|custom amount|tip"
    r"|(dotcomgiftshop |e-?)?gift (card|voucher)( (- )?\W?[\d.]+)?"
    r"|.*\b(shipping|package|parcel|delivery|order) (protection|insurance)( by \w+)?(\W+[\w$£€.]*\d[\w.)]*)?"
)
# At the end of the name but for its amount, which leaves a "gift card holder" a product.
_GIFT_CARD = re.compile(
    r"(\b(e-?)?gift ?(card|voucher|certificate)s?|gutschein|carte cadeau|tarjeta (de )?regalo|cadeaubon)"
    r"(\W+\w{0,3}\W*\d[\d.,]*\W*\w{0,3})?\W*$"
)
_SERVICE = re.compile(
    r"\b(protection|insurance|warranty|coverage|gift ?(card|voucher|certificate|wrap\w*)|tips?|gratuity|donation"
    r"|fees?|surcharge|deposit|carbon (offset|neutral)|store credit|free returns)\b"
)
_FEWEST_ADD_ON_ORDERS, _ADD_ON_SHARE = 10, 0.2


def are_fees(rows: pd.DataFrame, settings: IngestSettings) -> BoolArray:
    """Whether each row's `product` and `description`, both categorical, say that it is no merchandise."""
    excluded = {fold(code) for code in settings.exclude_products}
    is_fee = labels_where(rows["product"], lambda code: fold(code) in excluded or _FEE.fullmatch(fold(code)))
    return is_fee | labels_where(rows["description"], lambda name: _FEE.fullmatch(fold(name)))


def seem_fees(
    sheet: Sheet, rows: pd.DataFrame, money: FloatArray, is_known: BoolArray, warnings: list[Finding]
) -> BoolArray:
    """Gift cards and services under names of their own. What the file says is shipped is merchandise."""
    if sheet.has(Habit.RESEARCH):
        return np.zeros(len(rows), dtype=bool)
    product = rows["product"].cat.codes.to_numpy()

    def on_some_line(holds: BoolArray) -> BoolArray:
        return np.bincount(product, holds)[product] > 0

    def named(pattern: re.Pattern[str], *columns: str) -> BoolArray:
        found = [labels_where(rows[each], lambda name: pattern.search(fold(name))) for each in columns]
        return np.asarray(np.any(found, axis=0))

    # A till marks everything that it sells as not shipped, so products are judged and not lines.
    is_shipped = on_some_line(sheet.cells("is_shipped").where(lambda cell: fold(cell) in YES))
    is_bodiless = ~is_shipped & sheet.cells("is_shipped").where(lambda cell: fold(cell) in NO - MISSING)
    # A greeting card may be called a gift card too, but does not cost a round sum.
    is_fee = named(_GIFT_CARD, "product", "description", "category") & ~is_shipped
    if is_fee.any():
        is_fee &= is_bodiless | (np.bincount(product, money % 5 > 0) < np.bincount(product) / 2)[product]
    if is_bodiless.any() and is_shipped.any():
        is_service = named(_SERVICE, "product", "description")
        is_fee |= is_bodiless & _are_added_on(rows, is_shipped, is_service)
    if (is_fee := is_fee & ~is_known).any():
        names = rows["description"][is_fee].astype("str").str.partition(" - ")[0]
        names = names.mask(names == "", rows["product"][is_fee].astype("str"))
        warnings.append(
            Finding(
                "services_set_aside",
                Severity.CAVEAT,
                f"{sheet.label}: {is_fee.sum():,} line(s) were taken for gift cards or added services, and set "
                f"aside as fee: {listing(sorted(set(names)))}. To plan for one, give it another name and mark it "
                "as shipped.",
            )
        )
    return is_fee


def _are_added_on(rows: pd.DataFrame, is_shipped: BoolArray, is_service: BoolArray) -> BoolArray:
    """A download is also bought alone. A service comes with goods, and has a name that says so or is very common."""
    orders = Orders(rows["order"].array)
    name = rows["description"].map(lambda text: re.sub(r"\W*\d.*| - .*", "", text)).astype("str")
    lines = pd.Series(orders.total(is_shipped) > 0).groupby(name.to_numpy())
    count, with_goods = (lines.transform(how).to_numpy() for how in ("size", "mean"))
    is_common = count >= max(_FEWEST_ADD_ON_ORDERS, _ADD_ON_SHARE * len(np.unique(orders.code)))
    return np.asarray((is_service & (with_goods >= 0.5)) | (is_common & (with_goods > 0.97)))


_DISCOUNT = re.compile(r"\b(discount|coupon|voucher|promo(tion)?|rabatt)\b")
_ONLINE_RETAIL_FEE = re.compile(r"post|dot|c2|c3|m|s|b|cruk|amazonfee|bank charges|adjust\d*|test\d+|gift_.*")
_ISMS_TYPES = {"1": SALE, "2": RETURN, "3": "service_contract", "4": "service_contract"}
_USUAL_SALES = dict.fromkeys(["payment", "order", "sold", "sales", "invoice"], SALE)
_USUAL_RETURNS = dict.fromkeys(["returned", "refunded", "returns", "credit note", "credit memo"], RETURN)


def declared_kinds(
    sheet: Sheet, rows: pd.DataFrame, quantity: FloatArray, settings: IngestSettings
) -> pd.Categorical:
    """SALE where nothing marks the row. The sign of the quantity is not yet considered."""
    is_fee = are_fees(rows, settings)
    if sheet.header.layout.name == ONLINE_RETAIL:
        return first_that_holds(
            (
                is_fee
                | labels_where(rows["product"], lambda code: _ONLINE_RETAIL_FEE.fullmatch(code.lower())),
                "fee",
            ),
            (labels_where(rows["product"], lambda code: code == "D"), "adjustment"),
            (labels_where(rows["order"], lambda order: order[:1] in ("C", "c")), RETURN),
            ((quantity < 0) & labels_where(rows["customer"], lambda id_: not id_), "write_off"),
        )
    kinds = _typed_kinds(sheet, settings)
    kinds[is_fee] = "fee"
    return kinds


def _typed_kinds(sheet: Sheet, settings: IngestSettings) -> pd.Categorical:
    types = sheet.ids("type")
    words = [label_key(word) for word in types.categories]
    meanings = _USUAL_RETURNS | {label_key(word): SALE for word in settings.sale_types}
    meanings |= {label_key(word): RETURN for word in settings.return_types}
    if sheet.header.layout.name == ISMS:
        meanings = _ISMS_TYPES | meanings
    elif not settings.columns.type and not meanings.keys() & words:
        # A column that merely happens to be headed "type".
        meanings = dict.fromkeys(words, SALE)
    cancelled = {word: "cancelled" for word in words if meaning_of(word, settings) == CANCELLED}
    meanings = {"": SALE} | _USUAL_SALES | cancelled | meanings
    return pd.Categorical([meanings.get(word, "adjustment") for word in words], dtype=KINDS).take(types.codes)


def is_discount_row(sheet: Sheet, rows: pd.DataFrame, is_negative: BoolArray) -> BoolArray:
    """Rows such as "Coupon, −5.00", which lower the price of their order's other lines."""
    if not sheet.has(Habit.HOME_MADE) or not is_negative.any():
        return np.zeros(len(rows), dtype=bool)
    is_named = labels_where(rows["product"], lambda code: _DISCOUNT.search(fold(code)))
    is_named |= labels_where(rows["description"], lambda name: _DISCOUNT.search(fold(name)))
    # A "Promo mug" that is also sold is a product.
    product = rows["product"].cat.codes.to_numpy()
    is_named &= ~np.isin(product, product[~is_negative])
    return is_negative & (is_named | sheet.cells("type").where(lambda kind: _DISCOUNT.search(fold(kind))))
