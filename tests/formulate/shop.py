"""A shop small enough to work out by hand, with its fits written down and not estimated."""

import numpy as np
import pandas as pd

from shelfwise.estimate.clusters.result import ChoiceFit, MonthCluster
from shelfwise.estimate.demand.result import Category, DemandFit
from shelfwise.estimate.returns.result import HazardCurve, HazardFit, ReturnTotals
from shelfwise.formulate import Caution, Demand, PlanningSettings, build_planning, season_inputs
from shelfwise.pipeline.settings.schema import Settings
from tests.support import by_hand

PRODUCTS = ("A", "B", "C")
PRICES = np.array([10.0, 20.0, 40.0])
# Every day brings these order lines. A is bought by the four, at 90% of its shelf price.
DAILY = [("A", 9.0, 4)] * 2 + [("B", 20.0, 1), ("C", 40.0, 1)]
SHARES = np.array([0.5, 0.25, 0.25])
SENSITIVITY = 0.05
RETURN_PROBABILITY = 0.1
RETURN_DAY = 3


def transactions(days, copies=lambda day: 1):
    """`copies(day)` times the daily lines. Each product has a tenth of its items back after three days."""
    lines = [(day, *line) for day in days for line in DAILY * copies(day)]
    sales = pd.DataFrame(lines, columns=["day", "product", "price", "quantity"]).reset_index(names="sale")
    sales["returns_visible"] = True
    returned = sales[sales.groupby("product").cumcount() % 10 == 0]
    returns = returned[["sale", "quantity"]].assign(day=returned["day"] + pd.Timedelta(days=RETURN_DAY))
    names = pd.DataFrame(
        {"product": PRODUCTS, "description": ["Red mug", "Red jug", "Vase"], "category": "Home"}
    )
    counts = {"sales": len(sales), "returns_matched": len(returns)}
    return by_hand(sales, returns[returns["day"] <= days[-1]], names, counts, days)


def choice_fit(days, unsupported=(), moved=(0, 1, 2), on_sale=(True, True, True)):
    """A season for each month. The products in `moved` cost 5% more on the second of the month."""
    months = days.to_period("M").unique()
    seasons = tuple(
        MonthCluster(
            month.year,
            (month.month,),
            99,
            SENSITIVITY,
            0.004,
            month.month not in unsupported,
            "",
            False,
            True,
            1,
            0,
        )
        for month in months
    )
    prices = np.tile(PRICES, (len(days), 1))
    prices[np.ix_(days.day == 2, np.array(moved, dtype=int))] *= 1.05
    available = np.ones(prices.shape, dtype=bool)
    available[-1] = on_sale
    utilities = np.tile(np.log(SHARES) + SENSITIVITY * PRICES, (len(seasons), 1))
    sold = np.ones(utilities.shape, dtype=np.int64)
    return ChoiceFit(PRODUCTS, seasons, utilities, sold, days, prices, available, PRICES, (), (), {}, ())


def hazard_fit(probability=RETURN_PROBABILITY, price_effect=0.0):
    baseline = np.full(RETURN_DAY + 1, -np.inf)
    if probability:
        baseline[-1] = np.log(probability / (1 - probability))
    totals = ReturnTotals("flexible", RETURN_DAY, 1, 1, probability, 0.0, probability, 4)
    curve = HazardCurve(baseline, price_effect, False, 0.0, 100.0)
    return HazardFit(totals, {"flexible": curve}, baseline, baseline, baseline, (), (), ())


def history(first="2023-01-01", last="2023-12-31"):
    return pd.date_range(first, last, unit="ms")


def stock_table(**columns):
    """Such as stock_table(stock={"A": 100})."""
    table = pd.DataFrame(columns).reindex(
        columns=[*{"stock", "price", "unit_cost", "space", "group", *columns}]
    )
    return table.assign(group=table["group"].astype("str").fillna("")).reset_index(names="product")


def inputs(
    days=None, *, sales=None, fit=None, hazard=None, stock=None, demand=None, deliveries=None, **settings
):
    """What the shop's season is made from; settings are keywords, with `length` for the setting `days`."""
    days = history() if days is None else days
    if "length" in settings:
        settings["days"] = settings.pop("length")
    sales, fits = sales or transactions(days), (fit or choice_fit(days), hazard or hazard_fit())
    if demand is None:
        return papers_season(sales, *fits, stock, deliveries, **settings)
    pooled = Demand.pooled(*fits, demand, PlanningSettings(**settings))
    return season_inputs(sales, pooled, stock, deliveries, caution=Caution())


def papers_season(sales, fit, hazard, stock=None, deliveries=None, **settings):
    planning = Settings(approach="paper", planning=settings).planning
    return season_inputs(sales, Demand.papers(fit, hazard, sales, planning), stock, deliveries)


def plan(*arguments, **keywords):
    return build_planning(inputs(*arguments, **keywords))


def demand_fit(elasticity=2.0, no_purchase=0.5, sd=0.0, error=0.0, rates=RETURN_PROBABILITY, **category):
    """The shop as the demand stage would know it. By default nothing is in doubt, not even chance."""
    days = history()
    figures = {"price_form": "log", "linear_gain": 0.0, "price_coefficient": elasticity, "price_moves": 9}
    figures |= {"price_coefficient_sd": sd, "no_purchase_share": no_purchase, "no_purchase_error": error}
    figures = (
        dict.fromkeys(Category.__dataclass_fields__, 0.0) | figures | {"overdispersion": 1e-6} | category
    )
    products = pd.DataFrame({"product": PRODUCTS, "price": PRICES, "on_sale": True, "share": SHARES}).assign(
        level_sd=0.0,
        trend=0.0,
        steepness=1.0,
        elasticity=elasticity,
        shared_elasticity_sd=sd,
        own_elasticity_sd=0.0,
        own_deterrence=0.0,
        own_deterrence_sd=0.0,
        return_rate=rates,
        return_evidence=1e9,
        group_by_price=[0, 0, 1],
    )
    grid = np.linspace(0.01, 0.99, 99)
    chances = np.exp(-(((grid - no_purchase) / max(error, 1e-3)) ** 2) / 2)
    return DemandFit(
        Category(**figures),
        products,
        pd.DataFrame(),
        pd.DataFrame({"days_ahead": [14.0], "trend_carry": 0.0, "season_carry": 0.0, "drift_sd": 0.0}),
        pd.DataFrame({"month": np.repeat(range(1, 13), 3), "product": PRODUCTS * 12, "change": 0.0}),
        pd.DataFrame({"no_purchase_share": grid, "chance": chances / chances.sum()}),
        pd.DataFrame(),
        pd.DataFrame({"grouping": ["none"], "chance": 1.0, "closeness": 0.0, "closeness_sd": 0.0}),
        pd.DataFrame({"day": days, "orders": float(len(DAILY)), "launch_effect": 1.0}),
    )


def offer(planning, product, design):
    """The first offer of this design, and its weight in the first month."""
    problem = planning.problem
    index = [(each.product, each.design) for each in problem.offers].index((product, design))
    return problem.offers[index], problem.customer_types[0].weights[index]


def allowed(planning, product):
    menu = planning.menu
    return list(menu.loc[(menu["product"] == product) & menu["allowed"], "design"].unique())
