"""Whether an export shows online sales in a currency of the EU, the EEA or the UK."""

import pandas as pd
import pytest

from shelfwise.ingest import IngestSettings, Transactions, read_transactions
from shelfwise.store.upgrades import completed_tables

PLAIN = {"date": ["2024-03-01", "2024-03-02"], "product": ["MUG", "JUG"]}
PRICED = PLAIN | {"price": [10.0, 12.0]}
SHOPIFY = {
    "Name": ["#1", "#2"],
    "Created at": PLAIN["date"],
    "Lineitem sku": PLAIN["product"],
    "Lineitem quantity": 1,
    "Lineitem price": [10.0, 12.0],
}
SHOPIFY_REPORT = {
    "day": PLAIN["date"],
    "sku": PLAIN["product"],
    "net_quantity": 1,
    "net_sales": ["€10", "€12"],
}
AMAZON = {
    "date/time": PLAIN["date"],
    "settlement id": 1,
    "sku": PLAIN["product"],
    "quantity": 1,
    "product sales": [10.0, 12.0],
}
SQUARE = {"Date": PLAIN["date"], "SKU": PLAIN["product"], "Qty": 1, "Event Type": "Payment"}
SQUARE_UK = SQUARE | {"Gross Sales": ["£10.00", "£12.00"], "Location": "Leeds"}
EBAY_UK = {
    "Sales record number": [101, 102],
    "Order number": ["05-1", "05-2"],
    "Custom label": PLAIN["product"],
    "Quantity": 1,
    "Sold for": ["£10.00", "£12.00"],
    "Postage and packaging": "£0.00",
    "Sale date": ["01-Mar-24", "02-Mar-24"],
}
BOTH = {"MUG", "JUG"}


def online(*columns, **settings):
    products = read_transactions([*map(pd.DataFrame, columns)], IngestSettings(**settings)).products
    return set(products.loc[products["online_in_europe"], "product"])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (PRICED, set()),
        (PRICED | {"currency": "EUR"}, set()),
        (PRICED | {"channel": "Online"}, set()),
        (PRICED | {"channel": "Online", "currency": "CHF"}, set()),
        (PRICED | {"channel": "Online", "currency": ["USD", "sek"]}, {"JUG"}),
        (PRICED | {"channel": ["Webshop", "Leeds"], "currency": "GBP"}, {"MUG"}),
        (PRICED | {"store": "Webster Street", "currency": "GBP"}, set()),
        (PRICED | {"shipping": [4.9, 0], "currency": "EUR"}, BOTH),
        (PRICED | {"shipping": 0, "currency": "EUR"}, set()),
        (PRICED | {"delivery date": "2024-03-05", "currency": "PLN"}, BOTH),
        (PLAIN | {"product": ["MUG", "Postage"], "price": ["£10.00", "£3.00"]}, {"MUG"}),
        (PLAIN | {"channel": "web", "price": ["10,00 €", "12,00 €"]}, BOTH),
        (PLAIN | {"channel": "web", "price": ["100 kr", "120 kr"]}, BOTH),
        (PLAIN | {"channel": "web", "price": ["$10.00", "$12.00"]}, set()),
        (PLAIN | {"channel": "web", "price": ["E£10.00", "E£12.00"]}, set()),
        (PLAIN | {"channel": "web", "Price (GBP)": [10.0, 12.0]}, BOTH),
        (PLAIN | {"channel": "web", "Price (USD)": [10.0, 12.0]}, set()),
        (SHOPIFY, set()),
        (SHOPIFY | {"Currency": "USD"}, set()),
        (SHOPIFY | {"Currency": "EUR"}, BOTH),
        (SHOPIFY | {"Currency": "EUR", "Source": ["web", "pos"]}, {"MUG"}),
        (SHOPIFY_REPORT | {"POS location name": ["", "Leeds"]}, {"MUG"}),
        (AMAZON | {"marketplace": ["amazon.de", "amazon.com"]}, {"MUG"}),
        (SQUARE | {"Gross Sales": ["£10.00", "£12.00"]}, set()),
        (SQUARE_UK | {"Channel": ["Square Online", "Point of Sale"]}, {"MUG"}),
        (SQUARE_UK | {"Channel": ["Leeds", "mugs.co.uk"]}, {"JUG"}),
        (SQUARE_UK | {"Source": ["Payment Links", "Point of Sale"]}, {"MUG"}),
        (EBAY_UK, BOTH),
        (EBAY_UK | {"Sold for": ["$10.00", "$12.00"], "Postage and packaging": "$0.00"}, set()),
        (PRICED | {"store": "Leeds", "sales channel": ["web", "till"], "currency": "EUR"}, {"MUG"}),
        (PRICED | {"Delivery method": "Standard", "Currency": "EUR"}, BOTH),
        (PRICED | {"Delivery method": ["", "In store"], "Currency": "EUR"}, set()),
        (PRICED | {"channel": "web", "Cur.": "EUR"}, BOTH),
        (PRICED | {"channel": "web", "cashier": "Ron", "length": "6 ft"}, set()),
        (SHOPIFY_REPORT | {"Sales channel": ["Online Store", "Point of Sale"]}, {"MUG"}),
    ],
)
def test_both_the_currency_and_the_channel_must_show(columns, expected):
    assert online(columns) == expected


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (PRICED, False),
        (PRICED | {"currency": "EUR"}, True),
        (PLAIN | {"price": ["100 kr", "120 kr"]}, True),
        (PLAIN | {"Price (PLN)": [10.0, 12.0]}, True),
        (PRICED | {"currency": "CHF"}, False),
        (SQUARE_UK, False),
    ],
)
def test_a_currency_of_the_eu_shows_without_a_channel(columns, expected):
    assert set(read_transactions(pd.DataFrame(columns)).products["in_eu_currency"]) == {expected}


def test_a_plan_for_the_tills_alone_has_no_online_sales():
    columns = PRICED | {"product": "MUG", "channel": ["web", "Leeds"], "currency": "GBP"}
    assert online(columns) == {"MUG"}
    assert online(columns, stores=["Leeds"]) == set()


def test_a_table_of_returns_changes_nothing():
    returns = {"order": ["#1"], "return date": "2024-03-02", "product": "MUG", "quantity": 1}
    assert online(SHOPIFY | {"Currency": "EUR"}, returns) == BOTH


def test_it_is_stored_and_an_earlier_release_does_not_know():
    tables = dict(read_transactions(pd.DataFrame(SHOPIFY | {"Currency": "EUR"})).to_tables())
    assert Transactions.from_tables(tables).products["online_in_europe"].all()
    tables["products"] = tables["products"].drop(columns="online_in_europe")
    assert not Transactions.from_tables(completed_tables("ingest", tables)).products["online_in_europe"].any()
