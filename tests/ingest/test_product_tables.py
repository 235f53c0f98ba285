"""The stock table and the price table."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

from shelfwise import InputError
from shelfwise.ingest import IngestSettings, read_price_table, read_stock_table

DATA = Path(__file__).parents[2] / "data"


def test_a_stock_table_from_a_german_spreadsheet(write, lines):
    content = (
        "Bestand\n\nArtikel;On hand;Price;Unit Cost\n;pcs;€;€\nb7;1.200;24,50 €;\n123;0;;9,8\nTotal;1.200;;\n"
    )
    settings = IngestSettings(columns={"product": "Artikel"})
    table = read_stock_table(write(content.encode("cp1252")), settings, products=["B7", "00123"])
    assert lines(table, "product", "group") == [("00123", ""), ("B7", "")]
    numbers = table[["stock", "price", "unit_cost", "space"]]
    np.testing.assert_array_equal(numbers, [[0, np.nan, 9.8, np.nan], [1200, 24.5, np.nan, np.nan]])


def test_a_code_that_fits_two_products_keeps_its_spelling(write):
    table = read_stock_table(write("product,stock\n7,1\n07,2\nnew,3\n"), products=["07", "007"])
    assert table["product"].tolist() == ["07", "7", "new"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,many,5", "row 2, column 'stock': 'many' is not a number"),
        ("A,-1,5", "negative"),
        ("A,1.5,5", "not a whole number"),
        ("A,1,0", "not a price"),
        (",1,5", "not a product's code"),
        ("A,1,5,50", "does not fit the header"),
        ("A,1,5\nA,1,5\nA,2,5", "row 4: Product 'A' is listed twice"),
        ("", "no rows"),
    ],
)
def test_a_bad_stock_table_names_the_cell(rows, message, write):
    with pytest.raises(InputError, match=message):
        read_stock_table(write(f"product,stock,price\n{rows}\n"))


def test_a_stock_table_needs_more_than_products(write):
    with pytest.raises(InputError, match="no column for stock"):
        read_stock_table(write("product,stok\nA,1\n"))


def test_a_price_table(write, lines):
    content = """
        SKU,Valid from,Price,In stock
        A,13/02/2024,0,NO
        A,01/02/2024,£5,
        B,01/02/2024,7,12
        B,02/02/2024,,0
        """
    table = read_price_table(write(content))
    assert lines(table, "product", "day", "available") == [
        ("A", "2024-02-01", True),
        ("A", "2024-02-13", False),
        ("B", "2024-02-01", True),
        ("B", "2024-02-02", False),
    ]
    np.testing.assert_array_equal(table["price"], [5, np.nan, 7, np.nan])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,soon,5,yes,", "'soon' is not a date"),
        ("A,2024-01-01,5,maybe,", "neither yes nor no"),
        ("A,2024-01-01,0,yes,", "not a price"),
        ("A,2024-01-01,5,yes,2024-02-01", "end date"),
        ("A,2024-01-01,5,yes,\nA,2024-01-01,6,yes,", "listed twice"),
    ],
)
def test_a_bad_price_table_names_the_cell(rows, message, write):
    with pytest.raises(InputError, match=message):
        read_price_table(write(f"product,date,price,available,until\n{rows}\n"))


def test_the_examples():
    assert read_stock_table(DATA / "example_stock.csv")["stock"].tolist() == [1200, 4, 85]
    assert read_price_table(DATA / "example_prices.csv")["available"].sum() == 6


def test_spellings_of_a_group_are_one_group(write):
    table = read_stock_table(write("product,group\nA,Wall\nB,WALL.\nC,Wall\nD,\n"))
    assert table["group"].tolist() == ["Wall", "Wall", "Wall", ""]


def test_an_error_cell_does_not_pass_for_an_empty_one_in_silence(tmp_path, caplog):
    book = openpyxl.Workbook()
    for row in (["product", "stock", "unit cost"], ["A", 5, "#DIV/0!"]):
        book.active.append(row)
    book.save(tmp_path / "stock.xlsx")
    assert read_stock_table(tmp_path / "stock.xlsx")["unit_cost"].isna().all()
    assert "1 cell(s) with errors" in caplog.text
