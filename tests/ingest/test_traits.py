"""Styles, sizes, brands and compare-at prices, as the sales and the stock table state them."""

import numpy as np
import pandas as pd
import pytest

from shelfwise import InputError
from shelfwise.ingest import IngestSettings, read_stock_table
from shelfwise.store.upgrades import completed_tables

SALES = """
    date,product,price,quantity,Style No,Size,Vendor,RRP
    2024-01-15,A,10,1,007,M,Acme,30
    2024-01-13,A,20,2,007,M,Acme,25
    2024-01-13,B,10,1,007,L,Acme,25
    2024-01-14,B,10,1,007,L,Acme,0
    """


def test_the_compare_at_price_is_that_of_the_latest_sale(read, lines):
    transactions = read(SALES)
    assert lines(transactions.products, "style", "size", "brand") == [
        ("007", "M", "Acme"),
        ("007", "L", "Acme"),
    ]
    np.testing.assert_array_equal(transactions.products["compare_at"], [30, np.nan])
    assert transactions.sales["shelf_price"].tolist() == [20, 10, 10, 10]
    assert transactions.until("2024-01-14").products["compare_at"].isna().all()


def test_a_list_price_is_both_the_shelf_price_and_the_compare_at_price(read):
    transactions = read("date,product,price,list price\n2024-01-13,A,8,10\n")
    assert (transactions.sales["shelf_price"][0], transactions.products["compare_at"][0]) == (10, 10)
    assert read("date,product,retail price\n2024-01-13,A,8\n").products["compare_at"].isna().all()


def test_odd_traits_refuse_no_file(read):
    transactions = read(
        """
        date,product,price,quantity,size,size,style,msrp
        2024-01-13,A,10,1,S,S,1.2E+12,$5
        2024-01-13,B,10,1,S,S,1.2E+12,€5
        ,,,,Large sizes,,,
        """
    )
    assert transactions.row_counts == {"sales": 2, "returns_matched": 0}


def test_what_changes_from_line_to_line_is_not_the_products(read, lines):
    rows = "".join(f"2024-01-13,A,10,{size},{order}\n" for order, size in enumerate("SMLM", 100))
    assert lines(read(f"date,product,price,size,parent id\n{rows}").products, "style", "size") == [("", "")]


def test_a_named_column_may_have_another_role_too(read, lines):
    content = "date,sku,description,price\n2024-01-13,A,Tee,10\n"
    products = read(content, columns={"style": "description", "brand": "Only in stock"}).products
    assert lines(products, "description", "style", "brand") == [("Tee", "Tee", "")]


def test_style_is_still_guessed_to_be_a_missing_product(read):
    with pytest.raises(InputError, match='product = "Style"'):
        read("date,Style,price\n2024-01-13,A,10\n")


def test_older_runs_get_the_columns(lines):
    old = completed_tables("ingest", {"products": pd.DataFrame({"product": ["A"]})})["products"]
    assert lines(old, "style", "size", "brand") == [("", "", "")]
    assert old["compare_at"].isna().all()


def test_a_plain_stock_table(write, lines):
    content = """
        product,Name,Category,Modell,size,brand,stock,price,regular price,group
        ,,Summer 24,,,,,,,
        A,Tee,Tops,T1,M,Acme,4,10,25,Wall
        A,Tee (old),Tops,T1,M,Acme,4,10,25,Wall
        B,Cap,Hats,,,,4,10,ask,
        """
    table = read_stock_table(write(content), IngestSettings(columns={"style": "Modell"}))
    assert lines(
        table.fillna({"compare_at": 0}),
        "description",
        "category",
        "style",
        "size",
        "brand",
        "compare_at",
        "group",
    ) == [
        ("Tee", "Tops", "T1", "M", "Acme", 25, "Wall"),
        ("Cap", "Hats", "", "", "", 0, ""),
    ]


def test_a_shopify_product_export(write, lines):
    content = """
        Handle,Title,Vendor,Type,Option1 Name,Option1 Value,Option2 Name,Option2 Value,SKU,Price,Compare-at price
        sheet,Sheet,Acme,Beds,Colour,Red,Size,Twin,A,20,50
        sheet,,,,,Red,,Queen,B,20,
        cap,Cap,,,Colour,Red,,,C,12,0.00
        """
    table = read_stock_table(write(content)).fillna({"compare_at": 0})
    assert lines(table, "description", "category", "brand", "style", "size", "compare_at") == [
        ("Sheet - Red / Twin", "Beds", "Acme", "sheet", "Twin", 50),
        ("Sheet - Red / Queen", "Beds", "Acme", "sheet", "Queen", 0),
        ("Cap - Red", "", "", "cap", "", 0),
    ]


def test_a_woocommerce_product_export(write, lines):
    content = """
        ID,Type,SKU,Name,Sale price,Regular price,Categories,Brands,Parent,Attribute 1 name,Attribute 1 value(s)
        10,variable,TEE,Tee,,,"Clothing > Tees, Sale",Acme,,Size,"S, M"
        11,variation,A,Tee - S,15,20,,,TEE,Size,S
        12,variation,B,Tee - M,,20,,,id:10,Size,M
        13,simple,C,Cap,,12,Hats,,,,
        """
    table = read_stock_table(write(content)).fillna({"compare_at": 0})
    assert lines(table, "category", "brand", "style", "size", "price", "compare_at") == [
        ("Tees", "Acme", "TEE", "S", 15, 20),
        ("Tees", "Acme", "TEE", "M", 20, 0),
        ("Hats", "", "", "", 12, 0),
    ]
