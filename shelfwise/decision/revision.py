"""Revises the LP's designs, so that each change has a gain that survives the futures."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.decision.alternatives import contributions, wanted_products
from shelfwise.decision.display import best_display
from shelfwise.decision.futures import CHOOSING, FEWEST_STEPS, Futures
from shelfwise.decision.playing import Play, play
from shelfwise.decision.prospects import Prospects
from shelfwise.domain.problem import Designs

FUTURES = 160
# A change counts for its mean gain less this many standard deviations, and less a charge for the trouble:
# a share of what the product earns, and a share of what all do.
CAUTION = 0.3
_OWN_CHARGE, _COMMON_CHARGE = 0.005, 0.0002
_DISPLAYS, _ROUNDS = 2, 10


@dataclass(frozen=True, eq=False)
class Options:
    """The designs that the rules allow. A design with a menu of prices is stood for by its first."""

    prospects: Prospects

    @cached_property
    def offers(self) -> IntArray:
        planning = self.prospects.planning
        first = ~planning.menu.duplicated(["product", "design"]) & planning.menu["allowed"]
        return np.flatnonzero(first)

    @cached_property
    def owner(self) -> IntArray:
        return self.prospects.product_of_offer[self.offers]

    @cached_property
    def names(self) -> list[tuple[str, str]]:
        offers = self.prospects.planning.problem.offers
        return [(offers[index].product, offers[index].design) for index in self.offers]

    @cached_property
    def plainest(self) -> IntArray:
        """For each product, its option nearest to today's practice."""
        return self.prospects.firsts(self.offers)

    def among(self, designs: Designs) -> IntArray:
        """For each product, its option in `designs`; the plainest where it has none there, or several."""
        place = {name: index for index, name in enumerate(self.names)}
        products = self.prospects.planning.problem.products
        return np.array(
            [
                place.get((code, str(designs.get(code))), plain)
                for code, plain in zip(products, self.plainest, strict=True)
            ]
        )

    def keeps_caps(self, chosen: IntArray, held: Designs) -> bool:
        problem = self.prospects.planning.problem
        on_sale = [problem.offers[index] for index in problem.offers_of(self.designs(chosen, held))]
        return all(
            len({offer.product for offer in on_sale if tag in offer.tags}) <= limit
            for tag, limit in problem.rules.max_products.items()
        )

    def designs(self, chosen: IntArray, held: Designs) -> Designs:
        return dict(self.names[option] for option in chosen) | dict(held)

    def scores(
        self, added: FloatArray, anchor: IntArray, scale: float, caution: float = CAUTION
    ) -> FloatArray:
        """What each option counts for against its product's option in `anchor`, from their contributions.

        An offer that takes more from the others than it earns counts as hidden. That is for the display to
        do, and not for a design that drives customers off.
        """
        added, reference = added * (added.mean(axis=0) > 0), anchor[self.owner]
        gain = added - added[:, reference]
        charge = _OWN_CHARGE * np.abs(added[:, reference].mean(axis=0)) + _COMMON_CHARGE * scale
        return (
            gain.mean(axis=0) - caution * gain.std(axis=0) - charge * (np.arange(len(reference)) != reference)
        )


def revise_designs(
    prospects: Prospects, designs: Designs, anchor: Designs | None = None, caution: float = CAUTION
) -> Designs:
    """Starts from `designs`, and moves each product to its best option given the others and the display.

    Args:
        anchor: what a product keeps unless a change is worth it; by default today's practice.
    """
    options, futures = Options(prospects), prospects.draw(CHOOSING, FUTURES, FEWEST_STEPS)
    kept = options.among(anchor or {})
    for _ in range(_DISPLAYS if len(options.offers) > len(kept) else 0):
        _, played = best_display(prospects, futures, designs, "vfa")
        held = _held(prospects, futures, designs, played)
        revised = options.designs(_settle(options, futures, played, designs, held, kept, caution), held)
        if revised == designs:
            break
        designs = revised
    return designs


def _held(prospects: Prospects, futures: Futures, designs: Designs, played: Play) -> Designs:
    """The products in lots, which were settled before, and those whose menu of prices is really used."""
    problem = prospects.planning.problem
    owner, sold = prospects.product_of_offer[played.offers], played.sold.mean(axis=0)
    uses_more = sold[prospects.firsts(played.offers)] < 0.95 * np.bincount(owner, sold)
    held = {code: designs[code] for code, used in zip(problem.products, uses_more, strict=True) if used}
    lots = prospects.planning.menu.loc[lambda menu: menu["allowed"]].groupby("product")["design"].unique()
    return held | {
        code: tuple(lots[code]) for code in problem.products if problem.rules.most_designs(code) > 1
    }


def _settle(
    options: Options,
    futures: Futures,
    shown: Play,
    designs: Designs,
    held: Designs,
    anchor: IntArray,
    caution: float,
) -> IntArray:
    """Each round makes the better half of the moves that pay, since every move changes what the others are worth."""
    prospects, problem = options.prospects, options.prospects.planning.problem
    wanted, chosen = wanted_products(prospects, shown), options.among(designs)
    is_held = np.isin(problem.products, list(held))
    for _ in range(_ROUNDS):
        played = _replay(
            prospects, futures, shown, wanted, problem.offers_of(options.designs(chosen, held)), is_held
        )
        added = contributions(prospects, futures, played, options.offers, wanted)
        scores = options.scores(added, anchor, float(np.abs(played.earned).mean()), caution)
        better = (scores - scores[chosen[options.owner]]) * ~is_held[options.owner]
        moves = [option for option in np.argsort(-better, kind="stable") if better[option] > 0]
        room, moved = (len(set(options.owner[moves])) + 1) // 2, set[int]()
        for option in moves:
            if len(moved) < room and options.owner[option] not in moved:
                trial = np.where(np.arange(len(chosen)) == options.owner[option], option, chosen)
                if not problem.rules.max_products or options.keeps_caps(trial, held):
                    chosen = trial
                    moved.add(options.owner[option])
        if not moved:
            break
    return chosen


def _replay(
    prospects: Prospects,
    futures: Futures,
    shown: Play,
    wanted: BoolArray,
    offers: IntArray,
    is_held: BoolArray,
) -> Play:
    """These offers, with each product on show when it was in `shown`."""
    owner = prospects.product_of_offer[offers]
    pages = np.zeros((*wanted.shape[:2], len(offers)), dtype=bool)
    pages[:, :, prospects.firsts(offers)] = wanted
    as_before = is_held[owner] & np.isin(offers, shown.offers)
    pages[:, :, as_before] = shown.wanted[:, :, np.searchsorted(shown.offers, offers[as_before])]
    return play(prospects, futures, offers, lambda step, _: pages[step])
