"""Holds a plan to a small chance of a loss."""

import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.decision.display import choose_policy
from shelfwise.advise.decision.options import Options
from shelfwise.advise.decision.revision import Revision, lots_among, revise_designs
from shelfwise.advise.decision.safety import is_safe
from shelfwise.advise.gain.measuring import gain_scenarios, measure_gain
from shelfwise.advise.gain.result import Gain
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import roll_out_policy
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Designs


def gain_over(
    forecast: Forecast, designs: Designs, other: MarginPolicy | Designs
) -> tuple[Gain, pd.DataFrame]:
    """On scenarios that the designs were not chosen on, each plan with its own best display."""
    both = forecast.with_only(designs, other.designs if isinstance(other, MarginPolicy) else other)
    policies = (
        choose_policy(both, designs),
        other if isinstance(other, MarginPolicy) else choose_policy(both, other),
    )
    scenarios = gain_scenarios(both)
    return measure_gain(both, scenarios, *(roll_out_policy(both, scenarios, each) for each in policies))


def made_safe(forecast: Forecast, revision: Revision, anchor: Designs | None = None) -> Revision:
    """With fewer and surer changes from `anchor`, or from today's practice, until a loss is unlikely."""
    options, anchor = Options(forecast), anchor or {}
    for tries, caution in enumerate(thresholds.CAUTIONS_IF_RISKY):
        kept = options.designs(options.among(anchor), lots_among(revision.designs))
        if revision.designs == kept or not options.keeps_caps(options.among(anchor), lots_among(kept)):
            break
        gain, _ = gain_over(forecast, revision.designs, kept)
        if is_safe(gain.amount, gain.chance_of_loss, revision.rollout.earned):
            break
        revision = revise_designs(forecast, kept if tries else revision.designs, kept, caution, tries > 0)
    return revision
