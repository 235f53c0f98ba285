"""A shop's product export as the stock table, and the variations in its orders."""

from datetime import date
from pathlib import Path

import pytest

from shelfwise.errors import InputError
from shelfwise.ingest import IngestSettings, read_opening_stock, read_stock_table

PRODUCTS = Path(__file__).parent / "files" / "exports" / "woocommerce_products.csv"
ORDERS = "Order Number,Order Status,Order Date,Product Id,Variation Id,SKU,Item Name,Quantity,Item Cost\n"
NONE = -1


def orders(*lines, day="2025-01-31"):
    return ORDERS + "".join(f"{number},Completed,{day},{line}\n" for number, line in enumerate(lines, 1))


def by_code(table, *columns):
    rows = table.set_index("product")[list(columns)].fillna(NONE)
    return dict(zip(rows.index, rows.itertuples(index=False, name=None), strict=True))


def test_expired_sales_backorders_and_variations_under_their_parents_sku():
    table = read_stock_table(PRODUCTS, products=["SOCK"], day=date(2025, 3, 1))
    assert by_code(table, "price", "compare_at", "stock", "restocked", "platform_id") == {
        "TEE": (24, NONE, 90, False, "101"),
        "CAP": (18, NONE, 40, False, "102"),
        "BAG": (42, 48, 25, False, "103"),
        "MUG": (12, NONE, 0, True, "104"),
        "SOCK": (9, NONE, 90, False, "201+202+203"),
    }


def test_flags_that_pandas_has_written_as_decimals(write):
    export = "ID,Type,SKU,Stock,Backorders allowed?,Regular price\n1,simple,A,0,1.0,5\n2,simple,B,3,0.0,5\n"
    own = "product,stock,restocked\nA,0,1.0\nB,3,0.0\n"
    for text in (export, own):
        assert by_code(read_stock_table(write(text)), "restocked") == {"A": (True,), "B": (False,)}


@pytest.mark.parametrize(
    ("last_sale", "start", "price"),
    [
        ("2024-12-30", None, 18),
        ("2024-12-31", None, 12),
        ("2025-01-30", None, 12),
        ("2025-01-31", None, 18),
        ("2024-12-01", date(2025, 1, 15), 12),
        ("2025-01-31", date(2025, 1, 15), 18),
    ],
)
def test_a_sale_is_judged_on_the_first_day_that_is_still_to_plan(read, last_sale, start, price):
    sales = read(orders("102,0,CAP,Otter cap,1,18", day=last_sale))
    table = read_opening_stock(PRODUCTS, IngestSettings(), sales, start)
    assert by_code(table, "price")["CAP"] == (price,)


def test_orders_give_a_simple_product_its_own_id_and_a_shared_sku_all_of_them(read, lines):
    socks = ["105,201,SOCK,Moss socks - S,1,9"] * 6 + ["105,203,SOCK,Moss socks - L,1,9"] * 5
    sales = read(orders("101,0,TEE™,Heron tee,1,24", *socks))
    assert lines(sales.products, "sku", "description", "platform_id") == [
        ("SOCK", "Moss socks", "201+203"),
        ("TEE™", "Heron tee", "101"),
    ]
    dearer = read(orders(*(line.replace("L,1,9", "L,1,11") for line in socks)))
    warning = "variations of SOCK sell at different prices"
    assert warning in " ".join(each.text for each in dearer.warnings) and warning not in " ".join(
        each.text for each in sales.warnings
    )


def test_a_variation_without_any_sku_is_found_by_its_id_under_an_older_name(read, write):
    sales = read(orders("10,11,,Old tee - S,1,20"))
    content = "ID,Type,SKU,Name,Stock,Regular price,Parent\n10,variable,,Tee,,,\n"
    content += "11,variation,,Tee - S,4,20,id:10\n12,variation,,Tee - M,5,20,id:10\n"
    table = read_opening_stock(write(content, "products.csv"), IngestSettings(), sales)
    assert by_code(table, "stock") == {"Old tee - S": (4,), "Tee - M": (5,)}


def test_a_parents_stock_counts_once_and_only_for_a_code_that_has_it_alone(write):
    content = """
        ID,Type,SKU,Name,Stock,Backorders allowed?,Regular price,Parent
        1,variable,A,A,10,0,,
        2,variation,,A - S,parent,0,9,A
        3,variation,,A - M,parent,0,9,A
        4,variation,,A - L,parent,0,9,A
        5,variation,,A - XL,7,0,9,A
        6,variable,B,B,10,notify,,
        7,variation,B-S,B - S,parent,0,9,B
        8,variation,B-M,B - M,,0,9,B
        9,variable,C,C,,0,,
        10,variation,,C - S,3,0,9,C
        11,variation,,C - M,,0,9,C
        """
    assert by_code(read_stock_table(write(content), products="AC"), "stock", "restocked") == {
        "A": (17, False),
        "B-S": (NONE, True),
        "B-M": (NONE, True),
        "C": (NONE, False),
    }


@pytest.mark.parametrize(
    "headers",
    [
        "Variant Inventory Tracker,Variant Inventory Qty,Variant Inventory Policy",
        "Inventory tracker,Inventory quantity,Continue selling when out of stock",
    ],
)
def test_what_shopify_does_not_count_or_goes_on_selling(write, headers):
    content = f"""
        Handle,Title,Variant SKU,Variant Price,{headers},restocked
        a,A,A,10,shopify,0,deny,
        b,B,B,10,shopify,-3,continue,
        c,C,C,10,,1,deny,
        d,D,D,10,shopify,500,CONTINUE,no
        """
    assert by_code(read_stock_table(write(content)), "stock", "restocked") == {
        "A": (0, False),
        "B": (0, True),
        "C": (NONE, False),
        "D": (500, False),
    }


def test_a_code_that_two_products_share_gets_the_handle_of_neither(write, caplog):
    content = "Handle,Title,Variant SKU,Variant Inventory Qty,Variant Price\na,A,X,1,10\nb,B,X,2,10\n"
    table = read_stock_table(write(content + "c™,C,Y,4,10\n" * 2))
    assert by_code(table, "stock", "handle") == {"X": (3, ""), "Y": (4, "c™")}
    assert "share the code X." in caplog.text


def test_no_row_of_a_product_export_is_lost_in_silence(write, caplog):
    head = "Handle,Title,Variant SKU,Variant Inventory Qty,Variant Price\n,,,units,$\na,A,A,1,10\n"
    table = read_stock_table(write(head + "b,B,B,2,\nc,C,C,3,\n"), products=["B"])
    assert by_code(table, "stock", "price") == {"A": (1, 10), "B": (2, NONE)}
    assert "1 variant(s) have no price and were left out, the first being row 5" in caplog.text
    with pytest.raises(InputError, match=r"row 4, column 'Variant Price': 'about 9' is not a number"):
        read_stock_table(write(head + "b,B,B,2,about 9\n"))


def test_codes_and_ids_whose_digits_a_spreadsheet_has_grouped(write):
    content = (
        "ID;Type;SKU;Name;Stock;Regular price\n1.021;simple;700.001;A;1.400;20,99\n2;simple;1.234;B;1;5\n"
    )
    table = read_stock_table(write(content), products=["700001", "1.234"])
    assert by_code(table, "platform_id", "stock") == {"700001": ("1021", 1400), "1.234": ("2", 1)}
    assert set(read_stock_table(write(content))["sku"]) == {"700001", "1234"}
    assert set(read_stock_table(write(content.replace("1.021", "7").replace("1.400", "4")))["sku"]) == {
        "700.001",
        "1.234",
    }
