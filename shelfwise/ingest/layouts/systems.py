"""The exports of shop systems. To add one, give its marks, habits and headers in `SYSTEMS`."""

from collections.abc import Mapping, Sequence

from shelfwise.ingest.layouts.spellings import MONEY_ROLES, PLAIN, listed
from shelfwise.ingest.sheets.headers import Habit, Layout
from shelfwise.ingest.transactions import PROMOTION

_ADDED_BY_HAND = {
    role: headers
    for role, headers in PLAIN.items()
    if role in ("returned", "return_date", "category") or role.startswith(PROMOTION)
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
        Habit.ORDER_CELLS,
        date="Created at, Paid at",
        product="Lineitem sku",
        description="Lineitem name",
        price="Lineitem price",
        quantity="Lineitem quantity",
        discount="Lineitem discount",
        order="Name, Id",
        customer="Email",
        store="Source",
        currency="Currency",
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
        Habit.TOTALS,
        date="day, date, week, month",
        product="variant_sku, Product variant SKU, sku, product, product id",
        description="product_title, product name",
        variant="variant_title, Product variant title",
        category="product_type, category",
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
        Habit.ORDER_CELLS,
        date="Order Date, Paid Date",
        product="SKU",
        description="Item Name, Product Name, Name",
        category="Category",
        platform_id="Variation Id",
        list_price="Item Cost Before Discount",
        price="Unit Price, Item Price, Price, Item Cost",
        net_quantity="Quantity (- Refund)",
        quantity="Quantity, Qty",
        order="Order Number, Order ID",
        customer="Email (Billing), Customer User Email",
        currency="Currency",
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
        Habit.CLOSED_IS_REFUNDED,
        like=PLAIN,
        product="sku, Item SKU",
        description="name, product name, Item Name",
        quantity="qty_ordered, Item Qty Ordered",
        order="increment_id, order_id, Order Number, Order",
        line_kind="product_type, Item Type",
        category="category, category_name, category_name_1",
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
        currency="Currency",
    ),
    _system(
        "amazon-orders",
        "amazon-order-id | quantity-purchased, amazon-order-id | order-item-id, purchase-date, item-price",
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
        currency="currency",
    ),
    _system(
        "amazon-payments",
        "settlement id, product sales",
        date="date/time",
        product="sku",
        description="description",
        gross="product sales",
        discount="promotional rebates",
        quantity="quantity",
        order="order id",
        type="type",
        store="marketplace",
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
