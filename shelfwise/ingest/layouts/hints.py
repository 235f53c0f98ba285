"""What the words of an unknown header hint at, in the languages that shops commonly export in."""

import re
import unicodedata
from functools import lru_cache

from shelfwise.base.labels import plain_text

_TAX = r"(tax(es)?|vat|gst|mwst|ust|tva|iva|btw|moms)\b"
# Each phrase is taken out once it is found, so that a "price after discount" is no discount.
_PHRASES = {
    "net": rf"\b(ex(cl\w*)?|w/?o|without|before|pre|ohne|sin|sans|hors|zzgl) {_TAX}|untaxed|\bht\b|discounted"
    r"|(after|net of|less|nach|apres|con|com|incl\w*) (disc|rabatt|remise|desc[uo]|promo)\w*",
    "gross": rf"\b(in[ck]l?\w*|with|mit|con|avec) {_TAX}|\bttc\b"
    r"|(before|pre|vor|avant|sin|sem|excl\w*) (disc|rabatt|remise|desc[uo])\w*",
    "other": r"returning|marital|discontinu\w*|requires shipping|credit (card|limit)",
    "quantity": r"\b(no|nr|num|number|#) (of|sold|bought|ordered)\b|nombre d\w*|\bq ta\b",
    "customer": r"(bought|ordered|placed|purchased) by|(sold|sell|bill|ship) to\b",
    "product": r"stock (code|ref|no|num|id|item)\w*",
}
_WORDS = {
    "date": r"dat(e|um|a\b|o\b)|day|time|when|fecha|\b(tag|dt|ts|dia|dag|at|on)\b|jour|week|woche|month|period"
    r"|tarih|tanggal|дата|日",
    "placed": r"order|\bord\b|purchas|sale|sold|creat|placed|trans|bestel|kauf|auftrag|command|ven[td]|pedido"
    r"|compra|ordin|zakup|注文|下单",
    "later": r"ship|deliver|dispatch|paid|pay|approv|due|updat|modif|settle|fulfil|complet|clos|expir|limit|post"
    r"|estim|export|print|liefer|versand|zahl|fallig|livr|exped|paie|envi|entreg|pag[oa]|spedi|conseg|verzend"
    r"|lever|stock|\b(shp|dlv|pmt)\b",
    "return": r"ret(o?u|ou)r|refund|devol|devuel|\bruck|erstatt|re+mbo[ul]r?s|rimbors|\bres[oi]\b|zwrot|credit"
    r"|(sent|came|given|paid|money|brought) back|\b(rma|rtn|rtrn|ret|rfn?d|iade)\b|gutschrift|terugbet|возврат"
    r"|返品|退",
    "cancel": r"cancel|void|storn|\ban+ul|makul|avbrut|iptal|batal|\b(cncl|cxl)|отмен|取消|キャンセル",
    "status": r"status|statut|estado|\b(stato|etat|sts|stat|stage)\b|situa[cz]|outcome|zustand|durum|статус|状态"
    r"|(order|line|payment).?state|ステータス",
    "type": r"typ|kind|tipo|(beleg|vorgangs|buchungs|\b)art$|event|movement|soort|nature",
    "discount": r"disc(?!l|r|o[vg])|\b(dsc|cpn|mkdn|dto|dcto|off)\b|co?upo[nm]|voucher|gutschein|rebate|markdown"
    r"|rabat|nachlass|\bremise|descuento|desconto|sconto\b|korting|reduc|saving|allowance|indirim|diskon|скидк"
    r"|promo.*(amount|amt|value)|折扣|割引|値引",
    "percent": r"%|pct|perc|prozent|\brate\b|taux|porc",
    "promotion": r"promo|advert",
    "store": r"(?<!re)store|shop(?!p|if)|branch|outlet|channel|location|\bsite\b|filiale|magasin|tienda|kanal",
    "quantity": r"q(uan|n)?t|units|\bcount\b|pcs|pieces|menge|anz(ahl|\b)|stuck|\bstk|stuks\b|\bcant|unidades"
    r"|\buds|antal|ilosc|sztuk|how many|volume|pezzi|\bnb\b|adet|miktar|jumlah|кол ?во|количеств|数|^(n|sold)$",
    "line": r"\b(line|ln|pos|position|row|seq\w*|zeile|ligne|linea|linha|riga|regel|lp|idx|index)\b",
    "total": r"total|amount|amt|revenue|sales|value|\b(val|tot|ca)\b|sum|betrag|umsatz|gesamt|wert|montant"
    r"|import[eo]|valor|receita|ventas|ventes|bedrag|totaal|takings|turnover|\bext|proceeds|belopp|belob"
    r"|wartosc|tutar|сумма|金额|金額",
    "price": r"pri[cjs]|preis|prix|precio|prezzo|preco|each|\b(rate|prc|px|p ?u|pvp|vk)\b|sold for|cena|fiyat"
    r"|harga|hinta|цена|单价|単価|価格",
    "unit": r"unit(?!s)|each|einzel|\bper\b|stuckpr|stuks?pr",
    "net": r"\bnet|paid|actual|final|deal|sell|charged|liquid|scontato",
    "gross": r"gross|\bgrs|brut|lordo|list|regular|original|\bmrp|rrp|msrp|uvp|compare|full|\bwas\b|standard"
    r"|catalog",
    "cost": r"cost|cogs|\b(ek|cst)\b|einkauf|einstand|kost|koszt|\bcout|achat|custo\b|inko+p|wholesale|suppl"
    r"|(buy(ing)?|purchase) price|原価",
    "charge": rf"\b{_TAX}|steuer|impuesto|imposto|ship(?!ped)|freight|\bfrt|postage|carriage|p&p|deliver(?!ed)"
    r"|versand|\bporto?\b|envio|frete|spedizion|verzend|frakt|dostaw|handling|\btips?\b|gratuity|dut(y|ies)|送料",
    "fee": r"fees?\b|gebuhr|frais|com+is+i|provision|tarifa|payout",
    "other": r"profit|margin|marge|gewinn|weight|gewicht|poids|\bpeso\b|stock\b|bestand|balance|outstanding"
    r"|points|rating|score|\bage\b|year|quarter|hour|size|colou?r|zip|postal|phone|\btel|country|city|region"
    r"|currency|cashier|staff|employee|clerk|\brep\b|till\b|register|terminal|\btable|warehouse|territory|gender"
    r"|gift|holiday|weekend|online|\bnew\b|taxable|marketing|note|comment|reason|method|seller id|birth|sign ?up"
    r"|source|segment|priority|\bmode|device",
    "id": r"\b(id|no|nr|num|nbr|number|numero|key|sk|cd|cod\w*|ref(eren\w*)?)\b"
    r"|#|n°|nummer|nr\b|code\b|номер|号",
    "customer": r"cust(?!om label|o\b)|client|buyer|user|member|shopper|household|kund|kaufer|klant|compra[dt]or"
    r"|acheteur|kupuj|e ?mail|billing|recipient|loyal|account|party|guest|patron|contact|клиент|顧客|客户",
    "order": r"order|invoice|\b(inv|ord|so|txn|bill|sale|check|purchase)\b|receipt|ticket|docket|basket|bestel|auftrag"
    r"|beleg|\bbon|rechnung|commande|pedido|ordin[ei]|fa[ct]tur|folio|trans|\bdoc|ordre|kvitto|zamow|siparis"
    r"|заказ|чек|订单|注文|伝票",
    "category": r"categ|kategor|group|gruppe|dep(artmen)?t|famil|class|rayon",
    "name": r"desc(?!u|on)|name|title|titel|titulo|bezeichnung|libell|designation|nom(e|bre)?\b|omschr|nazwa"
    r"|наимен|名",
    "product": r"prod|item|sku|arti?[ck]|style|model|ware|what|material|goods|merchandise|listing|barcode|gtin"
    r"|\b(art|itm|prd|plu|ean|upc|asin|mpn|part|var[ae])\b|custom label|variant|referen|towar|urun|товар"
    r"|артикул|商品",
    "sku": r"sku|custom label|артикул",
    "parent": r"parent|master",
}
# Cells that mean these, beside the words that a status is read by. They are only suggested for the settings.
VALUES = {
    "cancelled_types": re.compile(rf"{_WORDS['cancel']}|abgebr|rechaz|recusad|rifiut|refuse|^(canc?|cnl)$"),
    "return_types": re.compile(rf"{_WORDS['return']}|\bavoir|abono|rendu|terug|^(cn|cm)$"),
    "sale_types": re.compile(
        r"sale|sold|invoice|order|purchase|payment|kauf|verkoop|rechnung|ven[td]|fa[ckt]tu+r|salg"
    ),
}


def plain_words(text: str) -> str:
    """`UnitPrice_net` as `unit price net`, without accents."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain_text(text)).casefold()
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    return re.sub(r"[\s_.()\[\]:/-]+", " ", unicodedata.normalize("NFC", text)).strip()


@lru_cache(maxsize=4096)
def hints_of(header: str) -> frozenset[str]:
    """The keys of `_WORDS` that fit. A header may hint at several things, or at none."""
    text, hints = plain_words(header).replace("mw st", "mwst"), set()
    for hint, phrase in _PHRASES.items():
        text, count = re.subn(phrase, "", text)
        hints |= {hint} if count else set()
    return frozenset(hints | {hint for hint, words in _WORDS.items() if re.search(words, text)})
