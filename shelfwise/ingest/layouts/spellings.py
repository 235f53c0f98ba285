"""The headers that each role has in files of no particular system, best first."""

from shelfwise.ingest.transactions import PROMOTION


def listed(headers: str) -> tuple[str, ...]:
    return tuple(header.strip() for header in headers.split(","))


MONEY_ROLES = ("price", "gross", "list_price", "amount")
PRODUCT_NAMES = listed("product name, item name, product title, item title, lineitem name, article name")
PRODUCT_HEADERS = listed(
    """product, product id, product code, sku, stock code, item id, item code, item, article, product sku,
    item sku, variant sku, lineitem sku, seller sku, merchant sku, sku code, sku id, product key, product number,
    product no, item number, item no, item nbr, article id, article number, article no, variant id, upc, ean,
    gtin, barcode, asin"""
)
SKU_HEADERS = tuple(header for header in PRODUCT_HEADERS if "sku" in header)
RETURN_DATES = listed(
    """return date, returned date, date returned, returned at, returned on, date of return, refund date,
    refunded date, date refunded, refunded at, refunded on, return request date, return timestamp"""
)
RETURNED = listed(
    """return quantity, returned quantity, quantity returned, return qty, returned qty, qty returned,
    units returned, returned units, return units, items returned, refunded quantity, quantity refunded,
    refund quantity, refunded qty, qty refunded, refund qty, item qty refunded, returned, is returned,
    was returned, return, is return, return flag, returned flag, return shipment, returns, refunded,
    is refunded"""
)
_PROMOTIONS = listed(
    """deal, feature, featured, display, promotion, promo, on promotion, on promo, is promo, is promotion,
    promo flag, promotion flag, promoted, advertised, advertising, mailer, flyer, campaign"""
)

PLAIN = {
    "date": listed(
        """date, order date, transaction date, invoice date, sale date, timestamp, day, sales date, date sold,
        sold date, sold on, sold at, date of sale, purchase date, date of purchase, date ordered, ordered at,
        ordered on, created at, date created, created date, created on, order created at, order timestamp,
        transaction timestamp, order datetime, datetime, order time, transaction time, purchased at,
        receipt date, paid at, week start, week starting, week start date, week beginning, week commencing,
        week of, week end, week ending, week end date, week ending date, week, month"""
    ),
    "product": (*PRODUCT_HEADERS, *PRODUCT_NAMES),
    "price": listed(
        """unit price, price, item price, price each, price per unit, price per item, product price,
        selling price, sale price, sales price, sell price, unit selling price, price paid, paid price,
        lineitem price, average price, avg price"""
    ),
    "amount": listed(
        """line total, extended price, net sales, net amount, net total, net revenue, line amount, row total,
        item total, sales value, sales amount, sale amount, sales, revenue, total price, amount paid,
        total sales, total revenue, total amount, amount, total, turnover"""
    ),
    "list_price": listed("list price, shelf price, regular price, original price, full price, retail price"),
    "gross": listed("gross sales, gross amount, gross total, gross revenue"),
    "quantity": listed(
        """quantity, qty, units, units sold, quantity sold, qty sold, order quantity, order qty, quantity ordered,
        qty ordered, ordered quantity, item quantity, item qty, product quantity, product qty, sales quantity,
        sales qty, unit sales, sales units, items sold, quantity purchased, lineitem quantity, total units,
        pieces, pcs, sold, number sold, number of units"""
    ),
    "customer": listed(
        """customer, customer id, household id, user id, client id, buyer id, member id, customer key,
        customer number, customer no, customer code, household key, customer email, email, client, buyer,
        customer name"""
    ),
    "order": listed(
        """order, order id, order number, order no, invoice, invoice no, receipt, invoice number, invoice id,
        receipt number, receipt no, receipt id, order name, order ref, order reference, sales order number,
        increment id, basket id, transaction id, transaction number, transaction no, ticket number, sale id,
        order item id, line item id"""
    ),
    "original_order": listed(
        "original order, original order id, original order number, original invoice, original receipt"
    ),
    "type": listed("transaction type, type, event type, line type, record type, document type, sale kind"),
    "category": listed("category, product category, category name, item category, product type, department"),
    "subcategory": listed("subcategory, product subcategory"),
    "description": ("description", "product description", *PRODUCT_NAMES, "item description"),
    "sku": SKU_HEADERS,
    "handle": listed("handle, product handle, url handle"),
    "store": listed(
        """store, store id, store name, store number, store no, store nbr, store num, store code, store key,
        store location, shop, shop id, shop name, branch, outlet, channel, sales channel, marketplace, location"""
    ),
    "currency": listed("currency, currency code"),
    "status": listed("status, order status, transaction status, sale status, order state"),
    "line_status": listed("line status, item status, return status, refund status"),
    "payment_status": listed("payment status, financial status"),
    "delivery_status": listed("delivery status, shipping status, fulfillment status, fulfilment status"),
    "payment_method": listed("payment method, payment method title"),
    "cancelled": listed(
        """cancelled at, canceled at, cancelled, canceled, is cancelled, is canceled, cancellation date,
        cancel date, date cancelled, cancelled date, cancelled on, void, voided, is void"""
    ),
    "cancelled_quantity": listed(
        "qty canceled, qty cancelled, quantity cancelled, quantity canceled, item qty canceled"
    ),
    "delivered": listed("delivery date, date delivered, delivered date, delivered at, delivered on"),
    "parent": listed("parent item id, parent line id, parent line"),
    "return_date": RETURN_DATES,
    "returned": RETURNED,
    "order_refund": listed("order refund amount, order refund, total refunded, order refunded amount"),
    "refund": listed("refund amount, refunded amount, amount refunded, return amount, refund, refunds"),
    "discount_rate": listed(
        "discount %, discount pct, discount percentage, discount rate, % discount, % off"
    ),
    "order_discount": listed(
        "order discount, order discount amount, cart discount, cart discount amount, voucher amount"
    ),
    "discount": listed(
        """discount amount, line discount, item discount, discount, discounts, discount value, total discount,
        discount applied, unit discount, unit price discount, lineitem discount, retail disc"""
    ),
    "tax": listed("tax, tax amount, taxes, vat, vat amount, sales tax"),
    "shipping": listed("shipping, shipping amount, shipping cost, shipping fee, postage"),
    **{PROMOTION + header.replace(" ", "_"): (header,) for header in _PROMOTIONS},
}

# A table of returns may repeat the date and the quantity of the sale, which are then not the return's.
RETURNS = {
    "return_date": RETURN_DATES,
    "returned": RETURNED,
    "date": listed("date, transaction date, timestamp, day, created at, date created, week, month"),
    "refund": (*PLAIN["refund"], *listed("refund total, total refunded, amount, total")),
    "status": listed("return status, return request status, refund status, status"),
    "order": (*PLAIN["order"], "amazon order id"),
    "reason": listed(
        "return reason, refund reason, reason for return, return id, refund id, rma, rma number"
    ),
    **{
        role: PLAIN[role]
        for role in ("product", "description", "quantity", "price", "customer", "original_order", "store")
    },
}

PRICE_HEADERS = ["price", "unit price", "shelf price", "selling price", "retail price"]
STOCK = {
    "stock": listed(
        """stock, on hand, stock on hand, in stock, inventory, quantity, qty, units, stock quantity, stock level,
        quantity on hand, qty on hand, inventory quantity"""
    ),
    "price": PRICE_HEADERS,
    "unit_cost": ["unit cost", "cost", "cost price", "cost per item"],
    "space": ["space"],
    "group": ["group"],
    "restocked": ["restocked", "always restocked", "replenished"],
    "salvage": ["salvage", "salvage value"],
    "last_day": ["last day", "last date"],
    "counted": ["counted", "counted on", "count date", "date counted", "as of"],
}
STOCK_IDS = {"sku": SKU_HEADERS, "handle": ["handle", "url handle"], "platform_id": ["platform id"]}
