"""A generated shop goes through a season, and its own books are the truth."""

import csv
import io

import pandas as pd
import pytest

from shelfwise.jobs.status import advice_to_act_on
from shelfwise.pipeline.batch.closing import Entry
from shelfwise.report.export import export_runs
from shelfwise.store import open_run
from shelfwise.store.batches import Member
from tests.advise.tracking.shop import FINAL_SALE_DEMAND, HISTORY, Shop
from tests.support import assert_documented

IN_SEASON = ["early", "proposal", "waiting", "revised"]


def designs(night):
    return night.run.summary["designs"]


def season(night):
    return night.run.summary["season"]


def by_product(night, stage, name):
    return night.run.table(stage, name).set_index("product")


def test_no_design_changes_unless_it_was_adopted(nights):
    opening, proposed = designs(nights["opening"]), season(nights["proposal"])["proposal"]["designs"]
    assert "% off" in opening["B"]
    assert [designs(nights[name]) for name in IN_SEASON] == [opening] * 3 + [opening | proposed]


def test_the_last_day_never_moves(nights):
    for name in [*IN_SEASON, "review"]:
        assert (season(nights[name])["first_day"], season(nights[name])["last_day"]) == (
            "2024-05-20",
            "2024-06-16",
        )
    for name in IN_SEASON:
        planned = nights[name].run.table("problem", "planned_season").iloc[0]
        assert planned["last_day"] == pd.Timestamp("2024-06-16")
        assert planned["first_day"] == pd.Timestamp(season(nights[name])["seen_until"]) + pd.Timedelta(days=1)


def test_a_discount_is_not_taken_twice_and_keeps_its_tag(nights):
    adopted = by_product(nights["opening"], "decision", "terms")[["price", "regular_price"]]
    for name in ("early", "waiting"):
        pd.testing.assert_frame_equal(by_product(nights[name], "decision", "terms")[list(adopted)], adopted)


@pytest.mark.parametrize("name", IN_SEASON)
def test_stock_follows_sales_returns_and_the_delivery(nights, name):
    planned = by_product(nights[name], "problem", "planned_products")
    assert planned["stock"].to_dict() == nights[name].stock.to_dict()


def test_units_with_customers_are_due_back(nights):
    shop, today = Shop(), HISTORY + 4
    truly = sum(code == "E" and day >= today for code, day in shop.coming_back)
    due = by_product(nights["early"], "problem", "planned_products")["due"]
    assert truly > 2
    assert due["E"] == pytest.approx(truly, abs=2 * truly**0.5)
    assert 100 <= due["D"] <= 105
    assert by_product(nights["revised"], "problem", "planned_products").at["E", "due"] == 0


@pytest.mark.parametrize("name", [*IN_SEASON, "review"])
def test_actual_is_what_the_shop_earned(nights, name):
    told = season(nights[name])
    assert told["actual"] == pytest.approx(nights[name].margin, abs=120)
    assert told["low"] < told["forecast"] < told["high"]
    assert told["actual"] == pytest.approx(told["forecast"], rel=0.3)


def test_a_final_sale_teaches_neither_a_lower_return_rate_nor_a_lower_demand(nights):
    before, after = (
        by_product(nights[name], "demand", "product_estimates") for name in ("opening", "afresh")
    )
    assert after.at["E", "return_rate"] == pytest.approx(before.at["E", "return_rate"], abs=0.03)
    # Without the correction this would be near 0.7 of the true ratio of 6 to 8.
    assert after.at["E", "share"] / after.at["D", "share"] > 0.85 * 6 / 8


@pytest.mark.parametrize("name", ["revised", "review"])
def test_demand_at_the_regular_prices_is_recovered_from_discounted_sales(nights, name):
    days = nights[name].run.table("problem", "demand")["days"].sum()
    daily = by_product(nights[name], "problem", "planned_products")["expected_orders"] / days
    assert daily[["A", "B", "D"]].tolist() == pytest.approx([10, 8, 8], rel=0.25)
    # E sells about four a day on final sale, so chance moves its count by a tenth: it is held to the count itself.
    sales = nights[name].run.table("ingest", "sales").query("day >= '2024-05-20'")
    counted = (sales["product"] == "E").sum() / sales["day"].nunique()
    assert daily["E"] == pytest.approx(counted / FINAL_SALE_DEMAND, rel=0.25)
    # C sold like D, and has fallen to 0.3 of that. It must be nearer to that share than to its past one.
    assert daily["C"] / daily["D"] < (1 + 0.3) / 2


def test_the_collapse_brings_one_proposal_in_the_week(nights):
    proposals = {name: season(nights[name])["proposal"] for name in IN_SEASON}
    assert [name for name, proposal in proposals.items() if proposal] == ["proposal"]
    assert proposals["proposal"]["designs"]["C"].startswith("30% off")
    gain = proposals["proposal"]["gain"]
    assert 0 < gain["amount_low"] < gain["amount"] < gain["amount_high"]
    assert season(nights["waiting"])["open_proposal"] == nights["proposal"].run.name
    assert season(nights["revised"])["open_proposal"] is None


def test_only_a_price_that_was_not_applied_a_proposal_and_the_review_ask_for_action(nights):
    asked = {name: advice_to_act_on(open_run(nights[name].copy)) for name in [*IN_SEASON, "review"]}
    assert [name for name, lines in asked.items() if lines] == ["early", "proposal", "review"]
    assert asked["early"] == ["A: price not applied"]


def test_the_report_opens_with_plan_against_actual(nights):
    page = (nights["early"].run.folder / "report.html").read_text("utf-8")
    assert page.index("Plan against actual") < page.index("The days that are left")
    assert "season" in nights["early"].run.charts("tracking")
    assert list(nights["early"].run.table("tracking", "price_departures")["product"]) == ["A"]
    assert nights["revised"].run.table("tracking", "price_departures").empty
    assert by_product(nights["proposal"], "tracking", "season_products").at["C", "left_over"] > 100
    assert all(len(night.text.splitlines()) <= 27 for night in nights.values())


def test_the_stored_tables_are_the_documented_ones(nights):
    assert_documented(nights["proposal"].run)


def test_with_nothing_adopted_a_run_starts_from_the_last_advice(nights):
    kept = by_product(nights["afresh"], "designs", "last_advice")["design"]
    assert kept.to_dict() == designs(nights["review"])
    assert "last_advice" not in nights["review"].run.table_names("designs")


def test_a_proposal_exports_the_step_from_the_plan_in_force(nights):
    files = export_runs([nights["proposal"].run]).files
    new, old = (
        {row["product"]: row["design"] for row in csv.DictReader(io.StringIO(files[name].lstrip("\ufeff")))}
        for name in ("changes.csv", "changes-undo.csv")
    )
    assert new == season(nights["proposal"])["proposal"]["designs"]
    assert old == {product: designs(nights["opening"])[product] for product in new}


def test_on_a_front_page_a_plan_in_force_is_worth_its_proposal_or_nothing(nights):
    proposal = season(nights["proposal"])["proposal"]
    entry = Entry.of(Member("all", {}, "shop"), nights["proposal"].run)
    assert dict(entry.changes[["product", "design"]].to_numpy()) == proposal["designs"]
    assert entry.draws["amount"].mean() == pytest.approx(proposal["gain"]["amount"], rel=0.05)
    assert not Entry.of(entry.member, nights["revised"].run).acts


def test_one_review_and_then_a_fresh_plan_at_the_regular_prices(nights):
    assert season(nights["review"])["state"] == "over"
    assert "It all rests on the model" in " ".join(nights["review"].text.split())
    assert season(nights["afresh"]) is None
    assert by_product(nights["review"], "tracking", "season_products")["left_over"].equals(
        nights["review"].stock.astype(float)
    )
    assert nights["review"].run.table("problem", "planned_season").at[0, "first_day"] == pd.Timestamp(
        "2024-06-17"
    )
    assert by_product(nights["afresh"], "problem", "planned_products").at["B", "price"] == 24.99
