import json
import re
from pathlib import Path

import shelfwise as sw

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "settings.md"


def test_writing_out_the_listed_defaults_leaves_the_answer_as_it_is(sales):
    listed = {}
    for heading, table in re.findall(r"^## ([^\n]+)(.*?)(?=^## |\Z)", PAGE.read_text("utf-8"), re.M | re.S):
        prefix = "" if heading == "Top level" else heading.strip("`[]") + "."
        rows = re.findall(r"^\| `(\w+)` \|.*? \| `([^|]+)` \| [^|]+\|$", table, re.M)
        listed |= {prefix + key: json.loads(value) for key, value in rows}
    assert len(listed) > 30
    unset, written = sw.plan(sales), sw.plan(sales, settings=listed)
    assert written.recommendations.equals(unset.recommendations)
    assert written.summary == unset.summary
