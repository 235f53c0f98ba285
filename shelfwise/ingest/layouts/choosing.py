"""The layouts of transactions, in the order in which they are tried, with the settings' own headers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from shelfwise.ingest.layouts.spellings import CHANNELS, MONEY_ROLES, PLAIN, RETURNS, TRAITS, listed
from shelfwise.ingest.settings import ColumnMap
from shelfwise.ingest.sheets.headers import Habit, Layout, header_key
from shelfwise.ingest.transactions import PROMOTION

# The exports of shop systems. To add one, give its marks, habits and headers in `SYSTEMS`.

_ADDED_BY_HAND = {
    role: headers
    for role, headers in PLAIN.items()
    if role in ("returned", "return_date", "category", "currency") or role.startswith(PROMOTION)
}


def _system(
    name: str,
    marks: str,
    *habits: Habit,
    like: Mapping[str, Sequence[str]] | None = None,
    **roles: str,
) -> Layout:
    """A system's export, known by having every header in `marks`. "a | b" stands for either."""
    headers = {role: listed(spellings) for role, spellings in roles.items()}
    headers |= {role: tuple(known) for role, known in (like or _ADDED_BY_HAND).items() if role not in headers}
    required = (("date",), ("product", "description"), MONEY_ROLES)
    if Habit.RETURNS in habits:
        return Layout(name, headers, [["order"]], marks=listed(marks), habits=frozenset(habits))
    return Layout(name, headers, required, marks=listed(marks), habits=frozenset(habits))


SYSTEMS = [
    _system(
        "shopify-orders",
        "Lineitem quantity, Lineitem price",
        Habit.ONLINE,
        Habit.ORDER_CELLS,
        Habit.AS_SHOWN,
        date="Created at, Paid at",
        product="Lineitem sku",
        description="Lineitem name",
        price="Lineitem price",
        quantity="Lineitem quantity",
        discount="Lineitem discount",
        order="Name, Id, Order ID",
        customer="Email",
        store="Source",
        is_shipped="Lineitem requires shipping",
        line_delivery="Lineitem fulfillment status",
        order_total="Total",
        payment_status="Financial Status",
        delivery_status="Fulfillment Status",
        cancelled="Cancelled at, Canceled at",
        order_discount="Discount Amount",
        order_refund="Refunded Amount",
        subtotal="Subtotal",
        tax="Taxes",
        shipping="Shipping",
    ),
    _system(
        "shopify-sales",
        "net_quantity | Net items sold, gross_sales | net_sales",
        Habit.ONLINE,
        Habit.TOTALS,
        date="day, date, week, month",
        product="variant_sku, Product variant SKU, sku, product, product id",
        description="product_title, product name",
        variant="variant_title, Product variant title",
        category="product_type, category",
        variant_of="product_id, product_title",
        order="order_name, order_id, order",
        store="Sales channel, api_client_title, POS location name, store",
        net_quantity="net_quantity, Net items sold",
        quantity="ordered_item_quantity, Quantity ordered",
        gross="gross_sales",
        discount="discounts",
        refund="returns, Sales reversals",
        amount="net_sales",
    ),
    _system(
        "woocommerce",
        "Item Cost, Order Number | Order ID, Item # | Order Status, Quantity (- Refund) | Item Name",
        Habit.ONLINE,
        Habit.ORDER_CELLS,
        Habit.WITHOUT_TAX,
        date="Order Date, Paid Date",
        product="SKU",
        description="Item Name, Product Name, Name",
        category="Category",
        platform_id="Variation Id",
        variant_of="Product Id",
        list_price="Item Cost Before Discount",
        price="Unit Price, Item Price, Price, Item Cost",
        net_quantity="Quantity (- Refund)",
        quantity="Quantity, Qty",
        order="Order Number, Order ID",
        customer="Email (Billing), Customer User Email",
        price_with_tax="Item Cost (inc. tax)",
        line_tax="Order Line Tax",
        status="Order Status",
        payment_method="Payment Method Title, Payment Method",
        order_refund="Order Refund Amount",
        subtotal_before_discount="Order Subtotal Amount",
        included_discount="Cart Discount Amount",
        tax="Order Total Tax Amount, Order Tax Amount",
        shipping="Order Shipping Amount",
    ),
    _system(
        "magento",
        "qty_ordered | Item Qty Ordered, increment_id | parent_item_id | product_type | row_total | Item SKU",
        Habit.ONLINE,
        Habit.CLOSED_IS_REFUNDED,
        like=PLAIN,
        product="sku, Item SKU",
        description="name, product name, Item Name",
        quantity="qty_ordered, Item Qty Ordered",
        order="increment_id, order_id, Order Number, Order",
        line_kind="product_type, Item Type",
        category="category, category_name, category_name_1",
        # Its `parent_id` is an order or an invoice.
        style="parent sku, style, style code, style number",
        gross="row_total",
        amount="Item Total",
    ),
    _system(
        "square",
        "Gross Sales, Price Point Name | Event Type | Modifiers Applied, Qty",
        date="Date",
        product="SKU",
        description="Item",
        variant="Price Point Name",
        category="Category",
        quantity="Qty",
        gross="Gross Sales",
        discount="Discounts",
        amount="Net Sales",
        tax="Tax",
        order="Transaction ID",
        customer="Customer ID",
        type="Event Type",
        store="Location",
    ),
    _system(
        "etsy",
        "Sale Date, Listing ID, Item Name",
        Habit.ONLINE,
        Habit.MONTH_FIRST,
        Habit.DISCOUNT_OF_ORDER,
        date="Sale Date",
        product="SKU",
        description="Item Name",
        price="Price",
        gross="Item Total",
        quantity="Quantity",
        discount="Discount Amount",
        order="Order ID",
        customer="Buyer",
    ),
    _system(
        "amazon-orders",
        "amazon-order-id | quantity-purchased, amazon-order-id | order-item-id, purchase-date, item-price",
        Habit.ONLINE,
        Habit.AS_SHOWN,
        date="purchase-date",
        product="sku, asin",
        description="product-name",
        gross="item-price",
        discount="item-promotion-discount",
        quantity="quantity, quantity-purchased, quantity-shipped",
        order="amazon-order-id, order-id",
        status="order-status",
        line_status="item-status",
        store="sales-channel",
        tax="item-tax",
    ),
    _system(
        "amazon-payments",
        "settlement id, product sales",
        Habit.ONLINE,
        Habit.DISCOUNT_HAS_SHIPPING,
        date="date/time",
        product="sku",
        description="description",
        gross="product sales",
        discount="promotional rebates",
        quantity="quantity",
        order="order id",
        type="type",
        store="marketplace",
        shipping="shipping credits, postage credits",
        tax="product sales tax",
    ),
    _system(
        "odoo",
        "Order Lines/Unit Price | Order Lines/Subtotal",
        Habit.HOME_MADE,
        like=PLAIN,
        product="Order Lines/Product/Internal Reference, Order Lines/Product, Order Lines/Products",
        price="Order Lines/Unit Price",
        amount="Order Lines/Subtotal",
        quantity="Order Lines/Quantity, Order Lines/Ordered Quantity",
        discount_rate="Order Lines/Discount (%)",
    ),
    _system(
        "amazon-fba-returns",
        "return-date, fnsku | detailed-disposition",
        Habit.RETURNS,
        return_date="return-date",
        product="sku, asin",
        description="product-name",
        quantity="quantity",
        order="order-id",
    ),
]


ISMS = "isms"
ONLINE_RETAIL = "online-retail"
MAPPED = "mapped"
_NAMES_RETURNS = re.compile(
    r"^(?!.*([\W_](and|with|incl)[\W_]|&)).*"
    r"(return|refund|retour|devoluc|credit.?(note|memo)|gutschrift|(?<![a-z])rma(?![a-z]))"
)

_CORE = (("date",), ("product",), MONEY_ROLES)
_REMEDY = 'Give the headers under [ingest.columns] in the settings, such as date = "Sold on".'
# For these an empty header in the settings means "not given"; for the others, "ignore the column".
_BASIC_ROLES = listed(
    "date, product, price, amount, quantity, customer, order, original_order, type, category, description"
)
# A header that is named for one of these may be in the table of returns alone.
OF_RETURNS = listed("returned, return_date, refund, original_order, line")
# What the later headers of `status = "a | b | c"` stand for in a table that has them all.
FURTHER_STATUSES = ("delivery_status", "line_delivery")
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
    marks=["HOUSEHOLD_ID | ORIGINAL_TICKET_NBR | CATEGORY_DESCRIPTION | SUB_CATEGORY_DESCRIPTION"],
    habits=frozenset({Habit.RESEARCH}),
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
    habits=frozenset({Habit.RESEARCH}),
)
_PLAIN = Layout("plain", PLAIN, _CORE, _REMEDY, habits=frozenset({Habit.HOME_MADE}))


def transaction_layouts(columns: ColumnMap, return_files: Sequence[str] | None = None) -> list[Layout]:
    """The layouts to try, in order.

    A column map overrides the known headers role by role, and every header that it names must be there,
    except in a table of returns, and except those of `TRAITS` and `OF_RETURNS`.
    """
    given = {
        PROMOTION + "own" if role == "promotion" else role: header
        for role, header in columns
        if role not in TRAITS
    }
    mapped = {role: alternatives(header) for role, header in given.items() if header}
    ignored = {role for role, header in given.items() if header == "" and role not in _BASIC_ROLES}
    # With its main columns renamed, a file is no longer known to follow a research data set's conventions.
    research = [] if mapped.keys() & {"date", "product", "type", "order"} else [_ISMS, _ONLINE_RETAIL]
    plain = replace(_PLAIN, name=MAPPED) if mapped else _PLAIN
    layouts = [
        layout if Habit.RETURNS in layout.habits else with_traits(_with_map(layout, mapped, ignored), columns)
        for layout in [*research, *SYSTEMS, plain]
    ]
    headers = {
        role: [*mapped.get(role, ()), *known] for role, known in RETURNS.items() if role not in ignored
    }
    returns = Layout(
        "returns",
        headers,
        [["product", "order", "original_order", "line"]],
        habits=frozenset({Habit.RETURNS}),
    )
    marks = ["return_date", "returned", "reason", *mapped.keys() & {"refund"}]
    by_header = replace(returns, required=[*returns.required, marks])
    return [*layouts, by_header, replace(returns, file_names=return_names(return_files))]


def alternatives(header: str) -> list[str]:
    """In the settings, "a | b" stands for either header, since the sales and the returns may differ."""
    return [*header.split(" | "), header] if " | " in header else [header]


def with_traits(layout: Layout, columns: ColumnMap) -> Layout:
    """The layout with the roles of `TRAITS` and `CHANNELS`. A header that the settings name may be in another table."""
    named = {role: [header] for role, header in columns if role in TRAITS and header is not None}
    return replace(
        layout,
        headers={**TRAITS, **CHANNELS, **layout.headers, **named},
        mapped=layout.mapped | named.keys(),
        extras=layout.extras | {*TRAITS, *CHANNELS, "variant_of"},
    )


def return_names(return_files: Sequence[str] | None) -> re.Pattern[str]:
    """What the name of a file or sheet of returns contains, in lower case."""
    if return_files is None:
        return _NAMES_RETURNS
    return re.compile("|".join(re.escape(name.casefold()) for name in return_files) or "(?!)")


def _with_map(layout: Layout, mapped: dict[str, list[str]], ignored: set[str]) -> Layout:
    if layout in SYSTEMS:
        # The system's own word on which of its columns are totals is better than the settings'.
        before = ("price", "gross", "list_price") if "amount" in mapped else MONEY_ROLES
        money = {header_key(header) for role in before for header in layout.headers.get(role, ())}
        mapped = {
            role: headers
            for role, headers in mapped.items()
            if role not in MONEY_ROLES or header_key(headers[0]) not in money
        }
    replaced = {*mapped, *ignored, *(MONEY_ROLES if "amount" in mapped else [])}
    if mapped.keys() & {"discount", "discount_rate"}:
        replaced |= {"discount", "discount_rate"}
    headers = mapped | {role: list(names) for role, names in layout.headers.items() if role not in replaced}
    for role, header in zip(FURTHER_STATUSES, mapped.get("status", [])[1:], strict=False):
        headers[role] = [header, *headers.get(role, ())]
    core = [[role for role in roles if role in headers] for roles in layout.required]
    required = [
        *(roles for roles in core if not mapped.keys() & roles),
        *([role] for role in mapped if role not in OF_RETURNS),
    ]
    return replace(layout, headers=headers, required=required, mapped=frozenset(mapped))
