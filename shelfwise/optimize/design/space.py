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
    """required ≤ x ≤ allowed, 1 ≤ Σ_{p of i} x_p ≤ K_i, x_p = x_leader(p), and the caps.

    Attributes:
        product: of each pool, shape (P,).
        most: K, by product.
        leader: shape (P,). In a style, the pool of the same design in its first product; else the pool itself.
            Pools with one leader are required and allowed together.
    """

    product: IntArray
    most: IntArray
    required: BoolArray
    allowed: BoolArray
    leader: IntArray
    caps: tuple[Cap, ...] = ()

    @classmethod
    def of_one(cls, product: IntArray, chosen: BoolArray) -> "DesignSpace":
        """The space that holds one choice alone."""
        return cls(product, np.bincount(product[chosen]), chosen, chosen, np.arange(len(product)))

    def requiring(self, pools: IntArray | int) -> "DesignSpace":
        required = self.required | self.tied_to(pools)
        full = self.per_product(required) >= self.most
        return replace(self, required=required, allowed=required | (self.allowed & ~full[self.product]))

    def excluding(self, pools: BoolArray | int) -> "DesignSpace":
        return replace(self, allowed=self.allowed & ~self.tied_to(pools))

    @cached_property
    def leads(self) -> BoolArray:
        """The pools that are their own leaders. Choosing among them settles the rest."""
        return self.leader == np.arange(len(self.leader))

    def tied_to(self, pools: IntArray | BoolArray | int) -> BoolArray:
        """These pools, and the same designs of the other products of their styles."""
        marked = np.zeros(len(self.leader), dtype=np.bool_)
        marked[self.leader[pools]] = True
        return marked[self.leader]

    def per_style(self, values: FloatArray | BoolArray) -> FloatArray:
        """For each pool, the sum over the pools that are tied to it; shape (P,)."""
        return np.bincount(self.leader, values, len(self.leader)).astype(np.float64)[self.leader]

    @cached_property
    def _by_product(self) -> list[IntArray]:
        return np.split(np.argsort(self.product, kind="stable"), np.cumsum(np.bincount(self.product))[:-1])

    def rivals(self, pool: int) -> IntArray:
        """All pools of this pool's product."""
        return self._by_product[self.product[pool]]

    def per_product(self, values: FloatArray | BoolArray) -> FloatArray:
        return np.bincount(self.product, values, len(self.most)).astype(np.float64)

    @cached_property
    def undecided(self) -> BoolArray:
        """The pools that some choices have and others may lack."""
        return self.allowed & ~self.required & (self.per_product(self.allowed) > 1)[self.product]

    def contains(self, chosen: BoolArray) -> bool:
        counts = self.per_product(chosen)
        within = (self.required <= chosen).all() and (chosen <= self.allowed).all()
        tied = np.array_equal(chosen, chosen[self.leader])
        capped = all(np.count_nonzero(self.per_product(chosen & cap.pools)) <= cap.limit for cap in self.caps)
        return bool(within and tied and capped and (counts >= 1).all() and (counts <= self.most).all())

    def swaps(self, chosen: BoolArray, pool: int) -> Iterator[BoolArray]:
        """The allowed choices that add `pool` to `chosen`, beside or in place of one design of its product."""
        if not chosen[pool]:
            added = chosen | self.tied_to(pool)
            leaving = np.flatnonzero(chosen & (self.product == self.product[pool])).tolist()
            yield from filter(self.contains, (added, *(added & ~self.tied_to(each) for each in leaving)))

    def filled(self, chosen: BoolArray) -> BoolArray:
        """`chosen` and the first designs that there is still room for; one more on sale never lowers UB(x)."""
        room = self.most - self.per_product(chosen)
        choice = Choice(self, chosen)
        for pool in np.flatnonzero(self.allowed & (room > 0)[self.product]).tolist():
            if room[self.product[pool]] > 0 and choice.allows(None, pool):
                choice.change(None, pool)
                room[self.product[pool]] -= 1
        return choice.chosen

    def top(self, scores: FloatArray) -> BoolArray:
        """argmax scores · x if there were no caps. Ties go to the design listed first."""
        scores = self.per_style(scores)
        order = np.lexsort((self.leader, -scores, ~self.required, ~self.allowed, self.product))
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
        shares = self.add_shares(builder, scores / (np.abs(scores).max() or 1.0))
        self.add_rows(builder, shares)
        return solve(builder.build(), integer=True).point[shares] > 0.5

    def is_empty(self) -> bool:
        try:
            self.best(np.zeros(len(self.product)))
        except InfeasibleError:
            return True
        return False

    def add_shares(self, builder: ProgramBuilder, scores: FloatArray) -> IntArray:
        """Adds the variables x, worth scores · x, and returns that of each pool. Tied pools have the same one."""
        leads = self.leads
        variables = builder.variables(
            self.per_style(scores)[leads], self.required[leads], self.allowed[leads]
        )
        return variables[np.cumsum(leads)[self.leader] - 1]

    def add_rows(self, builder: ProgramBuilder, shares: IntArray) -> tuple[IntArray, IntArray]:
        """Adds the space's rows on the variables `shares`; returns the rows and the variables of the caps.

        A cap is Σ_i z_i ≤ limit, with Σ_{p of i in the cap} x_p ≤ z_i ≤ 1 where K_i = 1, and else x_p ≤ z_i.
        """
        follows = self.per_product(~self.leads) > 0
        choosing = np.flatnonzero(~follows[self.product])
        row_of_pool = np.cumsum(~follows)[self.product[choosing]] - 1
        builder.add(builder.rows(self.most[~follows].astype(np.float64))[row_of_pool], shares[choosing], 1.0)
        builder.add(builder.rows(np.full((~follows).sum(), -1.0))[row_of_pool], shares[choosing], -1.0)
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


class Choice:
    """Designs that are changed one style at a time, each change in a time that does not grow with the range.

    Pools are named by their leaders. None for `leaving` puts a design beside those that the product has.
    """

    def __init__(self, space: DesignSpace, chosen: BoolArray) -> None:
        self._space, self._chosen = space, chosen.copy()
        # By cap: the tagged pools that each pool stands for, and how many are chosen for each product.
        self._tagged = [space.per_style(cap.pools) for cap in space.caps]
        self._held = [space.per_product(tagged * chosen) for tagged in self._tagged]
        self._room = [
            cap.limit - np.count_nonzero(space.per_product(chosen & cap.pools)) for cap in space.caps
        ]

    @property
    def chosen(self) -> BoolArray:
        return self._chosen[self._space.leader]

    def allows(self, leaving: int | None, entering: int) -> bool:
        space, chosen = self._space, self._chosen
        may_leave = leaving is None or (chosen[leaving] and not space.required[leaving])
        if chosen[entering] or not space.allowed[entering] or not may_leave:
            return False
        return all(self._effect(cap, leaving, entering)[1] <= room for cap, room in enumerate(self._room))

    def change(self, leaving: int | None, entering: int) -> None:
        for cap, held in enumerate(self._held):
            held[self._space.product[entering]], more = self._effect(cap, leaving, entering)
            self._room[cap] -= more
        self._chosen[entering] = True
        if leaving is not None:
            self._chosen[leaving] = False

    def _effect(self, cap: int, leaving: int | None, entering: int) -> tuple[float, int]:
        """What the product would hold, and how many more products the cap would count."""
        product, tagged = self._space.product[entering], self._tagged[cap]
        before = self._held[cap][product]
        after = before + tagged[entering] - (0 if leaving is None else tagged[leaving])
        if self._space.most[product] > 1:
            return after, int(after > 0) - int(before > 0)
        return after, int(after - before)


def named_designs(problem: Problem, chosen: BoolArray) -> dict[str, str | tuple[str, ...]]:
    """Each product's design; a tuple of them where the rules allow several at once."""
    names: dict[str, list[str]] = {product: [] for product in problem.products}
    for pool in np.flatnonzero(chosen):
        product, design = problem.pools[pool]
        names[product].append(design)
    several = problem.rules.most_designs
    return {product: tuple(own) if several(product) > 1 else own[0] for product, own in names.items()}
