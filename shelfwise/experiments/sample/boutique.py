"""A generated clothes shop with sizes, stock and costs, which bought too much of some styles."""

from pathlib import Path

import numpy as np
import pandas as pd

from shelfwise.experiments.sample.generator import promoted_prices
from shelfwise.experiments.sample.writing import CATEGORY, suffix_of, write_csv

_GARMENTS = {"tee": 25, "shirt": 45, "skirt": 55, "jeans": 70, "cardigan": 65, "dress": 85, "parka": 140}
_LINES = ("Heron", "Alder", "Fjord", "Tansy")
_SIZES = {"S": 0.2, "M": 0.35, "L": 0.3, "XL": 0.15}
_DAYS = pd.date_range("2023-07-01", "2024-09-30")
_ORDERS_A_DAY, _NO_PURCHASE, _ELASTICITY = 70, 0.75, 2.6
# Stock is so many days of demand. One style in four was overbought.
_COVER, _OVERBOUGHT = 62, 170
_COST, _LEFTOVER = 0.42, 0.15


def write_boutique(sales: Path, stock: Path, seed: int = 0) -> None:
    """Writes the order lines and the stock table. One seed gives the same bytes."""
    for path in (sales, stock):
        suffix_of(path)
    for path, table in zip((sales, stock), boutique(seed), strict=True):
        write_csv(path, table)


def boutique(seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The order lines with their returns, and the stock table."""
    random = np.random.default_rng([seed, 2])
    styles = [f"{line} {garment}" for line in _LINES for garment in _GARMENTS]
    count, curve = len(styles), np.array(list(_SIZES.values()))
    regular = (
        np.round(np.tile(list(_GARMENTS.values()), len(_LINES)) * random.uniform(0.85, 1.15, count)) - 0.01
    )
    appeal = np.exp(random.normal(0, 0.4, count))
    appeal /= appeal.sum()
    prices = promoted_prices(random, regular, len(_DAYS), 3.0, lengths=(14, 28, 56))
    weights = (1 - _NO_PURCHASE) * appeal * (prices / regular) ** -_ELASTICITY
    visits = _ORDERS_A_DAY / (1 - _NO_PURCHASE) * np.where(_DAYS.day_of_week >= 5, 1.25, 0.9)
    rates = visits[:, None] * weights / (_NO_PURCHASE + weights.sum(axis=1, keepdims=True))
    counts = random.poisson(rates[:, :, None] * curve)
    day, style, size = np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)

    products = pd.MultiIndex.from_product([styles, _SIZES], names=["style", "size"]).to_frame(index=False)
    codes = [f"{101 + number}-{label}" for number in range(count) for label in _SIZES]
    products.insert(0, "product", codes)
    products.insert(1, "description", products["style"] + " - " + products["size"])
    sold = products.iloc[style * len(_SIZES) + size].reset_index(drop=True)
    sold = sold.assign(
        date=_DAYS[day], order=100_001 + sold.index, category=CATEGORY, price=prices[day, style], quantity=1
    )
    is_back = random.random(len(sold)) < random.uniform(0.2, 0.4, count)[style]
    delay = pd.to_timedelta(np.ceil(random.gamma(2.0, 4.0, len(sold))).clip(1, 30), unit="D")
    returned = sold.assign(date=sold["date"] + delay, quantity=-1)[is_back]
    lines = pd.concat([sold, returned[returned["date"] <= _DAYS[-1]]]).sort_values("date", kind="stable")

    cover = np.where(random.permutation(count) < count // 4, _OVERBOUGHT, _COVER)
    price = regular.repeat(len(_SIZES))
    stock = np.ceil(np.outer(_ORDERS_A_DAY * appeal * cover, curve)).astype(int).ravel()
    return lines, products.assign(
        stock=stock, price=price, unit_cost=_COST * price, salvage=_LEFTOVER * price
    )
