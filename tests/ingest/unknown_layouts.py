"""An invented shop, written out under the headers and habits of systems that shelfwise does not know."""

# ruff: noqa: E501

import csv
import random
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

GOODS = [
    ("HJ-32", "Heron jeans", 79.0),
    ("OT-M", "Otter tee", 24.5),
    ("MC-1", "Moss cap", 18.0),
    ("FR-3", "Fern rug", 120.0),
    ("WS-9", "Wren socks", 7.9),
    ("LM-2", "Lark mug", 12.0),
    ("PB-7", "Pike bag", 45.0),
]


@dataclass(frozen=True)
class Line:
    serial: int
    order: int
    position: int
    time: datetime
    customer: int
    item: int
    qty: int
    rate: float = 0.0
    cancelled: bool = False
    back: bool = False
    is_refund: bool = False
    order_net: float = 0.0
    postage: float = 0.0

    sku = property(lambda self: GOODS[self.item][0])
    name = property(lambda self: GOODS[self.item][1])
    price = property(lambda self: GOODS[self.item][2])
    cost = property(lambda self: round(self.price * (0.35 + 0.03 * self.item), 2))
    gross = property(lambda self: round(self.price * self.qty, 2))
    each = property(lambda self: round(self.price * (1 - self.rate), 2))
    net = property(lambda self: round(self.each * self.qty, 2))
    off = property(lambda self: round(self.gross - self.net, 2))
    tax = property(lambda self: round(self.net * 0.2, 2))
    sign = property(lambda self: -1 if self.is_refund else 1)

    def day(self, later=0, spelling="%Y-%m-%d"):
        return (self.time + timedelta(later)).strftime(spelling)

    def state(self, sold, cancelled, returned=None):
        return cancelled if self.cancelled else returned if self.back else sold

    def first(self, value):
        return value if self.position == 1 else ""


def shop(habits, seed, orders=60):
    """The lines, with only the `habits` that a layout can show."""
    draw, lines = random.Random(seed), []
    for order in range(orders):
        time = datetime(2025, 3, 1, 9) + timedelta(days=order * 45 // orders, minutes=draw.randrange(500))
        cancelled = "cancel" in habits and draw.random() < 0.1
        customer, postage, own = draw.randrange(40), draw.choice([0, 4.9, 4.9, 6.5]), []
        for position, item in enumerate(draw.sample(range(len(GOODS)), draw.choice([1, 1, 2, 3])), 1):
            qty = 1 if "single" in habits else draw.choice([1, 1, 1, 2, 2, 3, 5])
            rate = draw.choice([0, 0, 0, 0.1, 0.2]) * ("discount" in habits)
            back = "return" in habits and not cancelled and draw.random() < 0.12
            own.append(
                Line(
                    len(lines) + position,
                    5001 + order,
                    position,
                    time,
                    customer,
                    item,
                    qty,
                    rate,
                    cancelled and order > 0,
                    back,
                )
            )
        lines += [
            replace(line, order_net=round(sum(each.net for each in own), 2), postage=postage) for line in own
        ]
    return lines


def truth(lines):
    sold = [line for line in lines if not line.cancelled]
    return sum(x.qty for x in sold), round(sum(x.net for x in sold), 2), sum(x.qty for x in sold if x.back)


def write_layout(name, folder, seed=0, orders=60):
    """Writes the layout's files, and gives their units, revenue and units returned."""
    habits, header, row, *returns = LAYOUTS[name]
    lines = shop(habits, seed, orders)
    refunds = [replace(x, time=x.time + timedelta(6), is_refund=True) for x in lines if x.back]
    rows = sorted(lines + refunds * ("rows" in habits), key=lambda line: line.time)
    tables = [("export.csv", header, map(row, rows))]
    if returns:
        tables.append((returns[0], returns[1], map(returns[2], refunds)))
    for file, header, cells in tables:
        separator = ";" if ";" in header else ","
        with (folder / file).open("w", newline="", encoding="utf-8") as stream:
            stream.write(header + "\n")
            csv.writer(stream, delimiter=separator, lineterminator="\n").writerows(
                [f"{c:.2f}".replace(".", ".,"[separator == ";"]) if isinstance(c, float) else c for c in each]
                for each in cells
            )
    return truth(lines)


# fmt: off
LAYOUTS = {
    "german erp": (
        "discount return rows",
        "Belegart;Belegnr.;Pos.;Belegdatum;Lieferdatum;Kundennr.;Artikelnr.;Bezeichnung;Menge;EK-Preis;VK-Preis;Rabatt %;Gesamt netto;MwSt",
        lambda x: ["Gutschrift" if x.is_refund else "Rechnung", x.order, 10 * x.position, x.day(0, "%d.%m.%Y"), x.day(2, "%d.%m.%Y"), 10000 + x.customer, x.sku, x.name, x.qty, x.cost, x.price, round(100 * x.rate), x.net, x.tax],
    ),
    "sap billing": (
        "",
        "VBELN,POSNR,FKDAT,KUNAG,MATNR,ARKTX,FKIMG,VRKME,NETWR,WAVWR,MWSBP",
        lambda x: [90000000 + x.order, 10 * x.position, x.day(0, "%Y%m%d"), f"000{x.customer + 100}", x.sku, x.name, x.qty, "EA", x.net, x.cost * x.qty, x.tax],
    ),
    "business central": (
        "discount",
        "Document No.,Line No.,Sell-to Customer No.,Type,No.,Description,Shipment Date,Posting Date,Quantity,Unit Cost (LCY),Unit Price Excl. VAT,Line Discount %,Line Amount Excl. VAT,Amount Including VAT",
        lambda x: [f"PSI{x.order}", 10000 * x.position, f"C{x.customer}", "Item", x.sku, x.name, x.day(3), x.day(), x.qty, x.cost, x.price, round(100 * x.rate), x.net, x.net + x.tax],
    ),
    "odoo": (
        "discount cancel",
        "Order Reference,Order Date,Customer,Status,Total,Order Lines/Product,Order Lines/Quantity,Order Lines/Unit Price,Order Lines/Discount (%),Order Lines/Subtotal",
        lambda x: [x.first(f"S{x.order}"), x.first(x.day()), x.first(f"Person {x.customer}"), x.first(x.state("Sales Order", "Cancelled")), x.first(x.order_net * 1.2), f"[{x.sku}] {x.name}", float(x.qty), x.price, 100.0 * x.rate, x.net],
    ),
    "lazada": (
        "single discount cancel return",
        "orderItemId,orderType,sellerSku,createTime,updateTime,orderNumber,customerName,payMethod,paidPrice,unitPrice,sellerDiscountTotal,shippingFee,itemName,status",
        lambda x: [7000000 + x.serial, "Normal", x.sku, x.day(0, "%d %b %Y %H:%M"), x.day(4, "%d %b %Y %H:%M"), x.order, f"Person {x.customer}", "COD", x.each, x.price, -x.off, x.postage, x.name, x.state("delivered", "canceled", "returned")],
    ),
    "tiktok": (
        "discount cancel return",
        "Order ID,Order Status,Cancelation/Return Type,SKU ID,Seller SKU,Product Name,Quantity,Sku Quantity of return,SKU Unit Original Price,SKU Subtotal Before Discount,SKU Seller Discount,SKU Subtotal After Discount,Shipping Fee After Discount,Order Amount,Created Time,Paid Time,Buyer Username",
        lambda x: [x.order, x.state("Completed", "Canceled", "Completed"), x.state("", "Cancel", "Return/Refund"), 1729000000000 + x.item, x.sku, x.name, x.qty, x.qty * x.back, x.price, x.gross, x.off, x.net, x.postage, x.order_net + x.postage, x.day(0, "%m/%d/%Y %I:%M:%S %p"), x.day(1, "%m/%d/%Y %I:%M:%S %p"), f"user{x.customer}"],
    ),
    "mercado": (
        "cancel return",
        "N.º de venda;Data da venda;Estado;Unidades;Receita por produtos (BRL);Tarifa de venda;Tarifas de envio;Total (BRL);SKU;Título do anúncio;Preço unitário de venda (BRL);Comprador",
        lambda x: [2000000 + x.serial, x.day(0, "%d/%m/%Y"), x.state("Entregue", "Cancelada pelo comprador", "Devolução finalizada"), x.qty, x.net, -0.12 * x.net, -float(x.postage), 0.88 * x.net - x.postage, x.sku, x.name, x.price, f"Pessoa {x.customer}"],
    ),
    "french till": (
        "discount return rows",
        "N° ticket;Date de vente;Caisse;Vendeur;Code article;Libellé;Qté;PU TTC;Remise;Montant TTC;Taux TVA;Prix d'achat",
        lambda x: [x.order + 900 * x.is_refund, x.day(0, "%d/%m/%Y %H:%M"), 1 + x.order % 3, f"V{x.order % 4}", x.sku, x.name, x.sign * x.qty, x.price, x.sign * x.off, x.sign * x.net, 20, x.cost],
    ),
    "loyverse": (
        "discount return rows cancel",
        "Date,Receipt number,Receipt type,Category,SKU,Item,Quantity,Gross sales,Discounts,Net sales,Cost of goods,Gross profit,Taxes,POS,Store,Cashier name,Status",
        lambda x: [x.day(0, "%d/%m/%Y %H:%M"), f"1-{x.order}", "Refund" if x.is_refund else "Sale", "Wear", 10000 + x.item, x.name, x.sign * x.qty, x.sign * x.gross, x.sign * x.off, x.sign * x.net, x.cost * x.qty, x.net - x.cost * x.qty, 0.0, "POS 1", "Main", "Owner", x.state("Closed", "Cancelled", "Closed")],
    ),
    "restaurant till": (
        "discount cancel",
        "Check #,Sent Date,Server,Table,Menu Item,Menu Group,Gross Price,Discnt,Net Price,Qty,Tax,Void?",
        lambda x: [x.order, x.day(0, "%m/%d/%Y %H:%M"), f"Server {x.order % 3}", x.order % 9, x.name, "Goods", x.gross, x.off, x.net, x.qty, x.tax, str(x.cancelled).lower()],
    ),
    "dutch shop": (
        "return",
        "Bestelnummer;Besteldatum;Verzenddatum;Klantnummer;EAN;Producttitel;Aantal;Stukprijs;Verzendkosten;Commissie",
        lambda x: [x.order, x.day(0, "%d-%m-%Y"), x.day(1, "%d-%m-%Y"), 300 + x.customer, 8710000000000 + 17 * x.item, x.name, x.qty, x.price, float(x.postage), 0.15 * x.net],
        "retouren.csv",
        "RMA;Aangemeld op;Bestelling;Barcode artikel;Stuks;Reden",
        lambda x: [80000 + x.serial, x.day(0, "%d-%m-%Y"), x.order, 8710000000000 + 17 * x.item, x.qty, "Te klein"],
    ),
    "polish marketplace": (
        "cancel",
        "Numer zamówienia;Lp.;Data zakupu;Data wysyłki;Kupujący;Nazwa oferty;Liczba sztuk;Cena;Koszt dostawy;Razem do zapłaty;Stan",
        lambda x: [x.order, x.position, x.day(), x.day(2), f"k{x.customer}", x.name, x.qty, x.price, float(x.postage), x.order_net + x.postage, x.state("Wysłane", "Anulowane")],
    ),
    "japanese mall": (
        "cancel",
        "注文番号,注文日時,ステータス,商品管理番号,商品名,単価,個数,送料,請求金額",
        lambda x: [x.order, x.day(0, "%Y/%m/%d %H:%M"), x.state("発送済", "キャンセル"), x.sku, x.name, x.price, x.qty, float(x.postage), x.order_net + x.postage],
    ),
    "warehouse facts": (
        "discount return",
        "sls_key,ord_dt,shp_dt,cust_sk,prd_sk,ln_nbr,sls_qty,std_cost_amt,ext_sls_amt,mkdn_amt,rtn_ind",
        lambda x: [x.serial, x.day(0, "%Y%m%d"), x.day(3, "%Y%m%d"), 700 + x.customer, 200 + x.item, x.position, x.qty, x.cost * x.qty, x.net, x.off, "NY"[x.back]],
    ),
    "quickbooks": (
        "return rows",
        "Date,Transaction Type,Num,Customer,Product/Service,Memo/Description,Qty,Sales Price,Amount,Balance",
        lambda x: [x.day(0, "%m/%d/%Y"), "Credit Memo" if x.is_refund else "Sales Receipt", x.order, f"Person {x.customer}", x.sku, x.name, x.sign * x.qty, x.price, x.sign * x.net, 55.5 * x.serial],
    ),
    "known but for the quantity": (
        "discount",
        "Date,Order,Line,SKU,Price,Shipped,Knocked off",
        lambda x: [x.day(), x.order, x.position, x.sku, x.price, x.qty, x.off],
    ),
    "known but for the status": (
        "cancel return",
        "Date,Order,SKU,Price,Qty,Disposition",
        lambda x: [x.day(), x.order, x.sku, x.price, x.qty, x.state("Fulfilled", "Voided", "Refunded")],
    ),
    "italian lines": (
        "discount return",
        "Ordine;Riga;Data pagamento;Data ordine;Cod. cliente;Cod. articolo;Q.tà;Prezzo listino;Prezzo scontato;Costo;Totale ordine;Reso",
        lambda x: [x.order, x.position, x.day(2, "%d/%m/%Y"), x.day(0, "%d/%m/%Y"), x.customer, x.sku, x.qty, x.price, x.each, x.cost, x.order_net, "Sì" if x.back else "No"],
    ),
    "bare": (
        "discount cancel",
        "A,B,C,D,E,F,G,H,I,J",
        lambda x: [x.order, x.position, x.day(2), x.day(), x.sku, x.qty, x.price, x.off, x.net, x.state("paid", "cancelled")],
    ),
    "swedish with credit notes": (
        "discount return",
        "Ordernr;Orderdatum;Kundnr;Artikelnr;Antal;À-pris;Rabatt;Inköpspris;Radsumma",
        lambda x: [x.order, x.day(), x.customer + 50, x.sku, x.qty, x.price, round(100 * x.rate), x.cost, x.net],
        "b.csv",
        "Returdatum;Ursprunglig order;Vara;Returnerat antal",
        lambda x: [x.day(), x.order, x.sku, x.qty],
    ),
    "korean mall": (
        "discount",
        "orderDate,customerId,mallId,orderNum,productNum,productName,orderAmount,unitPrice,unitSold,shippingFee,shoppingBasketNum,orderPaymentCompleteDate,shipmentDeadline,settlementAmount,serviceUsageFee,couponAppliedAmount",
        lambda x: [x.day(), f"u{x.customer}", "m1", 300000 + x.serial, 9100 + x.item, x.name, x.gross, x.price, x.qty, float(x.postage), x.order, x.day(1), x.day(4), 0.9 * x.net, 0.1 * x.net, x.off],
    ),
    "amazon api": (
        "discount cancel",
        "Order ID,Purchase Date,Last Updated Date,Order Status,Fulfillment Channel,Product Name,SKU,Item Status,Quantity,Item Price,Item Tax,Shipping Price,Item Promotion Discount,Ship Promotion Discount",
        lambda x: [x.order, x.day(), x.day(3), x.state("Shipped", "Cancelled"), "Merchant", x.name, x.sku, x.state("Shipped", "Cancelled"), x.qty, x.gross, x.tax, float(x.postage), x.off, x.postage * (x.order % 5 == 0) * 1.0],
    ),
    "public supplier": (
        "",
        "SubmissionID,CustomerURN,CustomerName,InvoiceDate,InvoiceNumber,LotNumber,ProductDescription,ProductCode,UnitType,UnitPrice,UnitQuantity",
        lambda x: [77, 1000 + x.customer, f"Council {x.customer}", x.day(), x.order, 1 + x.item % 3, x.name, x.sku, "Each", x.price, x.qty],
    ),
    "taiwanese till": (
        "discount",
        "Term_No.,Time,Sequence,Total,Product No.,Product Name,Tax Name,Discount,Surcharge,Price,Quantity,Subtotal",
        lambda x: [1, x.day(0, "%Y-%m-%d %H:%M"), x.order, x.order_net, x.sku, x.name, "VAT", -x.off, 0.0, x.price, x.qty, x.gross],
    ),
    "russian marketplace": (
        "discount return rows",
        "№;Артикул поставщика;Название;Тип документа;Дата продажи;Кол-во;Цена розничная;Скидка, %;Реализовано;К перечислению продавцу;Услуги по доставке;Srid",
        lambda x: [x.serial, x.sku, x.name, "Возврат" if x.is_refund else "Продажа", x.day(), x.qty, x.price, round(100 * x.rate), x.net, 0.85 * x.net, float(x.postage), f"a{x.order}"],
    ),
    "indian marketplace": (
        "discount return rows",
        "Order ID,Order Item ID,Product Title/Description,FSN,SKU,Event Type,Event Sub Type,Order Date,Order Approval Date,Item Quantity,Price before discount,Total Discount,Price after discount (Price before discount-Total discount),Shipping Charges,Final Invoice Amount (Price after discount+Shipping Charges),Taxable Value",
        lambda x: [f"OD{x.order}", 400000 + x.serial, x.name, f"FS{x.item}", x.sku, "Return" if x.is_refund else "Sale", "Return" if x.is_refund else "Sale", x.day(), x.day(1), x.qty, x.sign * x.gross, x.off, x.sign * x.net, float(x.postage), x.sign * (x.net + x.postage), x.sign * (x.net + x.postage) / 1.18],
    ),
    "turkish marketplace": (
        "discount cancel return",
        "Barkod;Sipariş Tarihi;Kargoya Teslim Tarihi;Sipariş Numarası;Alıcı;Ürün Adı;Sipariş Statüsü;Komisyon Oranı;Adet;Birim Fiyatı;Satış Tutarı;İndirim Tutarı;Faturalanacak Tutar",
        lambda x: [8690000000 + x.item, x.day(0, "%d.%m.%Y %H:%M"), x.day(2, "%d.%m.%Y"), x.order, f"Kisi {x.customer}", x.name, x.state("Teslim Edildi", "İptal Edildi", "İade Edildi"), 21.5, x.qty, x.price, x.gross, x.off, x.net],
    ),
    "coded types": (
        "return rows",
        "TRX_DT,TRX_NO,TC,ITEM_NBR,QTY_EA,RTL_PRC,AVG_CST",
        lambda x: [x.day(), x.order, "SR"[x.is_refund], 44000 + x.item, x.qty, x.price, x.cost],
    ),
    "finnish shop": (
        "cancel",
        "Tilausnumero;Päivämäärä;Tila;Tuotekoodi;Tuote;Kpl;Hinta;Ostohinta;Yhteensä",
        lambda x: [x.order, x.day(0, "%d.%m.%Y"), x.state("Toimitettu", "Peruutettu"), x.sku, x.name, x.qty, x.price, x.cost, x.net],
    ),
    "lightspeed": (
        "discount return rows",
        "ID,Completed At,Description,Qty,Retail,Subtotal,Discount,Tax,Total,Cost,Profit,Margin,Customer,Employee",
        lambda x: [x.order, x.day(0, "%Y-%m-%d %H:%M"), x.name, x.sign * x.qty, f"${x.price:.2f}", x.sign * x.gross, x.sign * x.off, x.sign * x.tax, x.sign * (x.net + x.tax), x.cost * x.qty, x.net - x.cost * x.qty, f"{100 - 100 * x.cost / x.each:.1f}%", f"Person {x.customer}", "Sam"],
    ),
    "sample dw": (
        "discount",
        "ORDERNUMBER,QUANTITYORDERED,PRICEEACH,ORDERLINENUMBER,SALES,ORDERDATE,STATUS,QTR_ID,MONTH_ID,PRODUCTLINE,MSRP,PRODUCTCODE,DEALSIZE",
        lambda x: [x.order, x.qty, x.each, x.position, x.net, x.day(0, "%m/%d/%Y 0:00"), "Shipped", 1, x.time.month, "Wear", x.price, x.sku, "Small"],
    ),
    "marketplace with barcodes": (
        "cancel discount",
        "PO#,Order#,Order Date,Ship By,Customer Name,Line#,UPC,Status,Item Description,Qty,SKU,Item Cost,Discount,Shipping Cost,Tax",
        lambda x: [108000 + x.order, x.order, x.day(), x.day(1), f"Person {x.customer}", x.position, 81000000 + x.item, x.state("Shipped", "Cancelled"), x.name, x.qty, x.sku, x.price, x.off, float(x.postage), x.tax],
    ),
    "site builder": (
        "cancel",
        "Order ID,Email,Financial Status,Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,Cancelled at",
        lambda x: [x.order, f"{x.customer}@example.org", x.first("PAID"), x.day(), x.qty, x.name, x.price, x.sku, x.first(x.state("", x.day(1)))],
    ),
    "hand kept": (
        "discount return",
        "When,Who,What,How many,Tag,Paid,Brought back?",
        lambda x: [x.day(0, "%d %b %Y"), f"Person {x.customer}", x.name, x.qty, x.price, x.net, "yes" * x.back],
    ),
}
# fmt: on
