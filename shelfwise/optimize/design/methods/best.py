"""Our method: the tight relaxation, rounding, local search, then branch and bound. Never worse than rounding."""

from shelfwise.optimize.design.methods import rounding
from shelfwise.optimize.design.search.stages import find_best
from shelfwise.optimize.design.search.state import Search, Selection


def choose(search: Search) -> Selection:
    rounded = rounding.choose(search).chosen
    if search.is_settled:
        return Selection(rounded)
    found = find_best(search, rounded)
    assert found.upper_bound is not None
    value = search.value(found.chosen)
    chosen = rounded if search.value(rounded, floor=value) > value else found.chosen
    return Selection(chosen, min(found.upper_bound, search.relaxation.bound))
