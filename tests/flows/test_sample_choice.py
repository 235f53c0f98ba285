"""Which shop a run without files gets."""

import pytest

from shelfwise.pipeline.settings.reading import read_settings
from shelfwise.store import Manifest, open_run, write_text
from shelfwise_tasks.sample import means_the_phones


@pytest.mark.parametrize(
    ("settings", "last_shop", "is_adopted", "is_phones"),
    [
        ({"planning.days": 30}, "phones", False, False),
        ({"planning.fix": {"700001": "full price"}}, "clothes", False, True),
        ({"ingest.match": "cordless"}, "clothes", False, True),
        ({}, "phones", True, True),
        ({}, "clothes", True, False),
    ],
)
def test_what_was_made_for_the_phones_keeps_them(tmp_path, settings, last_shop, is_adopted, is_phones):
    about = {"kind": "run", "job": "sample", "title": "", "started": "", "seed": 0, "settings": {}}
    Manifest(**about).write(tmp_path / "last")
    if last_shop == "clothes":
        write_text(tmp_path / "last" / "sample" / "generated-stock.csv", "product,stock\n101-S,3\n")
    Manifest(**about, previous="last", adopted=({"run": "last"},) * is_adopted).write(tmp_path / "new")
    assert means_the_phones(open_run(tmp_path / "new"), read_settings(None, settings)) is is_phones
