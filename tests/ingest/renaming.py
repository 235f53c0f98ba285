"""Gives the export cases other plausible headers."""

import csv
import io
import random
import re

import openpyxl

WAYS = ("english", "database", "german", "spanish", "french", "some")
# The cases' headers, and then their other names in each way but the last, which renames only some.
_TABLE = """
date, day, Created at, Order Date, orderDate, OrderDate, Sale Date, purchase-date, Date, date/time, TRANSACTION_DT,\
 order_purchase_timestamp, Order Creation Date, created_at
  Placed, Booked on, Trading day; ord_dt, txn_ts; Bestelldatum, Datum; Fecha, Fecha de venta; Date de commande, Jour
Paid On Date, Order Paid Time, order_approved_at
  Payment received, Cleared; pay_dt; Bezahlt am; Fecha de pago; Payé le
shipping_limit_date
  Send by; ship_by_dt; Versand bis; Enviar antes de; Expédier avant
order_delivered_customer_date
  Arrived; dlv_dt; Zugestellt am; Entregado el; Livré le
ReturnDate, return-date
  Came back on, Return logged; rtn_dt; Retourendatum; Fecha de devolución; Date de retour
order, Name, Order Number, OrderNumber, Order ID, amazon-order-id, order-id, order id, order_id
  Docket, Sale ref, Purchase no; ord_no, so_nbr; Bestellnummer, Beleg; Pedido, Folio; Commande, N° de ticket
Transaction ID, Sales Record Number
  Record, Entry no; txn_key; Vorgang; Operación; N° d'opération
orderItemID, order_item_id, Item #
  Line no, Position; ln_nbr; Pos.; Línea; Ligne
customer, Email, customerID, CustomerKey, Customer ID, CUSTOMER_ID, customer_id, Buyer Username, Username (Buyer)
  Shopper, Bought by; cust_no; Kunde; Cliente; Acheteur
product, SKU, sku, Lineitem sku, variant_sku, itemID, ProductKey, Product ID, PRODUCT_ID, product_id, Custom Label,\
 SKU Reference No.
  Stock ref, Part no, Catalogue code; itm_cd, prod_cd; Artikelnummer; Referencia, Código; Référence, Code article
Item Name, Lineitem name, product_title, product-name, Item, Item Title, Product Name, description
  Goods, Title; itm_desc; Bezeichnung; Descripción; Désignation
Listing ID, Item Number, asin, Parent SKU Reference No.
  Listing ref; lst_id; Angebotsnummer; Id del anuncio; N° d'annonce
quantity, Quantity, Qty, units, Lineitem quantity, OrderQuantity, AMOUNT, net_quantity
  How many, No. bought, Count; ord_qty, qnt; Menge, Anzahl; Cantidad, Uds; Quantité, Qté
ReturnQuantity, Returned quantity
  Units sent back; rtn_qty; Retourenmenge; Unidades devueltas; Quantité retournée
price, Price, Lineitem price, Item Cost, Sold For, Deal Price
  Each, Rate, Charged per item; unit_prc, sell_px; Einzelpreis; Precio unitario, PVP; Prix unitaire, PU
Original Price, Lineitem compare at price
  Ticket price; list_prc; Listenpreis; Precio de lista; Prix catalogue
Sales, line total, net_sales, Net Sales, SALES_PRICE, Product Subtotal
  Takings, Line value; net_amt, ext_amt; Nettobetrag, Umsatz; Importe neto; Montant net
gross_sales, Gross Sales, Item Total, item-price, product sales
  Goods value, Value before discount; grs_amt; Warenwert; Importe bruto; Montant brut
Product Sales
  Merchandise value; mdse_amt; Artikelumsatz; Ventas de productos; Ventes de produits
Subtotal, Grand Total
  Basket value; ord_subtot; Zwischensumme; Subtotal del pedido; Sous-total
Total Amount, Total Price, total
  To pay; tot_amt; Endbetrag; Total a pagar; Total à payer
discount, Discount, discounts, Discounts, Lineitem discount, item-promotion-discount, promotional rebates,\
 Seller Discount
  Markdown, Money off, Reduction; disc, dsc_val; Rabatt, Nachlass; Descuento, Dto; Remise
Discount Amount, Seller Rebate
  Voucher value; cpn_amt; Gutscheinwert; Importe del cupón; Bon de réduction
Coupon Code
  Offer code; cpn_cd; Gutscheincode; Cupón; Code promo
status, Financial Status, Order Status, order-status, order_status
  State, Progress; ord_sts; Bestellstatus, Stand; Estado; Statut, État
Fulfillment Status
  Dispatch state; ful_sts; Versandstatus; Estado del envío; État de la livraison
Lineitem fulfillment status
  Line dispatch state; ln_ful_sts; Positionsstatus; Estado de la línea; État de la ligne
Return / Refund Status
  Return request; rtn_sts; Retourenstatus; Estado de la devolución; État du retour
Event Type, type
  Entry, Kind; txn_typ; Vorgangsart; Tipo; Nature
Cancelled at
  Called off on, Voided on; cncl_dt; Storniert am; Anulado el; Annulé le
Refunded Amount, Order Refund Amount, returns, refund_amount_usd
  Paid back, Money refunded; rfnd_amt; Erstattet; Reembolso; Remboursé
returnShipment, Returned
  Sent back, Came back; rtn_flg; Retourniert; Devuelto; Retourné
Tax
  VAT due; tax_amt; MwSt; IVA; TVA
freight_value, Shipping And Handling, Buyer Paid Shipping Fee, shipping credits
  Carriage, P&P; frt_amt; Versandkosten; Gastos de envío; Frais de port
store, Location, marketplace
  Site, Premises; loc_cd; Filiale; Tienda; Magasin
Currency, currency, Order Currency
  Paid in; ccy; Währung; Moneda; Devise
Category
  Range; cat_nm; Warengruppe; Familia; Rayon
"""
_LINES = _TABLE.strip().splitlines()
_NAMES = {
    header: [way.split(", ") for way in names.strip().split("; ")]
    for headers, names in zip(_LINES[::2], _LINES[1::2], strict=True)
    for header in headers.split(", ")
}


def renamed(headers, way, draw):
    """A header that the table lacks becomes one that says nothing."""
    names = []
    for position, header in enumerate(headers):
        options = _NAMES[header][WAYS.index(way) % 5] if header in _NAMES else [f"Field {chr(65 + position)}"]
        name = header if way == "some" and draw.random() < 0.5 else draw.choice(options)
        names.append(f"{name} 2" if name in names else name)
    return names


def copy_renamed(paths, folder, way, seed):
    """Each file is renamed by itself, so the sales and the returns need not agree."""
    draw = random.Random(f"{way} {seed} {paths[0].name}")
    for path in paths:
        if path.suffix == ".xlsx":
            book = openpyxl.load_workbook(path)
            for sheet in book:
                for cell, name in zip(
                    sheet[1], renamed([cell.value for cell in sheet[1]], way, draw), strict=True
                ):
                    cell.value = name
            book.save(folder / path.name)
            continue
        header, body = re.split(r"\r?\n", path.read_text(encoding="utf-8"), maxsplit=1)
        separator = "\t" if "\t" in header else ","
        names = renamed(next(csv.reader(io.StringIO(header), delimiter=separator)), way, draw)
        (folder / path.name).write_text(f"{separator.join(names)}\n{body}", encoding="utf-8")
