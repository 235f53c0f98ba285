"""Numbers, dates and ids as people spell them."""

from datetime import date, datetime

import numpy as np
import pytest

from shelfwise import InputError
from shelfwise.ingest.sheets.cells import CellError, Cells, read_ids
from shelfwise.ingest.sheets.dates import read_dates
from shelfwise.ingest.sheets.numbers import NumberColumn

NUMBERS = {
    1234.5: [
        "1234.5",
        "1,234.50",
        "1.234,50",
        "1 234,5",
        "1\u202f234,5",
        "1'234.50",
        "1.2345e3",
        "1,2345E+03",
    ],
    12.5: ["£12.50", "12,50 €", "EUR 12.5", "R$ 12,50", "Fr. 12.50", "１２．５", " +12.5 ", "12,5 kr."],
    -3: ["-3", "−3", "(3)", "3-", "-£3.00", "£-3", "($3.00)", "-3 pcs"],
    12: ["12,-", "12.", 12, 12.0],
    0.125: ["0,125", ".125"],
    1234567: ["1,234,567", "1.234.567", "12,34,567"],
}


@pytest.mark.parametrize(("cell", "number"), [(cell, n) for n, cells in NUMBERS.items() for cell in cells])
def test_numbers(cell, number):
    assert NumberColumn(Cells.of([cell])).read(None)[0] == number


@pytest.mark.parametrize(
    "cell",
    ["", "nan", "inf", "1e999", "#DIV/0!", "about 5", "5%", "50p", "2k", "1.2.3", "3-4", "1 2", ".", True],
)
def test_what_is_not_a_number(cell):
    assert np.isnan(NumberColumn(Cells.of([cell])).read(".")[0])


def test_three_digits_after_a_mark_are_decided_by_the_file_then_the_setting(read):
    def first_price(*rows, **settings):
        return read("date;product;price;quantity\n" + "\n".join(rows), **settings).sales["price"][0]

    doubtful = "2024-01-05;A;1.250;1"
    assert first_price(doubtful, "2024-01-06;A;9,5;1", decimal_mark=".") == 1250
    assert first_price(doubtful, "2024-01-06;A;9.5;1") == 1.25
    assert first_price(doubtful, "2024-01-06;A;9;1,0") == 1250
    assert first_price(doubtful, decimal_mark=",") == 1250
    assert read("date,product,price\n2024-01-05,A,1.250").sales["price"][0] == 1.25
    with pytest.raises(
        InputError, match=r"row 2, column 'price': '1.250' can mean 1.25 or 1250.*decimal_mark"
    ):
        first_price(doubtful)


def test_two_currencies_are_refused(read):
    with pytest.raises(InputError, match=r"row 4.*mixes currencies"):
        read("date,product,price\n2024-01-05,A,£5\n2024-01-05,A,5 GBP\n2024-01-05,A,€5\n")


def moments(*cells, order=None):
    return [str(time) for time in read_dates(Cells.of(cells), order)[0].astype("datetime64[s]")]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2024-03-31",
            "2024/3/31",
            "20240331",
            20240331,
            "31/03/2024",
            "3/31/2024",
            "31.03.2024",
            "3/31/24",
        ),
        *("31MAR2024:00:00:00", "31-Mar-24", "March 31st, 2024", "Sun, 31 Mar 2024", "31. März 2024"),
        *(
            "mardi 31 mars 2024",
            "2024年3月31日",
            "45382",
            45382.0,
            "1711843200",
            "1711843200000",
            date(2024, 3, 31),
        ),
    ],
)
def test_days(cell):
    assert moments(cell) == ["2024-03-31T00:00:00"]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-03-31 23:15", "2024-03-31T23:15:00.250Z", "2024-03-31 23:15:00-05:00", "3/31/2024 11:15 PM"),
        *("2024-03-31 23:15:00 UTC", "20240331T231500", "45382,96875", datetime(2024, 3, 31, 23, 15)),
    ],
)
def test_times_stay_on_the_shops_clock(cell):
    assert moments(cell) == ["2024-03-31T23:15:00"]


@pytest.mark.parametrize(
    "cell", ["", "soon", "2024-02-30", "31/31/2024", "2024-03", "1900-01-01", "9999-12-31", "7"]
)
def test_what_is_not_a_date(cell):
    assert moments(cell) == ["NaT"]


def test_one_date_decides_the_order_of_the_whole_column():
    assert moments("01/02/2024", "13/02/2024", order="mdy")[0].startswith("2024-02-01")
    assert moments("01/02/2024", "02/13/2024")[0].startswith("2024-01-02")
    assert moments("01/03/24", "31/03/24")[0].startswith("2024-03-01")
    assert moments("01/01/2024", "02/02/2024")[1].startswith("2024-02-02")


@pytest.mark.parametrize(
    ("order", "day"), [("dmy", "2003-02-01"), ("mdy", "2003-01-02"), ("ymd", "2001-02-03")]
)
def test_ambiguous_dates_need_the_setting(order, day, read, lines):
    content = "date,product,price\n01/02/03,A,5\n"
    with pytest.raises(InputError, match=r"row 2, column 'date'.*ambiguous.*date_order"):
        read(content)
    assert lines(read(content, date_order=order).sales, "day") == [(day,)]


def test_two_orders_in_one_column_are_refused():
    with pytest.raises(CellError, match="'02/14/2024' is not"):
        moments("13/02/2024", "15/02/2024", "02/14/2024")


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    with pytest.raises(CellError, match="swapped"):
        moments(date(2024, 1, 3), date(2024, 2, 3), date(2024, 12, 3), "13/03/2024")


def test_ids_stay_text():
    spellings = ["007", "17850.0", 17850.0, "17,850", "1e+05", "12E3", "A.0", " b7\u200b", "NULL", "NA"]
    ids = ["007", "17850", "17850", "17850", "100000", "12E3", "A.0", "b7", "", "NA"]
    assert list(read_ids(Cells.of(spellings))) == ids
    assert list(read_ids(Cells.of(["7.0", "7.1", "7"]))) == ["7.0", "7.1", "7"]


def test_barcodes_that_a_spreadsheet_rounded_are_refused(read):
    with pytest.raises(InputError, match=r"row 2, column 'product'.*rounded"):
        read("date,product,price\n2024-01-05,5.41235E+12,5\n")


def test_a_few_unreadable_cells_warn_and_many_refuse(read):
    good, bad = "2024-01-05,A,5\n", "2024-01-05,A,ask\n"
    result = read("date,product,price\n" + good * 9 + bad)
    assert result.summary()["dropped"] == {"bad_number": 1}
    assert "row 11, column 'price'" in result.warnings[0].text
    with pytest.raises(InputError, match="3 of 6 rows have no readable price, such as 'ask'"):
        read("date,product,price\n" + good * 3 + bad * 3)


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("2024-01-05,A,5,jane-doe\n", {}),
        ("date,product,price,customer\n2024-01-05,A,jane-doe\n", {}),
        ("date,product,price,customer\n2024-01-05,A,5,jane-doe\n", {"columns": {"date": "customer"}}),
    ],
)
def test_errors_never_quote_a_customer(content, settings, read):
    with pytest.raises(InputError) as error:
        read(content, **settings)
    assert "jane" not in str(error.value)
