"""Each design's runner-up, and the worth of more stock, as means over the scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.decision.display import best_display
from shelfwise.advise.decision.revision import Options
from shelfwise.advise.scenarios.arrays import CHOOSING, FEWEST_STEPS
from shelfwise.advise.scenarios.contributions import contributions, wanted_products
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.model.problem import Designs


def explain_revised(forecast: Forecast, designs: Designs) -> pd.DataFrame:
    """The table of `explain_designs`. A loss below 0 marks a gain that is too small or unsure to act on."""
    options, scenarios = (
        Options(forecast),
        draw_scenarios(forecast, CHOOSING, thresholds.DESIGN_SCENARIOS, FEWEST_STEPS),
    )
    _, rollout = best_display(forecast, scenarios, designs, "vfa")
    wanted, chosen = wanted_products(forecast, rollout), options.among(designs)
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
