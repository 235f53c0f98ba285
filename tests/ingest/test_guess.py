"""The guess for unknown headers. The right totals are those of the exports' README and of the invented shop."""

import pickle
import random

import pandas as pd
import pytest

from shelfwise import InputError
from shelfwise.ingest import IngestSettings, read_stock_table, read_transactions
from shelfwise.ingest.guessing import advice
from tests.ingest.pasting import attempt, block_in, is_silently_wrong, read_and_paste
from tests.ingest.renaming import WAYS, copy_renamed
from tests.ingest.test_exports import CASES, EXPORTS
from tests.ingest.unknown_layouts import LAYOUTS, write_layout

UNKNOWN = {
    "second/guess_line_number_as_quantity.csv": ((53, 2023, 0), "2026-03-01"),
    "second/guess_shopee.csv": ((50, 1580.30, 4), "2026-03-01"),
    "second/guess_date_missed.csv": ((25, 990, 0), "2000-11-01"),
}


def table(header, row, count=30):
    """Order `n` is of one line, on one of the 13th to the 27th."""
    rows = (f"2024-01-{13 + n % 15},{row(n)}" for n in range(count))
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize("name", UNKNOWN)
def test_the_guess_shows_the_totals_that_pasting_it_gives(name):
    (units, revenue, returned), first_day = UNKNOWN[name]
    refusal, pasted = read_and_paste(EXPORTS / name)
    assert f"{units} units sold for {revenue:,.2f} and {returned} returned, from {first_day}" in refusal.said
    assert (pasted.totals, pasted.first_day) == UNKNOWN[name]


def test_nine_in_ten_renamed_exports_are_read_right_and_none_wrong_in_silence(tmp_path):
    cases = CASES | {name: right for name, (right, _) in UNKNOWN.items()}
    wrong, silent, count = [], [], 0
    for number, (names, right) in enumerate(cases.items()):
        paths = [EXPORTS / name for name in names.split()]
        paths = sorted(paths[0].iterdir()) if paths[0].is_dir() else paths
        for way in WAYS[number % 2 :: 2]:
            (folder := tmp_path / str(count := count + 1)).mkdir()
            copy_renamed(paths, folder, way, seed=2)
            outcomes = read_and_paste(folder)
            wrong += [(names, way)] * (outcomes[-1].totals != right)
            silent += [(names, way)] * is_silently_wrong(outcomes, right)
    assert silent == []
    assert len(wrong) <= 0.1 * count, wrong


@pytest.mark.parametrize("name", [name for name in LAYOUTS if name != "finnish shop"])
def test_layouts_of_other_systems(name, tmp_path):
    right = write_layout(name, tmp_path)
    outcomes = read_and_paste(tmp_path)
    assert (outcomes[-1].totals, outcomes[-1].first_day) == (right, "2025-03-01")
    assert not is_silently_wrong(outcomes, right)
    assert "Person" not in outcomes[0].said


def test_a_status_in_an_unknown_language_is_pointed_out(tmp_path):
    right = write_layout("finnish shop", tmp_path)
    refusal, pasted = read_and_paste(tmp_path)
    assert "'Tila' may be a status" in refusal.said
    assert "'Tila' may be a status" in pasted.said
    columns = block_in(refusal.said)["columns"] | {"status": "Tila"}
    assert attempt(tmp_path, columns=columns, cancelled_types=["Peruutettu"]).totals == right


def test_two_readings_that_fit_are_both_named_and_neither_is_guessed(write):
    said = attempt(write(table("date,product,qty,X,Y", lambda n: f"A,{1 + n % 2},7.5,19.5"))).said
    assert '# price = "X"  # 45 units sold for 337.50' in said
    assert '# price = "Y"  # 45 units sold for 877.50' in said
    assert not block_in(said)["columns"].keys() & {"price", "amount"}


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("Bought at cost,Z", lambda n: "7.5,19.5", {"price": "Z"}),
        ("Each,Subtotal", lambda n: f"19.5,{19.5 * (1 + n % 2)}", {"price": "Each", "amount": "Subtotal"}),
        ("Each,Buyer paid shipping fee", lambda n: f"19.5,{4 + n % 3}", {"price": "Each"}),
    ],
)
def test_costs_subtotals_and_fees_get_no_wrong_role(header, row, columns, write):
    path = write(table(f"date,product,qty,{header}", lambda n: f"A,{1 + n % 2},{row(n)}"))
    assert block_in(attempt(path).said)["columns"] == columns


@pytest.mark.parametrize(
    ("cell", "setting", "right"),
    [
        (lambda n: "void" if n < 3 else "paid", {"status": "X"}, (54, 1080, 0)),
        (lambda n: 0.25 * (n < 4), {"discount_rate": "X"}, (60, 1160, 0)),
        (lambda n: "yes" if n < 5 else "no", {"returned": "X"}, (60, 1200, 10)),
        (lambda n: "2024-02-20" * (n < 5), {"return_date": "X"}, (60, 1200, 10)),
        (lambda n: 20 * (n < 5), {"refund": "X"}, (60, 1200, 5)),
    ],
)
def test_an_ignored_column_that_would_change_the_totals_is_named_with_them(cell, setting, right, write):
    path = write(table("date,order,product,price,qty,X", lambda n: f"{n},A,20,2,{cell(n)}"))
    (role,) = setting
    said = attempt(path).said
    assert f'{role} = "X"' in said
    assert f"{right[0]} units sold for {right[1]:,.2f} and {right[2]} returned" in said
    assert attempt(path, columns=setting)[::3] == (right, False)
    assert attempt(path, columns={role: ""})[::3] == ((60, 1200, 0), False)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Gift wrap", lambda n: n % 5 == 0),
        ("X", lambda n: "paid"),
        ("Weight", lambda n: n % 3),
        ("X", lambda n: n),
    ],
)
def test_a_harmless_column_gets_no_warning(header, cell, write):
    path = write(table(f"date,order,product,price,qty,{header}", lambda n: f"{n},A,20,2,{cell(n)}"))
    assert attempt(path)[::3] == ((60, 1200, 0), False)


def test_a_reading_that_differs_only_by_rounding_gets_no_warning(write):
    def row(n):
        return f"{n},A,1,{20 + n},{0.2 * (20 + n):.2f},{1.2 * (20 + n) + 0.01 * (n == 3):.2f}"

    assert not attempt(write(table("date,order,product,qty,Subtotal,Sales Tax,Total", row))).is_warned


def test_prices_in_cents_are_pointed_out(write):
    refusal, _ = read_and_paste(
        path := write(table("date,product,qty,unit_amount_cents", lambda n: "A,1,1950"))
    )
    assert "hundredths" in refusal.said
    assert "hundredths" in str(read_transactions(path, IngestSettings(**block_in(refusal.said))).warnings)


def test_a_date_of_cancellation_can_be_named_as_the_status(write):
    path = write(
        table("date,order,product,price,qty,Storniert am", lambda n: f"{n},A,20,2,{'2024-02-01' * (n < 3)}")
    )
    assert read_and_paste(path)[-1][::3] == ((54, 1080, 0), False)


def test_two_statuses_that_cancel_different_lines_are_both_named(write):
    def row(n):
        return f"{n},A,20,2,{'cancelled' if n < 3 else 'done'},{'failed' if n > 27 else 'paid'}"

    assert read_and_paste(write(table("date,order,product,price,qty,status,X", row)))[-1][::3] == (
        (50, 1000, 0),
        False,
    )


@pytest.mark.parametrize("form", ["csv", "xlsx", "frame"])
def test_the_sample_reaches_the_end_of_a_long_table(form, tmp_path):
    rows = [("2024-01-13", n, "A", 20, 2, "cancelled" if n >= 2900 else "paid") for n in range(3000)]
    source = frame = pd.DataFrame(rows, columns=["date", "order", "product", "price", "qty", "X"])
    if form != "frame":
        (frame.to_csv if form == "csv" else frame.to_excel)(source := tmp_path / f"sales.{form}", index=False)
    assert read_and_paste(source)[-1].totals == (5800, 116_000, 0)


@pytest.mark.parametrize("form", ["parquet", "frame", "title"])
def test_other_forms_get_a_guess(form, tmp_path):
    right = write_layout("bare", tmp_path)
    source = tmp_path / "export.csv"
    if form == "title":
        source.write_text("Sales\n\n" + source.read_text())
    elif form == "parquet":
        pd.read_csv(source).assign(tags=lambda rows: [[1]] * len(rows)).to_parquet(
            source := tmp_path / "a.parquet"
        )
    else:
        source = pd.read_csv(source)
    assert read_and_paste(source)[-1].totals == right


def test_a_systems_export_with_one_header_renamed_keeps_its_meanings(write):
    content = (EXPORTS / "shopify_sales_by_day.csv").read_text().replace("day", "Placed", 1)
    assert read_and_paste(write(content))[-1].totals == (19, 383, 3)


def test_the_guess_keeps_what_the_settings_name(tmp_path):
    right = write_layout("bare", tmp_path)
    block = block_in(attempt(tmp_path, columns={"date": "C", "price": "Mistyped"}).said)
    assert block["columns"]["date"] == "C"
    assert attempt(tmp_path, **block)[:2] == (right, "2025-03-03")


def test_a_long_input_is_warned_of_without_being_read_again(write, monkeypatch):
    monkeypatch.setattr(advice, "_MOST_ROWS_READ_AGAIN", 10)
    first, pasted = read_and_paste(
        write(table("date,product,price,qty,X", lambda n: f"A,20,2,{'void' if n < 3 else 'paid'}"))
    )
    assert "units sold" not in first.said
    assert pasted.totals == (54, 1080, 0)


def test_a_table_without_a_header_is_never_quoted(write):
    said = attempt(write(table("2024-01-13,Jo Bloggs,A,2,19.5", lambda n: "Al Smith,A,1,19.5"))).said
    assert "Bloggs" not in said
    assert block_in(said) is None


def test_a_refusal_does_not_carry_the_rows_when_it_is_stored(write):
    with pytest.raises(InputError) as error:
        read_stock_table(write("who,what\nJo Bloggs,A\n"))
    assert b"Bloggs" not in pickle.dumps(error.value)
    assert str(pickle.loads(pickle.dumps(error.value))) == str(error.value)


def test_odd_tables_are_read_or_refused_but_never_crash(write):
    draw = random.Random(0)
    headers = [
        "date",
        "When",
        "sku",
        "Ware",
        "price",
        "Summe",
        "qty",
        "Menge",
        "order",
        "Rabatt",
        "Retoure",
        "Typ",
        "X",
        "Y",
    ]
    kinds = [
        ["2024-01-13", "14/01/2024"],
        ["A", "B"],
        ["1", "2", "-1"],
        ["0", "9.5", "1e300"],
        [""],
        ["0"],
        ["void", "return", "sale"],
    ]
    for _ in range(60):
        paths = []
        for name in draw.choice([["a.csv"], ["a.csv", "returns.csv"]]):
            names = draw.sample(headers, draw.randint(3, 9))
            columns = [kinds[0], *(draw.choice(kinds) + [""] * (draw.random() < 0.3) for _ in names[1:])]
            rows = [
                names,
                *([draw.choice(cells) for cells in columns] for _ in range(draw.choice([1, 2, 8]))),
            ]
            paths.append(write("\n".join(map(",".join, rows)) + "\n", name))
        outcome = read_and_paste(paths)[-1]
        assert outcome.totals or outcome.said
