"""Twin shops with the same past try a final sale. Only one should keep it, and their own books are the truth."""

import csv
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.advise import Decision, Trials
from shelfwise.advise.decision.revision import as_it_stands
from shelfwise.advise.tracking.rejecting import _forecast_of
from shelfwise.jobs.status import advice_to_act_on
from shelfwise.pipeline.batch.closing import Entry
from shelfwise.pipeline.batch.sharing import fresh_beliefs
from shelfwise.report.export import export_runs
from shelfwise.store.batches import Member
from tests.advise.trials.shop import CODES, SEASON, Shop
from tests.support import assert_documented, charts_of

KEPT = {"wary": 0.3, "trusting": 0.9}


@pytest.fixture(scope="module", autouse=True)
def only_the_seasons_charts():
    with charts_of("tracking"):
        yield


def live(shop):
    nights = {"opening": shop.night()}
    nights["advice"] = advice_to_act_on(nights["opening"].run)
    shop.adopt(nights["opening"])
    nights["early"] = shop.night(3)
    nights["result"] = shop.night(18)
    nights["notice"] = advice_to_act_on(nights["result"].run)
    shop.adopt(nights["result"])
    nights["review"] = shop.night(SEASON - 21)
    return nights


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    return {name: live(Shop(tmp_path_factory.mktemp(name), kept)) for name, kept in KEPT.items()}


def exported(night, name):
    text = export_runs([night.run]).files[name].lstrip("\ufeff")
    return {row["product"]: row["design"] for row in csv.DictReader(io.StringIO(text))}


def test_the_same_past_gets_the_same_trial_and_no_claim(twins):
    wary, trusting = (each["opening"].summary for each in twins.values())
    trial = wary["trial"]
    assert trial == trusting["trial"] and trial["change"] == "final sale"
    assert wary["gain"]["amount"] == 0
    assert 0 < trial["likely_cost"] <= 0.0125 * wary["gain"]["today"] < trial["worth"]
    assert twins["wary"]["advice"][0] == f"try final sale for {trial['days']} days"


def test_the_groups_are_marked_and_only_the_drawn_are_exported(twins):
    night = twins["wary"]["opening"]
    trial, rows = night.summary["trial"], pd.read_csv(night.run.folder / "recommendations.csv")
    groups = rows.groupby("group")["product"].apply(set).to_dict()
    assert groups == {"trial": set(trial["designs"]), "control": set(trial["control"])}
    assert set(rows.loc[rows["changed"] == "yes", "product"]) == groups["trial"]
    assert 2 <= len(groups["trial"]) <= len(groups["control"])
    assert exported(night, "changes.csv") == trial["designs"]
    assert "is a trial of" in export_runs([night.run]).files["steps.txt"]


def test_a_rejected_style_is_left_out_of_the_trial(tmp_path):
    shop = Shop(tmp_path, KEPT["wary"])
    opening = shop.night()
    trial = opening.summary["trial"]
    rejected, *tried = trial["designs"]
    sw.adopt(opening.run.folder, reject=rejected)
    shop.terms = (*shop.terms[:2], CODES.isin(tried))
    assert set(exported(opening, "changes.csv")) == set(tried)
    later = shop.night(3)
    (groups,) = later.season["groups"]
    assert (groups["changed_styles"], groups["control_styles"]) == (len(tried), len(trial["control"]))
    assert later.summary["designs"][rejected] == "full price"


def test_three_days_decide_nothing(twins):
    for nights in twins.values():
        early, later = (nights[name].season["groups"][0] for name in ("early", "result"))
        assert early["verdict"] == "go on" and nights["early"].season["proposal"] is None
        assert (1 + early["high"]) / (1 + early["low"]) > ((1 + later["high"]) / (1 + later["low"])) ** 2


@pytest.mark.parametrize("name", KEPT)
def test_the_groups_show_what_a_final_sale_keeps(twins, name):
    (found,) = twins[name]["result"].season["groups"]
    assert found["low"] < KEPT[name] - 1 < found["high"] < found["low"] + 0.45
    assert "groups-1" in twins[name]["result"].run.charts("tracking")


def test_a_change_that_loses_is_taken_back_and_that_is_notified(twins):
    nights = twins["wary"]
    tried, result = nights["opening"].summary["trial"], nights["result"]
    assert result.season["groups"][0]["verdict"] == "take back"
    assert exported(result, "changes.csv") == dict.fromkeys(tried["designs"], "full price")
    assert nights["notice"][0].startswith("take back final sale")
    assert 0 < -nights["review"].true_gain < 1.5 * tried["likely_cost"]


def test_a_change_that_pays_is_extended(twins):
    result = twins["trusting"]["result"]
    assert result.season["groups"][0]["verdict"] == "extend"
    assert set(result.season["proposal"]["designs"]) == set(result.summary["trial"]["control"])


def test_the_next_season_starts_from_what_the_trial_showed(twins):
    wary, trusting = (each["review"].summary for each in twins.values())
    assert wary["trial"] is None and set(wary["designs"].values()) == {"full price"}
    assert trusting["trial"] is None and set(trusting["designs"].values()) == {"full price, final sale"}


@pytest.mark.parametrize("name", KEPT)
@pytest.mark.parametrize("night", ["result", "review"])
def test_the_stated_earnings_hold_the_shops_own(twins, name, night):
    gain, truth = twins[name][night].season["gain"], twins[name][night].true_gain
    assert gain["amount_low"] < truth < gain["amount_high"]
    assert gain["amount_low"] * gain["amount_high"] > 0, (
        "the range is narrow enough to tell a gain from a loss"
    )
    assert gain["from_control"] + gain["from_model"] == pytest.approx(gain["amount"])


def test_only_the_trials_weeks_count_as_measured(twins):
    result, review = (twins["trusting"][name].season["gain"] for name in ("result", "review"))
    assert result["from_model"] == pytest.approx(0, abs=1)
    assert review["from_control"] == pytest.approx(result["amount"], rel=0.2)
    assert review["from_model"] > 5 * review["from_control"]
    assert "rests on the model" in twins["trusting"]["review"].page


def test_the_answer_fits_a_screen_and_the_tables_are_documented(twins):
    nights = twins["wary"]
    for name in ("opening", "early", "result", "review"):
        assert len(nights[name].text.splitlines()) <= 30
        assert_documented(nights[name].run)


def test_a_front_page_has_the_trial_as_something_to_do(twins):
    for name in ("opening", "result"):
        entry = Entry.of(Member("all", {}, "shop"), twins["wary"][name].run)
        assert entry.acts and set(entry.changes["product"]) == set(
            twins["wary"]["opening"].summary["trial"]["designs"]
        )


def test_one_categorys_trial_moves_the_others_prior_its_way(twins):
    def told(name):
        members = [Member(job, {}, job, evidence_key="own") for job in ("shop", "other")]
        beliefs = fresh_beliefs(members, twins[name]["review"].run.runs_folder)
        assert beliefs["shop"] == {}, "its own evidence must not come back to it"
        return beliefs["other"]["final sale"]["mean"]

    assert told("trusting") < 0.8 and told("wary") > 1.4


def test_until_it_is_adopted_the_draw_stands_and_a_seed_changes_it(tmp_path):
    shop = Shop(tmp_path / "runs", 0.3)
    first, later = (shop.night(days).summary["trial"]["designs"] for days in (0, 4))
    assert first == later != Shop(tmp_path / "other", 0.3).night(seed=1).summary["trial"]["designs"]


def test_an_export_with_stores_is_told_how_to_try_by_store(tmp_path, twins):
    shop = Shop(tmp_path, 0.3)
    sales = shop.sales.assign(store=lambda rows: "S" + (rows["customer"].str[1:].astype(int) % 4).astype(str))
    assert "try by store" in shop.night(sales=sales).page
    assert "try by store" not in twins["wary"]["opening"].page


def test_a_holdout_keeps_todays_terms_and_measures_a_wrong_assumption(tmp_path):
    # The user is sure of a figure that is false, so only the control group can show the loss.
    shop = Shop(tmp_path, 0.4, final_sale_demand=0.9, holdout_share=0.4)
    opening = shop.adopt(shop.night())
    rows = opening.rows.set_index("product").reindex(CODES)
    assert opening.summary["trial"] is None and (rows["group"] == "holdout").sum() == 6
    assert (rows["changed"] == (rows["group"] != "holdout")).all()
    later = shop.night(28)
    gain, proposal = later.season["gain"], later.season["proposal"] or {"designs": {}}
    assert gain["amount_low"] < later.true_gain < gain["amount_high"] < 0
    assert gain["from_model"] == 0
    assert (rows.loc[list(proposal["designs"]), "group"] != "holdout").all()


@pytest.mark.parametrize(
    ("planning", "settings"),
    [({"trial_budget": 0}, {}), ({"final_sale_demand": 0.6}, {}), ({}, {"approach": "paper"})],
    ids=["no budget", "stated", "paper"],
)
def test_nothing_is_tried_where_the_user_has_ruled_that_out(tmp_path, planning, settings):
    assert Shop(tmp_path, 0.3, **planning).night(**settings).summary["trial"] is None


@pytest.mark.parametrize(("elasticity", "verdict"), [(0.0, "extend"), (7.0, "take back")])
def test_a_price_that_never_moved_is_tried_and_its_result_decides(tmp_path, elasticity, verdict):
    shop = Shop(tmp_path, 1, discounts=[-0.1, 0], return_terms=["returnable"], days=182, trial_budget=0.03)
    shop.elasticity, shop.cost = elasticity, 0.6
    opening = shop.adopt(shop.night())
    trial = opening.summary["trial"]
    assert trial["change"] == "10% rise" and opening.rows["changed"].sum() == len(trial["designs"])
    result = shop.night(trial["days"])
    assert result.season["groups"][0]["verdict"] == verdict
    assert result.season["gain"]["amount_low"] < result.true_gain < result.season["gain"]["amount_high"]


def test_a_trial_of_cuts_brings_in_no_final_sale_but_as_the_next_trial(tmp_path):
    shop = Shop(tmp_path, 0.6, discounts=[0, 0.2])
    shop.elasticity = 4.1
    for promoted in [*range(8)] * 2:
        shop.terms = (np.where(np.arange(len(CODES)) % 8 == promoted, 0.8, 1), *shop.today[1:])
        shop.trade(21)
    shop.terms = shop.today
    trial = shop.adopt(shop.night(14)).summary["trial"]
    assert trial["change"] == "20% off"
    proposal = shop.night(trial["days"]).season["proposal"]
    assert "20% off" in proposal["designs"].values() and proposal["trial"]["change"] == "final sale"
    final = {code for code, design in proposal["designs"].items() if "final sale" in design}
    assert final == set(proposal["trial"]["designs"])


@pytest.mark.parametrize(
    ("days_run", "budget", "goes_on"),
    [(0, 0.0125, True), (42, 0.0125, False), (42, 0.5, True), (43, 0.5, False)],
)
def test_all_of_a_trials_days_count_towards_its_budget_and_its_length(twins, days_run, budget, goes_on):
    run = twins["wary"]["opening"].run
    forecast, trial = _forecast_of(run, Decision(run).planning()), Decision(run).trial
    settings = forecast.demand_model.settings.model_copy(update={"trial_budget": budget})
    forecast = replace(forecast, demand_model=replace(forecast.demand_model, settings=settings))
    trials = Trials.beside(forecast, as_it_stands(forecast, forecast.planning.today))
    assert (trials.worth_of_going_on(trial, 21, days_run) > 0) == goes_on


def test_a_hidden_product_that_goes_on_selling_is_not_counted_as_lost(tmp_path):
    shop = Shop(tmp_path, 1, no_purchase_share=0.1, return_terms=["returnable"], trial_budget=0)
    opening = shop.adopt(shop.night())
    assert (opening.rows["display"] == "hide").sum() > 4
    later = shop.night(42)
    assert not any(later.season["gain"].values())
    assert "Not applied in the shop, and so not counted: the hiding of" in later.page


def test_a_losing_change_that_was_no_trial_is_taken_back_too(tmp_path):
    forced = dict.fromkeys(CODES[:4], "full price, final sale")
    shop = Shop(tmp_path, 0.3, fix=forced, trial_budget=0)
    shop.adopt(shop.night())
    shop.planning["fix"] = {}
    later = shop.night(14)
    assert later.season["proposal"]["designs"] == dict.fromkeys(forced, "full price")
    assert advice_to_act_on(later.run)[0].startswith("take back")


def test_a_final_sale_is_taken_back_only_on_the_styles_that_it_hurts(tmp_path):
    forced, is_hurt = dict.fromkeys(CODES[:8], "full price, final sale"), CODES.isin(CODES[:8:2])
    shop = Shop(tmp_path, 0.9 - 0.65 * is_hurt, fix=forced, trial_budget=0)
    shop.adopt(shop.night())
    shop.planning["fix"] = {}
    proposed = shop.night(28).season["proposal"]["designs"]
    assert {code for code in forced if proposed.get(code) == "full price"} == set(CODES[is_hurt])


@pytest.mark.parametrize("worth", [0.1, 0.5])
def test_what_a_second_unit_is_worth_is_learnt_from_pairs(tmp_path, worth):
    forced = dict.fromkeys(CODES[::3], "two-for-one")
    shop = Shop(tmp_path, 1, fix=forced, bundle=True, elasticity=2.5, trial_budget=0)
    shop.second_unit = worth
    shop.adopt(shop.night())
    model = shop.night(28).run.table("demand", "demand_model").iloc[0]
    assert 0.3 + model["second_unit_excess"] == pytest.approx(worth, abs=0.1)


def test_a_slow_sellers_planned_cut_is_not_dated_before_the_season(tmp_path, monkeypatch):
    monkeypatch.setattr(Shop, "visits", 25)
    forced = dict.fromkeys(CODES[::2], "30% off")
    shop = Shop(tmp_path, 1, fix=forced, discounts=[0, 0.3], trial_budget=0)
    shop.adopt(shop.night())
    signals = set(shop.night(42).run.table("demand", "signal_effects")["signal"])
    assert not signals & {"markdown", "advertising"}
