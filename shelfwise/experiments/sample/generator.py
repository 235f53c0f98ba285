"""Generates a shop's sales and returns from known parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray

RETURN_POLICY_DAYS = 60


@dataclass(frozen=True)
class Shop:
    """What to generate. The default ends in September, so the next 90 days hold two seasons."""

    sales: int = 16_000
    products: int = 14
    first_day: str = "2023-01-01"
    last_day: str = "2024-09-30"
    season_starts: tuple[int, ...] = (1, 5, 11)  # the first month of each season, the same every year
    sensitivities: tuple[float, ...] = (0.05, 0.04, 0.03)  # β in each
    traffic: tuple[float, ...] = (0.9, 1.0, 1.4)  # relative sales per day in each
    promotions_per_year: float = 6.0  # for each product
    one_off_share: float = 0.01  # of lines, sold at a haggled price that was never on the shelf
    same_day_share: float = 0.0  # of returns


@dataclass(frozen=True, eq=False)
class GeneratedSales:
    shop: Shop
    days: pd.DatetimeIndex
    codes: list[str]
    list_prices: FloatArray
    utilities: FloatArray  # seasons × products
    prices: FloatArray  # days × products
    available: BoolArray
    # One row per line: day, product, price, quantity, and the units returned after `lag` days, which may
    # fall after the last day.
    lines: pd.DataFrame

    def truth(self) -> dict[str, Any]:
        """The parameters that an estimate should recover."""
        season_of_day = _season_of(self.days, self.shop)
        months = pd.Series(self.days.month).groupby([self.days.year, season_of_day]).unique()
        lines = self.lines
        return {
            "seasons": [
                {
                    "year": int(year),
                    "months": run.tolist(),
                    "price_sensitivity": self.shop.sensitivities[season],
                    "utilities": dict(zip(self.codes, self.utilities[season].tolist(), strict=True)),
                }
                for (year, season), run in months.items()
            ],
            "products": {
                code: {
                    "list_price": float(self.list_prices[column]),
                    "first_day": f"{self.days[self.available[:, column]][0]:%Y-%m-%d}",
                    "last_day": f"{self.days[self.available[:, column]][-1]:%Y-%m-%d}",
                    "return_probability": float(return_probability(self.list_prices)[column]),
                }
                for column, code in enumerate(self.codes)
            },
            "return_probability": float(
                np.average(return_probability(lines["price"].to_numpy()), weights=lines["quantity"])
            ),
            "return_policy_days": RETURN_POLICY_DAYS,
        }


def return_probability(prices: FloatArray) -> FloatArray:
    """Dearer items come back more often. On purpose, this is none of the forms that we fit."""
    return 1 / (1 + np.exp(3.0 - prices / 65))


def generate(shop: Shop, seed: int) -> GeneratedSales:
    random = np.random.default_rng(seed)
    days = pd.date_range(shop.first_day, shop.last_day, unit="ms")
    season = _season_of(days, shop)
    list_prices = (
        np.round(np.geomspace(20, 160, shop.products) * random.uniform(0.9, 1.1, shop.products)) - 0.01
    )
    sensitivity = np.array(shop.sensitivities)
    appeal = random.normal(0, 0.4, shop.products) + random.normal(0, 0.5, (len(sensitivity), shop.products))
    utilities = appeal + sensitivity[:, None] * list_prices
    prices = promoted_prices(random, list_prices, len(days), shop.promotions_per_year)
    available = _range_by_day(random, len(days), shop.products)

    weights = available * np.exp(utilities[season] - sensitivity[season, None] * prices)
    traffic = np.array(shop.traffic)[season] * np.where(days.day_of_week >= 5, 1.3, 1.0)
    chance = traffic[:, None] * weights / weights.sum(axis=1, keepdims=True)
    counts = random.multinomial(shop.sales, (chance / chance.sum()).ravel())
    day, product = np.divmod(np.repeat(np.arange(counts.size), counts), shop.products)

    haggled = np.where(
        random.random(shop.sales) < shop.one_off_share, random.uniform(0.5, 0.95, shop.sales), 1
    )
    paid = np.round(prices[day, product] * haggled, 2)
    quantity = random.choice([1, 2, 3], shop.sales, p=[0.94, 0.05, 0.01])
    lag = np.ceil(random.gamma(1.5, 8.0, shop.sales)).clip(1, RETURN_POLICY_DAYS).astype(int)
    lines = pd.DataFrame(
        {
            "day": days[day],
            "product": product,
            "price": paid,
            "quantity": quantity,
            "returned": random.binomial(quantity, return_probability(paid)),
            "lag": np.where(random.random(shop.sales) < shop.same_day_share, 0, lag),
        }
    )
    codes = [str(700_001 + index) for index in range(shop.products)]
    return GeneratedSales(shop, days, codes, list_prices, utilities, prices, available, lines)


def _season_of(days: pd.DatetimeIndex, shop: Shop) -> IntArray:
    return np.searchsorted(shop.season_starts, days.month, side="right") - 1


def promoted_prices(
    random: np.random.Generator,
    list_prices: FloatArray,
    days: int,
    rate: float,
    lengths: tuple[int, ...] = (7, 14),
) -> FloatArray:
    """So many promotions a year for each product, of these numbers of days, at 10 to 30% off."""
    prices = np.tile(list_prices, (days, 1))
    for start, product in np.argwhere(random.random(prices.shape) < rate / 365):
        length, discount = random.choice(lengths), random.choice([0.1, 0.2, 0.3])
        prices[start : start + length, product] = round(list_prices[product] * (1 - discount), 2)
    return prices


def _range_by_day(random: np.random.Generator, days: int, products: int) -> BoolArray:
    """A fifth of the products are launched along the way, and a tenth are withdrawn."""
    available = np.ones((days, products), dtype=bool)
    launched, withdrawn, _ = np.split(
        random.permutation(products), np.cumsum([products // 5, products // 10])
    )
    for product in launched:
        available[: int(days * random.uniform(0.15, 0.75)), product] = False
    for product in withdrawn:
        available[int(days * random.uniform(0.4, 0.85)) + 1 :, product] = False
    return available
