"""A baseline: the best designs, as if stock were unlimited."""

from dataclasses import replace

import numpy as np

from shelfwise.model.offers import Offer
from shelfwise.optimize.design.proofs.refinement import bracket
from shelfwise.optimize.design.search.stages import find_best
from shelfwise.optimize.design.search.state import Search, Selection
from shelfwise.optimize.design.space import DesignSpace


def choose(search: Search) -> Selection:
    problem, space = search.problem, search.space
    # With a unit for every period, returns matter only through what a sale earns.
    offers = tuple(
        Offer(
            offer.product,
            offer.design,
            offer.revenue,
            problem.periods,
            space=offer.space,
            last_period=offer.last_period,
        )
        for offer in problem.offers
    )
    unlimited = search.about(replace(problem, offers=offers))
    chosen = find_best(unlimited).chosen
    # Unlimited stock leaves cheap products unshown, and so undecided. They take the design that earns most alone.
    earned = bracket(unlimited.data, DesignSpace.of_one(space.product, chosen), search.gap).primal.revenue
    decided = space.requiring(np.flatnonzero(earned > 0))
    return Selection(decided.best(unlimited.data.solo_revenue))
