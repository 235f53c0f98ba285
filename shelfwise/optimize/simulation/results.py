"""What a simulation found, for one policy and for several on the same customers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray, Tables

if TYPE_CHECKING:
    import pandas as pd


_OVER_TIME = ("sales", "returns", "mean_stock", "stockout_share")


@dataclass(frozen=True)
class Estimate:
    """A mean over paths, with its standard error and its 95% interval from `low` to `high`."""

    mean: float
    stderr: float
    low: float
    high: float

    @classmethod
    def of(cls, by_path: FloatArray) -> "Estimate":
        """Student's interval. One path gives none, and NaN says so."""
        from scipy.special import stdtrit

        mean, stderr = float(by_path.mean()), _stderr(by_path)
        reach = float(stdtrit(len(by_path) - 1, 0.975)) * stderr
        return cls(mean, stderr, mean - reach, mean + reach)


def _stderr(by_path: FloatArray) -> float:
    return float(by_path.std(ddof=1) / np.sqrt(len(by_path))) if len(by_path) > 1 else float("nan")


@dataclass(frozen=True, eq=False)
class SimulationResult:
    """The paths of one policy. All but `path_revenue` are means over paths, and count sales, not items.

    Attributes:
        path_revenue: shape (paths,), net of every return, also those after the season.
        pools: the (product, design) pairs on sale, shape (P,).
        edges: shape (B + 1,). Stretch b runs from period edges[b] to edges[b + 1] − 1.
        sales, returns: shape (P, B). A return counts in the stretch in which it arrives.
        mean_stock: shape (P, B), the stock that a period starts with; NaN if it is always restocked.
        stockout_share: shape (P, B), the share of periods that start on sale with none.
        late_returns: shape (P,), those that arrive after the season.
        final_stock: shape (P,), left on the shelf after the last period; 0 if it is always restocked.
        pool_revenue: shape (P,), adds up to `revenue`.
        offer_pools, offer_prices, offer_sales: shape (J,), the sales at each price of each pool.
    """

    path_revenue: FloatArray
    pools: tuple[tuple[str, str], ...]
    edges: IntArray
    sales: FloatArray
    returns: FloatArray
    mean_stock: FloatArray
    stockout_share: FloatArray
    late_returns: FloatArray
    final_stock: FloatArray
    pool_revenue: FloatArray
    offer_pools: IntArray
    offer_prices: FloatArray
    offer_sales: FloatArray

    @property
    def revenue(self) -> float:
        """The mean revenue of a season."""
        return float(self.path_revenue.mean())

    @property
    def stderr(self) -> float:
        """The standard error of `revenue`."""
        return _stderr(self.path_revenue)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of `revenue`."""
        estimate = Estimate.of(self.path_revenue)
        return estimate.low, estimate.high

    def __repr__(self) -> str:
        paths = len(self.path_revenue)
        return f"SimulationResult(revenue={self.revenue:.6g}, stderr={self.stderr:.3g}, paths={paths})"

    def by_product(self) -> "pd.DataFrame":
        """The season's totals, one row for each product and design."""
        return self._frame(
            np.arange(len(self.pools)),
            revenue=self.pool_revenue,
            sales=self.sales.sum(axis=1),
            returns=self.returns.sum(axis=1) + self.late_returns,
            late_returns=self.late_returns,
            mean_stock=np.average(self.mean_stock, axis=1, weights=np.diff(self.edges)),
            final_stock=self.final_stock,
            stockout_share=np.average(self.stockout_share, axis=1, weights=np.diff(self.edges)),
        )

    def over_time(self) -> "pd.DataFrame":
        """One row for each product, design and stretch of the season."""
        pools, stretches = self.sales.shape
        return self._frame(
            np.repeat(np.arange(pools), stretches),
            first_period=np.tile(self.edges[:-1], pools),
            periods=np.tile(np.diff(self.edges), pools),
            **{name: getattr(self, name).ravel() for name in _OVER_TIME},
        )

    def _frame(self, pools: IntArray, **columns: FloatArray | IntArray) -> "pd.DataFrame":
        import pandas as pd

        names = pd.DataFrame(list(self.pools), columns=["product", "design"])
        return names.iloc[pools].reset_index(drop=True).assign(**columns)

    def to_tables(self) -> Tables:
        """The tables of `Comparison`, without their `policy` column."""
        import pandas as pd

        return {
            "paths": pd.DataFrame({"path": np.arange(len(self.path_revenue)), "revenue": self.path_revenue}),
            "products": self.by_product(),
            "prices": self._frame(self.offer_pools, price=self.offer_prices, sales=self.offer_sales),
            "timeline": self.over_time(),
        }

    @classmethod
    def from_tables(cls, tables: Tables) -> "SimulationResult":
        """The inverse of `to_tables`."""
        products, prices, timeline = tables["products"], tables["prices"], tables["timeline"]
        pools = tuple(zip(products["product"], products["design"], strict=True))
        position = {pool: index for index, pool in enumerate(pools)}
        lengths = timeline["periods"].to_numpy()[: len(timeline) // len(pools)]
        return cls(
            path_revenue=tables["paths"]["revenue"].to_numpy(),
            pools=pools,
            edges=np.concatenate([[0], np.cumsum(lengths)]),
            late_returns=products["late_returns"].to_numpy(),
            final_stock=products["final_stock"].to_numpy(),
            pool_revenue=products["revenue"].to_numpy(),
            offer_pools=np.array(
                [position[p] for p in zip(prices["product"], prices["design"], strict=True)]
            ),
            offer_prices=prices["price"].to_numpy(),
            offer_sales=prices["sales"].to_numpy(),
            **{name: timeline[name].to_numpy().reshape(len(pools), -1) for name in _OVER_TIME},
        )


@dataclass(frozen=True, eq=False)
class Comparison(Mapping[str, SimulationResult]):
    """The results of several policies on the same customers, by name."""

    results: dict[str, SimulationResult]

    def __getitem__(self, name: str) -> SimulationResult:
        return self.results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def difference(self, name: str, baseline: str) -> Estimate:
        """What `name` earns beyond `baseline`, paired path by path."""
        return Estimate.of(self[name].path_revenue - self[baseline].path_revenue)

    def summary(self) -> dict[str, dict[str, float]]:
        """{name: {"revenue": ..., "stderr": ...}}."""
        return {name: {"revenue": result.revenue, "stderr": result.stderr} for name, result in self.items()}

    def to_tables(self) -> Tables:
        """See `shelfwise.optimize.simulation.results`."""
        import pandas as pd

        each = {name: result.to_tables() for name, result in self.items()}
        stacked = {
            table: pd.concat({name: tables[table] for name, tables in each.items()}, names=["policy"])
            .reset_index("policy")
            .reset_index(drop=True)
            for table in next(iter(each.values()))
        }
        rows = [(name, result.revenue, result.stderr, *result.interval) for name, result in self.items()]
        return {
            "policies": pd.DataFrame(rows, columns=["policy", "revenue", "stderr", "low", "high"])
        } | stacked

    @classmethod
    def from_tables(cls, tables: Tables) -> "Comparison":
        """The inverse of `to_tables`."""

        def rows_of(name: str) -> Tables:
            return {key: table[table["policy"] == name] for key, table in tables.items() if "policy" in table}

        return cls(
            {name: SimulationResult.from_tables(rows_of(name)) for name in tables["policies"]["policy"]}
        )


_POLICY = {"policy": "The policy's name in the comparison."}
_POOL = _POLICY | {"product": "The product.", "design": "Its design under this policy."}

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "policies": (
        "The revenue of each policy.",
        _POLICY
        | {
            "revenue": "Mean revenue of a season, net of returns and of unit costs where given.",
            "stderr": "Its standard error.",
            "low": "Lower end of its 95% interval.",
            "high": "Upper end of its 95% interval.",
        },
    ),
    "paths": (
        "Each path: one simulation of the season. It has the same customers under every policy, so rows can be paired.",
        _POLICY | {"path": "The simulated season's number, from 0.", "revenue": "Its revenue."},
    ),
    "products": (
        "Season totals, as means over paths. Quantities count sales: a bundle or an order line is one.",
        _POOL
        | {
            "revenue": "The product's part of the revenue.",
            "sales": "Sales, resales of returned units included.",
            "returns": "Returns, those after the season included.",
            "late_returns": "Returns that arrive after the season.",
            "mean_stock": "Stock on the shelf, averaged over periods; empty if it is always restocked.",
            "final_stock": "Stock on the shelf after the last period; 0 if it is always restocked.",
            "stockout_share": "Share of periods that start on sale with no stock.",
        },
    ),
    "prices": (
        "Sales at each price. A product has several rows only if it has a price menu.",
        _POOL | {"price": "The price of one sale.", "sales": "Mean sales at this price."},
    ),
    "timeline": (
        "Each product through the season, as means over paths.",
        _POOL
        | {
            "first_period": "Where this stretch of the season starts.",
            "periods": "Its length.",
            "sales": "Sales in it.",
            "returns": "Returns that arrive in it.",
            "mean_stock": "Stock on the shelf, averaged over its periods; empty if it is always restocked.",
            "stockout_share": "Share of its periods that start on sale with no stock.",
        },
    ),
}
