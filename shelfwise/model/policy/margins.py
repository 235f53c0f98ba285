"""The table that every built-in policy reads its margins from.

    margin_j = base_j − share_j · unit_value_p(stock_p + out_weight_p · out_p),   p the pool of offer j

Each term belongs to the row that holds the period. `out` counts the sales that may still come back.
"""

from typing import NamedTuple

import numpy as np

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.base.compiled import in_place, part
from shelfwise.model.problem import Problem

# Stock is tabulated unit by unit up to here, and then in steps that grow like the noise of demand, as √stock.
# Stored policies depend on this number.
_EVERY_UNIT = 16.0


class MarginTable(NamedTuple):
    """R rows of periods, for J offers in P pools.

    Attributes:
        edges: shape (R + 1,). Row i holds the periods from edges[i] to edges[i + 1] − 1.
        base, share: shape (R, J).
        unit_value: shape (R, L), the pools side by side, each at its `stock_levels`.
        starts: shape (P + 1,), where each pool begins in `unit_value`. A pool may have no columns.
        out_weight: shape (R, P).
        usual_out: shape (R, P), stands in for `out` where a shop does not give it.
    """

    edges: IntArray
    base: FloatArray
    share: FloatArray
    unit_value: FloatArray
    starts: IntArray
    out_weight: FloatArray
    usual_out: FloatArray


def margin_table(problem: Problem, edges: IntArray, base: FloatArray, **terms: np.ndarray) -> MarginTable:
    """A table in the layout that compiled code expects. Rows are broadcast, and terms left out are zero."""
    rows, offers, pools = len(edges) - 1, len(problem.offers), len(problem.pools)
    starts = np.array(terms.get("starts", np.zeros(pools + 1)), dtype=np.int64)

    def filled(values: np.ndarray | float, columns: int) -> FloatArray:
        return np.array(np.broadcast_to(values, (rows, columns)), dtype=np.float64, order="C")

    return MarginTable(
        np.array(edges, dtype=np.int64),
        filled(base, offers),
        filled(terms.get("share", 0.0), offers),
        filled(terms.get("unit_value", 0.0), starts[-1]),
        starts,
        filled(terms.get("out_weight", 0.0), pools),
        filled(terms.get("usual_out", 0.0), pools),
    )


def stock_levels(stock: float) -> FloatArray:
    """The stocks at which a pool is tabulated, from 0 until `stock` is covered."""
    top = stock if stock <= _EVERY_UNIT else 2 * np.sqrt(_EVERY_UNIT * stock) - _EVERY_UNIT
    return stock_at_level(np.arange(np.ceil(top - 1e-9) + 1))


def stock_at_level(level: FloatArray) -> FloatArray:
    """The stock that a pool's nth column stands for."""
    return np.where(level <= _EVERY_UNIT, level, (level + _EVERY_UNIT) ** 2 / (4 * _EVERY_UNIT))


def starts_of(levels: list[FloatArray]) -> IntArray:
    """`MarginTable.starts` for pools with these levels."""
    return np.cumsum([0, *map(len, levels)])


@part
def margin(table: MarginTable, row: int, offer: int, pool: int, stock: int, out: float) -> float:
    """The margin of one offer; 0 if it is out of stock."""
    if stock <= 0:
        return 0.0
    first, last = table.starts[pool], table.starts[pool + 1] - 1
    if last < first:
        return table.base[row, offer]
    level = stock + table.out_weight[row, pool] * out
    if level > _EVERY_UNIT:
        level = 2 * np.sqrt(_EVERY_UNIT * level) - _EVERY_UNIT
    value = table.unit_value[row, last]
    if level < last - first:
        below = first + int(level)
        value = table.unit_value[row, below]
        value += (level - int(level)) * (table.unit_value[row, below + 1] - value)
    return table.base[row, offer] - table.share[row, offer] * value


@in_place
def fill_margins(
    margins: FloatArray,
    rows: IntArray,
    stock: IntArray,
    out: FloatArray,
    pools: IntArray,
    *arrays: np.ndarray,
) -> None:
    """Shapes (N, J), (N,), (N, P), (N, P). The table comes unpacked, which Python passes much faster."""
    table = MarginTable(*arrays)
    for state, row in enumerate(rows):
        for offer, pool in enumerate(pools):
            margins[state, offer] = margin(table, row, offer, pool, stock[state, pool], out[state, pool])
