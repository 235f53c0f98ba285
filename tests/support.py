"""Random small problems, and slow, obvious answers to them that share no code with the library's solvers."""

from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from shelfwise import GeneralAttraction, Logit, LogitMixture, MarkovChain, NestedLogit, Offer, Problem
from shelfwise.ingest.transactions import Transactions
from shelfwise.store.upgrades import completed_tables

SMALL = [
    "small-mnl",
    "small-sparse-arrivals",
    "small-gam",
    "small-markov",
    "small-size-limit",
    "small-mixture",
]


def by_hand(sales, returns, products, row_counts, trading_days):
    """Transactions from tables that have only the columns which a test cares about."""
    tables = completed_tables("ingest", {"sales": sales, "returns": returns, "products": products})
    return Transactions(*tables.values(), pd.DataFrame(), row_counts, (), trading_days)


def random_logit(rng, offers):
    return Logit(rng.lognormal(-0.7, 1.0, offers))


def random_gam(rng, offers):
    weights = rng.lognormal(-0.5, 1, offers)
    return GeneralAttraction(weights, weights * rng.random(offers))


def random_markov(rng, offers):
    moves = rng.dirichlet(np.ones(offers + 1), offers)[:, :offers] * (1 - np.eye(offers))
    return MarkovChain(rng.dirichlet(np.ones(offers + 1))[:offers], moves)


def random_mixture(rng, offers):
    return LogitMixture(rng.dirichlet(np.ones(3)), rng.lognormal(-1, 1.5, (3, offers)))


def random_nested(rng, offers):
    return NestedLogit(rng.lognormal(-0.7, 1, offers), np.arange(offers) % 2, rng.uniform(0.2, 1, 2))


MODELS = [random_logit, random_gam, random_markov, random_mixture, random_nested]


def random_problem(rng, products=3, designs=2, periods=8, prices=1, types=2, model=random_logit, **options):
    """Returns, failed inspections and reprocessing on most offers; `prices` above 1 gives each design a menu."""
    offers = []
    for item, design in np.ndindex(products, designs):
        stock, top_price = int(rng.integers(1, 4)), rng.uniform(10, 60)
        handling = {
            "resalable": rng.uniform(0.5, 1),
            "reprocess_pmf": rng.dirichlet(np.ones(2)),
            "return_cost": rng.uniform(0, 2),
            "reprocess_cost": rng.uniform(0, 1),
            "salvage": rng.uniform(0, 4),
        }
        returnable = rng.random() < 0.7
        for step in range(prices):
            curve = rng.dirichlet(np.ones(max(periods // 3, 2))) * rng.uniform(0.05, 0.5) * returnable
            offers.append(Offer(f"p{item}", f"d{design}", top_price * 0.8**step, stock, curve, **handling))
    customers = [model(rng, len(offers)) for _ in range(types)]
    return Problem(
        offers, customers, rng.integers(types, size=periods), rng.uniform(0.4, 1, periods), **options
    )


def with_random_supply(rng, problem):
    """The problem with costs, and on some products deliveries, restocking, a leftover value or a last period."""
    periods, terms = problem.periods, {}
    for name in problem.products:
        cost, kind = rng.uniform(0, 15), rng.random()
        terms[name] = {"unit_cost": cost, "always_restocked": kind < 0.2}
        if kind > 0.4:
            terms[name]["leftover_value"] = cost + rng.uniform(-20, 10)
    for pool in problem.pools:
        dates = [] if terms[pool[0]]["always_restocked"] else rng.integers(periods, size=rng.integers(3))
        lot = max(periods // 30, 1)
        terms[pool] = terms[pool[0]] | {
            "stock": lot * int(rng.integers(2)),
            "deliveries": [(date, lot * int(rng.integers(1, 3))) for date in dates],
            "last_period": int(rng.integers(-1, periods + 1)) if rng.random() < 0.3 else None,
        }
    return replace(problem, offers=[replace(o, **terms[o.product, o.design]) for o in problem.offers])


def supplied(offer, period):
    return offer.stock + sum(units for date, units in offer.deliveries if date <= period)


def is_on_sale(offer, period):
    return offer.last_period is None or period <= offer.last_period


def away(offer, lag):
    """α(lag), summed term by term."""
    returned = np.repeat(offer.return_pmf / offer.return_step, offer.return_step)
    return 1 - offer.resalable * sum(
        f * g
        for kept, f in enumerate(returned)
        for held, g in enumerate(offer.reprocess_pmf)
        if kept + held <= lag
    )


def assortments(problem, offers):
    for size in range(1, len(offers) + 1):
        for members in combinations(offers, size):
            shown = np.isin(np.arange(len(problem.offers)), members)
            if problem.limits.allows(shown):
                yield shown


def choice_lp(problem, pools=None):
    """The choice-based LP with every assortment and period listed: UB(x) for `pools`, or else Z^LP without caps."""
    count, periods = len(problem.pools), problem.periods
    on_sale = [j for j, pool in enumerate(problem.pool_of_offer) if pools is None or pool in pools]
    sets = list(assortments(problem, on_sale))
    if not sets:
        return 0.0
    by_type = np.array([[model.probabilities(shown) for shown in sets] for model in problem.customer_types])
    sales = by_type[problem.arrivals] * problem.arrival_probability[:, None, None]
    # Withholding one offer's sales leaves the others' achievable, so it comes to the same as hiding it.
    sales *= np.array([[is_on_sale(offer, t) for offer in problem.offers] for t in range(periods)])[:, None]
    supply = np.zeros((count, periods, count))
    for offer, pool in zip(problem.offers, problem.pool_of_offer, strict=True):
        supply[pool, :, pool] = [
            periods if offer.always_restocked else supplied(offer, t) for t in range(periods)
        ]
    curves = np.array([[away(offer, lag) for lag in range(periods)] for offer in problem.offers])
    stock_rows = np.zeros((count, periods, periods, len(sets)))
    for j, t in product(on_sale, range(periods)):
        stock_rows[problem.pool_of_offer[j], t, : t + 1] += curves[j, t::-1, None] * sales[: t + 1, :, j]
    owners = problem.product_of_pool == np.arange(len(problem.products))[:, None]
    matrix = np.block(
        [
            [stock_rows.reshape(count * periods, -1), -supply.reshape(-1, count)],
            [np.kron(np.eye(periods), np.ones(len(sets))), np.zeros((periods, count))],
            [np.zeros((len(owners), periods * len(sets))), owners],
        ]
    )
    most = [problem.rules.most_designs(name) if pools is None else count for name in problem.products]
    limits = np.concatenate([np.zeros(count * periods), np.ones(periods), most])
    objective = np.append(sales @ problem.revenue, np.zeros(count))
    scale = np.abs(objective).max() or 1.0
    tolerances = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    result = linprog(-objective / scale, matrix, limits, bounds=(0, 1), options=tolerances)
    assert result.success
    return -result.fun * scale


def keeps_rules(problem, pools):
    rules, named = problem.rules, {problem.pools[pool] for pool in pools}
    tagged = {
        tag: {o.product for o in problem.offers if tag in o.tags and (o.product, o.design) in named}
        for tag in rules.max_products
    }
    return (
        named >= set(rules.fixed.items())
        and not any(design in rules.forbidden.get(name, ()) for name, design in named)
        and all(len(tagged[tag]) <= limit for tag, limit in rules.max_products.items())
    )


def all_design_values(problem):
    """UB(x) for every choice that keeps the rules, by its set of pools."""
    options = []
    for index, name in enumerate(problem.products):
        own = np.flatnonzero(problem.product_of_pool == index).tolist()
        options.append(
            [c for size in range(problem.rules.most_designs(name)) for c in combinations(own, size + 1)]
        )
    choices = (frozenset(pool for own in choice for pool in own) for choice in product(*options))
    return {pools: choice_lp(problem, pools) for pools in choices if keeps_rules(problem, pools)}


def pools_of(problem, designs):
    return frozenset(problem.pool_of_offer[problem.offers_of(designs)].tolist())


def assert_documented(run):
    """A proposal has the tables of a decision, beside those of its policy and its season."""
    from docs.build_reference import tables_by_stage

    documented = tables_by_stage()
    for stage in ("designs", "decision", "tracking"):
        for name, table in run.tables(stage).items():
            if name.startswith("proposal_") and name not in documented[stage]:
                assert set(table) - {"gain"} == set(
                    documented["decision"][name.removeprefix("proposal_")][1]
                ) - {"gain"}, name
            elif not name.startswith(("proposed_", "open_")):
                assert set(table) == set(documented[stage][name][1]), name


@contextmanager
def charts_of(*stages):
    """Charts take a third of a stored run's time, so runs in this process have only those that a test asks for."""

    def draw(run, stage):
        from shelfwise.report.figures import draw_charts

        return draw_charts(run, stage) if stage in stages else {}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("shelfwise.report.draw_charts", draw)
        yield
