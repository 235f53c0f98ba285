"""The designs that the merchant's rules allow, as a set of 0/1 vectors x over the problem's pools."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.model.problem import Problem
from shelfwise.optimize.design.highs import InfeasibleError, ProgramBuilder, solve


@dataclass(frozen=True, eq=False)
class Cap:
    """At most `limit` products have a design among `pools`, shape (P,)."""

    tag: str
    pools: BoolArray
    limit: int


@dataclass(frozen=True, eq=False)
class DesignSpace:
    """required ≤ x ≤ allowed, 1 ≤ Σ_{p of i} x_p ≤ K_i, and the caps.

    Attributes:
        product: of each pool, shape (P,).
        most: K, by product.
    """

    product: IntArray
    most: IntArray
    required: BoolArray
    allowed: BoolArray
    caps: tuple[Cap, ...] = ()

    @classmethod
    def of_one(cls, product: IntArray, chosen: BoolArray) -> "DesignSpace":
        """The space that holds one choice alone."""
        return cls(product, np.bincount(product[chosen]), chosen, chosen)

    def requiring(self, pools: IntArray | int) -> "DesignSpace":
        required = self.required.copy()
        required[pools] = True
        full = self.per_product(required) >= self.most
        return replace(self, required=required, allowed=required | (self.allowed & ~full[self.product]))

    def excluding(self, pools: BoolArray | int) -> "DesignSpace":
        allowed = self.allowed.copy()
        allowed[pools] = False
        return replace(self, allowed=allowed)

    def per_product(self, values: FloatArray | BoolArray) -> FloatArray:
        return np.bincount(self.product, values, len(self.most)).astype(np.float64)

    @cached_property
    def undecided(self) -> BoolArray:
        """The pools that some choices have and others may lack."""
        return self.allowed & ~self.required & (self.per_product(self.allowed) > 1)[self.product]

    def contains(self, chosen: BoolArray) -> bool:
        counts = self.per_product(chosen)
        within = (self.required <= chosen).all() and (chosen <= self.allowed).all()
        capped = all(np.count_nonzero(self.per_product(chosen & cap.pools)) <= cap.limit for cap in self.caps)
        return bool(within and capped and (counts >= 1).all() and (counts <= self.most).all())

    def swaps(self, chosen: BoolArray, pool: int) -> Iterator[BoolArray]:
        """The allowed choices that add `pool` to `chosen`, beside or in place of one design of its product."""
        pools = np.arange(len(chosen))
        if not chosen[pool]:
            for leaving in (-1, *np.flatnonzero(chosen & (self.product == self.product[pool]))):
                if self.contains(swapped := (chosen | (pools == pool)) & (pools != leaving)):
                    yield swapped

    def filled(self, chosen: BoolArray) -> BoolArray:
        """`chosen` and the first designs that there is still room for; one more on sale never lowers UB(x)."""
        pools = np.arange(len(chosen))
        for pool in np.flatnonzero(self.allowed & (self.per_product(chosen) < self.most)[self.product]):
            if self.contains(chosen | (pools == pool)):
                chosen = chosen | (pools == pool)
        return chosen

    def top(self, scores: FloatArray) -> BoolArray:
        """argmax scores · x if there were no caps. Ties go to the design listed first."""
        order = np.lexsort((-scores, ~self.required, ~self.allowed, self.product))
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order)) - np.searchsorted(self.product[order], self.product[order])
        wanted = (rank == 0) | ((scores > 0) & (rank < self.most[self.product]))
        return self.required | (self.allowed & wanted)

    def best(self, scores: FloatArray) -> BoolArray:
        """argmax scores · x. Raises `InfeasibleError` if the space is empty."""
        chosen = self.top(scores)
        if self.contains(chosen):
            return chosen
        builder = ProgramBuilder()
        shares = builder.variables(scores / (np.abs(scores).max() or 1.0), self.required, self.allowed)
        self.add_rows(builder, shares)
        return solve(builder.build(), integer=True).point[shares] > 0.5

    def is_empty(self) -> bool:
        try:
            self.best(np.zeros(len(self.product)))
        except InfeasibleError:
            return True
        return False

    def add_rows(self, builder: ProgramBuilder, shares: IntArray) -> tuple[IntArray, IntArray]:
        """Adds the space's rows on the variables `shares`; returns the rows and the variables of the caps.

        A cap is Σ_i z_i ≤ limit, with Σ_{p of i in the cap} x_p ≤ z_i ≤ 1 where K_i = 1, and else x_p ≤ z_i.
        """
        builder.add(builder.rows(self.most.astype(np.float64))[self.product], shares, 1.0)
        builder.add(builder.rows(np.full(len(self.most), -1.0))[self.product], shares, -1.0)
        rows, variables = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        for cap in self.caps:
            pools = np.flatnonzero(cap.pools)
            owner = self.product[pools]
            has_design = builder.variables(np.zeros(len(self.most)), upper=1.0)
            together = np.where(self.most[owner] == 1, owner, len(self.most) + pools)
            _, first, link_of_pool = np.unique(together, return_index=True, return_inverse=True)
            links, total = builder.rows(np.zeros(len(first))), builder.rows(np.array([float(cap.limit)]))
            builder.add(links[link_of_pool], shares[pools], 1.0)
            builder.add(links, has_design[owner[first]], -1.0)
            builder.add(total, has_design, 1.0)
            rows += [links, total]
            variables.append(has_design)
        return np.concatenate(rows), np.concatenate(variables)


def named_designs(problem: Problem, chosen: BoolArray) -> dict[str, str | tuple[str, ...]]:
    """Each product's design; a tuple of them where the rules allow several at once."""
    names: dict[str, list[str]] = {product: [] for product in problem.products}
    for pool in np.flatnonzero(chosen):
        product, design = problem.pools[pool]
        names[product].append(design)
    several = problem.rules.most_designs
    return {product: tuple(own) if several(product) > 1 else own[0] for product, own in names.items()}
