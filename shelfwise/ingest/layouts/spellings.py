"""The headers that each role has in files of no particular system, best first."""

from shelfwise.ingest.transactions import PROMOTION


def listed(headers: str) -> tuple[str, ...]:
    return tuple(header.strip() for header in headers.split(","))


MONEY_ROLES = ("price", "gross", "list_price", "amount")
PRODUCT_NAMES = listed("product name, item name, product title, item title, lineitem name, article name")
PRODUCT_HEADERS = listed(
    """product, product id, product code, sku, stock code, item id, item code, item, article, product sku,
    item sku, variant sku, lineitem sku, seller sku, merchant sku, custom label, sku code, sku id, product key,
    product number, product no, item number, item no, item nbr, article id, article number, article no, variant id,
    upc, ean, gtin, barcode, asin"""
)
SKU_HEADERS = tuple(header for header in PRODUCT_HEADERS if "sku" in header)
LINE_IDS = listed(
    """order item id, line item id, order line id, line id, lineitem id, order detail id, line number, line no,
    order line number"""
)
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

# What the sales and the stock table may both say of a product. A bare "model" or "pattern" is too often a range
# of different goods, and "parent item id" is a line of the order.
TRAITS = {
    "style": listed(
        """style code, style number, style no, style id, style ref, parent sku, parent product, parent product id,
        parent code, parent asin, master sku, item group id, model number, model no, model code, style,
        style name, parent id, parent"""
    ),
    "size": listed("size, item size, product size, variant size, size name, shoe size"),
    "brand": listed(
        """brand, brand name, product brand, item brand, brands, vendor, product vendor, manufacturer, vendor name,
        manufacturer name, brand id"""
    ),
    "compare_at": listed(
        """compare at price, compare at, lineitem compare at price, variant compare at price, compare price,
        regular price, original price, was price, full price, list price, rrp, msrp, recommended retail price,
        retail price"""
    ),
}

# What tells an online sale in any layout, beside its `store`. Only orders that are sent out have a `dispatch`.
CHANNELS = {
    "channel": listed(
        """channel, sales channel, order channel, sale channel, channel name, channel type, marketplace, verkaufskanal,
        vertriebskanal, kanal, canal, canal de vente, canal de venta, canale, kanaal"""
    ),
    "source": listed(
        "source, order source, source name, sales source, platform, created via, order origin, order type, sales team"
    ),
    "dispatch": listed(
        """shipping method, ship method, shipping service, delivery method, delivery service, postage service,
        shipping rate, postage and packing, postage and handling, tracking number, shipping postcode, shipping zip,
        shipping postal code, delivery postcode, ship to zip, post to postcode, shipping country, delivery country,
        versandart, versandkosten, frais de port, verzendkosten"""
    ),
}

_PRICES_WITH_TAX = listed(
    "price incl tax, price incl vat, price inc vat, unit price incl tax, unit price incl vat"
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
        lineitem price, sold for, average price, avg price"""
    )
    + _PRICES_WITH_TAX,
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
        buyer username, customer name"""
    ),
    "order": listed(
        """order, order id, order number, order no, invoice, invoice no, receipt, invoice number, invoice id,
        receipt number, receipt no, receipt id, order name, order ref, order reference, sales order number,
        increment id, basket id, transaction id, transaction number, transaction no, ticket number, sale id,
        order item id, line item id"""
    ),
    "line": LINE_IDS,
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
    "currency": listed(
        """currency, currency code, order currency, order currency code, transaction currency, sale currency,
        sales currency, invoice currency, payment currency, price currency, item currency, presentment currency,
        currency iso code, base currency code, currency symbol, ccy, währung, waehrung, devise, moneda, valuta"""
    ),
    "status": listed("status, order status, transaction status, sale status, order state"),
    "line_status": listed("line status, item status, return status, refund status"),
    "payment_status": listed("payment status, financial status"),
    "delivery_status": listed("delivery status, shipping status, fulfillment status, fulfilment status"),
    "line_delivery": listed(
        """lineitem fulfillment status, line fulfillment status, item fulfillment status, line fulfilment status,
        item fulfilment status, line shipping status, item shipping status"""
    ),
    "is_shipped": listed("lineitem requires shipping, requires shipping, item requires shipping"),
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
    "tax": listed(
        "tax, tax amount, taxes, vat, vat amount, sales tax, gst, gst amount, line tax, item tax, mwst"
    ),
    "price_with_tax": _PRICES_WITH_TAX,
    "shipping": listed(
        "shipping, shipping amount, shipping cost, shipping fee, postage, shipping and handling, postage and packaging"
    ),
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
        for role in (
            "product",
            "description",
            "quantity",
            "price",
            "customer",
            "original_order",
            "store",
            "line",
        )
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
STOCK_LABELS = {"category": PLAIN["category"], "description": (*PLAIN["description"], "name", "title")}
STOCK_IDS = {"sku": SKU_HEADERS, "handle": ["handle", "url handle"], "platform_id": ["platform id"]}
