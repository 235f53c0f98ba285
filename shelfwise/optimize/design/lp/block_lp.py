"""The sales-based LP over blocks of time.

The variables are x_p, the share of each pool's design, and s_cj = w_cj / φ_j({j}): the chance that a customer of
cell c buys offer j, as a share of the most it could be. That keeps them all in [0, 1] whatever the weights.
Customer types without a compact LP get their assortments as columns later (see `columns`).
"""

import numpy as np
from scipy import sparse

from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.model.choice.model import SalesPolytope
from shelfwise.optimize.design.highs import Optimum, ProgramBuilder
from shelfwise.optimize.design.lp.blocks import Blocks
from shelfwise.optimize.design.lp.data import LPData
from shelfwise.optimize.design.space import DesignSpace


class BlockLP:
    """The LP, and where its parts are. Index arrays hold −1 where there is no such variable or row.

    Attributes:
        scale: the money that one unit of the objective stands for.
        solo: shape (cells, J), φ_j({j}), and zero for offers left out.
        sales: shape (cells, J), the variables s.
        shares: shape (P,), the variables x. The pools that a style ties have the same one.
        levels: shape (cells,), the variables w_0 of the compact LPs.
        supply: shape (P, B), C_p(t) in each block.
        sellable: shape (B, J), whether the offer is on sale in the block, and has had any stock by then.
        stock_rows: shape (P, B). Each is divided by its `stock_unit`.
        solo_rows: shape (types, P), in the tight LP.
        customer_rows: shape (cells,), the rows whose multipliers value each cell's customers.
        link_rows: shape (cells, J), for cells whose assortments are columns.
    """

    def __init__(self, data: LPData, space: DesignSpace, blocks: Blocks, tight: bool = False) -> None:
        problem = data.problem
        self.data, self.space, self.blocks, self.tight = data, space, blocks, tight
        self.customers = data.tight_customers if tight else data.customers
        self.solo = data.solo[blocks.customer_type] * space.allowed[problem.pool_of_offer]
        self.solo[blocks.arrivals == 0] = 0.0
        self.scale = float((data.solo_revenue * (space.allowed & (problem.supply.total > 0))).max()) or 1.0
        self.supply = problem.supply.by(blocks.starts).T
        self.stock_unit = np.maximum(self.supply, 1).astype(np.float64)
        on_sale = problem.supply.on_sale(blocks.starts)[:, problem.pool_of_offer]
        self.sellable = on_sale & (self.supply.T > 0)[:, problem.pool_of_offer]
        self.builder = ProgramBuilder()

        self.shares = space.add_shares(self.builder, np.zeros(len(problem.pools)))
        self.cap_rows, self.cap_variables = space.add_rows(self.builder, self.shares)
        income = blocks.arrivals[:, None] * self.solo * problem.revenue / self.scale * on_sale[blocks.block]
        most = np.where(on_sale[blocks.block], np.inf, 0.0)
        self.sales = np.full(self.solo.shape, -1)
        self.sales[self.solo > 0] = self.builder.variables(income[self.solo > 0], upper=most[self.solo > 0])

        self.stock_rows = np.full((len(problem.pools), len(blocks.ends)), -1)
        self.solo_rows = np.full((len(self.customers), len(problem.pools)), -1)
        self.link_rows = np.full(self.solo.shape, -1)
        self.customer_rows = np.full(len(self.solo), -1)
        self.levels = np.full(len(self.solo), -1)
        self._add_stock_rows()
        for customer_type in np.unique(blocks.customer_type):
            cells = np.flatnonzero((blocks.customer_type == customer_type) & (blocks.arrivals > 0))
            offers = np.flatnonzero(self.solo[cells].any(axis=0))
            if not offers.size:
                continue
            if (polytope := self.customers[customer_type].polytope) is None:
                self._add_mixing_rows(cells, offers)
            else:
                self._add_choice_rows(cells, offers, polytope)
            if tight:
                self._add_solo_rows(customer_type, cells, offers)
        self.matrix_form = self.builder.build()

    @property
    def size(self) -> float:
        return len(self.matrix_form.objective) + self.matrix_form.matrix.nnz / 10

    def penalise_straying(self, target: FloatArray, penalty: float) -> None:
        """Charges `penalty` for each sale by which a product misses `target`, shape (cells, products)."""
        problem = self.data.problem
        product_of_offer = problem.product_of_pool[problem.pool_of_offer]
        strayed = self.builder.variables(np.full(target.shape, -penalty / self.scale))
        for sign in (1.0, -1.0):
            rows = self.builder.rows(sign * target)
            self.builder.add(
                rows[:, product_of_offer], self.sales, sign * self.blocks.arrivals[:, None] * self.solo
            )
            self.builder.add(rows, strayed, -1.0)
        self.matrix_form = self.builder.build()

    def _add_stock_rows(self) -> None:
        """Σ_{j of p} Σ_{τ≤t} α_j(t − τ) ρ_τ w_jτ ≤ C_p(t) x_p at each block's last period t."""
        problem, curves = self.data.problem, self.data.curves
        offers = np.flatnonzero(self.solo.any(axis=0))
        pools = problem.pool_of_offer[offers]
        # If no unit comes back, the last row before each delivery and before the end implies the others.
        checked = np.diff(self.supply, axis=1, append=np.inf) > 0
        checked[pools[curves.restocks[offers]]] = True
        checked &= (np.bincount(pools, minlength=len(checked)) > 0)[:, None]
        rows = self.stock_rows[checked] = self.builder.rows(np.zeros(checked.sum()))
        self.builder.add(rows, self.shares[np.nonzero(checked)[0]], -(self.supply / self.stock_unit)[checked])
        exposure = curves.exposure(self.blocks)
        for block in range(len(self.blocks.ends)):
            own, pool = offers[checked[pools, block]], pools[checked[pools, block]]
            taken = exposure[curves.curve_of_offer[own], block].T * self.solo[:, own]
            self.builder.add(
                self.stock_rows[pool, block], self.sales[:, own], taken / self.stock_unit[pool, block]
            )

    def _add_choice_rows(self, cells: IntArray, offers: IntArray, polytope: SalesPolytope) -> None:
        """exposure @ w ≤ w_0 and usage · w + idle · w_0 ≤ 1: for the logit, w_j ≤ v_j w_0 and w_0 + Σ w ≤ 1."""
        solo, sales = self.solo[cells[0], offers], self.sales[np.ix_(cells, offers)]
        exposure = _without_implied_rows(polytope.exposure[:, offers].tocoo())
        used, row_of_entry = np.unique(exposure.row, return_inverse=True)
        level = self.builder.variables(np.zeros((len(cells), 1)))
        rows = self.builder.rows(np.zeros((len(cells), len(used))))
        self.builder.add(
            rows[:, row_of_entry], sales[:, exposure.col], exposure.data * solo[exposure.col] * polytope.idle
        )
        self.builder.add(rows, level, -1.0)
        total = self.builder.rows(np.ones((len(cells), 1)))
        self.builder.add(total, sales, polytope.usage[offers] * solo)
        self.builder.add(total, level, 1.0)
        self.customer_rows[cells], self.levels[cells] = total[:, 0], level[:, 0]

    def _add_mixing_rows(self, cells: IntArray, offers: IntArray) -> None:
        """w_j ≤ Σ_S y_S φ_j(S) and Σ_S y_S ≤ 1, as yet with no assortment S."""
        place = np.ix_(cells, offers)
        self.link_rows[place] = self.builder.rows(np.zeros((len(cells), len(offers))))
        self.builder.add(self.link_rows[place], self.sales[place], 1.0)
        self.customer_rows[cells] = self.builder.rows(np.ones(len(cells)))

    def _add_solo_rows(self, customer_type: int, cells: IntArray, offers: IntArray) -> None:
        """Σ_{j of p} w_j / φ_j({j}) ≤ x_p on average over a type's customers: no design sells more than alone."""
        pool_of_offer = self.data.problem.pool_of_offer
        offers = offers[self.space.undecided[pool_of_offer[offers]]]
        pools = np.unique(pool_of_offer[offers])
        self.solo_rows[customer_type, pools] = self.builder.rows(np.zeros(len(pools)))
        rows, arrivals = self.solo_rows[customer_type], self.blocks.arrivals[cells, None]
        self.builder.add(
            rows[pool_of_offer[offers]], self.sales[np.ix_(cells, offers)], arrivals / arrivals.sum()
        )
        self.builder.add(rows[pools], self.shares[pools], -1.0)


def _without_implied_rows(exposure: sparse.coo_array) -> sparse.coo_array:
    """Drops each row on a single offer that a row on several already implies."""
    alone = np.bincount(exposure.row)[exposure.row] == 1
    strongest = np.zeros(exposure.shape[1])
    np.maximum.at(strongest, exposure.col[~alone], exposure.data[~alone])
    kept = ~alone | (exposure.data > strongest[exposure.col])
    return sparse.coo_array((exposure.data[kept], (exposure.row[kept], exposure.col[kept])), exposure.shape)


# The multipliers of a solved block LP, in money, and the margins that they give each offer.


def take(values: FloatArray, indices: IntArray) -> FloatArray:
    """`values` at `indices`, and zero where an index is −1."""
    return np.append(values, 0.0)[indices]


class ShadowPrices:
    """Any multipliers ≥ 0 give a valid bound; those of an optimum give a good one.

    Attributes:
        stock: θ, shape (P, B), for a unit at each block's end.
        solo: μ, shape (types, P), for the tight LP's rows.
    """

    def __init__(self, lp: BlockLP, optimum: Optimum, space: DesignSpace) -> None:
        self._lp, self._space = lp, space
        self._multipliers = optimum.multipliers * lp.scale
        self.stock = take(self._multipliers, lp.stock_rows) / lp.stock_unit
        self.solo = take(self._multipliers, lp.solo_rows)

    def margins(self, periods: IntArray) -> FloatArray:
        """r_j − Σ_{τ≥t} α_j(τ − t) θ_τ − μ / (customers · φ_j({j})), shape (periods, J); zero if not for sale."""
        lp = self._lp
        problem, pool_of_offer = lp.data.problem, lp.data.problem.pool_of_offer
        for_sale = self._space.allowed[pool_of_offer] & lp.sellable.any(axis=0) & lp.solo.any(axis=0)
        demand = problem.expected_customers[:, None] * lp.data.solo
        toll = np.divide(self.solo[:, pool_of_offer], demand, out=np.zeros_like(demand), where=demand > 0)
        margins = np.where(for_sale & (demand > 0), problem.revenue - toll, 0.0)[problem.arrivals[periods]]
        margins -= lp.data.curves.stock_cost(
            lp.blocks.ends, self.stock[pool_of_offer] * for_sale[:, None], periods
        )
        if not lp.sellable.all():
            margins *= lp.sellable[lp.blocks.ends.searchsorted(periods, "right")]
        return margins

    def design_terms(self) -> tuple[FloatArray, float]:
        """The Lagrangian's coefficient of each x_p, and the most that the caps' own terms can add."""
        lp = self._lp
        on_caps = np.zeros_like(lp.matrix_form.limits)
        on_caps[lp.cap_rows] = self._multipliers[lp.cap_rows]
        charge = on_caps @ lp.matrix_form.matrix
        scores = (lp.supply * self.stock).sum(axis=1) + self.solo.sum(axis=0)
        constant = on_caps @ lp.matrix_form.limits + np.maximum(-charge[lp.cap_variables], 0.0).sum()
        return scores - charge[lp.shares] * lp.space.leads, float(constant)
