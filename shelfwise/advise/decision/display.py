"""Chooses how far the display policy may count on customers substituting."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shelfwise.advise import thresholds
from shelfwise.advise.scenarios.arrays import CHOOSING, FEWEST_STEPS, Scenarios
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import Rollout, roll_out_policy, time_on_show
from shelfwise.advise.scenarios.sampling import draw_scenarios
from shelfwise.advise.thresholds import is_safe
from shelfwise.base.arrays import FloatArray
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Designs


def choose_policy(forecast: Forecast, designs: Designs) -> MarginPolicy:
    """The policy that the run recommends for these designs."""
    scenarios = draw_scenarios(forecast, CHOOSING, thresholds.DISPLAY_SCENARIOS)
    return replace(best_display(forecast, scenarios, designs, "best")[0], method="best")


def keeping_on_show(forecast: Forecast, policy: MarginPolicy, products: Sequence[str]) -> MarginPolicy:
    """The policy, counting on only so much substitution that it holds none of these products back."""
    if not len(products) or policy.by_popularity:
        return policy
    scenarios = draw_scenarios(forecast, CHOOSING, thresholds.DISPLAY_SCENARIOS, FEWEST_STEPS)
    show_all, is_kept = forecast.policy(policy.designs, "show-all"), forecast.products.index.isin(products)

    def shown(policy: MarginPolicy) -> FloatArray:
        return time_on_show(forecast, scenarios, roll_out_policy(forecast, scenarios, policy))[is_kept]

    needed = thresholds.HELD_BACK * shown(show_all)
    levels = sorted(each for each in (0.0, *thresholds.SUBSTITUTION_SHARES) if each <= policy.switching)
    candidates = (replace(policy, switching=level) for level in reversed(levels))
    return next(
        (each for each in candidates if (shown(each) >= needed).all()),
        replace(show_all, method=policy.method),
    )


def best_display(
    forecast: Forecast, scenarios: Scenarios, designs: Designs, method: str
) -> tuple[MarginPolicy, Rollout]:
    """Showing everything, unless `method`, at some share of the estimated substitution, clearly beats that."""
    show_all = forecast.policy(designs, "show-all")
    on_sale, candidates = show_all.problem, []
    if (on_sale.revenue <= 0).any():
        candidates.append(replace(forecast.policy(designs, "myopic"), switching=0.0))
    levels = list(thresholds.SUBSTITUTION_SHARES) if forecast.planning.substitution != "unsupported" else []
    has_choice = len(on_sale.offers) > len(on_sale.products) or on_sale.quotas
    if has_choice or on_sale.max_assortment_size or on_sale.space_budget:
        levels.insert(0, 0.0)
    if levels:
        built = forecast.policy(designs, method)
        candidates += [replace(built, switching=level) for level in levels]
    best = show_all, roll_out_policy(forecast, scenarios, show_all)
    baseline = best[1].earned
    least = thresholds.DISPLAY_LEAST_GAIN * np.abs(baseline).mean()
    for policy in [] if forecast.planning.has_holdout else candidates:
        rollout = roll_out_policy(forecast, scenarios, policy)
        gain = rollout.earned - baseline
        is_clear = _cautious(gain) > least and is_safe(gain.mean(), (gain < 0).mean(), baseline)
        # Or else doubtful products would be hidden on the strength of the sure ones.
        if is_clear and _cautious(rollout.earned - best[1].earned) > 0:
            best = policy, rollout
    return best


def _cautious(gain: FloatArray) -> float:
    return float(gain.mean() - thresholds.DISPLAY_CAUTION * gain.std())
