"""Generates a shop's sales and returns from known parameters, and writes them with their truth."""

import gzip
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.errors import InputError
from shelfwise.store.files import write_bytes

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


# Writes generated transactions in the ISMS layout, with their true parameters beside them.

CATEGORY = "GENERATED SAMPLE"
_NAMES = (
    "Wall phone",
    "Basic cordless phone",
    "Spare handset",
    "Big-button phone",
    "Caller ID phone",
    "Slim cordless phone",
    "Answering phone",
    "Speakerphone",
    "Two-handset set",
    "Long-range phone",
    "Two-line phone",
    "Three-handset set",
    "Office system",
    "Conference phone",
)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_PURCHASE, _RETURN, _SERVICE_CONTRACT = 1, 2, 3


def write_sample(path: Path | str, seed: int = 0, shop: Shop | None = None) -> Path:
    """Writes the transactions to `path` (.csv or .csv.gz), and returns the path of their true parameters.

    One seed gives the same bytes.
    """
    path = Path(path)
    suffix = suffix_of(path)
    generated = generate(shop or Shop(), seed)
    note = "These transactions are generated. No real shop, product or customer is behind them."
    truth = {"generated": True, "note": note, "seed": seed, **generated.truth()}
    truth_path = path.with_name(f"{path.name[: -len(suffix)]}.truth.json")
    write_csv(path, _isms_rows(generated, seed))
    write_bytes(truth_path, f"{json.dumps(truth, indent=2)}\n".encode())
    return truth_path


def suffix_of(path: Path) -> str:
    for suffix in (".csv", ".csv.gz"):
        if path.name.lower().endswith(suffix):
            return suffix
    raise InputError("The sample is a CSV file", "Give a name that ends in .csv or .csv.gz.", file=path)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    text = table.to_csv(index=False, lineterminator="\n", float_format="%.2f").encode()
    write_bytes(path, gzip.compress(text, mtime=0) if suffix_of(path) == ".csv.gz" else text)


def _isms_rows(generated: GeneratedSales, seed: int) -> pd.DataFrame:
    random = np.random.default_rng([seed, 1])
    lines, codes = generated.lines, np.array(generated.codes)
    names = np.array([_NAMES[index * len(_NAMES) // len(codes)] for index in range(len(codes))])
    purchases = lines.assign(
        household=100_000_000 + random.integers(max(len(lines) // 2, 1), size=len(lines)),
        ticket=5_000_000 + np.arange(len(lines)),
        type=_PURCHASE,
        code=codes[lines["product"]],
        name=names[lines["product"]],
    )
    returns = purchases.assign(
        day=lines["day"] + pd.to_timedelta(lines["lag"], unit="D"), quantity=-lines["returned"], type=_RETURN
    )
    returns = returns[(returns["quantity"] < 0) & (returns["day"] <= generated.days[-1])]
    contracts = purchases[random.random(len(lines)) < 0.02].assign(
        type=_SERVICE_CONTRACT, code="900001", name="Service plan", price=9.99, quantity=1
    )
    rows = pd.concat([purchases, contracts, returns]).sort_values("day", kind="stable", ignore_index=True)
    # Not strftime, whose month names follow the locale.
    dates = {day: f"{day.day:02}{_MONTHS[day.month - 1]}{day.year}:00:00:00" for day in generated.days}
    return pd.DataFrame(
        {
            "HOUSEHOLD_ID": rows["household"],
            "TRANSACTION_NBR": rows.index + 1,
            "TRANSACTION_DATE": rows["day"].map(dates),
            "ORIGINAL_TICKET_NBR": rows["ticket"],
            "TRANSACTION_TYPE": rows["type"],
            "PRODUCT_ID": rows["code"],
            "PRODUCT_DESCRIPTION": rows["name"],
            "CATEGORY_DESCRIPTION": CATEGORY,
            "SUB_CATEGORY_DESCRIPTION": "CORDLESS PHONES",
            "QUANTITY": rows["quantity"],
            "UNIT_PRICE": rows["price"],
            "EXTENDED_PRICE": rows["price"] * rows["quantity"],
        }
    )


# A generated clothes shop with sizes, stock and costs, which bought too much of some styles.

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
