"""The designs that the merchant's rules allow, as a set of 0/1 vectors x over the problem's pools."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.errors import InputError
from shelfwise.model.problem import DesignRules, Problem
from shelfwise.model.problem_file import check_problem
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


# Turns a problem's rules into a design space, and names the rules that cannot be kept.


def check_rules(problem: Problem) -> None:
    """Raises `InputError` if a rule names something unknown, or no choice of designs keeps them all."""
    design_space(problem)


def design_space(problem: Problem) -> DesignSpace:
    check_problem(problem)
    _check_each_product(problem)
    _check_each_style(problem)
    space = _space(problem, problem.rules)
    if space.is_empty():
        raise InputError(
            "These rules cannot all be kept: " + "; ".join(_smallest_conflict(problem)),
            "Remove or loosen one of them.",
        )
    return space


def _space(problem: Problem, rules: DesignRules) -> DesignSpace:
    required = np.array([rules.fixed.get(product) == design for product, design in problem.pools])
    allowed = np.array([design not in rules.forbidden.get(product, ()) for product, design in problem.pools])
    most = np.array([rules.most_designs(product) for product in problem.products])
    caps = []
    for tag, limit in rules.max_products.items():
        tagged = np.zeros(len(problem.pools), dtype=np.bool_)
        tagged[problem.pool_of_offer[[tag in offer.tags for offer in problem.offers]]] = True
        caps.append(Cap(tag, tagged, limit))
        allowed &= ~tagged | (limit > 0)
    leader, is_common = _ties(problem, rules)
    space = DesignSpace(problem.product_of_pool, most, np.zeros_like(required), allowed, leader, tuple(caps))
    return space.excluding(~allowed | ~is_common).requiring(np.flatnonzero(required))


def _ties(problem: Problem, rules: DesignRules) -> tuple[IntArray, BoolArray]:
    """Each pool's leader, and whether all products of its style have its design."""
    leader, is_common = np.arange(len(problem.pools)), np.ones(len(problem.pools), dtype=np.bool_)
    pools = problem.pools_by_product
    for members in rules.styles.values():
        first, common = (
            min((pools[each] for each in members), key=_first_pool),
            _common_designs(problem, members),
        )
        for product in members:
            for design, pool in pools[product].items():
                if design in common:
                    leader[pool] = first[design]
                else:
                    is_common[pool] = False
    return leader, is_common


def _first_pool(pools: Mapping[str, int]) -> int:
    return next(iter(pools.values()))


def _common_designs(problem: Problem, members: Iterable[str]) -> set[str]:
    return set.intersection(*(set(problem.pools_by_product[product]) for product in members))


def _check_each_product(problem: Problem) -> None:
    """The conflicts that need no search to find."""
    for product, forbidden in problem.rules.forbidden.items():
        if (fixed := problem.rules.fixed.get(product)) in forbidden:
            raise InputError(
                f"{fixed!r} is both fixed and forbidden for {product!r}", "Remove one of the two."
            )
        if all(design in forbidden for design in problem.pools_by_product[product]):
            raise InputError(f"Every design of {product!r} is forbidden", "Allow at least one.")


def _check_each_style(problem: Problem) -> None:
    rules = problem.rules
    for style, members in rules.styles.items():
        if not (common := _common_designs(problem, members)):
            remedy = "Give them a design of the same name, or split the style."
            raise InputError(f"The products of the style {style!r} have no design in common", remedy)
        if not common.difference(*(rules.forbidden.get(product, ()) for product in members)):
            cause = (
                f"Every design that the products of the style {style!r} share is forbidden for one of them"
            )
            raise InputError(cause, "Allow one for all of them, or split the style.")
        if (settled := next((product for product in members if product in rules.fixed), None)) is None:
            continue
        design = rules.fixed[settled]
        for product in members:
            if design not in problem.pools_by_product[product]:
                clash = "has no such design"
            elif design in rules.forbidden.get(product, ()):
                clash = "must not have it"
            elif rules.fixed.get(product, design) != design:
                clash = f"is fixed to {rules.fixed[product]!r}"
            else:
                continue
            cause = f"In the style {style!r}, {settled!r} is fixed to {design!r} but {product!r} {clash}"
            raise InputError(cause, "A style has one design: change the rule, or split the style.")


def _smallest_conflict(problem: Problem) -> list[str]:
    """Drops rules while the rest still conflict, many at a time and then fewer, so that every rule left is needed."""
    rules = problem.rules
    for kind in ("max_products", "fixed", "forbidden", "styles"):
        batches = [list(getattr(rules, kind))]
        while batches and (batch := batches.pop()):
            dropped = set(batch)
            others = {key: value for key, value in getattr(rules, kind).items() if key not in dropped}
            fewer = replace(rules, **{kind: others})
            if _space(problem, fewer).is_empty():
                rules = fewer
            elif half := len(batch) // 2:
                batches += [batch[half:], batch[:half]]
    named = [f"at most {limit} products are {tag}" for tag, limit in rules.max_products.items()]
    named += [f"{product!r} is fixed to {design!r}" for product, design in rules.fixed.items()]
    named += [f"{product!r} must not be {list(designs)}" for product, designs in rules.forbidden.items()]
    named += [f"the products of the style {style!r} have one design" for style in rules.styles]
    if not rules.fixed and not rules.forbidden:
        named.append("every product needs a design")
    return named
