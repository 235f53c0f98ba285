"""data/isms.toml, on generated transactions in the ISMS layout."""

from pathlib import Path

import numpy as np
import pytest

from shelfwise import estimate, ingest
from shelfwise.errors import InputError
from shelfwise.experiments.estimates import fitted_estimates
from shelfwise.experiments.experiment import Experiment
from shelfwise.experiments.report import StudyReport
from shelfwise.experiments.sample import Shop, write_sample
from shelfwise.pipeline.settings.reading import read_settings

SHOP = Shop(sales=6000, products=6, first_day="2001-07-01", last_day="2004-03-31")


@pytest.fixture(scope="module")
def settings():
    return read_settings(Path(__file__).parents[2] / "data" / "isms.toml", {"experiment.quick": True})


@pytest.fixture(scope="module")
def transactions(settings, tmp_path_factory):
    path = tmp_path_factory.mktemp("isms") / "durdata1_final.csv"
    write_sample(path, 0, SHOP)
    return ingest.read_transactions([path], settings.ingest)


@pytest.fixture(scope="module")
def fits(settings, transactions):
    choice = estimate.fit_choice(transactions, settings.choice, 0)
    return choice, estimate.fit_hazard(transactions, settings.hazard, 0)


def test_the_model_is_that_of_2002_at_the_highest_prices(settings, transactions, fits):
    model = fitted_estimates(*fits, year=settings.experiment.year)
    assert list(model.seasons) == [2001, 2002, 2003]
    assert [month for season in model.months for month in season] == list(range(1, 13))
    assert (
        model.prices.tolist()
        == transactions.sales.groupby("product")["price"].max()[list(model.products)].tolist()
    )
    assert (model.utilities.min(axis=1) == 0).all()
    # The paper's hazard has no intercept, and its log-odds are linear in the day.
    assert model.hazard.baseline == pytest.approx(
        model.hazard.baseline[1] * np.arange(len(model.hazard.baseline))
    )


def test_the_year_is_by_default_the_busiest_and_must_have_been_fitted(transactions, fits):
    assert fitted_estimates(*fits).year == transactions.sales["day"].dt.year.mode().item()
    with pytest.raises(InputError, match="No month cluster was fitted in 1999"):
        fitted_estimates(*fits, year=1999)


def test_the_report_sets_tables_ec1_and_ec2_beside_the_papers(settings, fits):
    model = fitted_estimates(*fits, "a generated file", 2002, generated=True)
    experiment = Experiment("many-designs", model, settings.experiment)
    page = StudyReport(
        experiment.combine([experiment.measure(part) for part in experiment.parts()]), Path()
    ).html()
    assert "Jan–Feb, Mar–Apr, May, Jun–Dec" in page
    assert ">10.22<" in page
    assert all(product in page for product in model.products)
    assert "Generated data" in page
    assert "Stand-ins" not in page
