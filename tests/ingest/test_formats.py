"""One set of sales, saved in many ways, must always read the same."""

import csv
import gzip
import io
import random
import zipfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from shelfwise import InputError
from shelfwise.ingest import IngestSettings, decode_text, list_files, read_transactions

FILES = Path(__file__).parent / "files"
HEADER = ["date", "product", "price", "quantity", "customer", "description"]
ROWS = [
    [date(2024, 1, 5), "007", 2.55, 2, 17850, "Café clock"],
    [date(2024, 1, 15), "B7", 1299.99, 1, None, "Big, red clock"],
    [date(2024, 2, 3), "007", 2.55, -1, 17850, "Café clock"],
]


def text(rows=ROWS, header=HEADER, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows([header, *rows])
    return out.getvalue()


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def parquet(**replaced):
    out = io.BytesIO()
    pq.write_table(pa.table(dict(zip(HEADER, zip(*ROWS, strict=True), strict=True)) | replaced), out, 2)
    return out.getvalue()


TEXT = text()
LATE_EVENINGS = [datetime(day.year, day.month, day.day, 23, 30) for day, *_ in ROWS]
FORMS = {
    "plain": TEXT,
    **{
        name: TEXT.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "one stray byte": TEXT.encode().replace("é".encode(), b"\xe9", 1),
    "decomposed accents": TEXT.replace("é", "e\u0301"),
    "windows line ends": text(lineterminator="\r\n").encode(),
    "old mac line ends": text(lineterminator="\r").encode(),
    "no final line end": TEXT.rstrip(),
    "tabs": text(delimiter="\t"),
    "bars": text(delimiter="|"),
    "german": "sep=;\n" + text(delimiter=";").replace("1299.99", "1.299,99 €").replace("2.55", "2,55 €"),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "spaces after commas": text(delimiter=";")
    .replace("Big, red clock", '"Big, red clock"')
    .replace(";", ", "),
    "line break in a cell": TEXT.replace("Big, red", "Big,\nred"),
    "title and empty rows": "Sales; all shops\nExported,2024-03-01\n\n"
    + TEXT.replace("\n", "\n\n")
    + ",,,,,\n  \n",
    "units and a total": text([["", "", "GBP", "pcs", "", ""], *ROWS, ["Total", "", 1305.09, 2, "", ""]]),
    "two exports pasted together": text([ROWS[0], HEADER, *ROWS[1:]]),
    "other headers": text(
        header=[" Order Date", "SKU", "Unit_Price (£)", "QTY ", "CustomerID", "DESCRIPTION"]
    ),
    "reversed": text([row[::-1] for row in ROWS[::-1]], HEADER[::-1]),
    "customer as a float": TEXT.replace("17850", "17850.0", 1),
    "code as a formula": TEXT.replace("007", '="007"'),
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped(
        {"a/1.csv": text(ROWS[:1]), "2.csv": text(ROWS[1:]), "__MACOSX/._2.csv": "x", "read.txt": "Hi"}
    ),
    "xlsx": workbook(notes=[["About"]], one=[["Sales"], [], HEADER, *ROWS[:2]], two=[HEADER, ROWS[2]]),
    "xlsx in a zip": zipped({"sales.xlsx": workbook(sales=[HEADER, *ROWS])}),
    "parquet": parquet(),
    "parquet float32": parquet(price=pa.array([2.55, 1299.99, 2.55], pa.float32())),
    "parquet decimal": parquet(price=[Decimal(str(row[2])) for row in ROWS]),
    "parquet float ids": parquet(customer=[17850.0, float("nan"), 17850.0]),
    "parquet dictionary": parquet(product=pa.array(["007", "B7", "007"]).dictionary_encode()),
    "parquet empty column": parquet(category=[None] * 3),
    "parquet time zone": parquet(
        date=pc.assume_timezone(pa.array(LATE_EVENINGS, pa.timestamp("ns")), "America/New_York")
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_sales(form, read, lines):
    result = read(FORMS[form])
    assert (
        result.summary().items() >= {"rows_read": 3, "sales": 2, "returns_matched": 1, "dropped": {}}.items()
    )
    assert lines(
        result.sales, "sale", "day", "product", "price", "quantity", "returns_visible", "basket"
    ) == [
        (0, "2024-01-05", "007", 2.55, 2, True, 0),
        (1, "2024-01-15", "B7", 1299.99, 1, False, 1),
    ]
    assert lines(result.returns, "sale", "day", "quantity") == [(0, "2024-02-03", 1)]
    assert lines(result.products, "product", "description", "category") == [
        ("007", "Café clock", ""),
        ("B7", "Big, red clock", ""),
    ]


@pytest.mark.parametrize("name", ["isms.csv", "isms_dates.sas7bdat.gz", "isms_seconds.sas7bdat.gz"])
def test_isms_layout(name, lines):
    result = read_transactions(FILES / name)
    assert result.summary()["dropped"] == {"adjustment": 1, "service_contract": 1}
    assert lines(result.sales, "day", "product", "price", "quantity") == [
        ("1998-12-02", "540001", 1299.99, 1),
        ("1998-12-15", "540002", 49.5, 2),
        ("1999-01-13", "540002", 49.5, 1),
    ]
    assert lines(result.returns, "sale", "day", "quantity") == [(0, "1998-12-20", 1)]
    assert lines(result.products, "product", "description", "category")[1] == (
        "540002",
        "Enceintes stéréo",
        "Audio",
    )


@pytest.mark.parametrize("form", ["plain", "utf-16", "gzip", "zip", "xlsx", "parquet", "sas"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(form, read):
    whole = gzip.decompress((FILES / "isms_dates.sas7bdat.gz").read_bytes()) if form == "sas" else FORMS[form]
    whole = whole if isinstance(whole, bytes) else whole.encode()
    refused = 0
    for length in random.Random(0).sample(range(len(whole)), 15):
        try:
            assert read(whole[:length]).summary()["sales"] > 0
        except InputError:
            refused += 1
    assert refused


def test_a_code_page_is_named_or_detected_with_a_warning(read):
    name = "Настенные часы с кукушкой из дерева"
    short = f"date,product,price,description\n2024-01-05,A,5,{name}\n"
    assert read(short.encode("cp1251"), encoding="cp1251").products["description"][0] == name
    assert read(short, encoding="cp1251").products["description"][0] == name
    guessed = read((short + f"2024-01-06,A,5,{name}\n" * 20).encode("cp1251"))
    assert guessed.products["description"][0] == name
    assert "read as cp1251" in guessed.warnings[0].text


def test_chinese_that_is_partly_valid_utf8_is_not_taken_for_it(read):
    result = read(text([[*ROWS[0][:5], "辫江纲菜"]] * 3).encode("gbk"))
    assert result.warnings[0].code == "not_utf8"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_decode_text(encoding, write):
    assert decode_text(write('match = "Größe £"\r\n'.encode(encoding))) == 'match = "Größe £"\n'


def test_a_folder_gives_its_data_files_once(write, tmp_path, caplog):
    first, second = write(text(ROWS[:1]), "a.CSV"), write(text(ROWS[1:]), "b.tsv")
    for other in ("~$open.xlsx", ".hidden.csv", "truth.json", "old/c.csv"):
        write("x", other)
    assert list_files([second, tmp_path]) == [first, second]
    result = read_transactions(tmp_path)
    assert [file.file for file in result.files] == ["a.CSV", "b.tsv"]
    assert "old was not read" in caplog.text


def test_files_of_one_name_are_told_apart(write):
    paths = [write(TEXT, "north/sales.csv"), write(TEXT, "south/sales.csv")]
    assert [file.file for file in read_transactions(paths).files] == ["north/sales.csv", "south/sales.csv"]


def test_dropped_rows_carry_the_number_that_a_spreadsheet_shows(read, lines):
    rows = [["Title"], [], HEADER, *ROWS, [], ["2024-02-04", "B7", 0, 1, 1, "Gift"]]
    for content, name in [(text(rows[1:], rows[0]), "sales0.csv"), (workbook(s=rows), "sales0.csv [s]")]:
        assert lines(read(content).dropped, "file", "row", "reason") == [(name, 8, "zero_price")]


@pytest.mark.parametrize("tail", ["2024-03-01,B7,12,5,1,99887766,Clock\n", "2024-03-01,B7,129"])
def test_a_row_that_is_too_long_or_cut_off_is_set_aside(tail, read):
    result = read(TEXT + tail)
    assert result.summary()["dropped"] == {"malformed_row": 1}
    assert "99887766" not in result.dropped.to_csv()


def test_a_short_row_is_padded_with_a_warning(read):
    result = read(TEXT + "2024-01-20,B7,5,1\n")
    assert result.summary()["sales"] == 3
    assert "fewer cells" in result.warnings[0].text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "file is empty"),
        (workbook(), "file is empty"),
        (text([]), "no rows"),
        (b"%PDF-1.7", "cannot be read"),
        (zipped({"a.png": "x"}), "holds no file"),
        (FORMS["gzip"][:-12], "cut short"),
        ("when,product,price\n2024-01-05,A,5\n", r"no column for date.*when, product, price.*ingest.columns"),
        ("date,product,price,Price\n2024-01-05,A,5,6\n", "Two columns"),
        (TEXT.replace("Café", '"Café', 1).replace('"Big, red clock"', "Big"), "row 2: A quotation mark"),
        (workbook(sales=[HEADER, *ROWS], other=[{"A": 1}, *[[]] * 9000, {"XFD": 1}]), "reaches to cell XFD"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_unusable_files_are_refused_with_the_cause(content, message, read):
    with pytest.raises(InputError, match=message) as error:
        read(content)
    assert "sales0.csv" in str(error.value)


def test_a_failed_export_among_good_files_stops_the_reading(read):
    with pytest.raises(InputError, match=r"sales1\.csv: The file is empty"):
        read(TEXT, "")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nothing\.csv.*No such file"):
        read_transactions(tmp_path / "nothing.csv")


@pytest.mark.parametrize("form", ["plain", "zip", "xlsx", "parquet"])
def test_row_limit(form, read):
    assert read(FORMS[form], max_rows=4).summary()["rows_read"] == 3
    with pytest.raises(InputError, match="max_rows"):
        read(FORMS[form], max_rows=2)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a.csv": data})])
def test_size_limit(pack, read):
    with pytest.raises(InputError, match="max_unpacked_mb"):
        read(pack(TEXT.encode() * 10_000), max_unpacked_mb=1)


def test_product_limit_applies_after_the_filters(read):
    with pytest.raises(InputError, match="max_products"):
        read(TEXT, max_products=1)
    assert len(read(TEXT, max_products=1, match="red").products) == 1


@pytest.mark.parametrize(
    "settings", [{"encoding": "klingon"}, {"encoding": "zip"}, {"start": "2024-02-01", "end": "2024-01-01"}]
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"encoding|swap"):
        IngestSettings(**settings)
