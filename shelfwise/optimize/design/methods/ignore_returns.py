"""A baseline: rounding, as if nothing were ever returned."""

from dataclasses import replace

import numpy as np

from shelfwise.optimize.design.methods import rounding
from shelfwise.optimize.design.search.state import Search, Selection


def choose(search: Search) -> Selection:
    offers = tuple(replace(offer, return_pmf=np.zeros(0)) for offer in search.problem.offers)
    return rounding.choose(search.about(replace(search.problem, offers=offers)))
