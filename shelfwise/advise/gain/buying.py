"""How much to buy: the opening quantity of each product that earns most over the scenarios."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.gain.tables import TABLES
from shelfwise.advise.scenarios.arrays import CHOOSING, FEWEST_STEPS, Scenarios
from shelfwise.advise.scenarios.contributions import contributions
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import roll_out
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.model.problem import Designs

_HIGHEST_SALVAGE_SHARE = 0.98
# Each round tries these multiples of every product's quantity, beside the others' from the round before.
_ROUNDS = ((0, 0.4, 0.7, 1, 1.3, 1.7, 2.5), (0, 0.8, 0.9, 1, 1.1, 1.25, 1.5), (0.9, 0.95, 1, 1.05, 1.1))


def opening_buy(forecast: Forecast, designs: Designs) -> pd.DataFrame:
    """The `opening_buy` table: for these designs, with all that is in stock shown."""
    planning, products, settings = forecast.planning, forecast.products, forecast.demand_model.settings
    if planning.objective != "margin" or products["restocked"].all():
        return pd.DataFrame(columns=list(TABLES["opening_buy"][1]))
    whole = {
        code: planning.today[code] if not isinstance(named, str) else named for code, named in designs.items()
    }
    offers = planning.problem.offers_of(whole)
    offers = offers[forecast.firsts(offers)]
    share = (
        settings.salvage_share
        if "salvage_share" in settings.model_fields_set
        else priors.BUYING_SALVAGE_SHARE
    )
    share = min(share, _HIGHEST_SALVAGE_SHARE)
    # What is still to be bought will be there to be left over.
    bought = planning.products.assign(written_down=~planning.products["restocked"])
    forecast = replace(forecast, planning=replace(planning, products=bought))
    scenarios = draw_scenarios(
        forecast, CHOOSING, thresholds.BUYING_SCENARIOS, FEWEST_STEPS, {"salvage_share": share}
    )
    if planning.substitution == "unsupported":
        # Buying too little of a product, so as to sell another, is hiding it.
        scenarios = replace(
            scenarios, no_purchase=np.ones_like(scenarios.no_purchase), closeness=0 * scenarios.closeness
        )
    cost, items = products["unit_cost"], planning.menu["items_per_sale"].to_numpy()[offers]
    worth = products["salvage"].where(products["salvage_given"], share * cost)
    loss = np.maximum(cost - worth, (1 - _HIGHEST_SALVAGE_SHARE) * cost).to_numpy() * items
    sales = _best_quantities(forecast, scenarios, offers, loss)
    table = {
        "product": products.index,
        "buy": np.rint(sales * items).astype(np.int64),
        "salvage": worth.to_numpy(),
    }
    return pd.DataFrame(table)[~products["restocked"].to_numpy()].reset_index(drop=True)


def _best_quantities(
    forecast: Forecast, scenarios: Scenarios, offers: IntArray, loss: FloatArray
) -> FloatArray:
    """In sales. A sale's income counts its item at the leftover value, so each one bought costs `loss` more."""
    pools, limited = (
        forecast.planning.problem.pool_of_offer[offers],
        ~forecast.products["restocked"].to_numpy(),
    )
    wanted = np.ones(scenarios.orders.shape, dtype=bool)

    def stocked(quantities: FloatArray) -> Scenarios:
        stock = scenarios.stock.copy()
        stock[:, pools[limited]] = quantities[limited]
        return replace(scenarios, stock=stock)

    best = np.ceil((scenarios.orders.sum(axis=0) * scenarios.appeal[:, offers]).mean(axis=0))
    for multiples in _ROUNDS:
        rollout = roll_out(forecast, stocked(best), offers, lambda step, _: wanted[step])
        tried = np.array(
            [(np.ceil if each > 1 else np.floor)(each * best + (each > 1) / 2) for each in multiples]
        )
        earned = [
            contributions(forecast, scenarios, rollout, offers, wanted, stocked(each)).mean(axis=0)
            for each in tried
        ]
        best = tried[np.argmax(earned - loss * tried, axis=0), np.arange(len(best))]
    return best
