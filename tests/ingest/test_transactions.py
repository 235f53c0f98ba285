"""Layouts, reasons, overlap, filters and the stored result."""

import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from shelfwise import InputError
from shelfwise.ingest import IngestSettings, Transactions, describe, read_shop, read_transactions
from shelfwise.ingest.tables import DROP_REASONS, TABLES

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "data" / "example_transactions.csv"


@pytest.mark.parametrize(
    "headers", [("InvoiceNo", "UnitPrice", "CustomerID"), ("Invoice", "Price", "Customer ID")]
)
def test_online_retail_layouts(headers, read, lines):
    result = read(
        """
        {},StockCode,Description,Quantity,InvoiceDate,{},{},Country
        1,100,CARRIAGE CLOCK,6,2010-12-01 08:26,2.55,77,UK
        1,C2,CARRIAGE,1,2010-12-01 08:26,50,77,UK
        2,100,CARRIAGE CLOCK,1,2010-12-02 08:26,5,,UK
        C3,100,CARRIAGE CLOCK,-2,2010-12-03 08:26,2.55,77,UK
        C4,D,Discount,-1,2010-12-03 08:26,9,77,UK
        5,100,damaged,-4,2010-12-04 08:26,0,,UK
        6,100,,4,2010-12-04 08:26,0,,UK
        A7,B,Adjust bad debt,1,2010-12-04 08:26,-99,,UK
        """.format(*headers)
    )
    assert lines(result.sales, "price", "returns_visible") == [(2.55, True), (5, False)]
    assert lines(result.returns, "sale", "day", "quantity") == [(0, "2010-12-03", 2)]
    assert result.dropped["reason"].tolist() == ["fee", "adjustment", "write_off", "zero_price", "fee"]


@pytest.mark.parametrize("signs", ["1,5", "-1,5", "1,-5", "-1,-5"])
@pytest.mark.parametrize(("ticket", "sale"), [("71", 0), ("99", 1), ("", 1)])
def test_isms_returns_of_either_sign_match_by_ticket_then_household(signs, ticket, sale, read, lines):
    result = read(f"""
        HOUSEHOLD_ID,TRANSACTION_NBR,TRANSACTION_DATE,ORIGINAL_TICKET_NBR,TRANSACTION_TYPE,PRODUCT_ID,QUANTITY,UNIT_PRICE
        8,1,02DEC1998:00:00:00,71,1,540,1,5
        8,2,03DEC1998:00:00:00,72,1,540,1,5
        8,3,09DEC1998:00:00:00,{ticket},2,540,{signs}
        """)
    assert lines(result.returns, "sale", "day", "quantity") == [(sale, "1998-12-09", 1)]


def test_a_column_map_with_types_totals_and_original_orders(read, lines):
    content = """
        Datum;Artikel;Summe;Menge;Art;Beleg;Bezug
        13.01.2024;A;30,00;3;Verkauf;1;
        14.01.2024;A;10,00;1;Verkauf;2;
        15.01.2024;A;20,00;2;RETOURE;3;1
        15.01.2024;A;1,00;1;Rabatt;4;
        """
    roles = ["date", "product", "amount", "quantity", "type", "order", "original_order"]
    columns = dict(zip(roles, content.split()[0].split(";"), strict=True))
    result = read(content, columns=columns, sale_types=["Verkauf"], return_types=["Retoure"])
    assert lines(result.sales, "price", "quantity") == [(10, 3), (10, 1)]
    assert lines(result.returns, "sale", "day", "quantity") == [(0, "2024-01-15", 2)]
    assert result.summary()["dropped"] == {"adjustment": 1}
    with pytest.raises(InputError, match="sale_types"):
        read(content, columns=columns)
    with pytest.raises(InputError, match=r"no column for customer \(looked for 'Kunde'\)"):
        read(content, columns=columns | {"customer": "Kunde"})


def test_a_column_headed_type_counts_only_if_it_names_sales_or_returns(read):
    content = "date,product,price,customer,type\n2024-01-01,A,5,c,{}\n2024-01-02,A,5,c,{}\n"
    assert read(content.format("Wall", "Desk")).summary()["sales"] == 2
    assert read(content.format("Sale", "Return")).summary()["returns_matched"] == 1


def test_an_unknown_quantity_column_is_pointed_out(read):
    assert "Menge" in read("date,product,price,Menge\n2024-01-01,A,5,3\n").warnings[0].text


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2024-01-02,,5,1", "no_product"),
        (",A,5,1", "bad_date"),
        ("2024-01-02,A,5,some", "bad_number"),
        ("2024-01-02,A,5,1e30", "bad_number"),
        ("2024-01-02,Shipping,5,1", "fee"),
        ("2024-01-02,wrap,5,1", "fee"),
        ("2024-01-02,A,-1,1", "adjustment"),
        ("2024-01-02,A,0,-1", "write_off"),
        ("2024-01-02,A,5,0", "zero_quantity"),
        ("2024-01-02,A,5,1.5", "fractional_quantity"),
        ("2024-01-02,A,0,1", "zero_price"),
    ],
)
def test_each_reason(row, reason, read, lines):
    result = read(f"date,product,price,quantity\n2024-01-01,A,5,1\n{row}\n", exclude_products=["WRAP"])
    assert (
        result.summary().items()
        >= {"rows_read": 2, "sales": 1, "returns_matched": 0, "dropped": {reason: 1}}.items()
    )
    assert lines(result.dropped, "row", "reason") == [(3, reason)]


def test_identical_rows_count_within_a_file_and_not_across_files(read):
    header, row = "date,product,price,order\n", "2024-01-01 10:00:{},A,5,1\n"
    assert read(header + row.format(30) * 2).summary()["sales"] == 2
    assert read(header + row.format(30) * 2, repeated_rows="drop").summary()["dropped"] == {"repeated_row": 1}
    both = read(header + row.format(30) * 2, header + row.format("00") * 3)
    assert (both.summary()["sales"], both.summary()["dropped"]) == (3, {"overlap": 2})
    assert any("repeated_rows" in each.text for each in read(header + row.format(30) * 9).warnings)


def anonymous(sales_by_day):
    return "date,product,price\n" + "".join(f"2024-01-{day:02},A,5\n" * n for day, n in sales_by_day.items())


def test_exports_without_order_numbers_overlap_where_they_agree(read):
    result = read(anonymous({1: 2, 2: 3, 3: 4, 4: 1}), anonymous({2: 1, 3: 4, 4: 2, 5: 2}))
    assert result.sales.groupby("day").size().tolist() == [2, 3, 4, 2, 2]


def test_two_shops_with_equal_rows_both_count(read):
    result = read(anonymous({1: 2, 2: 3, 3: 4, 4: 1}), anonymous({1: 1, 2: 5, 3: 2, 4: 2}))
    assert result.summary()["sales"] == 20
    assert "separate shops" in result.warnings[0].text


def test_codes_that_differ_in_case_merge_only_if_their_names_agree(read):
    content = """
        date,product,price,quantity,customer,description
        2024-01-01,84a,5,1,c,Clock
        2024-01-02,84A,5,1,d,CLOCK
        2024-01-03,84A,5,-1,c,
        2024-01-04,xY,5,1,c,Lamp
        2024-01-04,Xy,5,1,c,Vase
        """
    result = read(content)
    assert (result.products["product"].tolist(), len(result.returns)) == (["84A", "Xy", "xY"], 1)
    assert len(read(content, merge_code_case=False).products) == 4


def test_lines_of_one_visit_share_a_basket(read):
    rows = ["A,c,1", "B,c,1", "C,c,2", "D,d,", "E,d,", "F,,", "G,,"]
    result = read("date,price,product,customer,order\n" + "".join(f"2024-01-01,5,{row}\n" for row in rows))
    assert result.sales["basket"].tolist() == [0, 0, 1, 2, 2, 3, 4]


def test_filters_keep_whole_products_and_the_shops_calendar():
    lamps = read_transactions(EXAMPLE, IngestSettings(match="LAMP"))
    assert (
        lamps.summary().items()
        >= {
            "rows_read": 10,
            "sales": 2,
            "returns_matched": 1,
            "dropped": {"other_product": 7},
        }.items()
    )
    assert (lamps.first_day, lamps.last_day) == (pd.Timestamp("2024-01-05"), pd.Timestamp("2024-02-20"))
    oak = read_transactions(EXAMPLE, IngestSettings(categories=["clocks"], match="oak"))
    assert oak.products["product"].tolist() == ["B7"]
    assert read_shop(EXAMPLE, IngestSettings()).categories(IngestSettings()) == ["Clocks", "Lamps"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"match": "clokc"}, "Did you mean 'clock'"),
        ({"match": ".*"}, "Try one such as"),
        ({"categories": ["Lamsp"]}, "Did you mean 'Lamps'"),
        ({"start": "2025-01-01"}, "run from 2024-01-05 to 2024-02-20"),
        ({"end": "2020-01-01"}, "run from 2024-01-05 to 2024-02-20"),
        ({"end": "2020-01-01", "match": "lamp"}, "run from 2024-01-05 to 2024-02-20"),
    ],
)
def test_when_no_sales_are_left_the_error_says_why(settings, message):
    with pytest.raises(InputError, match=message):
        read_transactions(EXAMPLE, IngestSettings(**settings))


def test_a_stray_date_and_a_huge_line_are_pointed_out(read):
    result = read(
        "date,product,price,quantity,customer\n" + "2024-01-01,A,5,1,c\n" * 3 + "2042-01-01,A,5,9000,c\n"
    )
    assert "between 2024-01-01 and 2042-01-01" in result.warnings[1].text
    assert "9,000 units of A" in result.warnings[0].text


@pytest.mark.parametrize("settings", [{}, {"match": "oak"}])
def test_the_result_survives_parquet_and_holds_no_customer(settings):
    result = read_transactions(EXAMPLE, IngestSettings(**settings))
    tables = result.to_tables()
    stored = {name: pd.read_parquet(io.BytesIO(table.to_parquet())) for name, table in tables.items()}
    again = Transactions.from_tables(stored)
    for name, table in again.to_tables().items():
        pd.testing.assert_frame_equal(table, tables[name])
        assert list(table) == list(TABLES[name][1])
        assert "1001" not in table.to_csv()
        assert str(ROOT) not in table.to_csv()
    assert set(tables) == set(TABLES)
    assert describe(again) == describe(result)


def test_describe():
    text = describe(read_transactions(EXAMPLE))
    assert "10 rows, plain layout, utf-8 text with commas" in text
    assert "1 fee (first: row 6)" in text
    assert "11 units sold for 2,852.13" in text


def test_the_page_on_inputs_states_every_reason_and_setting():
    page = (ROOT / "docs" / "reference" / "inputs.md").read_text(encoding="utf-8")
    assert [name for name in [*DROP_REASONS, *IngestSettings.model_fields] if f"`{name}`" not in page] == []


def test_settings_and_decoding_load_without_pandas():
    code = (
        "import sys; from shelfwise.ingest import IngestSettings, decode_text; print('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


def test_online_retail_against_a_plain_count(public_data):
    path = public_data("online_retail.csv.gz")
    raw = pd.read_csv(path, dtype={"InvoiceNo": "str", "StockCode": "str"})
    clocks = raw[raw["Description"].str.contains("clock", case=False, na=False)]
    sold = clocks[(clocks["Quantity"] > 0) & (clocks["UnitPrice"] > 0)]

    result = read_transactions(path, IngestSettings(match="clock", same_day_returns="return"))
    summary = result.summary()
    assert (summary["rows_read"], summary["sales"]) == (541_909, 7_180)
    assert summary["returns_matched"] + summary["dropped"]["return_without_sale"] == 201
    assert result.sales["price"] @ result.sales["quantity"] == pytest.approx(
        sold["UnitPrice"] @ sold["Quantity"]
    )
    assert result.sales["returns_visible"].sum() == sold["CustomerID"].notna().sum()

    everything = read_transactions(path)
    assert everything.summary()["dropped"]["write_off"] == 1_336
    assert everything.sales["quantity"].max() < 5_000


def test_spellings_of_a_category_are_one_category(read):
    rows = "".join(f"2024-01-01,5,{row}\n" for row in ["A,Clocks", "B,CLOCKS.", "C,Clocks", "D,Lamps"])
    result = read("date,price,product,category\n" + rows, categories=["clocks"])
    assert result.products["category"].tolist() == ["Clocks"] * 3


def test_an_id_shared_by_walk_in_customers_is_pointed_out_but_not_quoted(read):
    rows = "".join(f"2024-01-01,A,5,{customer}\n" for customer in [*range(60), *[99999] * 40])
    (warning,) = read("date,product,price,customer\n" + rows).warnings
    assert "40% of the sales" in warning.text
    assert "99999" not in warning.text
