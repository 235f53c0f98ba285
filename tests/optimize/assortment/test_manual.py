import re
from pathlib import Path

ROOT = Path(__file__).parents[3]


def test_the_manuals_examples_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    examples = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "method" / "policies.md").read_text("utf-8"), re.DOTALL
    )
    names = {}
    exec("\n".join(examples), names)
    assert names["mine"].method == "keep_the_last_unit"
