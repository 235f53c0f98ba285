"""Each design's runner-up, and the worth of more stock, as means over the scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.advise.decision.revision import Options, Revision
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
    added = contributions(forecast, scenarios, rollout, options.offers, wanted).mean(axis=0)
    more = replace(scenarios, stock=scenarios.stock + 1)
    worth = (
        contributions(forecast, scenarios, rollout, options.offers[chosen], wanted, more).mean(axis=0)
        - added[chosen]
    )
    rows = []
    for index, product in enumerate(forecast.planning.problem.products):
        if not isinstance(named := designs[product], str):
            rows += [(product, lot, "", np.nan, np.nan) for lot in named]
            continue
        others = [each for each in np.flatnonzero(options.owner == index) if each != chosen[index]]
        second = max(others, key=added.__getitem__, default=None)
        runner_up = (
            ("", np.nan)
            if second is None
            else (options.names[second][1], added[chosen[index]] - added[second])
        )
        rows.append((product, named, *runner_up, max(worth[index], 0.0)))
    return pd.DataFrame(rows, columns=["product", "design", "runner_up", "runner_up_loss", "unit_value"])
