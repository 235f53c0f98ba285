import shutil
from pathlib import Path

import pytest

import shelfwise as sw
from shelfwise.advise.tracking import adopted_plans, with_regular_prices
from shelfwise.estimate import ChoiceFit
from shelfwise.jobs.lifecycle import amend, prune
from shelfwise.jobs.state import JobState
from shelfwise.store import open_run


def prices(runs):
    policy = sw.load_policy(runs)
    stock = dict.fromkeys("ABCDE", 100)
    return {product: price for product, _, price, _ in policy.offer(date="2024-06-05", stock=stock)}


def test_adopting_twice_changes_nothing_and_undo_takes_it_back(runs_on):
    runs = runs_on("opening")
    assert "20 May 2024 to 16 Jun 2024" in sw.adopt(runs)
    assert "already" in sw.adopt(runs)
    assert len(JobState.now(runs, "shop").adoptions) == 1
    sw.adopt(runs, undo=True)
    assert JobState.now(runs, "shop").in_force is None
    with pytest.raises(sw.InputError, match="nothing to undo"):
        sw.adopt(runs, undo=True)


def test_offer_follows_a_proposal_once_it_is_adopted_and_until_that_is_undone(runs_on, nights):
    runs, proposal = runs_on("waiting"), nights["proposal"].run
    before = prices(runs)
    assert proposal.name in sw.adopt(runs)
    assert prices(runs) == before
    sw.adopt(runs / proposal.name)
    assert prices(runs)["C"] == pytest.approx(20.99)
    assert before["C"] > 21
    sw.adopt(runs, undo=True)
    assert prices(runs) == before


def test_prune_keeps_the_plan_and_its_open_proposal(runs_on, nights):
    assert [folder.name for folder in prune(runs_on("waiting"), keep=1)] == [nights["early"].run.name]


@pytest.mark.parametrize(
    ("change", "words"), [({"held": "Why."}, "held"), ({"what_if": True}, "tries something")]
)
def test_only_a_good_run_is_adopted(runs_on, change, words):
    run = amend(open_run(runs_on("opening")), **change)
    with pytest.raises(sw.InputError, match=words):
        sw.adopt(run.folder)
    assert not JobState.now(run.runs_folder, "shop").adoptions


def test_a_run_of_the_first_release_is_refused_with_a_remedy(tmp_path):
    old = shutil.copytree(Path(__file__).parents[2] / "stored_runs" / "format-1", tmp_path / "old")
    with pytest.raises(sw.InputError, match=r"earlier release.*Run the job again"):
        sw.adopt(old)


def test_an_overtaken_proposal_is_refused(runs_on, nights):
    runs = runs_on("revised")
    with pytest.raises(sw.InputError, match="under way"):
        sw.adopt(runs / nights["opening"].run.name)
    with pytest.raises(sw.InputError, match="has changed since"):
        sw.adopt(runs / nights["waiting"].run.name)


def test_the_review_can_open_the_next_season_and_the_old_plan_cannot(runs_on, nights):
    runs = runs_on("review")
    assert JobState.now(runs, "shop").in_force is None
    with pytest.raises(sw.InputError, match="ended on 16 Jun 2024"):
        sw.adopt(runs / nights["opening"].run.name)
    sw.adopt(runs)
    assert JobState.now(runs, "shop").in_force.first_day == "2024-06-17"


def test_a_damaged_record_is_never_taken_for_none(runs_on):
    runs = runs_on("waiting")
    (runs / "adopted-shop.json").write_text("{")
    for action in (lambda: sw.adopt(runs), lambda: prune(runs, keep=1)):
        with pytest.raises(sw.InputError, match="damaged"):
            action()


def test_the_next_plan_starts_from_the_regular_price_without_a_stock_table(nights):
    run = nights["review"].run
    (plan,) = adopted_plans(run.runs_folder, JobState.now(run.runs_folder, "shop").adoptions)
    fit = ChoiceFit.from_tables(run.tables("seasons"))
    assert fit.current_price[fit.products.index("C")] == pytest.approx(20.99)
    assert with_regular_prices(None, fit, plan).set_index("product").at["C", "price"] == 29.99
