import json
import subprocess
import sys

import pytest

from shelfwise import InputError
from shelfwise.experiments.sample import Shop, generate, write_sample
from shelfwise.ingest import read_transactions

SMALL = Shop(sales=1500)


@pytest.mark.parametrize("name", ["sample.csv", "sample.csv.gz"])
def test_the_sample_reads_back_as_generated_and_is_labelled(tmp_path, name):
    assert write_sample(tmp_path / name, 3, SMALL) == tmp_path / "sample.truth.json"
    transactions, generated = read_transactions([tmp_path / name]), generate(SMALL, 3)
    lines = generated.lines
    assert (transactions.sales["price"] * transactions.sales["quantity"]).sum() == pytest.approx(
        (lines["price"] * lines["quantity"]).sum()
    )
    in_time = lines["lag"] <= (generated.days[-1] - lines["day"]).dt.days
    assert transactions.returns["quantity"].sum() == lines["returned"][in_time].sum()
    assert list(transactions.summary()["dropped"]) == ["service_contract"]
    assert "GENERATED SAMPLE" in transactions.products["category"][0]
    truth = json.loads((tmp_path / "sample.truth.json").read_text())
    assert truth["generated"] is True
    assert [season["months"][0] for season in truth["seasons"]] == [1, 5, 11, 1, 5]
    assert any(product["first_day"] > SMALL.first_day for product in truth["products"].values())


def test_a_seed_gives_the_same_bytes(tmp_path):
    def written(name, seed):
        write_sample(tmp_path / name, seed, SMALL)
        return (tmp_path / name).read_bytes()

    assert written("a.csv.gz", 1) == written("b.csv.gz", 1) != written("c.csv.gz", 2)


def test_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.csv"):
        write_sample(tmp_path / "sample.xlsx")
    assert not list(tmp_path.iterdir())


def test_stored_results_load_without_the_fitting_libraries():
    code = (
        "import sys; from shelfwise.estimate import Backtest, ChoiceFit, HazardFit; "
        "from shelfwise.experiments.sample import write_sample; "
        "sys.exit(bool({'sklearn', 'statsmodels'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
