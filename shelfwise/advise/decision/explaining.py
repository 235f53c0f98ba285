"""Each design's runner-up, and the worth of more stock, as means over the scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.advise.decision.options import Options
from shelfwise.advise.decision.revision import Revision
from shelfwise.advise.scenarios.contributions import contributions
from shelfwise.advise.scenarios.forecast import Forecast


def explain_revised(forecast: Forecast, revision: Revision) -> pd.DataFrame:
    """The table of `explain_designs`. A loss below 0 marks a gain that is too small or unsure to act on."""
    designs, scenarios, rollout, wanted = (
        revision.designs,
        revision.scenarios,
        revision.rollout,
        revision.wanted,
    )
    options = Options(forecast)
    chosen = options.among(designs)
    by_offer = contributions(forecast, scenarios, rollout, options.offers, wanted).mean(axis=0)
    added, is_chosen = options.by_option(by_offer), np.isin(options.option_of, chosen)
    more = replace(scenarios, stock=scenarios.stock + 1)
    worth = contributions(forecast, scenarios, rollout, options.offers[is_chosen], wanted, more).mean(axis=0)
    worth = (worth - by_offer[is_chosen]).clip(0)
    others = np.where(np.isin(np.arange(len(added)), chosen), -np.inf, added)
    second = np.lexsort((-others, options.owner))[options.plainest]
    rows = []
    for index, product in enumerate(forecast.planning.problem.products):
        style = options.style_of[index]
        if not isinstance(named := designs[product], str):
            rows += [(product, lot, "", np.nan, np.nan) for lot in named]
        elif second[style] == chosen[style]:
            rows.append((product, named, "", np.nan, worth[index]))
        else:
            loss = added[chosen[style]] - added[second[style]]
            rows.append((product, named, options.names[second[style]], loss, worth[index]))
    return pd.DataFrame(rows, columns=["product", "design", "runner_up", "runner_up_loss", "unit_value"])
