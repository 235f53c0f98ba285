from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from shelfwise.errors import InputError
from shelfwise.experiments import instances
from shelfwise.experiments.estimates import paper_estimates
from shelfwise.experiments.experiment import Experiment, Part
from shelfwise.experiments.measures import case_columns, select
from shelfwise.experiments.registry import STUDIES, find_study
from shelfwise.experiments.report import StudyReport
from shelfwise.experiments.settings import ExperimentSettings
from shelfwise.experiments.studies.joint import one_assortment
from shelfwise.experiments.study import Trial
from shelfwise.experiments.tables import CASES, TABLES
from shelfwise.optimize.assortment import build_policy, expected_revenue
from shelfwise.store import read_tables, write_tables
from tests.support import choice_lp

PAPER = paper_estimates()
MARKUP = "<script>alert(1)</script> | [a](b)"


def small(name, seed=0, **settings):
    count = max(find_study(name).fewest_products, 3)
    estimates = PAPER.of_products(np.arange(count))
    estimates = replace(estimates, products=(MARKUP, *estimates.products[1:]), source=MARKUP)
    return Experiment(name, estimates, ExperimentSettings(**{"problems": 2, "paths": 10} | settings), seed)


@cache
def finished(name):
    experiment = small(name)
    return experiment.combine([experiment.measure(part) for part in experiment.parts()])


@pytest.mark.parametrize(
    ("name", "cases"),
    [("return-eligibility", 9), ("bogo", 9), ("many-designs", 12), ("timing", 16), ("coordinate-descent", 1)],
)
def test_the_default_size_is_the_papers(name, cases):
    experiment = Experiment(name, PAPER, ExperimentSettings())
    parts = experiment.parts()
    problems = [(*part.case.values(), number) for part in parts for number in part.numbers]
    assert len(problems) == len(set(problems)) == cases * 50
    assert len({part.name for part in parts}) == len(parts)
    assert (experiment.settings.paths, len(experiment.model.products)) == (50, 22)


@pytest.mark.parametrize("name", STUDIES)
def test_every_table_and_column_is_explained(name):
    for table, rows in finished(name).items():
        explained = list(TABLES[table][1])
        leading = case_columns(rows) if {"problem", "measure"} & set(explained) else []
        assert set(leading) <= set(CASES)
        assert set(rows.columns) == {*leading, *explained}, table


@pytest.mark.parametrize("name", STUDIES)
def test_the_report_is_written_from_stored_tables_and_names_stay_text(name, tmp_path):
    write_tables(tmp_path, finished(name))
    report = StudyReport(read_tables(tmp_path), Path("study"))
    page, artifact = report.html(), report.markdown()
    assert "<script>" not in page + artifact
    assert "[a](b)" not in artifact
    assert "&lt;script&gt;" in page
    assert "data:image/png" in page
    assert "Stand-ins" in page
    assert len(report.summary()["findings"]) == len(finished(name)["findings"])


@pytest.mark.parametrize("name", ["return-eligibility", "bogo"])
def test_no_scheme_beats_its_bound(name):
    tables = finished(name)
    runs = tables["revenues"].merge(tables["designs"]).merge(tables["problems"])
    assert len(runs) == 9 * 2 * 13
    assert (runs["revenue"] - 4 * runs["stderr"] <= 1.001 * runs["value"]).all()
    assert (runs["value"] <= runs["best_value"]).all()
    assert (runs["best_value"] <= runs["upper_bound"]).all()


def test_a_trial_agrees_with_brute_force():
    problem = instances.bogo(PAPER.of_products(np.array([1, 2])), load=1.0, extra_hazard=0.0, seed=3)
    # Without returns and with little stock, every state and every assortment can be listed.
    offers = [replace(offer, return_pmf=np.zeros(0), stock=offer.stock // 3) for offer in problem.offers]
    problem = replace(problem, offers=offers, arrivals=problem.arrivals[::2], arrival_probability=1.0)
    trial = Trial(problem, ExperimentSettings(paths=4000), seed=0)
    find_study("bogo").measure(trial)
    tables = trial.to_tables()

    choices = product(["single", "bundle"], repeat=2)
    best = max(choice_lp(problem.restrict(dict(zip(problem.products, x, strict=True)))) for x in choices)
    assert tables["problems"]["best_value"].item() == pytest.approx(best, rel=1e-3)
    assert tables["problems"]["upper_bound"].item() >= best * (1 - 1e-9)
    for run in tables["revenues"].itertuples():
        policy = build_policy(problem, trial.choose(run.method).designs, run.policy)
        assert run.revenue == pytest.approx(expected_revenue(problem, policy), abs=4 * run.stderr)


@pytest.mark.parametrize("seed", range(4))
def test_the_one_assortment_is_the_best_of_all_and_leaves_the_rest_on_design_1(seed):
    problem = instances.return_eligibility(PAPER.of_products(np.arange(5)), 2.0, 0.0, seed)

    def earned(designs):
        shown = np.array([designs[problem.products.index(o.product)] == o.design for o in problem.offers])
        by_type = [model.probabilities(shown) @ problem.revenue for model in problem.customer_types]
        return np.take(by_type, problem.arrivals).sum()

    best = max(product([None, "returnable-100", "final-sale-100"], repeat=5), key=earned)
    assert None in best
    assert list(one_assortment(problem, "first").values()) == [design or "first" for design in best]


def test_the_stand_in_hazard_has_the_papers_form():
    price, day = np.array([20.0, 90.0]), np.arange(201)
    assert PAPER.hazard.hazard(price) == pytest.approx(1 / (1 + np.exp(0.07 * price[:, None] + 0.15 * day)))


def test_a_problem_depends_on_the_seed_and_not_on_its_part():
    part = Part({"extra_hazard": 1e-3, "load": 1.2}, range(1, 2))
    among_others = select(finished("bogo")["revenues"], problem=1, **part.case).reset_index(drop=True)
    pd.testing.assert_frame_equal(small("bogo").measure(part)["revenues"], among_others, check_exact=True)
    assert (small("bogo", seed=1).measure(part)["revenues"]["revenue"] != among_others["revenue"]).all()


def test_the_fingerprint_changes_with_whatever_changes_results():
    base = small("bogo")
    hazard = replace(base.estimates.hazard, price_effect=-0.08)
    changes = [{"hazard": hazard}, {"prices": base.estimates.prices + 1}, {"sensitivities": np.zeros(4)}]
    others = [replace(base, estimates=replace(base.estimates, **change)) for change in changes]
    others += [
        small("bogo", **change) for change in ({"seed": 1}, {"paths": 11}, {"gap": 0.1}, {"effort": 0})
    ]
    others += [small("bogo", problems=3), small("return-eligibility")]
    assert len({each.fingerprint() for each in (base, *others)}) == 1 + len(others)
    assert small("bogo").fingerprint() == base.fingerprint()


def test_descent_starts_from_rounding_and_is_scored_on_other_paths():
    tables = finished("coordinate-descent")
    iterates = tables["iterates"]
    start = select(iterates, penalty=0.0).set_index("problem")
    rounding = select(tables["revenues"], method="rounding").set_index("problem")
    assert sorted(set(iterates["penalty"])) == list(range(0, 131, 10))
    assert start["fresh_revenue"].tolist() == rounding["revenue"].tolist()
    assert (iterates["revenue"] >= iterates["problem"].map(start["revenue"])).all()
    assert (iterates["revenue"] != iterates["fresh_revenue"]).all()


def test_timing_leaves_out_sizes_that_the_model_lacks_and_refuses_too_few():
    assert set(finished("timing")["results"]["products"]) == {5, 10}
    with pytest.raises(InputError, match="needs 10 products, and there are 9"):
        Experiment("timing", PAPER.of_products(np.arange(9)), ExperimentSettings())
