"""What statuses, discounts, refunds and totals mean, in small files whose totals can be added by eye."""

import tomllib

import openpyxl
import pytest

from shelfwise import InputError
from shelfwise.ingest import IngestSettings, read_transactions

SHOPIFY = (
    "Name,Financial Status,Fulfillment Status,Subtotal,Shipping,Discount Amount,Refunded Amount,Created at,"
    "Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,Lineitem discount"
)


def sheet(header, *rows):
    """`@` stands for the date, which is a day later on each row."""
    return (
        "\n".join([header, *(row.replace("@", f"2024-01-{13 + day}") for day, row in enumerate(rows))]) + "\n"
    )


def totals(result):
    return tuple(result.totals().values())


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        *(
            (word, (1, 5, 0))
            for word in ["CANCELED", "wc-failed", "Voided", "Returned to sender", "Pending payment"]
        ),
        *((word, (3, 15, 2)) for word in ["Refunded", "order_refunded", "returned"]),
        *((word, (3, 15, 0)) for word in ["pending", "On hold", "Not returned", "Return rejected", ""]),
    ],
)
def test_statuses(word, expected, read):
    result = read(sheet("date,product,price,quantity,order,status", "@,A,5,1,1,paid", f"@,A,5,2,2,{word}"))
    assert (totals(result), result.warnings) == (expected, ())


def test_an_unknown_status_is_named_and_a_setting_decides(read):
    content = sheet("date,product,price,quantity,order,status", "@,A,5,1,1,paid", "@,A,5,2,2,Z9")
    assert "'z9'" in read(content).warnings[0].text
    assert totals(read(content, cancelled_types=["Z9"])) == (1, 5, 0)


@pytest.mark.parametrize(
    ("header", "rows", "expected", "warning"),
    [
        ("price,qty,discount", ["20,1,", "20,2,25%"], (3, 50, 0), ""),
        ("price,qty,discount", ["20,1,0", "20,2,0.25"], (3, 50, 0), ""),
        ("price,qty,discount", ["8,1,0", "8,2,25"], (3, 20, 0), ""),
        ("price,qty,discount", ["20,1,0", "20,2,10"], (3, 50, 0), "could be money"),
        ("price,qty,discount,total", ["20,1,0,20", "20,2,10,36"], (3, 56, 0), ""),
        ("price,qty,discount,total", ["20,1,0,20", "20,2,3,34"], (3, 54, 0), ""),
        ("price,qty,discount amount", ["20,1,0", "15,2,10"], (3, 50, 0), ""),
        ("price,qty,discount", ["20,1,no", "20,2,yes"], (3, 60, 0), "looks like a discount"),
        ("list price,price paid,qty", ["20,20,1", "20,15,2"], (3, 50, 0), ""),
        ("sales_value,quantity,retail_disc", ["20,1,0", "39.5,2,0.5"], (3, 59.5, 0), ""),
        ("sales_value,quantity,retail_disc", ["25,10000,0", "29,12000,1"], (22_000, 54, 0), ""),
        ("price,qty,total", ["20,1,20", "20,2,30"], (3, 50, 0), "disagrees"),
        ("price,qty,total", ["20,1,24", "20,2,48"], (3, 60, 0), "disagrees"),
        ("price,qty,tax,total", ["20,1,4,24", "20,2,8,48"], (3, 60, 0), ""),
        ("price,qty", ["20,1", "60,3", "40,2"], (6, 120, 0), "grows with the quantity"),
        ("price,qty", ["2,0.25", "2,1.5"], (1.75, 3.5, 0), "weight"),
        ("price,qty,refund amount", ["20,3,40", "20,1,4.95"], (4, 80, 2), "none of the items"),
        ("price,qty,return date", ["20,2,2024-02-01", "20,1,"], (3, 60, 2), ""),
        ("price,qty,return status", ["20,2,Approved", "20,1,Rejected"], (3, 60, 2), ""),
        ("price,qty,returned", ["20,2,TRUE", "20,1,FALSE"], (3, 60, 2), ""),
        ("price,qty,refunded", ["20,2,20.00", "20,1,0"], (3, 60, 1), ""),
        ("price,qty,Sent back by", ["20,2,", "20,1,"], (3, 60, 0), "'Sent back by' looks like a return"),
        ("price,total", ["20,20", "20,60"], (4, 80, 0), "'total' over 'price'"),
        ("price,sales", ["2.5,7", "2.5,11"], (18, 45, 0), "'sales' was read as the quantity"),
        ("price,qty,returned", ["20,2,too small", "20,1,no"], (3, 60, 0), "`return_types`"),
        ("price,qty,discount amount", ["20,1,ask", "20,1,2"], (2, 38, 0), "could not be read"),
        ("price,qty,currency", ["20,2,EUR", "20,1,GBP"], (3, 60, 0), "2 currencies"),
    ],
)
def test_money_and_returns_on_a_line(header, rows, expected, warning, read):
    result = read(
        sheet(f"date,product,order,{header}", *(f"@,A,{order},{row}" for order, row in enumerate(rows)))
    )
    assert totals(result) == expected
    assert warning in result.warnings[0].text if warning else result.warnings == ()


@pytest.mark.parametrize(
    ("header", "rows", "prices"),
    [
        ("price,discount amount", ["A,30,4", "B,10,4"], [27, 9]),
        ("price,discount amount", ["A,30,3", "B,10,2"], [27, 8]),
        ("price", ["A,30", "B,10", "Coupon SAVE4,-4"], [27, 9]),
    ],
)
def test_an_orders_discount_is_shared_among_its_lines(header, rows, prices, read):
    sales = read(sheet(f"date,order,product,{header}", *(f"2024-01-13,1,{row}" for row in rows))).sales
    assert (sales["price"].tolist(), sales["shelf_price"].tolist()) == (prices, [30, 10])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["#2,paid,fulfilled,40,5,5,0,@,2,Tee,20,,0"], (4, 80, 0)),
        (["#2,paid,fulfilled,33,0,7,0,@,2,Tee,20,,4"], (4, 73, 0)),
        (["#2,partially_refunded,fulfilled,40,20,0,4,@,2,Tee,20,,0"], (4, 80, 0)),
        (["#2,partially_refunded,fulfilled,40,5,0,25,@,2,Tee,20,,0"], (4, 80, 1)),
        (["#2,refunded,unfulfilled,40,0,0,40,@,2,Tee,20,,0"], (2, 40, 0)),
        (["#2,paid,fulfilled,25,0,0,0,@,1,Gift Card - $25.00,25,,0"], (2, 40, 0)),
    ],
    ids=["free shipping", "line and order discount", "postage back", "one back", "never sent", "gift card"],
)
def test_shopify_habits(rows, expected, read):
    plain = ["#0,paid,fulfilled,20,0,0,0,@,1,Tee,20,,0", "#1,pending,fulfilled,20,0,0,0,@,1,Tee,20,,0"]
    result = read(sheet(SHOPIFY, *plain, *rows))
    assert totals(result) == expected
    assert result.products[["product", "sku"]].to_numpy().tolist() == [["Tee", ""]]


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("product type", ["A,20,configurable", "A,20,simple", "B,7,simple"], (2, 27, 0)),
        ("parent line", ["KIT,20,", "A,12,1", "B,8,1"], (1, 20, 0)),
        ("parent line", ["KIT,0,", "A,12,1", "B,8,1"], (2, 20, 0)),
    ],
)
def test_a_parent_line_and_its_children_are_one_sale(header, rows, expected, read):
    result = read(sheet(f"date,order,qty,sku,price,{header}", *(f"2024-01-13,1,1,{row}" for row in rows)))
    assert totals(result) == expected


def test_a_parent_that_is_no_line_of_the_order_is_a_products_family(read):
    rows = ["@,1,1,CAP,5,", "@,1,1,TEE-S,20,TEE", "@,2,1,TEE-M,20,TEE"]
    assert totals(read(sheet("date,order,qty,sku,price,parent item id", *rows))) == (3, 45, 0)


def test_amazons_payments_report(read):
    header = "date/time,settlement id,type,order id,sku,quantity,product sales,promotional rebates,total"
    rows = ["@,9,Order,1,A,2,40,-4,29", "@,9,Refund,1,A,1,-20,2,-15", "@,9,Transfer,,,,0,0,-14"]
    assert totals(read(sheet(header, *rows))) == (2, 36, 1)


def test_a_column_added_to_a_systems_export_is_read(read):
    rows = ["#1,paid,,20,0,0,0,@,1,Tee,20,T,0,x", "#2,paid,,20,0,0,0,@,1,Tee,20,T,0,"]
    assert totals(read(sheet(SHOPIFY + ",Returned", *rows))) == (2, 40, 1)


def test_a_later_export_corrects_an_earlier_one(read):
    row = "#{},{},,20,0,0,{},2024-01-13,1,Tee,20,T,0"
    early = sheet(SHOPIFY, *(row.format(order, "paid", 0) for order in range(3)))
    late = sheet(SHOPIFY, row.format(0, "paid", 0), row.format(1, "voided", 0), row.format(2, "refunded", 20))
    assert totals(read(early, late)) == totals(read(late, early)) == (2, 40, 1)


def test_cells_of_an_order_on_its_first_line_apply_to_the_rest(read):
    header = "order,date,status,product,price,qty"
    assert totals(read(sheet(header, "1,@,cancelled,A,5,1", "1,,,B,7,1", "2,@,paid,A,5,1", "2,,,B,7,1"))) == (
        2,
        12,
        0,
    )
    assert totals(read(sheet(header, "1,@,cancelled,A,5,1", ",,,B,7,1", "2,@,paid,A,5,1", ",,,B,7,1"))) == (
        2,
        12,
        0,
    )
    marks = ["1,2024-01-13,returned,A,5,1", "1,2024-01-13,,B,7,1", "2,@,,A,5,1", "3,@,,A,5,1"]
    assert totals(read(sheet(header, *marks))) == (4, 22, 1)


def test_a_returned_row_that_follows_its_sale_is_not_a_second_sale(read):
    result = read(sheet("date,order,product,price,qty,status", "@,1,A,5,2,sold", "@,1,A,5,1,returned"))
    assert totals(result) == (2, 10, 1)


def test_a_return_told_twice_counts_once_and_keeps_its_date(write, lines):
    orders = write(sheet(SHOPIFY, "#1,refunded,,20,0,0,20,@,1,Tee,20,T,0"))
    result = read_transactions([orders, write("Order,SKU,Return date,Qty\n1,T,2024-01-20,1\n", "b.csv")])
    assert lines(result.returns, "day", "quantity") == [("2024-01-20", 1)]


def test_returns_that_copy_the_date_of_their_sale_are_no_corrections(write):
    content = sheet("date,order,product,price,qty", "@,1,A,5,1", "@,2,A,5,1")
    result = read_transactions([write(content), write(content.rsplit("\n", 2)[0], "returns.csv")])
    assert totals(result) == (2, 10, 1)
    assert result.returns["day"].isna().all()


def test_a_file_of_returns_with_no_telling_name_is_pointed_out(write):
    header = "date,order,product,price,qty"
    paths = [
        write(sheet(header, "@,1,A,5,1", "@,2,A,5,1")),
        write(sheet(header, "2024-02-01,1,A,5,1"), "b.csv"),
    ]
    assert "`return_files`" in read_transactions(paths).warnings[0].text
    assert totals(read_transactions(paths, IngestSettings(return_files=["b.csv"]))) == (2, 10, 1)


@pytest.mark.parametrize(
    ("name", "expected"), [("returns.xlsx", (2, 10, 1)), ("sales and returns.xlsx", (4, 20, 1))]
)
def test_a_workbooks_name_speaks_for_a_sheet_without_one(name, expected, write, tmp_path):
    header = "date,order,product,price,qty,status"
    book = openpyxl.Workbook()
    for row in (header, "2024-02-01,1,A,5,1,refunded", "2024-02-02,3,A,5,1,approved"):
        book.active.append(row.split(","))
    book.save(tmp_path / name)
    write(sheet(header, "@,1,A,5,1,", "@,2,A,5,1,"))
    result = read_transactions(tmp_path)
    assert (*totals(result)[:2], result.returns["quantity"].sum()) == expected


def test_a_total_with_an_unreadable_amount_is_not_dropped_in_silence(read):
    result = read(sheet("day,variant_sku,net_quantity,gross_sales,returns", "@,A,1,5,0", "@,A,2,n/a,0"))
    assert result.summary()["dropped"] == {"bad_number": 1}


def test_returns_alone_are_refused(read):
    with pytest.raises(InputError, match="give the file of sales"):
        read("Return date,SKU,Quantity\n2024-01-13,A,1\n")


def test_a_return_follows_its_sale_through_the_store_filter(read):
    rows = ["@,A,5,1,c,North", "@,A,6,1,d,South", "@,A,5,-1,c,South", "@,A,6,-1,d,North"]
    result = read(sheet("date,product,price,qty,customer,store", *rows), stores=["North"])
    assert (totals(result), result.summary()["dropped"]) == ((1, 5, 1), {"other_store": 2})


def test_customers_addresses_do_not_pass_for_stores(read):
    result = read(
        sheet("date,product,price,qty,order,location", "@,A,5,1,1,12 Elm Street", "@,A,5,1,2,3 Oak Road")
    )
    assert "Elm" not in "".join(table.to_csv() for table in result.to_tables().values())


@pytest.mark.parametrize(
    ("header", "dates", "first_day", "last_day"),
    [
        ("week ending", ["2024-01-07", "2024-01-14", "2024-01-21"], "2024-01-01", "2024-01-21"),
        ("week", ["2024-W01", "2024-W02", "2024-W04"], "2024-01-01", "2024-01-28"),
        ("month", ["Jan 2024", "Feb 2024", "Mar 2024"], "2024-01-01", "2024-03-31"),
        ("date", ["2024-01-31", "2024-02-29", "2024-03-31", "2024-04-30"], "2024-01-01", "2024-04-30"),
    ],
)
def test_totals_cover_their_periods(header, dates, first_day, last_day, read):
    result = read(sheet(f"{header},product,price,units,returns", *(f"{date},A,5,30,2" for date in dates)))
    assert (f"{result.first_day:%F}", f"{result.last_day:%F}") == (first_day, last_day)
    assert result.sales["choices"].tolist() == [30] * len(dates)
    assert result.returns[["sale", "quantity"]].to_numpy().tolist() == [[-1, 2]] * len(dates)
    earlier = result.until(result.last_day.replace(day=20))
    assert totals(earlier)[::2] == (30 * (len(dates) - 1), 2 * (len(dates) - 1))
    assert earlier.last_day < result.sales["day"].iloc[-1]


def test_daily_rows_are_totals_only_if_no_product_repeats_in_a_day(read):
    content = sheet("date,product,price,units", *(f"@,A,5,{2 + day % 3}" for day in range(19)))
    assert read(content).sales["choices"].sum() == 56
    assert "`rows_are`" in read(content).warnings[0].text
    assert read(content, rows_are="lines").sales["choices"].sum() == 19
    assert read(content + "2024-01-13,A,5,1\n").sales["choices"].sum() == 20


@pytest.mark.parametrize("header", ["Verkaufsdatum,Artikelnr,Anzahl,Einzelpreis", "aa,bb,cc,dd"])
def test_the_guess_for_an_unknown_layout_can_be_pasted(header, read):
    content = sheet(header, "@,TEE,2,19.5", "@,CAP,1,12.5", "@,TEE,1,19.5")
    with pytest.raises(InputError) as error:
        read(content)
    block = str(error.value)[str(error.value).rindex("[ingest.columns]") :]
    assert totals(read(content, **tomllib.loads(block)["ingest"])) == (4, 71, 0)
