import datetime
from pathlib import Path

import pytest

from shelfwise.errors import InputError
from shelfwise.pipeline.settings.reading import parse_assignment, read_settings, without_defaults
from shelfwise.pipeline.settings.schema import Settings

PLAIN = 'seed = 3\n\n[ingest]\nmatch = "café"\n\n[planning]\ndays = 60\nstock_table = "in/stock.csv"\n'


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, overrides=None):
        (tmp_path / "s.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_settings(tmp_path / "s.toml", overrides)

    return write_and_read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(" = ", "\u00a0=\u00a0"),
        PLAIN.replace("[planning]", "[Planning]").replace("stock_table", "Stock-Table"),
        PLAIN.replace("60", '"60"'),
        PLAIN.replace('"in/stock.csv"', r"'in\stock.csv'"),
    ],
)
def test_the_same_settings_however_they_were_saved(read, tmp_path, content):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "stock.csv").touch()
    settings = read(content)
    assert (settings.seed, settings.ingest.match, settings.planning.days) == (3, "café", 60)
    assert settings.planning.stock_table == tmp_path / "in" / "stock.csv"


def test_values_with_one_meaning_are_accepted(read, tmp_path):
    settings = read(
        'files = "sales.csv"\n[ingest]\nexclude_products = [22423, "007"]\nstart = "2024-01-31"\n'
        '[planning]\ndiscounts = 0\n[planning.forbid]\n"Ab-1" = "10% off"\n'
        '[nightly]\ntimezone = "europe/paris"'
    )
    assert settings.files == (tmp_path / "sales.csv",)
    assert settings.ingest.exclude_products == ("22423", "007")
    assert settings.ingest.start == datetime.date(2024, 1, 31)
    assert settings.planning.discounts == (0,)
    assert settings.planning.forbid == {"Ab-1": ("10% off",)}
    assert settings.nightly.timezone == "Europe/Paris"


@pytest.mark.parametrize(
    ("content", "line", "remedy"),
    [
        ("[planning]\n\ndayz = 3", 3, "Did you mean days?"),
        ("[planing]\ndays = 3", 1, "Did you mean planning?"),
        ("[design]\npaths = 3", 2, "belongs under [simulation]"),
        ("[planning]\nseed = 3", 2, "at the top"),
        ("[policy]\nxyzzy = 1", 2, "The settings here are method"),
        ("[ingest.columns]\nprise = 'P'", 2, "Did you mean price?"),
        ("[[planning.quotas]]\nname = 'a'\nlimit = 1\nprodukts = []", 4, "Did you mean products?"),
        ("[[planning.quotas]]\nname = 'a'", 1, "Add it"),
        ("[planning]\nno_purchase_share = 40", 2, "For 40%, write 0.4"),
        ("[planning]\ndiscounts = [0, 10]", 2, "For 10%, write 0.1"),
        ("[planning]\nno_purchase_share = 0,4", 2, "decimal point"),
        ("[planning]\nno_purchase_share = 40%", 2, "0.25 for 25%"),
        ("[planning]\nno_purchase_share = nan", 2, "finite"),
        ("[planning]\ndays = true", 2, "whole number"),
        ("[planning]\ndays = 1.5", 2, "whole number"),
        ("[planning]\nbundle = False", 2, "small letters"),
        ("[planning]\nstart = 01/02/2024", 2, "year-month-day"),
        ("[planning]\nstart = '01/02/2024'", 2, "year-month-day"),
        ("[planning]\nstart = 0", 2, "year-month-day"),
        ("[ingest]\nmatch = clock", 2, "in quotes"),
        ("[ingest]\nmatch = “clock”", 2, "curly quotes"),
        ('out = "C:\\Users\\me"', 1, "single quotes"),
        ('out = "exports\\new"', 1, "single quotes"),
        ("out = ''", 1, "path"),
        ("seed = 1\nseed = 2\n", 2, "Keep one"),
        ("seed = -1", 1, "greater than or equal to 0"),
        ("planning = 3", 1, "a section"),
        ("[policy]\nmethod = 'vfaa'", 2, "Choose among"),
        ("[design]\nmethod = 'bets'", 2, "rounding"),
        ("[nightly]\ncron = '2am'", 2, "02:30 every day"),
        ("[nightly]\ntimezone = 'London'", 2, "Europe/London"),
    ],
)
def test_a_mistake_is_told_with_its_file_line_and_remedy(read, content, line, remedy):
    with pytest.raises(InputError) as caught:
        read(content)
    assert f"s.toml, line {line}" in str(caught.value)
    assert remedy in str(caught.value)


@pytest.mark.parametrize(("content", "cause"), [("seed = 1\nSeed = 2", "set twice"), ("\n", "empty")])
def test_a_doubtful_file_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_options_win_over_the_file_and_their_paths_start_at_the_working_folder(read):
    given = dict(map(parse_assignment, ["planning.days=30", "ingest.match=wall clock", "out=here"]))
    settings = read(PLAIN, given | {"seed": None})
    assert (settings.seed, settings.planning.days, settings.ingest.match) == (3, 30, "wall clock")
    assert settings.planning.stock_table.name == "stock.csv"
    assert settings.out == Path.cwd() / "here"


def test_a_form_that_spells_out_every_default_chooses_nothing():
    submitted = Settings.model_validate(read_settings(None, {"planning.days": 30}).model_dump(mode="json"))
    assert without_defaults(submitted).planning.model_fields_set == {"days"}


@pytest.mark.parametrize("name", ["example", "nightly"])
def test_the_examples_are_valid(name):
    assert read_settings(Path(__file__).parents[2] / "data" / f"{name}.toml") != Settings()
