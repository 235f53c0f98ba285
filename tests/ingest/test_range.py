"""The range of a plan: its styles, sizes and new products."""

import pandas as pd
import pytest

from shelfwise import InputError
from shelfwise.ingest import IngestSettings, product_range, read_stock_table, read_transactions


def range_of(sold, stock=None, **settings):
    """Each table is a dict of columns. Codes default to P00, P01 and so on, and prices to 10."""
    settings, sales = IngestSettings(**settings), pd.DataFrame(sold)
    usual = {"date": "2024-01-13", "price": 10, "product": [f"P{row:02}" for row in sales.index]}
    transactions = read_transactions(sales.assign(**usual | sold), settings)
    table = read_stock_table(pd.DataFrame(stock).assign(stock=1), settings) if stock else None
    return product_range(transactions, table, settings)


@pytest.mark.parametrize(
    ("names", "style", "sizes"),
    [
        (["Heron jeans - 32", "Heron jeans - 34"], "Heron jeans", ["32", "34"]),
        (["Heron - Blue / M", "Heron - L / Light Grey", "Heron - Red/S"], "Heron", ["M", "L", "S"]),
        (["Tee (XL)", "Tee (2XL)", "Tee (x-small)"], "Tee", ["XL", "XXL", "XS"]),
        (
            ["Boot, size 42", "Boot Size 42,5", "Boot - 39⅓", "Boot - EU 44"],
            "Boot",
            ["42", "42.5", "39 1/3", "44"],
        ),
        (["Jeans - W32 L34", "Jeans - 33 / 34", "Jeans - 34x32"], "Jeans", ["32/34", "33/34", "34/32"]),
        (["Socks - 39 - 42", "Socks - 43/46"], "Socks", ["39/42", "43/46"]),
        (["Style 007 - M", "Style 007 - 32"], "Style 007", ["M", "32"]),
        (["Acme - Vest - 0-3 months", "Acme - Vest - 2T"], "Acme - Vest", ["0/3M", "2T"]),
    ],
)
def test_names_that_differ_by_a_size(names, style, sizes, lines):
    products = range_of({"description": names})
    assert lines(products, "style", "size", "grouped_by") == [(style, size, "name") for size in sizes]


@pytest.mark.parametrize(
    "sold",
    [
        {"description": ["TINS SET OF 3", "TINS SET OF 6", "TINS - PACK OF 12", "TINS - PACK OF 6"]},
        {"description": ["LARGE CAKE STAND", "SMALL CAKE STAND", "STAR L", "STAR S"]},
        {"description": ["Mug - A", "Mug - L", "Mug - M", "Print - 1", "Print - 2", "Print - 3"]},
        {"description": ["Pens (2)", "Pens (4)", "Oil - 2 L", "Oil - 5 L", "Diary - 2024", "Diary - 2025"]},
        {"description": ["Tee - Red", "Tee - Blue", "Cap - Red / M", "Cap - Blue / M"]},
        {"description": ["Acme - Tee / M", "Acme - Jeans / L"]},
        {"description": ["Classic tee - M", "Classic tee - L"], "brand": ["Acme", "Bolt"]},
        {"description": ["Candle - Small", "Candle - Large"], "price": [10, 25]},
        {
            "description": ["Sofa 1", "Lamp 2", "Rug 3", "Vase 4"],
            "style": "Modern",
            "price": [900, 40, 90, 9],
        },
        {"description": ["Sofa", "Lamp", "Rug", "Vase"], "style": "Modern"},
        {"style": "Modern", "price": [900, 40, 90, 9]},
    ],
)
def test_different_goods_stand_alone(sold):
    assert (range_of(sold)[["style", "grouped_by"]] == "").all(axis=None)


def test_a_size_sold_only_in_a_markdown_stays_in_its_style():
    sold = {"product": list("AAB"), "description": ["Tee - S", "Tee - S", "Tee - M"], "price": [200, 60, 60]}
    assert range_of(sold)["style"].tolist() == ["Tee", "Tee"]


def test_a_column_of_attributes_groups_only_if_it_is_named():
    names = [f"{name} - {size}" for name in ("Tee", "Coat") for size in "SM"]
    sold = {"description": names, "style": "Casual", "price": [10, 10, 90, 90]}
    assert range_of(sold)["style"].tolist() == ["Tee", "Tee", "Coat", "Coat"]
    assert range_of(sold, columns={"style": "style"})["style"].tolist() == ["Casual"] * 4
    assert (range_of(sold | {"handle": "tee"}, columns={"style": ""})["style"] == "").all()


def test_the_stock_table_comes_first_and_is_joined_by_the_sizes_that_it_lacks(lines):
    sold = {"product": list("ABCD"), "style": ["1", "1", "2", "2"], "size": list("smsm"), "brand": "Old"}
    stock = {"product": list("AE"), "style": "Heron", "size": ["Small", "Large"], "brand": ["New", ""]}
    assert lines(range_of(sold, stock), "product", "style", "size", "brand", "is_new") == [
        ("A", "Heron", "S", "New", False),
        ("B", "Heron", "M", "Old", False),
        ("C", "2", "S", "Old", False),
        ("D", "2", "M", "Old", False),
        ("E", "Heron", "L", "", True),
    ]


def test_two_handles_with_one_title_are_two_styles(lines):
    names = ["Tee - S", "Tee - M", "Tee - Red", "Tee - Blue"]
    products = range_of({"description": names, "handle": ["men", "men", "kids", "kids"]})
    assert lines(products, "style", "size", "grouped_by") == [
        ("Tee", "S", "platform"),
        ("Tee", "M", "platform"),
        *[("Tee (kids)", "", "platform")] * 2,
    ]


@pytest.mark.parametrize(
    "content",
    [
        "day,product_title,variant_sku,net_quantity,net_sales\n2024-01-13,Tee,A,1,9\n2024-01-13,Tee,B,1,9\n",
        "Order Number,Order Date,SKU,Item #,Item Name,Quantity,Item Cost,Product Id\n"
        "1,2024-01-13,A,1,Tee - Red,1,9,20\n2,2024-01-13,B,1,Tee - Blue,1,9,20\n",
    ],
)
def test_the_parent_in_an_export_of_sales(content, read, lines):
    products = product_range(read(content), None, IngestSettings())
    assert lines(products, "style", "grouped_by") == [("Tee", "platform")] * 2


def test_which_products_are_new():
    def new(stock, **settings):
        sold = {"product": ["A", "B"], "description": ["Tee - S", "Top"], "category": "Tops"}
        return "".join(range_of(sold, stock, **settings).query("is_new")["product"])

    stock = {
        "product": list("ACDEF"),
        "description": ["", "Tee - M", "Vest", "Cap", "Gift card"],
        "category": ["", "", "TOPS", "Hats", "Tops"],
    }
    assert new(stock) == "CDE"
    assert new(stock, exclude_products=["d"]) == "CE"
    assert new(stock, categories=["Tops"]) == "CD"
    assert new(stock, match="tee") == "C"
    assert new({"product": ["4001", "4002"]}) == ""


def test_a_named_column_must_be_in_one_of_the_tables():
    sold, columns = {"product": ["A", "B"]}, {"compare_at": "Was"}
    assert len(range_of(sold, {"product": ["A"], "Was": [None]}, columns=columns)) == 2
    for stock in (None, {"product": ["A"]}):
        with pytest.raises(InputError, match="column 'Was'"):
            range_of(sold, stock, columns=columns)


def test_a_shopify_shop(public_data):
    def read(name):
        return product_range(
            read_transactions(public_data(f"../exports/second/{name}")), None, IngestSettings()
        )

    products = read("shopify_sizes.csv")
    assert products["style"].nunique() == 5
    assert (products["style"] + " - " + products["size"] == products["description"]).all()
    assert read("shopify_compare_at.csv")["compare_at"].fillna(0).tolist() == [300, 200, 0]


def test_the_sports_shop(public_data):
    transactions = read_transactions(public_data("sports_sales.csv.gz"))
    products = product_range(
        transactions, read_stock_table(public_data("sports_stock.csv.gz")), IngestSettings()
    )
    style = products["product"].str.partition("/")[0]
    assert style.nunique() == 1889
    assert products["style"].tolist() == style.where(style.duplicated(keep=False), "").tolist()


def test_a_gift_shop_has_no_styles(public_data):
    transactions = read_transactions(public_data("online_retail.csv.gz"))
    assert (product_range(transactions, None, IngestSettings())["style"] == "").all()
