"""Our method: the tight relaxation, rounding, local search, then branch and bound. Never worse than rounding."""

from shelfwise.design.methods import rounding
from shelfwise.design.request import Proposal, Request
from shelfwise.design.search import search


def choose(request: Request) -> Proposal:
    rounded = rounding.choose(request).chosen
    found = search(request, rounded)
    assert found.upper_bound is not None
    chosen = max(found.chosen, rounded, key=request.value)
    return Proposal(chosen, min(found.upper_bound, request.relaxation.bound))
