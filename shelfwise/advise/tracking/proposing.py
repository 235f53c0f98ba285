"""Proposes a change to the plan in force, where that is clearly worth it."""

from shelfwise.advise import thresholds
from shelfwise.advise.decision.display import choose_policy
from shelfwise.advise.decision.revision import Options, lots_among, revise_designs
from shelfwise.advise.gain.measuring import gain_tables
from shelfwise.advise.scenarios.arrays import MEASURING
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import roll_out_policy
from shelfwise.advise.scenarios.sampling import draw_scenarios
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
        designs = revise_designs(forecast, held, held, caution)
        if designs == held:
            break
        policy, scenarios = (
            choose_policy(forecast, designs),
            draw_scenarios(forecast, MEASURING, thresholds.GAIN_SCENARIOS),
        )
        changed, kept = (roll_out_policy(forecast, scenarios, each) for each in (policy, in_force))
        gain, draws = gain_tables(forecast, scenarios, changed, kept)
        if gain.at[0, "amount_low"] > 0 and gain.at[0, "amount"] > thresholds.PROPOSAL_LEAST_GAIN * abs(
            gain.at[0, "today"]
        ):
            return policy, {"proposal_gain": gain, "proposal_draws": draws}
    return None
