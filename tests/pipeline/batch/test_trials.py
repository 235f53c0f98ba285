"""A batch whose two categories try a final sale, which their customers mind."""

import pandas as pd

import shelfwise as sw
from shelfwise.estimate import priors
from shelfwise.store import read_tables
from tests.advise.trials import shop as generated
from tests.pipeline.batch.shop import Shop


def test_a_batch_tries_a_change_adds_up_what_it_earned_and_shares_the_result(tmp_path):
    shops = {name: generated.Shop(None, 0.3, seed) for seed, name in enumerate(("Coats", "Shoes"))}

    def night():
        rows = pd.concat(
            each.sales.assign(category=name, product=lambda rows, name=name: name + rows["product"])
            for name, each in shops.items()
        )
        planning = generated.PLANNING | {"unit_cost_share": 0.4}
        settings = {f"planning__{name}": value for name, value in planning.items()}
        return Shop(tmp_path, rows).plan(
            **settings, planning__price_sensitivity=None, nightly__stale_after_days=0
        )

    opening = night()
    changes = pd.read_csv(opening.stored.folder / "changes.csv")
    assert set(changes["plan"]) == set(shops) and set(changes["group"]) == {"trial"}
    assert "are a trial" in (opening.stored.folder / "report.html").read_text("utf-8")
    sw.adopt(opening.stored.folder)
    for name, each in shops.items():
        each.terms = (*each.terms[:2], (name + generated.CODES).isin(changes["product"]))
        each.trade(21)

    result = night()
    earned, truth = result.stored.summary["earned"]["margin"], sum(each.gain for each in shops.values())
    assert earned["amount_low"] < truth < earned["amount_high"] < 0
    assert list(read_tables(result.stored.folder)["plans"]["trial"]) == ["take back"] * 2
    assert "Take back the change" in (result.stored.folder / "report.html").read_text("utf-8")

    for each in shops.values():
        each.trade(1)
    shown = {
        name: run.table("demand", "demand_model").at[0, "deterrence"] for name, run in result.runs.items()
    }
    for name, run in night().runs.items():
        (other,) = set(shops) - {name}
        assert priors.DETERRENCE.mean + 0.2 < run.manifest.beliefs["final sale"]["mean"] < shown[other]
