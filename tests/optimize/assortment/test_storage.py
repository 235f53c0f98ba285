"""Stored policies."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.jobs.policy import offer_from_run
from shelfwise.optimize.assortment import POLICY_METHODS, TABLES, policy_from_tables
from shelfwise.store.files import write_tables
from shelfwise.store.manifest import Manifest
from tests.support import random_problem

PROBLEM = random_problem(np.random.default_rng(1), products=4, periods=30, prices=2, max_assortment_size=2)
DESIGNS = {"p0": "d0", "p1": ("d0", "d1"), "p2": "d1", "p3": "d0"}


@pytest.fixture(scope="module")
def policy():
    return sw.build_policy(PROBLEM, DESIGNS, "decomposition")


@pytest.mark.parametrize("method", POLICY_METHODS)
def test_a_loaded_policy_is_the_saved_one(method, tmp_path):
    saved = sw.build_policy(PROBLEM, DESIGNS, method)
    sw.save_policy(saved, tmp_path / "new")
    loaded = sw.load_policy(tmp_path / "new")
    assert (loaded.method, loaded.rule, loaded.designs) == (method, saved.rule, DESIGNS)
    assert loaded.estimate == saved.estimate
    assert all(
        loaded.offer(period, {"p0": 1, "p1": 2}) == saved.offer(period, {"p0": 1, "p1": 2})
        for period in range(30)
    )
    assert np.array_equal(*(sw.simulate(PROBLEM, each, 100).path_revenue for each in (saved, loaded)))


def test_every_column_is_described(policy):
    assert {name: list(table) for name, table in policy.to_tables().items()} == {
        name: list(columns) for name, (_, columns) in TABLES.items()
    }


def test_a_runs_policy_quotes_the_price_on_the_tag(policy, tmp_path):
    write_tables(tmp_path / "policy", policy.to_tables())
    Manifest(kind="run", job="job", title="Job", started="2030-01-01T00:00:00", seed=0, settings={}).write(
        tmp_path
    )
    assert offer_from_run(tmp_path, period=3) == policy.offer(3)
    terms = pd.DataFrame({"price": [offer.price / 4 for offer in policy.problem.offers]})
    write_tables(tmp_path / "decision", {"terms": terms})
    quoted = [(4 * shown.price, 4 * shown.margin) for shown in offer_from_run(tmp_path, period=3)]
    assert quoted == [(shown.price, shown.margin) for shown in policy.offer(3)]


def test_loading_needs_neither_prefect_nor_a_solver(policy, tmp_path):
    sw.save_policy(policy, tmp_path)
    program = (
        "import sys, shelfwise; assert shelfwise.load_policy(sys.argv[1]).offer(0);"
        "print(*sorted({'prefect', 'cvxpy', 'highspy', 'scipy.optimize'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, tmp_path], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == ""


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("policy", lambda table: table.assign(format=99), "Upgrade"),
        ("margins", lambda table: table.iloc[1:], "do not fit"),
        ("margins", lambda table: table.assign(first_period=table["first_period"] + 5), "do not fit"),
        ("unit_values", lambda table: table.assign(pool=table["pool"] + 1), "do not fit"),
        ("unit_values", lambda table: table.assign(value=np.nan), "do not fit"),
        ("units_out", lambda table: table.assign(out_weight=-1.0), "do not fit"),
    ],
)
def test_damaged_tables_are_refused(policy, name, damage, message):
    tables = policy.to_tables()
    with pytest.raises(sw.InputError, match=message):
        policy_from_tables(tables | {name: damage(tables[name])})


def test_missing_or_unreadable_files_are_refused(policy, tmp_path):
    with pytest.raises(sw.InputError, match="no run here"):
        sw.load_policy(tmp_path)
    sw.save_policy(policy, tmp_path)
    (tmp_path / "margins.parquet").write_bytes(b"cut short")
    with pytest.raises(sw.InputError, match="cannot be read"):
        sw.load_policy(tmp_path)
    (tmp_path / "margins.parquet").unlink()
    with pytest.raises(sw.InputError, match="missing"):
        sw.load_policy(tmp_path)
