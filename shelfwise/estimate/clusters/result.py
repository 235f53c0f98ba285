"""The result of the `seasons` stage."""

import calendar
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray, Tables
from shelfwise.base.findings import Finding, findings_in, findings_table
from shelfwise.errors import InputError
from shelfwise.estimate.records import from_frame, text_frame, to_frame
from shelfwise.estimate.shelf.stores import StoreShelves

# Keeps a weight, and sums and ratios of weights, finite and above zero.
_LARGEST_LOG_WEIGHT = 30.0
# β is learnt on other, mostly smaller, moves. Taken at its word, a deep markdown made after a cluster can hand
# one product most of that cluster's demand.
_LARGEST_UNSEEN_EFFECT = math.log(3)
LABELS = ["style", "size", "brand", "category"]


@dataclass(frozen=True)
class MonthCluster:
    """A run of months with one choice model. `tables.TABLES["seasons"]` explains the fields."""

    year: int
    months: tuple[int, ...]
    sales: int
    price_sensitivity: float
    standard_error: float  # NaN where the cluster's prices say nothing
    supported: bool  # whether a price change may rest on the sensitivity
    reason: str  # why not; empty if supported
    thin: bool  # too few sales to stand for its months when another year has them
    converged: bool
    iterations: int
    gradient_norm: float

    @property
    def name(self) -> str:
        """Such as "Mar–Jun 2011"."""
        ends = dict.fromkeys(calendar.month_abbr[month] for month in (self.months[0], self.months[-1]))
        return f"{'–'.join(ends)} {self.year}"


@dataclass(frozen=True)
class Split:
    """The best way to cut one run of months in two: a node of the split tree."""

    year: int
    depth: int
    first_month: int
    split_month: int  # the first month of the later part
    last_month: int
    gain: float
    accepted: bool


@dataclass(frozen=True)
class Score:
    """A model's mean log-likelihood per sale, on sales that it has not seen."""

    model: str
    log_likelihood: float
    sales: int


@dataclass(frozen=True, eq=False)
class ChoiceFit:
    """In cluster s, product j at price p has the logit weight exp(u_sj − β_s · p).

    Sales do not show the no-purchase weight, so only the ratios of weights within a cluster have meaning.
    """

    products: tuple[str, ...]  # sorted
    clusters: tuple[MonthCluster, ...]  # in time order
    # u, clusters × products; the product's usual level where it was not on sale, and NaN if it is not in the logit
    utilities: FloatArray
    cluster_sales: IntArray  # choices, clusters × products
    days: pd.DatetimeIndex  # every calendar day of the data
    prices: FloatArray  # shelf prices, days × products; always finite
    available: BoolArray  # days × products
    max_price: FloatArray  # the most that anyone paid for each product
    splits: tuple[Split, ...]
    scores: tuple[Score, ...]
    left_out: dict[str, str]  # product: why it is not in the logit
    warnings: tuple[Finding, ...]
    stores: StoreShelves | None = None  # for several stores, or totals; `prices` is their mix
    labels: pd.DataFrame | None = None

    @cached_property
    def product_labels(self) -> pd.DataFrame:
        """By product: its style, size, brand and category, its `size_share`, and its order `lines`."""
        if self.labels is not None:
            return self.labels
        figures = {"size_share": 1.0, "lines": self.cluster_sales.sum(axis=0).astype(float)}
        return pd.DataFrame(dict.fromkeys(LABELS, "") | figures, pd.Index(self.products, name="product"))

    @property
    def in_logit(self) -> BoolArray:
        return np.isfinite(self.utilities[0])

    @property
    def current_price(self) -> FloatArray:
        """Each product's shelf price on the last day."""
        return self.prices[-1]

    @property
    def on_sale(self) -> BoolArray:
        """Whether each product is still available on the last day."""
        return self.available[-1]

    def cluster_for_month(self, month: int) -> int:
        """The index of the latest cluster that holds this calendar month (1 to 12).

        Thin clusters are passed over if there are others. A month that none holds gets the latest cluster.
        """
        return max(
            range(len(self.clusters)),
            key=lambda index: (not self.clusters[index].thin, month in self.clusters[index].months, index),
        )

    def weights(
        self,
        cluster: int,
        products: Sequence[str],
        prices: ArrayLike | None = None,
        sensitivity: float | None = None,
    ) -> FloatArray:
        """Logit weights of `products` (repeats allowed) at `prices`, by default their current ones.

        The products still on sale, at their current prices, weigh 1 in all. `sensitivity` replaces the
        cluster's own for moves away from the current price, so 0 makes every price as good as today's.
        """
        fitted = self.clusters[cluster].price_sensitivity
        today, weighed = self._log_weights_today(cluster), self.on_sale & self.in_logit
        today = today - np.logaddexp.reduce(today[weighed if weighed.any() else self.in_logit])
        columns = pd.Index(self.products).get_indexer(list(products))
        if (columns < 0).any():
            unknown = list(products)[int(np.argmin(columns))]
            raise InputError(f"Product {unknown!r} is not in the choice model", "Use one of its `products`.")
        change = 0.0 if prices is None else np.asarray(prices, dtype=float) - self.current_price[columns]
        log_weights = today[columns] - (fitted if sensitivity is None else sensitivity) * change
        return np.exp(log_weights.clip(-_LARGEST_LOG_WEIGHT, _LARGEST_LOG_WEIGHT))

    def _log_weights_today(self, index: int) -> FloatArray:
        """At current prices. Where the cluster never saw a price so low or high, the effect is limited."""
        cluster = self.clusters[index]
        during = (self.days.year == cluster.year) & self.days.month.isin(cluster.months)
        on_shelf = self.available & during[:, None]
        on_shelf |= ~on_shelf.any(axis=0)
        seen = self.current_price.clip(
            self.prices.min(axis=0, where=on_shelf, initial=np.inf),
            self.prices.max(axis=0, where=on_shelf, initial=0),
        )
        unseen = cluster.price_sensitivity * (seen - self.current_price)
        limited = unseen.clip(-_LARGEST_UNSEEN_EFFECT, _LARGEST_UNSEEN_EFFECT)
        return self.utilities[index] - cluster.price_sensitivity * seen + limited

    def nominal_utilities(self, year: int) -> pd.DataFrame:
        """The paper's Table EC.2: products sold in `year` × its clusters' names, the least of each being 0."""
        rows = [index for index, cluster in enumerate(self.clusters) if cluster.year == year]
        if not rows:
            years = sorted({cluster.year for cluster in self.clusters})
            raise InputError(f"No month cluster was fitted in {year}", f"Choose one of {years}.")
        table = pd.DataFrame(
            self.utilities[rows].T, index=self.products, columns=[self.clusters[row].name for row in rows]
        )[self.cluster_sales[rows].any(axis=0)]
        return table - table.min()

    def summary(self) -> list[dict[str, Any]]:
        """The `seasons` list of a run's summary."""
        return [
            {
                "year": cluster.year,
                "months": list(cluster.months),
                "sales": cluster.sales,
                "price_sensitivity": cluster.price_sensitivity,
                "standard_error": cluster.standard_error if math.isfinite(cluster.standard_error) else None,
                "supported": cluster.supported,
            }
            for cluster in self.clusters
        ]

    def to_tables(self) -> Tables:
        names = np.array(self.products, dtype=object)
        cluster, product = np.indices(self.utilities.shape).reshape(2, -1)
        mix = StoreShelves(("",), self.prices[None], self.available[None]).to_table(self.days, self.products)
        return {
            "seasons": to_frame(MonthCluster, self.clusters).reset_index(names="season"),
            "utilities": pd.DataFrame(
                {
                    "season": cluster,
                    "product": names[product],
                    "utility": self.utilities.ravel(),
                    "sales": self.cluster_sales.ravel(),
                }
            ).dropna(ignore_index=True),
            "shelf_prices": mix.drop(columns="store"),
            "store_prices": self.stores.to_table(self.days, self.products) if self.stores else mix[:0],
            "fitted_products": pd.DataFrame(
                {
                    "product": names,
                    "current_price": self.current_price,
                    "max_price": self.max_price,
                    "on_sale": self.on_sale,
                }
            ).join(self.product_labels, on="product"),
            "products_left_out": text_frame("product", list(self.left_out)).join(
                text_frame("reason", list(self.left_out.values()))
            ),
            "season_splits": to_frame(Split, self.splits),
            "choice_scores": to_frame(Score, self.scores),
            "choice_warnings": findings_table(self.warnings),
        }

    @classmethod
    def from_tables(cls, tables: Tables) -> Self:
        fitted = tables["fitted_products"].set_index("product")
        products = fitted.index.tolist()
        logit = tables["utilities"].pivot(index="season", columns="product")
        shelf = tables["shelf_prices"]
        days = pd.date_range(shelf["day"].min(), shelf["day"].max(), unit="ms")
        mix = StoreShelves.from_table(shelf.assign(store=""), days, products)
        by_store = tables.get("store_prices", shelf[:0])
        return cls(
            products=tuple(products),
            clusters=from_frame(MonthCluster, tables["seasons"]),
            utilities=logit["utility"].reindex(columns=products).to_numpy(float),
            cluster_sales=logit["sales"].reindex(columns=products, fill_value=0).to_numpy(np.int64),
            days=days,
            prices=mix.prices[0],
            available=mix.available[0],
            max_price=fitted["max_price"].to_numpy(),
            splits=from_frame(Split, tables["season_splits"]),
            scores=from_frame(Score, tables["choice_scores"]),
            left_out=dict(tables["products_left_out"].itertuples(index=False)),
            warnings=findings_in(tables["choice_warnings"]),
            stores=StoreShelves.from_table(by_store, days, products) if len(by_store) else None,
            labels=fitted[[*LABELS, "size_share", "lines"]] if "style" in fitted else None,
        )
