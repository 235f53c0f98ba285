"""The headers of each layout of transactions."""

from shelfwise.ingest.headers import Layout
from shelfwise.ingest.settings import ColumnMap

ISMS = "isms"
ONLINE_RETAIL = "online-retail"
MAPPED = "mapped"

PRODUCT_HEADERS = (
    *("product id", "product code", "sku", "stock code", "item id", "item code", "product", "item"),
    "article",
)
_CORE = (("date",), ("product",), ("price", "amount"))
_REMEDY = 'Give the headers under [ingest.columns] in the settings, such as date = "Sold on".'

_ISMS = Layout(
    ISMS,
    {
        "date": ["TRANSACTION_DATE"],
        "product": ["PRODUCT_ID"],
        "price": ["UNIT_PRICE"],
        "amount": ["EXTENDED_PRICE"],
        "quantity": ["QUANTITY"],
        "customer": ["HOUSEHOLD_ID"],
        "order": ["TRANSACTION_NBR"],
        "original_order": ["ORIGINAL_TICKET_NBR"],
        "type": ["TRANSACTION_TYPE"],
        "category": ["CATEGORY_DESCRIPTION"],
        "subcategory": ["SUB_CATEGORY_DESCRIPTION"],
        "description": ["PRODUCT_DESCRIPTION"],
    },
    (*_CORE, ("type",), ("original_order", "subcategory", "category", "customer")),
)
_ONLINE_RETAIL = Layout(
    ONLINE_RETAIL,
    {
        "date": ["InvoiceDate"],
        "product": ["StockCode"],
        "price": ["UnitPrice", "Price"],
        "quantity": ["Quantity"],
        "customer": ["CustomerID"],
        "order": ["InvoiceNo", "Invoice"],
        "category": ["Category"],
        "description": ["Description"],
    },
    (*_CORE, ("order",), ("quantity",)),
)
_PLAIN = Layout(
    "plain",
    {
        "date": ["date", "order date", "transaction date", "invoice date", "sale date", "timestamp", "day"],
        "product": ["product", *(name for name in PRODUCT_HEADERS if name != "product")],
        "price": ["unit price", "price"],
        "amount": ["line total", "extended price"],
        "quantity": ["quantity", "qty", "units"],
        "customer": ["customer", "customer id", "household id"],
        "order": ["order", "order id", "order number", "order no", "invoice", "invoice no", "receipt"],
        "original_order": ["original order"],
        "type": ["transaction type", "type"],
        "category": ["category", "product category"],
        "subcategory": ["subcategory"],
        "description": ["description", "product description", "product name", "item name"],
    },
    _CORE,
    _REMEDY,
)


def transaction_layouts(columns: ColumnMap) -> list[Layout]:
    """The layouts to try, in order.

    A column map overrides the known headers role by role, and every header that it names must be there.
    """
    known = [_ISMS, _ONLINE_RETAIL, _PLAIN]
    mapped = {role: [header] for role, header in columns if header}
    if not mapped:
        return known
    layouts = []
    for layout in known:
        replaced = {*mapped, "price"} if "amount" in mapped else set(mapped)
        headers = mapped | {
            role: list(names) for role, names in layout.headers.items() if role not in replaced
        }
        core = [[role for role in roles if role in headers] for roles in layout.required]
        required = [*(roles for roles in core if not mapped.keys() & roles), *([role] for role in mapped)]
        # With its main columns renamed, a file is no longer known to follow a layout's conventions.
        if layout is _PLAIN:
            layouts.append(Layout(MAPPED, headers, required, _REMEDY))
        elif not mapped.keys() & {"date", "product", "type", "order"}:
            layouts.append(Layout(layout.name, headers, required))
    return layouts
