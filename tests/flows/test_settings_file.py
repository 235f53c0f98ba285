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
    ("content", "place", "remedy"),
    [
        ("[planning]\n\ndayz = 3", "setting planning.dayz", "Did you mean days?"),
        ("[planing]\ndays = 3", "setting planing", "Did you mean planning?"),
        ("[design]\npaths = 3", "setting design.paths", "belongs under [simulation]"),
        ("[planning]\nseed = 3", "setting planning.seed", "at the top"),
        ("[policy]\nxyzzy = 1", "setting policy.xyzzy", "The settings here are method"),
        ("[ingest.columns]\nprise = 'P'", "setting ingest.columns.prise", "Did you mean price?"),
        (
            "[[planning.quotas]]\nname = 'a'\nlimit = 1\nprodukts = []",
            "setting planning.quotas (item 1)",
            "Did you mean products?",
        ),
        ("[[planning.quotas]]\nname = 'a'", "setting planning.quotas (item 1)", "Add it"),
        ("[planning]\nno_purchase_share = 40", "setting planning.no_purchase_share", "For 40%, write 0.4"),
        ("[planning]\ndiscounts = [0, 10]", "setting planning.discounts", "For 10%, write 0.1"),
        ("[planning]\nno_purchase_share = 0,4", "line 2", "numbers such as 0.25"),
        ("[planning]\nno_purchase_share = 40%", "line 2", "0.25 for 25%"),
        ("[planning]\nno_purchase_share = nan", "setting planning.no_purchase_share", "finite"),
        ("[planning]\ndays = true", "setting planning.days", "integer"),
        ("[planning]\ndays = 1.5", "setting planning.days", "integer"),
        ("[planning]\nbundle = False", "line 2", "small letters"),
        ("[planning]\nstart = 01/02/2024", "line 2", "dates such as 2024-03-31"),
        ("[planning]\nstart = '01/02/2024'", "setting planning.start", "dates such as 2024-03-31"),
        ("[planning]\nstart = 0", "setting planning.start", "dates such as 2024-03-31"),
        ("[ingest]\nmatch = clock", "line 2", "text in straight quotes"),
        ("[ingest]\nmatch = “clock”", "line 2", "straight quotes"),
        ('out = "C:\\Users\\me"', "line 1", "single ones if it has backslashes"),
        ('out = "exports\\new"', "setting out", "single ones if it has backslashes"),
        ("out = ''", "setting out", "'' cannot be used"),
        ("seed = 1\nseed = 2\n", "line 2", "Cannot overwrite"),
        ("seed = -1", "setting seed", "greater than or equal to 0"),
        ("planning = 3", "setting planning", "a section"),
        ("[policy]\nmethod = 'vfaa'", "setting policy.method", "Choose among"),
        ("[design]\nmethod = 'bets'", "setting design.method", "rounding"),
        ("[nightly]\ncron = '2am'", "setting nightly.cron", "02:30 every day"),
        ("[nightly]\ntimezone = 'London'", "setting nightly.timezone", "Europe/London"),
    ],
)
def test_a_mistake_is_told_with_its_file_place_and_remedy(read, content, place, remedy):
    with pytest.raises(InputError) as caught:
        read(content)
    assert "s.toml" in str(caught.value) and place in str(caught.value)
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
