"""A baseline: rounding, as if nothing were ever returned."""

from dataclasses import replace

import numpy as np

from shelfwise.design.methods import rounding
from shelfwise.design.request import Proposal, Request


def choose(request: Request) -> Proposal:
    offers = tuple(replace(offer, return_pmf=np.zeros(0)) for offer in request.problem.offers)
    return rounding.choose(request.about(replace(request.problem, offers=offers)))
