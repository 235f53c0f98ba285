"""How the LP's bound becomes the gain."""

from functools import cache
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.advise.gain.measuring import gain_scenarios
from shelfwise.advise.gain.result import Gain
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import roll_out_policy
from shelfwise.advise.stored import SHOW, display_of
from shelfwise.model.problem import Designs
from shelfwise.optimize.design.results import Relaxation

# Of the mean product's. An interior point leaves a trace on every design.
_ANY_REVENUE = 1e-3


def steps_table(
    forecast: Forecast,
    relaxation: Relaxation,
    bound: float,
    candidates: pd.DataFrame,
    advised: Designs,
    outlook: pd.DataFrame,
    gain: Gain,
) -> pd.DataFrame:
    """How the LP's `bound` becomes the gain. `outlook` is the `forecast_products` table."""
    plans = {step: _designs_among(candidates[candidates[step]]) for step in ("rounded", "searched")}
    plans["advised"] = advised
    today, forecast = forecast.planning.today, forecast.with_only(*plans.values())
    changed = {step: {code for code in today if each[code] != today[code]} for step, each in plans.items()}
    earning = compress(relaxation.pools, relaxation.revenue > _ANY_REVENUE * relaxation.value / len(today))
    in_part = {code for code, design in earning if design != today[code]}
    shown_less = outlook.loc[display_of(outlook["shown"]) != SHOW, "product"]

    @cache
    def earned(*designs: tuple[str, Any]) -> float:
        policy = forecast.policy(dict(designs), "show-all")
        return float(roll_out_policy(forecast, scenarios(), policy).earned.mean())

    scenarios = cache(lambda: gain_scenarios(forecast))
    rows = [
        (
            step,
            len(changed[step]),
            earned(*designs.items()) - earned(*today.items()) if changed[step] else 0.0,
        )
        for step, designs in plans.items()
    ]
    rows.append(("display", len(changed["advised"].union(shown_less)), gain.amount))
    # The bound is proved at the estimates. A mean over scenarios can pass it, and a higher bound is one too.
    highest = max(bound - forecast.planning.write_down_if_unsold - gain.today, *(row[2] for row in rows))
    table = pd.DataFrame([("bound", len(in_part), highest), *rows], columns=["step", "changes", "gain"])
    return table.assign(share=table["gain"] / gain.today if gain.today > 0 else np.nan)


def _designs_among(pools: pd.DataFrame) -> Designs:
    named: dict[str, tuple[str, ...]] = {}
    for code, design in zip(pools["product"].tolist(), pools["design"].tolist(), strict=True):
        named[code] = (*named.get(code, ()), design)
    return {code: lots[0] if len(lots) == 1 else lots for code, lots in named.items()}
