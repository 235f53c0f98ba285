"""Stock, delivery and price tables with a row for each store."""

import numpy as np
import pandas as pd
import pytest

from shelfwise import InputError
from shelfwise.ingest import IngestSettings, read_delivery_table, read_price_table, read_stock_table

NORTH = IngestSettings(stores=["north"])


def stock_of(source, settings=None, products=()):
    return read_stock_table(source, settings, products).set_index("product")["stock"].to_dict()


@pytest.mark.parametrize("header", ["store", "Branch", "Location", "warehouse_id", "source_code"])
def test_the_stores_are_added_up_or_chosen(header, write):
    path = write(
        f"sku,{header},qty\nA,North,5\nA,South,5\nA,Total,10\nB,NORTH,1\nB,South,2\nC,South,7\nD,South,1\n"
    )
    assert stock_of(path) == {"A": 10, "B": 3, "C": 7, "D": 1}
    assert stock_of(path, NORTH, "ABC") == {"A": 5, "B": 1, "C": 0}


def test_numbered_stores_under_a_header_of_the_settings():
    frame = pd.DataFrame({"product": "A", "Filiale": [1.0, 2.0, 3.0], "stock": 5})
    assert stock_of(frame, IngestSettings(stores=["001", 2], columns={"store": "Filiale"})) == {"A": 10}


def test_prices_costs_and_dates_of_several_stores_in_any_order(write, caplog):
    rows = [
        "A,N,30,10,,4,2025-01-01,",
        "A,S,10,8,10,8,2025-01-05,Tee",
        "B,N,0,5,,1,2025-01-01,",
        "B,S,0,5,,3,,",
    ]
    header = "product,store,stock,price,compare at,cost,counted,name"
    table, reverse = (read_stock_table(write("\n".join([header, *each, ""]))) for each in (rows, rows[::-1]))
    pd.testing.assert_frame_equal(table, reverse)
    numbers = table[["stock", "price", "compare_at", "unit_cost"]]
    np.testing.assert_array_equal(numbers, [[40, 10, np.nan, 5], [0, 5, np.nan, 2]])
    assert table["counted"].tolist() == [pd.Timestamp("2025-01-03"), pd.NaT]
    assert table["description"].tolist() == ["Tee", ""] and "different prices for A" in caplog.text


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (
            "product,Filiale,stock\nA,N,5\nA,S,5",
            None,
            "row 3: Product 'A' is listed twice with the same stock",
        ),
        ("product,size,stock\nA,S,5\nA,M,5", None, "listed twice with the same stock"),
        ("product,store,bin,stock\nA,N,1,5\nA,N,2,5", None, "listed twice with the same stock"),
        ("product,store,stock\nA,N,5\nA,N,6", None, "listed twice, with different values"),
        ("product,store,stock\nA,N,5\nA,,5", None, "row 3: Product 'A' has stock in no store"),
        ("product,store,stock\nA,N,5\nA,S,", None, "in some stores only"),
        ("product,store,stock\nA,N,5\nA,All,9", None, "not the sum"),
        ("product,store,stock,group\nA,N,5,x\nA,S,5,y", None, "another group"),
        ("product,channel,stock\nA,web,5\nA,eBay,5", None, "may share it"),
        ("product,store,stock\nA,Nord,5", NORTH, "no row for the store north"),
        ("product,Stock (North),Stock (South)\nA,5,5", None, "several columns"),
    ],
)
def test_stock_that_could_be_read_in_two_ways_is_refused(content, settings, message, write):
    with pytest.raises(InputError, match=message):
        read_stock_table(write(f"{content}\n"), settings)


def test_a_table_for_each_store_does_not_pass_for_copies():
    frame = pd.DataFrame({"product": ["A"], "stock": 5})
    with pytest.raises(InputError, match="listed twice"):
        read_stock_table([frame, frame])
    assert stock_of([frame.assign(store="N"), frame.assign(store="S")]) == {"A": 10}


def test_a_location_that_is_a_shelf_chooses_nothing(write):
    assert stock_of(write("product,location,stock\nA,Aisle 1,5\nB,Aisle 2,6\n"), NORTH) == {"A": 5, "B": 6}


def test_shopifys_inventory_export(write):
    content = """
        Handle,Title,Option1 Name,Option1 Value,SKU,Location,Available (not editable),On hand (current),On hand (new)
        tee,Tee,Size,S,TEE-S,North,4,5,
        tee,Tee,Size,S,TEE-S,South,4,5,
        tee,Tee,Size,M,,North,not stocked,not stocked,
        tee,Tee,Size,M,,South,3,3,
        cap,Cap,Colour,Red,CAP,North,1,1,
        cap,Cap,Colour,Red,CAP,South,-1,0,
        cap,Cap,Colour,Blue,CAP,North,2,2,
        cap,Cap,Colour,Blue,CAP,South,6,6,
        """
    assert stock_of(write(content)) == {"CAP": 9, "TEE-S": 8, "Tee - M": 3}
    assert stock_of(write(content), NORTH) == {"CAP": 3, "TEE-S": 4, "Tee - M": 0}


def test_a_product_export_with_a_row_for_each_location(write):
    path = write(
        "ID,Type,SKU,Name,Stock,Regular price,Location\n1,simple,A,Cap,4,9,North\n1,simple,A,Cap,4,9,South\n"
    )
    assert (stock_of(path), stock_of(path, NORTH)) == ({"A": 8}, {"A": 4})


def test_only_the_deliveries_to_the_stores_planned_count(write):
    path = write(
        "product,store,date,qty\nA,North,2025-02-01,10\nA,South,2025-02-01,10\nA,Total,2025-02-01,20\n"
    )
    assert read_delivery_table(path)["quantity"].tolist() == [20]
    assert read_delivery_table(path, NORTH)["quantity"].tolist() == [10]
    assert read_delivery_table(path, IngestSettings(stores=["East"])).empty


def test_one_stores_price_or_stock_out_is_not_that_of_all(write):
    content = """
        product,store,date,price,available
        A,North,2024-01-01,10,yes
        A,South,2024-01-01,10,yes
        A,South,2024-01-02,8,yes
        A,South,2024-01-03,8,no
        A,North,2024-01-04,8,no
        """
    table = read_price_table(write(content))
    np.testing.assert_array_equal(table["price"], [10, np.nan, 10, 8])
    assert table["available"].tolist() == [True, True, True, False]
    assert read_price_table(write(content), NORTH)["price"].tolist() == [10, 8]
