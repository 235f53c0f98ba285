"""How sure and how large a gain must be before it is advised. Every value here is our choice: none has a source.

A caution is the number of standard deviations that is taken off a mean gain.
"""

import numpy as np

from shelfwise.advise import thresholds
from shelfwise.base.arrays import BoolArray, FloatArray

# Designs
# A design is no candidate if, at the LP's shadow prices, it loses over this share of what its style takes today.
MOST_LOSS_IN_LP = 0.05

CAUTION = 0.3
# About one chance in ten of a loss. Of a change whose effect still rests much on its prior.
CAUTION_IF_VAGUE = 1.3
# Outside a trial, no plan is advised that loses more often.
MOST_CHANCE_OF_LOSS = 0.2
# A gain under this share of the earnings is nearer the model's own errors, and so has a lower limit.
SMALL_GAIN, MOST_CHANCE_IF_SMALL = 0.05, 1 / 7
# Its changes then have to pass these, the last being none. From the second on, each must bear its whole risk.
CAUTIONS_IF_RISKY = (0.8, 1.3, 1e9)
# Against the last night's advice, so that noise alone does not change it.
CAUTION_AGAINST_ADVICE = 0.5
# A change is also charged for the work of making it: a share of what the product earns, and of what all do.
OWN_CHARGE, COMMON_CHARGE = 0.005, 0.0002
# In a wide range the second is lowered, so that changing every style costs no more than this share.
MOST_COMMON_CHARGES = 0.01
# The revision ends once its moves would add less than this share of what the plan earns.
SETTLED = 1e-4
# Of a finer split into lots, against the best so far.
CAUTION_FOR_LOTS = 1.0

# The LP's search

# Designs that are revised afterwards gain nothing from the LP's last tenth of a percent.
SEARCH_GAP, SEARCH_EFFORT = 0.005, 0.1
# It stops at this share of the gain's standard deviation, if that is a wider gap, up to the widest.
SHARE_OF_DOUBT, WIDEST_GAP = 0.2, 0.02
# The share of that effort which it gets when it only has to supply the bound.
EFFORT_FOR_BOUND = 1 / 16

# The display

# The shares of the estimated substitution that a policy may count on.
SUBSTITUTION_SHARES = (0.25, 0.5, 0.75, 1.0)
# Under this caution, a policy must gain this share of the total, and also beat the more careful ones.
DISPLAY_LEAST_GAIN, DISPLAY_CAUTION = 0.001, 1.0
# A product is called hidden, or held back, if it is on show for less than this share of the time.
HIDDEN, HELD_BACK = 0.05, 0.9

# Proposals in an adopted season

# If the changes that pass the first are not sure enough together, those that pass the second may be.
PROPOSAL_CAUTIONS = (1.0, 2.0)
# As a share of what the plan in force earns.
PROPOSAL_LEAST_GAIN = 0.005
# A rejected style is open again to a change that is sure to gain, and promises this multiple of what was turned down.
REJECTION_OUTWEIGHED = 1.5

# An adopted change counts as in the shop above this chance, and as not applied below the rest of it.
SURELY_APPLIED = 0.9

# Trials

# The lengths and the shares of the styles that are weighed. A shorter trial would show mostly a price's novelty.
TRIAL_DAYS, TRIAL_SHARES = (21, 42, 63), (0.1, 1 / 6, 1 / 4, 1 / 3, 1 / 2)
# In each group.
TRIAL_FEWEST_STYLES = 2
# As a share of what the plan earns.
TRIAL_LEAST_WORTH = 0.005

# What is said of a gain

# As a share of today's practice. A smaller gain is below any error of the model.
NEGLIGIBLE_GAIN = 0.005
# A stress case is named if it leaves less than this share of the gain.
FRAGILE_GAIN = 0.5
# A calibration that is further off gets a warning.
CALIBRATION_TOLERANCE = 0.1

# Scenarios, by what they are drawn for

# The gain, of a plan or a proposal. Every plan has as many, however wide, so that a batch can add them one by one.
GAIN_SCENARIOS = 400
# The others are the most that are drawn; a wide plan gets fewer, down to the fewest.
DESIGN_SCENARIOS, DISPLAY_SCENARIOS, CHANGE_SCENARIOS, DOUBT_SCENARIOS = 160, 96, 160, 48
BUYING_SCENARIOS, STRESS_SCENARIOS, TRACKING_SCENARIOS, EARNED_SCENARIOS = 120, 32, 200, 200
FEWEST_SCENARIOS = 48
# Scenarios × steps × products. Work is limited by counts and not by the clock, so that a seed gives one answer.
MOST_CELLS = 2_500_000
# Steps are made shorter only up to this many, since more scenarios are worth more than shorter steps.
FINER_CELLS = 800_000


# Whether a gain is sure enough to be advised without a trial.


def is_safe(gain: FloatArray | float, chance_of_loss: FloatArray | float, earned: FloatArray) -> BoolArray:
    """`earned` is what the plan earns in each scenario."""
    is_small = gain < thresholds.SMALL_GAIN * np.abs(earned).mean()
    return chance_of_loss <= np.where(
        is_small, thresholds.MOST_CHANCE_IF_SMALL, thresholds.MOST_CHANCE_OF_LOSS
    )
