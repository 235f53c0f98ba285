"""The random problems of the paper's studies. A day of the return hazard is one period.

Every problem gives each product a stock C and a share η, uniform on [0, 1]. It has T = load · Σ C customers,
who pass through the year's seasons in proportion to their months. Each customer would buy nothing with
probability 0.25 or 0.75, at random, if every product were shown returnable, singly and at full price.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.experiments.estimates import Estimates
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.offers import BUNDLE, DISCOUNTED, FINAL_SALE, Offer
from shelfwise.model.problem import Problem

Seed = int | Sequence[int]

STOCKS = tuple(range(10, 21))
MANY_DESIGN_STOCKS = (10, 12, 14, 16, 20)
NO_PURCHASE_SHARES = (0.25, 0.75)
SECOND_UNIT_PRICE = 0.5  # in a bundle, as a share of the first unit's
_MANY_DESIGN_HAZARD = 1e-3
_LARGEST_LOG_WEIGHT = 300.0

# An offer, its product's index, and the multiple of that product's nominal utility that it has.
_Design = tuple[Offer, int, float]


def return_eligibility(estimates: Estimates, load: float, extra_hazard: float, seed: Seed = 0) -> Problem:
    """J.1: each product is returnable, with utility u, or a final sale, with η·u."""
    random = np.random.default_rng(seed)
    stock, share = _draw_products(estimates, STOCKS, random)
    designs = _return_terms(estimates, stock, share, extra_hazard, percents=[100])
    return _problem(estimates, designs, _arrivals(estimates, load * stock.sum(), random))


def many_designs(estimates: Estimates, designs: int, load: float, seed: Seed = 0) -> Problem:
    """L.2: both return terms at 100%, 90%, … of the price. Customers are alike, and of the first season."""
    random = np.random.default_rng(seed)
    stock, share = _draw_products(estimates, MANY_DESIGN_STOCKS, random)
    percents = range(100, 100 - 5 * designs, -10)
    arrivals = np.full(round(load * stock.sum()), random.integers(len(NO_PURCHASE_SHARES)))
    return _problem(
        estimates, _return_terms(estimates, stock, share, _MANY_DESIGN_HAZARD, percents), arrivals
    )


def bogo(estimates: Estimates, load: float, extra_hazard: float, seed: Seed = 0) -> Problem:
    """Ours, as the appendix lacks this set-up: a single unit, or a bundle of two with utility (1 + η)·u."""
    random = np.random.default_rng(seed)
    stock, share = _draw_products(estimates, STOCKS, random)
    designs = _bundles(estimates, stock, share, extra_hazard)
    return _problem(estimates, designs, _arrivals(estimates, load * stock.sum(), random))


def timing(estimates: Estimates, products: int, periods: int, seed: Seed = 0) -> Problem:
    """L.1: `bogo` on so many products, picked at random, with a fixed number of customers."""
    random = np.random.default_rng(seed)
    estimates = estimates.of_products(np.sort(random.permutation(len(estimates.products))[:products]))
    stock, share = _draw_products(estimates, STOCKS, random)
    return _problem(estimates, _bundles(estimates, stock, share, 0.0), _arrivals(estimates, periods, random))


def _draw_products(
    estimates: Estimates, stocks: Sequence[int], random: np.random.Generator
) -> tuple[IntArray, FloatArray]:
    """C and η."""
    return random.choice(stocks, len(estimates.products)), random.random(len(estimates.products))


def _return_pmf(estimates: Estimates, price: float, extra_hazard: float) -> FloatArray:
    """f, from the daily hazard (1 − σ_R)·γ̂ + σ_R within the return window."""
    hazard = (1 - extra_hazard) * estimates.hazard.hazard(np.array([price]))[0] + extra_hazard
    return hazard * np.cumprod(np.r_[1.0, 1 - hazard[:-1]])


def _return_terms(
    estimates: Estimates, stock: IntArray, share: FloatArray, extra_hazard: float, percents: Sequence[int]
) -> list[_Design]:
    designs = []
    for index, product in enumerate(estimates.products):
        for percent in percents:
            price = float(estimates.prices[index]) * percent / 100
            tags = frozenset([DISCOUNTED] if percent < 100 else [])
            pmf = _return_pmf(estimates, price, extra_hazard)
            returnable = Offer(product, f"returnable-{percent}", price, int(stock[index]), pmf, tags=tags)
            final = Offer(product, f"final-sale-{percent}", price, returnable.stock, tags=tags | {FINAL_SALE})
            designs += [(returnable, index, 1.0), (final, index, share[index])]
    return designs


def _bundles(estimates: Estimates, stock: IntArray, share: FloatArray, extra_hazard: float) -> list[_Design]:
    designs = []
    for index, product in enumerate(estimates.products):
        price = float(estimates.prices[index])
        single = Offer(
            product, "single", price, int(stock[index]), _return_pmf(estimates, price, extra_hazard)
        )
        bundle = replace(
            single,
            design="bundle",
            price=price * (1 + SECOND_UNIT_PRICE),
            stock=single.stock // 2,
            items_per_sale=2.0,
            tags=frozenset([BUNDLE]),
        )
        designs += [(single, index, 1.0), (bundle, index, 1 + share[index])]
    return designs


def _arrivals(estimates: Estimates, periods: float, random: np.random.Generator) -> IntArray:
    """For each period, a flat index into seasons × no-purchase shares."""
    count = round(periods)
    season_of_month = np.repeat(np.arange(len(estimates.months)), [len(each) for each in estimates.months])
    seasons = season_of_month[np.arange(count) * len(season_of_month) // count]
    return seasons * len(NO_PURCHASE_SHARES) + random.integers(len(NO_PURCHASE_SHARES), size=count)


def _problem(estimates: Estimates, designs: Sequence[_Design], arrivals: IntArray) -> Problem:
    """Weights are exp(multiple · u − β · price) / v_0, with v_0 = a / (1 − a) · Σ exp(u − β · full price)."""
    offers, products, multiples = zip(*designs, strict=True)
    prices = np.array([offer.price for offer in offers])
    kinds, arrivals = np.unique(arrivals, return_inverse=True)
    customer_types = []
    for season, which in (divmod(kind, len(NO_PURCHASE_SHARES)) for kind in kinds):
        utility, sensitivity = estimates.utilities[season], estimates.sensitivities[season]
        walks_away = NO_PURCHASE_SHARES[which]
        outside = np.log(walks_away / (1 - walks_away)) + logsumexp(utility - sensitivity * estimates.prices)
        log_weights = np.array(multiples) * utility[list(products)] - sensitivity * prices - outside
        customer_types.append(Logit(np.exp(log_weights.clip(-_LARGEST_LOG_WEIGHT, _LARGEST_LOG_WEIGHT))))
    return Problem(offers, tuple(customer_types), arrivals)
