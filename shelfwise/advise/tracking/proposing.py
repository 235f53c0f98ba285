"""Proposes a change to the plan in force, where that is clearly worth it."""

from shelfwise.advise import thresholds
from shelfwise.advise.decision.display import choose_policy
from shelfwise.advise.decision.options import Options
from shelfwise.advise.decision.revision import lots_among, revise_designs
from shelfwise.advise.gain.measuring import gain_scenarios, measure_gain
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import roll_out_policy
from shelfwise.base.arrays import Tables
from shelfwise.model.policy.policy import MarginPolicy


def propose(forecast: Forecast, in_force: MarginPolicy) -> tuple[MarginPolicy, Tables] | None:
    """The policy under the new designs, and the `proposal_gain` table: its gain over the plan in force.

    The gain is measured on scenarios that the change was not chosen on, and its whole 90% range must be above 0.
    """
    held, options = dict(in_force.designs), Options(forecast)
    if not options.keeps_caps(options.among(held), lots_among(held)):
        return None
    for caution in thresholds.PROPOSAL_CAUTIONS:
        designs = revise_designs(forecast, held, held, caution).designs
        if designs == held:
            break
        both = forecast.with_only(designs, held)
        policy, scenarios = choose_policy(both, designs), gain_scenarios(both)
        changed, kept = (roll_out_policy(both, scenarios, each) for each in (policy, in_force))
        gain, draws = measure_gain(both, scenarios, changed, kept)
        if gain.amount_low > 0 and gain.amount > thresholds.PROPOSAL_LEAST_GAIN * abs(gain.today):
            return policy, {"proposal_gain": gain.to_table(), "proposal_draws": draws}
    return None
