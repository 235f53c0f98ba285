"""How the recommendation holds when one assumption or estimate is wrong."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.decision.options import Options
from shelfwise.advise.gain.result import STRESS, Gain
from shelfwise.advise.scenarios.arrays import FEWEST_STEPS, MEASURING
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import roll_out_both, wanted_products
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.base.ranges import RANGE, REACH
from shelfwise.formulate.assumptions import ASSUMPTIONS
from shelfwise.model.policy.policy import MarginPolicy

_MOST_OFFERS_TO_REPLAN = 500


def stress_test(forecast: Forecast, policy: MarginPolicy, gain: Gain) -> pd.DataFrame:
    """The `stress` table.

    Each case is rolled out on a few scenarios, and counted from what the plan gains on those same few.
    """
    options, today = Options(forecast), forecast.policy(forecast.planning.today, "show-all")
    chosen, can_replan = options.among(policy.designs), len(options.offers) <= _MOST_OFFERS_TO_REPLAN
    if not can_replan:
        forecast = forecast.with_only(policy.designs)

    def under(pinned: dict[str, float]) -> tuple[np.ndarray, float, int | None, float | None]:
        scenarios = draw_scenarios(forecast, MEASURING, thresholds.STRESS_SCENARIOS, FEWEST_STEPS, pinned)
        planned, usual = roll_out_both(forecast, scenarios, policy, today)
        earned = (
            planned.earned - usual.earned,
            float((usual.earned - scenarios.written_off.sum(axis=1)).mean()),
        )
        if not can_replan:
            return *earned, None, None
        if len(options.owner) == len(chosen):
            return *earned, 0, 0.0
        scores = options.scores(scenarios, planned, wanted_products(forecast, planned), chosen, alone=True)
        better = np.maximum.reduceat(scores, options.plainest)
        return *earned, int((better > 0)[options.style_of].sum()), float(better.sum())

    base, base_today, *_ = under({})
    rows = [
        (
            "",
            "As planned",
            "none",
            np.nan,
            "all is as estimated",
            *(gain.today, gain.amount, gain.amount_low, gain.amount_high),
            0,
            0.0,
        )
    ]
    for name, label, direction, value, case in _cases(forecast):
        amounts, usual, changed, replanned = under({name: value})
        amounts = amounts + gain.amount - base.mean()
        earned = (usual + gain.today - base_today, amounts.mean(), *np.quantile(amounts, RANGE))
        setting = "price_sensitivity" if name == "elasticity" else name
        rows.append((setting, label, direction, value, case, *earned, changed, replanned))
    table = pd.DataFrame(rows, columns=list(STRESS["stress"][1]))
    return table.astype({"value": float, "designs_changed": "Int64", "replanning_gain": float})


def _cases(forecast: Forecast) -> Iterator[tuple[str, str, str, float, str]]:
    """Estimates go to the ends of their 90% range, and assumptions as far as `ASSUMPTIONS` says."""
    planning, fit = forecast.planning, forecast.demand_model.demand_fit
    reach = REACH * forecast.products["shared_elasticity_sd"].mean()
    if planning.price_changes == "assumed":
        reach = planning.elasticity / 2
    for direction, value in (
        ("down", max(planning.elasticity - reach, 0.0)),
        ("up", planning.elasticity + reach),
    ):
        if value != planning.elasticity:
            case = f"the elasticity is {value:.1f} and not {planning.elasticity:.1f}"
            yield "elasticity", "Price elasticity", direction, value, case
    values = planning.assumptions.set_index("setting")["value"]
    for entry in ASSUMPTIONS:
        if entry.setting in values:
            moves = entry.moves(values[entry.setting])
        elif entry.setting == "no_purchase_share":
            shares, chances = fit.no_purchase_chances.to_numpy().T
            moves = tuple(np.interp(RANGE, chances.cumsum(), shares).round(2))
        else:
            continue
        for direction, value in zip(("down", "up"), moves, strict=True):
            if value != values.get(entry.setting):
                yield entry.setting, entry.label, direction, value, entry.case.format(entry.spell(value))
