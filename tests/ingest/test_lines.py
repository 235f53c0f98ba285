"""Lines that are no sale of merchandise, and returns that name their line."""

import pytest

from shelfwise.errors import InputError
from shelfwise.ingest import IngestSettings, read_transactions
from tests.ingest.test_exports import EXPORTS, read_export

SHOPIFY = (
    "Name,Financial Status,Fulfillment Status,Created at,Lineitem quantity,Lineitem name,Lineitem price,"
    "Lineitem requires shipping,Lineitem fulfillment status,Refunded Amount\n"
)


def order(number, *lines, paid="paid", sent="fulfilled", refund=0):
    """Each line is a name and a price, and then whether it is shipped, its status and its quantity."""
    rows = []
    for line in lines:
        name, price, shipped, status, units = (*line, *("true", "fulfilled", 1)[len(line) - 2 :])
        first = ("", "", "") if rows else (paid, sent, refund)
        cells = (f"#{number}", *first[:2], "2026-03-02", units, name, price, shipped, status, first[2])
        rows.append(",".join(map(str, cells)) + "\n")
    return "".join(rows)


def sold(result):
    return set(result.sales["product"])


def test_a_service_is_told_from_a_download_and_from_what_a_till_hands_over(read):
    orders = [order(n, ("Yarn", 9), (f"Corso Green - {n % 3 + 1}.95", 1.95, "false")) for n in range(12)]
    orders += [
        order(20, ("Yarn", 9), ("Sock pattern", 5, "false")),
        order(21, ("Sock pattern", 5, "false")),
        order(22, ("Yarn", 9), ("Extended Warranty", 4, "false")),
        order(23, ("Guide to insurance", 12, "false")),
        order(24, ("Yarn", 9, "false"), ("Sun protection", 15, "false")),
        order(25, ("Yarn", 9), ("Sun protection", 15), ("Birthday gift card", 5)),
    ]
    result = read(SHOPIFY + "".join(orders))
    assert sold(result) == {
        "Yarn",
        "Sock pattern",
        "Guide to insurance",
        "Sun protection",
        "Birthday gift card",
    }
    assert "Corso Green, Extended Warranty" in result.warnings[0].text.replace(" and ", ", ")


def test_names_alone_tell_gift_cards_from_goods_that_are_named_alike(read):
    kept = {"Gift card holder": 10, "Robin gift card": 2.49, "Screen protection": 15, "Shipping box": 5}
    fees = {
        "Holiday Gift Card - $30.00": 30,
        "Otter e-gift card": 50,
        "Route Package Protection - $0.98": 0.98,
    }
    rows = "".join(f"2026-03-02,{name},{price}\n" for name, price in (kept | fees).items())
    assert sold(read("date,product,price\n" + rows)) == kept.keys()


@pytest.mark.parametrize(
    ("lines", "status", "refund", "totals"),
    [
        ([("Tee S", 60), ("Tee M", 60, "true", "pending")], "partial", 60, (1, 60, 0)),
        ([("Tee S", 60, "true", "pending"), ("Tee M", 60)], "partial", 60, (1, 60, 0)),
        ([("Jeans", 200), ("Tee M", 60, "true", "pending")], "partial", 200, (2, 260, 1)),
        ([("Jeans", 200), ("Tee M", 60, "true", "pending")], "partial", 260, (1, 200, 1)),
        ([("Jeans", 200), ("Tee M", 60, "true", "pending", 3)], "partial", 60, (3, 320, 0)),
        ([("Tee S", 60, "true", "pending"), ("Tee M", 60)], "fulfilled", 0, (1, 60, 0)),
        ([("Jeans", 200), ("Tee M", 60, "true", "pending")], "partial", 0, (2, 260, 0)),
    ],
)
def test_what_was_never_sent_never_came_back(read, lines, status, refund, totals):
    paid = "partially_refunded" if refund else "paid"
    others = order(2, ("Cap", 10)) + order(3, ("Cap", 10)) + order(4, ("Cap", 10))
    result = read(SHOPIFY + order(1, *lines, paid=paid, sent=status, refund=refund) + others, match="e")
    assert tuple(result.totals().values()) == totals


SALES = """
    order,{line},date,product,price,quantity
    1,{},2026-03-02,bear,50,2
    1,{},2026-03-02,mini,30,1
    2,{},2026-03-03,bear,50,1
    2,{},2026-03-03,mini,30,3
"""


@pytest.mark.parametrize(
    ("numbers", "returns", "columns", "expected"),
    [
        ((1, 2, 3, 4), "line id,date\n4,2026-03-09", {}, [("mini", 3)]),
        ((1, 2, 1, 2), "order,line id,date\n2,1,2026-03-09", {}, [("bear", 1)]),
        ((1, 2, 3, 4), "order,line id,date,quantity\n2,4,2026-03-09,2", {}, [("mini", 2)]),
        (
            (1, 2, 3, 4),
            "order,line id,date,Erstattet\n1,1,2026-03-09,50",
            {"refund": "Erstattet"},
            [("bear", 1)],
        ),
        ((1, 2, 3, 4), "order,line id,date,refund\n1,1,2026-03-09,5", {}, []),
        ((1, 2, 3, 4), "Pos,Am\n2,2026-03-09", {"line": "Pos", "return_date": "Am"}, [("mini", 1)]),
    ],
)
def test_a_return_that_names_its_line_takes_only_that(write, lines, numbers, returns, columns, expected):
    sales = SALES.format(*numbers, line=columns.get("line", "line id"))
    result = read_transactions([write(sales), write(returns, "refunds.csv")], IngestSettings(columns=columns))
    assert lines(result.returns, "product", "quantity") == expected
    assert set(result.returns["day"].dt.day) <= {9}


def test_a_named_column_that_no_file_has_is_an_error():
    with pytest.raises(InputError, match="No file has a column 'Erstattet'"):
        read_transactions(EXPORTS / "second/refund_by_line", IngestSettings(columns={"refund": "Erstattet"}))


def test_two_currencies_are_noticed_under_any_usual_header_and_in_any_system(read):
    assert "2 currencies" in read_export("second/order_currency.csv").warnings[0].text
    woocommerce = "Order Number,Order Status,Order Date,Item Name,Item Cost,Order Currency\n"
    rows = "1,Completed,2026-03-02,Mug,132,SEK\n2,Completed,2026-03-02,Mug,12,EUR\n"
    assert "2 currencies" in read(woocommerce + rows).warnings[0].text


@pytest.mark.parametrize(("shipping", "rebate", "paid"), [(5.99, 7.99, 18), (5.99, 6, 14), (5.99, 2, 18)])
def test_a_rebate_may_hold_both_free_shipping_and_a_discount(read, shipping, rebate, paid):
    header = "date/time,settlement id,type,sku,quantity,product sales,shipping credits,promotional rebates\n"
    assert read(f"{header}2026-03-02,1,Order,S1,1,20,{shipping},-{rebate}").totals()["revenue"] == paid


@pytest.mark.parametrize("others", [{}, {"price": "Original Price"}])
def test_a_named_amount_is_what_was_paid(others):
    result = read_export("second/amount_remedy_ignored.csv", columns={"amount": "Total Amount", **others})
    assert result.totals()["revenue"] == 118.60
    assert not any("amount" in each.text for each in result.warnings)


def test_the_discount_of_a_row_that_sums_up_its_order_is_shared_among_the_lines(read):
    result = read("""
        order,date,product,quantity,price,discount
        1,2026-03-02,,3,100,10
        1,,lamp,1,60,
        1,,cap,2,20,
        2,2026-03-03,cap,1,20,
        2,2026-03-03,Order total,,20,
    """)
    assert result.sales["price"].tolist() == [18, 54, 20]
    assert result.row_counts["order_total"] == 2


ODOO = """
    Order Reference,Order Date,Status,Total,Order Lines/Product,Order Lines/Quantity,Order Lines/Unit Price
    S1,2026-03-02,Sales Order,100,lamp,1,60
    ,,,,cap,2,20
    S2,2026-03-03,Quotation,80,lamp,1,60
    ,,,,cap,1,20
    S3,2026-03-04,Sales Order,80,lamp,1,60
    ,,,,cap,1,20
"""


def test_an_orders_total_on_its_first_line_is_no_price(read):
    assert read(ODOO).totals() == {"units": 5, "revenue": 180, "returned_units": 0}
    with pytest.raises(InputError, match=r"total of the order.*line's own `price`"):
        read(ODOO.replace("Order Lines/", "").replace("Unit Price", "Xyz"))
