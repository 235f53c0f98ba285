"""Designs change only where that is clearly worth it: from one night's advice to the next, and in mid-season."""

from shelfwise.base.arrays import Tables
from shelfwise.decision.appraising import gain_tables
from shelfwise.decision.display import choose_policy
from shelfwise.decision.futures import MEASURING
from shelfwise.decision.playing import play_policy
from shelfwise.decision.prospects import Prospects
from shelfwise.decision.revision import Options, revise_designs
from shelfwise.domain.problem import Designs
from shelfwise.offering.policy import MarginPolicy

_FUTURES = 400
# If the changes that pass the first are not sure enough together, those that pass the second may be.
_CAUTIONS = (1.0, 2.0)
_CAUTION_AGAINST_ADVICE = 0.5
_LEAST_GAIN = 0.005


def keep_advice(prospects: Prospects, solved: Designs, last_advice: Designs) -> Designs:
    """Revises the last advice if there is any that the rules still allow, and else the LP's designs."""
    options = Options(prospects)
    kept, lots = options.among(last_advice), _lots(solved)
    if not last_advice or not options.keeps_caps(kept, lots):
        return revise_designs(prospects, solved)
    return revise_designs(prospects, options.designs(kept, lots), last_advice, _CAUTION_AGAINST_ADVICE)


def can_keep_advice(prospects: Prospects, last_advice: Designs) -> bool:
    """Whether `keep_advice` would take nothing from the LP's designs."""
    options, problem = Options(prospects), prospects.planning.problem
    has_lots = any(problem.rules.most_designs(code) > 1 for code in problem.products)
    return not has_lots and options.keeps_caps(options.among(last_advice), {})


def _lots(designs: Designs) -> Designs:
    return {code: named for code, named in designs.items() if not isinstance(named, str)}


def propose(prospects: Prospects, in_force: MarginPolicy) -> tuple[MarginPolicy, Tables] | None:
    """The policy under the new designs, and the `proposal_gain` table: its gain over the plan in force.

    The gain is measured on futures that the change was not chosen on, and its whole 90% range must be above 0.
    """
    held, options = dict(in_force.designs), Options(prospects)
    if not options.keeps_caps(options.among(held), _lots(held)):
        return None
    for caution in _CAUTIONS:
        designs = revise_designs(prospects, held, held, caution)
        if designs == held:
            break
        policy, futures = choose_policy(prospects, designs), prospects.draw(MEASURING, _FUTURES)
        changed, kept = (play_policy(prospects, futures, each) for each in (policy, in_force))
        gain, draws = gain_tables(prospects, futures, changed, kept)
        if gain.at[0, "amount_low"] > 0 and gain.at[0, "amount"] > _LEAST_GAIN * abs(gain.at[0, "today"]):
            return policy, {"proposal_gain": gain, "proposal_draws": draws}
    return None
