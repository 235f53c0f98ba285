"""From a generated shop's own exports through a plan into the shop, and back by the undo file."""

from copy import deepcopy
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest

import shelfwise as sw
from shelfwise.errors import InputError
from shelfwise.report.export import export_runs
from shelfwise.store import open_run
from tests.report.export.shop_models import Shopify, Variant, WooCommerce, rows_of

HISTORY, SEASON, MIDDLE = 70, 28, 9
RELEASES = [(10, 4), (10, 7), (11, 4)]


def day(number):
    """Counted from the season's first."""
    return date(2025, 6, 2) + timedelta(days=number)


def sale(price, first=None, last=None):
    starts, ends = (None if each is None else day(each) for each in (first, last))
    return {
        "sale": price,
        "starts": starts and datetime.combine(starts, time.min),
        "ends": ends and datetime.combine(ends, time(23, 59, 59)),
    }


def simple(number, sku, title, regular, **terms):
    return [Variant(number, title, regular, sku, handle=title.lower().replace(" ", "-"), **terms)]


def sized(parent, parent_sku, title, prices, skus=("", "", "")):
    shared = {"parent": parent, "parent_sku": parent_sku, "handle": title.lower().replace(" ", "-")}
    return [
        Variant(parent + 1 + at, title, price, sku, size, **shared)
        for at, (size, price, sku) in enumerate(zip(("S", "Regular", "L"), prices, skus, strict=True))
    ]


# Each product with the share by which the plan moves its price, and by which a proposal then does.
RANGE = [
    (simple(1, "TEE", "Plain tee", 24.0), -0.1, 0.1),
    (simple(2, "HAT™", "Plain hat", 30.0), 0.1, -0.2),
    (simple(3, "CAP", "Expired cap", 18.0, **sale(12.0, -50, -30)), -0.1, 0),
    (simple(4, "BELT", "Expired belt", 20.0, **sale(15.0, -9, -1)), 0.1, 0.1),
    (simple(5, "BAG", "Endless bag", 48.0, **sale(42.0)), -0.2, 0.2),
    (simple(6, "VEST", "Endless vest", 44.0, **sale(40.0)), 0.2, -0.1),
    (simple(7, "COAT", "Running coat", 90.0, **sale(70.0, -20, 5)), -0.1, -0.2),
    (simple(8, "SCARF", "Scheduled scarf", 30.0, **sale(20.0, 15, 40)), -0.1, -0.1),
    (simple(9, "GLOVE", "Scheduled glove", 30.0, **sale(25.0, 0, 60)), 0.1, 0.1),
    (simple(10, "MUG", "Backordered mug", 12.0, stock=-5, sells_on=True), -0.2, -0.2),
    (simple(11, "", "Untracked Wren™ pin", 10.0, stock=None), -0.1, -0.1),
    (simple(12, "PEN", "Overstocked pen", 5.0, sells_on=True), 0, 0),
    # Too small a sale to count as a markdown, so the season's dates replace its open ones.
    (simple(13, "TIE", "Endless tie", 50.0, **sale(49.5)), -0.2, 0.2),
    (sized(100, "SOCK", "Moss™ socks", (9.0, 9.0, 9.0)), -0.1, -0.2),
    (sized(200, "JEAN", "Heron jeans", (60.0, 60.0, 66.0), ("JEAN-S", "JEAN-M", "JEAN-L")), -0.2, 0.1),
    (sized(300, "", "Fern shirt", (30.0, 30.0, 35.0)), 0.1, 0),
]
VARIANTS = [each for variants, *_ in RANGE for each in variants]
SHOPS = {
    "woocommerce": lambda: WooCommerce(VARIANTS, (10, 7)),
    "woocommerce with tax": lambda: WooCommerce(VARIANTS, (10, 7), tax=0.19),
    "shopify": lambda: Shopify(VARIANTS, day(0)),
}
DAYS = [day(number) for number in (-1, 0, 5, 6, MIDDLE, 15, SEASON - 1, SEASON, 41, 61, 900)]


def orders(shop, first, last):
    random, lines = np.random.default_rng(first + HISTORY), []
    for today in map(day, range(first, last)):
        for number, price in shop.prices(today).items():
            for _ in range(random.poisson(1.5)):
                order = (first + HISTORY + 1) * 10**4 + len(lines)
                lines.append(shop.order_line(shop.variants[number], order, today, price))
    return pd.DataFrame(lines)


def code_of(shop, variant):
    """As its orders have it."""
    sku = variant.sku or (variant.parent_sku if shop.form == "woocommerce" else "")
    return sku.replace("™", "TM") or variant.name


def design(share):
    return "full price" if not share else f"{share:.0%} rise" if share > 0 else f"{-share:.0%} off"


def plan(shop, sales, folder, has_stock=True):
    """Runs on the shop's two exports, with each product's design fixed."""
    folder.mkdir()
    sales.to_csv(folder / "orders.csv", index=False)
    (folder / "products.csv").write_text(shop.product_export(), encoding="utf-8")
    planning = {
        "days": SEASON,
        "discounts": [-0.2, -0.1, 0, 0.1, 0.2],
        "return_terms": ["returnable"],
        "bundle": False,
        "elasticity": 4,
        "no_purchase_share": 0.95,
        "price_ending": "none",
        "fix": {code_of(shop, each): design(share) for variants, share, _ in RANGE for each in variants},
    }
    settings = {
        "planning": planning,
        "simulation": {"paths": 2},
        "nightly": {"stale_after_days": 0, "proposal_days": SEASON},
    }
    runs = folder.parent / "runs"
    stock = folder / "products.csv" if has_stock else None
    result = sw.plan(folder / "orders.csv", stock=stock, settings=settings | {"job": "shop"}, runs=runs)
    return open_run(result.save(runs))


def proposing(shop, run):
    """Gives a run in the season the proposal of `RANGE`, whether or not that would pay."""
    held = run.table("decision", "terms")
    shares = {code_of(shop, each): pair for variants, *pair in RANGE for each in variants}
    old, new = np.transpose([shares[code] for code in held["product"]])
    proposed = held.assign(
        design=held["design"].where(old == new, list(map(design, new))),
        price=(held["regular_price"] * (1 + new)).round(2),
    )
    for name, table in (("proposal_gain", run.table("decision", "gain")), ("proposal_terms", proposed)):
        table.to_parquet(run.folder / "tracking" / f"{name}.parquet")
    (run.folder / "tracking" / "stage.json").unlink()
    return open_run(run.folder)


def files_for(shop, run, folder, today):
    (folder / "fresh.csv").write_text(shop.product_export(), encoding="utf-8")
    made = export_runs([run], products=folder / "fresh.csv", today=today)
    return made.files[f"{shop.form}.csv"], made.files[f"{shop.form}-undo.csv"]


@dataclass
class Season:
    """The shop before the season, the opening plan, and the run with a proposal on day `MIDDLE`."""

    shop: object
    opening: object
    proposal: object

    def wanted(self, step):
        """By the shop's own tags on the first day, not by anything that was read from it."""
        tags = self.shop.prices(day(0))
        return {
            each.number: pytest.approx(tags[each.number] * (1 + shares[step]), abs=0.0051)
            for variants, *shares in RANGE
            for each in variants
        }


@pytest.fixture(scope="module")
def seasons(tmp_path_factory):
    made = {}

    def season(name):
        if name not in made:
            folder, shop = tmp_path_factory.mktemp(name), SHOPS[name]()
            sales = orders(shop, -HISTORY, 0)
            opening = plan(shop, sales, folder / "opening")
            sw.adopt(opening.folder)
            shop.take(files_for(shop, opening, folder, day(0))[0])
            later = plan(shop, pd.concat([sales, orders(shop, 0, MIDDLE)]), folder / "middle")
            made[name] = Season(SHOPS[name](), opening, proposing(shop, later))
        return made[name]

    return season


@pytest.fixture(
    params=[(name, each) for name in SHOPS for each in (RELEASES if "woocommerce" in name else [()])],
    ids=lambda param: "-".join(map(str, [param[0], *param[1]])),
)
def case(request, seasons):
    """The season, and a shop of one's own."""
    name, release = request.param
    shop = deepcopy(seasons(name).shop)
    shop.release = release
    return seasons(name), shop


def calendar(shop):
    return {each: shop.prices(each) for each in DAYS}


@pytest.mark.parametrize("undone_on", [-1, MIDDLE, SEASON])
def test_the_shop_charges_the_plans_prices_and_the_undo_takes_them_back(case, tmp_path, undone_on):
    season, shop = case
    forward, undo = files_for(shop, season.opening, tmp_path, day(-1))
    shop.take(forward)
    for today in filter(lambda each: day(0) <= each < day(SEASON), DAYS):
        assert shop.prices(today) == season.wanted(0)
    shop.wait_until(day(undone_on))
    shop.take(undo)
    assert calendar(shop) == calendar(season.shop)
    assert [each.regular for each in shop.variants.values()] == [each.regular for each in VARIANTS]


def test_a_proposal_is_imported_and_both_undo_files_lead_back(case, tmp_path):
    season, shop = case
    forward, first_undo = files_for(shop, season.opening, tmp_path, day(0))
    shop.take(forward)
    shop.wait_until(day(MIDDLE))
    in_force = calendar(shop)
    forward, undo = files_for(shop, season.proposal, tmp_path, day(MIDDLE))
    shop.take(forward)
    for today in (day(MIDDLE), day(15), day(SEASON - 1)):
        assert shop.prices(today) == season.wanted(1)
    shop.take(undo)
    assert calendar(shop) == in_force
    shop.take(first_undo)
    assert calendar(shop) == calendar(season.shop)


def test_in_euros_no_import_strikes_through_more_than_the_lowest_recent_price(tmp_path):
    shop = SHOPS["woocommerce with tax"]()
    charged = [shop.prices(day(each)) for each in range(-30, 0)]

    def take(text, today):
        shop.take(text)
        charged.append(prices := shop.prices(today))
        for number in {int(row["ID"]) for row in rows_of(text)}:
            regular = shop.variants[number].regular
            assert regular == prices[number] or regular <= min(each[number] for each in charged[:-1])
        return prices

    sales = orders(shop, -HISTORY, 0)
    season = Season(deepcopy(shop), plan(shop, sales.assign(Currency="EUR"), tmp_path / "opening"), None)
    sw.adopt(season.opening.folder)
    forward, first_undo = files_for(shop, season.opening, tmp_path, day(0))
    assert take(forward, day(0)) == season.wanted(0)
    assert [shop.variants[each].regular for each in (1, 3, 4, 5)] == [24, 16.2, 22, 42]
    sales = pd.concat([sales, orders(shop, 0, MIDDLE)]).assign(Currency="EUR")
    proposal = proposing(shop, plan(shop, sales, tmp_path / "middle"))
    forward, undo = files_for(shop, proposal, tmp_path, day(MIDDLE))
    assert take(forward, day(MIDDLE)) == season.wanted(1)
    assert take(undo, day(MIDDLE)) == season.wanted(0)
    assert take(first_undo, day(SEASON)) == season.shop.prices(day(SEASON)) | {8: 30}


@pytest.mark.parametrize("release", RELEASES)
def test_a_cut_keeps_to_the_season_and_a_deeper_markdown_to_its_own_dates(seasons, tmp_path, release):
    season = seasons("woocommerce")
    shop = WooCommerce(VARIANTS, release)
    shop.take(files_for(shop, season.opening, tmp_path, day(-1))[0])
    tee, cap, bag, coat, glove, sock = 1, 3, 5, 7, 9, 102
    before, after, much_later = (shop.prices(day(each)) for each in (-1, SEASON, 900))
    assert [before[each] for each in (tee, cap, bag, coat, glove, sock)] == [24, 18, 33.6, 63, 30, 9]
    assert [after[each] for each in (tee, cap, bag, coat, glove, sock)] == [24, 18, 33.6, 90, 27.5, 9]
    assert [much_later[each] for each in (bag, glove)] == [33.6, 30]


@pytest.mark.parametrize("name", SHOPS)
def test_the_plan_starts_from_the_shops_prices_and_supply(seasons, name):
    season = seasons(name)
    planned = season.opening.table("problem", "planned_products").set_index("product")
    tags = season.shop.prices(day(0))
    assert planned["price"].to_dict() == {code_of(season.shop, each): tags[each.number] for each in VARIANTS}
    assert set(planned.index[planned["markdown"] > 0]) == {"BAG", "VEST", "COAT", "GLOVE"}
    assert list(planned.index[planned["restocked"]]) == ["MUG"]
    assert list(planned.index[~planned["stock_given"]]) == ["Untracked Wren™ pin"]


@pytest.mark.parametrize("name", SHOPS)
def test_a_plan_from_the_orders_alone_leaves_out_only_what_has_another_price_by_now(name, tmp_path):
    shop, start = SHOPS[name](), SHOPS[name]()
    run = plan(shop, orders(shop, -HISTORY, 0), tmp_path / "plan", has_stock=False)
    files = export_runs([run], products=tmp_path / "plan" / "products.csv", partial=True, today=day(0)).files
    shop.take(files[f"{shop.form}.csv"])
    moved = {
        number: tag for number, tag in start.prices(day(0)).items() if tag != start.prices(day(-1))[number]
    }
    assert shop.prices(day(0)) == Season(start, run, None).wanted(0) | moved
    shop.take(files[f"{shop.form}-undo.csv"])
    assert calendar(shop) == calendar(start)


def test_the_margin_is_planned_without_tax(seasons):
    plain, taxed = (seasons(name).opening.summary["gain"] for name in ("woocommerce", "woocommerce with tax"))
    assert taxed["today"] == pytest.approx(plain["today"] / 1.19, rel=0.003)


def test_orders_that_hide_their_tax_get_no_file_until_the_shops_prices_are_given(seasons, tmp_path):
    shop = SHOPS["woocommerce with tax"]()
    sales = orders(shop, -HISTORY, 0).drop(columns="Order Total Tax Amount")
    blind = plan(shop, sales, tmp_path / "blind", has_stock=False)
    for given in ({}, {"form": "woocommerce"}, {"products": tmp_path / "blind" / "products.csv"}):
        with pytest.raises(InputError, match=r"prices without tax.*planning\.stock_table"):
            export_runs([blind], partial=True, **given)
    told = plan(shop, sales, tmp_path / "told")
    assert told.summary["gain"]["today"] == pytest.approx(
        seasons("woocommerce with tax").opening.summary["gain"]["today"], rel=0.001
    )
    wanted = Season(deepcopy(shop), told, None).wanted(0)
    shop.take(files_for(shop, told, tmp_path, day(0))[0])
    assert shop.prices(day(0)) == wanted


def test_a_sale_that_starts_or_ends_in_the_season_gets_a_warning(seasons):
    warnings = seasons("woocommerce").opening.table("problem", "planning_warnings")["warning"]
    assert "own sale of COAT and SCARF starts or ends during the season" in " ".join(warnings)


def test_without_the_product_export_shared_codes_are_refused_and_the_rest_go_by_their_ids(seasons, tmp_path):
    season = seasons("woocommerce")
    table = season.opening.folder.parents[1] / "opening" / "products.csv"
    table.rename(tmp_path / "away.csv")
    try:
        with pytest.raises(InputError, match=r"SOCK \(several variations share its code"):
            export_runs([season.opening], "woocommerce")
        files = export_runs([season.opening], "woocommerce", partial=True, today=day(0)).files
    finally:
        (tmp_path / "away.csv").rename(table)
    # The expired sales have left their dates, which the run does not know.
    shop = deepcopy(season.shop)
    shop.take(files["woocommerce.csv"])
    assert shop.prices(day(SEASON - 1)) == season.wanted(0) | dict.fromkeys((101, 102, 103), 9.0)
    shop.take(files["woocommerce-undo.csv"])
    assert shop.prices(day(0)) == season.shop.prices(day(0))
