import shutil
from dataclasses import dataclass

import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.advise import Decision
from shelfwise.store import StoredRun, open_run
from tests.advise.tracking.shop import HISTORY, SEASON, Shop
from tests.support import charts_of

SETTINGS = {
    "job": "shop",
    "planning": {
        "days": SEASON,
        "discounts": [0, 0.1, 0.3],
        "bundle": False,
        "salvage_share": 0.2,
        "resalable_share": 1,
        "reprocess_days": 0,
        "return_cost_share": 0,
        "no_purchase_share": 0.95,
        "fix": {"E": "full price, final sale"},
    },
    "simulation": {"paths": 10},
    "nightly": {"stale_after_days": 0},
}


@dataclass
class Night:
    """A run, the shop's own books on that night, and a copy of the folder of runs before anything was adopted."""

    run: StoredRun
    stock: pd.Series
    margin: float
    text: str
    copy: object


@pytest.fixture(scope="session")
def nights(tmp_path_factory):
    with charts_of("tracking"):
        return walk(tmp_path_factory)


def walk(tmp_path_factory):
    """C's demand collapses as the season opens, and D gets a delivery. The stock table is never updated."""
    runs, shop, nights = tmp_path_factory.mktemp("runs"), Shop(), {}
    stock = shop.stock_table
    due = pd.DataFrame({"product": ["D"], "date": [shop.date(HISTORY + 9)], "quantity": [100]})

    def night(name, traded, deliveries=None, **changes):
        shop.trade(traded)
        settings = SETTINGS | {"planning": SETTINGS["planning"] | changes}
        result = sw.plan(shop.sales, stock=stock, deliveries=deliveries, settings=settings, runs=runs)
        run, copy = open_run(result.save(runs)), tmp_path_factory.mktemp(name) / "runs"
        shutil.copytree(runs, copy, symlinks=True)
        nights[name] = Night(run, shop.stock.copy(), shop.margin, repr(result), copy)
        return run

    def adopt(run):
        sw.adopt(run.folder)
        shop.follow(Decision.asked(run).terms)

    adopt(night("opening", 0, due))
    shop.products.loc["C", "rate"] *= 0.3
    # A is sold below its adopted price, and the settings ask for other endings and a longer season.
    shop.tags["A"] -= 3
    night("early", 4, due, price_ending=0.95, days=60)
    shop.tags["A"] += 3
    shop.trade(5)
    shop.stock["D"] += 100
    # The order book has dropped the delivery that arrived.
    proposal = night("proposal", 3, due.iloc[:0])
    night("waiting", 1)
    adopt(proposal)
    night("revised", 3)
    night("review", SEASON - 16)
    night("afresh", 1)
    return nights


@pytest.fixture
def runs_on(nights, tmp_path):
    """A folder of runs of one's own, as it was on that night."""
    return lambda name: shutil.copytree(nights[name].copy, tmp_path / "runs", symlinks=True)
