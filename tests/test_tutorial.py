import re
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"


def test_the_tutorial_runs_and_says_what_happens(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        exec(block, names)
    advice, trial, earned = names["advice"], names["trial"], names["earned"]
    assert advice.at["scarf", "buy"] < advice.at["scarf", "stock"]
    assert (trial["change"], trial["days"]) == ("final sale", 21)
    assert set(advice.index[advice["group"] == "trial"]) == set(trial["designs"])
    assert names["tonight"].summary["designs"] == names["plan"].summary["designs"]
    assert names["result"]["low"] < -0.1 < names["result"]["high"] and names["result"]["verdict"] == "extend"
    assert any("final sale" in names["proposal"]["designs"].get(code, "") for code in trial["control"])
    assert names["review"].summary["season"]["state"] == "over"
    assert earned["amount_low"] > 0 and 0 < earned["from_control"] < earned["from_model"]
