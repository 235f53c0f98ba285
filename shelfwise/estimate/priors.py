"""What is believed before the sales speak. A value that names no source is our choice.

Each spread is a standard deviation. The defaults of the assumptions that a user can set are in `formulate.settings`.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np


class Effect(NamedTuple):
    """A normal prior on a coefficient of the log weight.

    Attributes:
        present: the chance that there is any effect.
        spread: the scale of the prior on how far products differ in it.
    """

    mean: float
    sd: float
    present: float = 1.0
    spread: float = 0.0

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation, with the chance that there is no effect."""
        mean, sd, present, _ = self
        return present * mean, float(np.sqrt(present * (sd**2 + (1 - present) * mean**2)))

    def narrowed(self, mean: float, sd: float) -> "Effect":
        return Effect(mean, sd, spread=self.spread)


# The paper's logit

# Our choice: the spreads of a utility and of the price sensitivity in the model of all the data, and of a month
# cluster's sensitivity around that. Sensitivities are per typical price, where they are about an elasticity.
POOLED_UTILITY_SD, POOLED_SENSITIVITY_SD, CLUSTER_SENSITIVITY_SD = 5.0, 3.0, 1.0

# Price and promotions

# Source of the mean: 1,851 published elasticities (Bijmolt, van Heerde and Pieters, Journal of Marketing
# Research, 2005). The rest is our choice.
ELASTICITY = Effect(2.62, 1.3, spread=0.5)
# Our choice, as are the next three.
PROMOTION_COLUMN = Effect(0.2, 0.5, spread=0.2)
ADVERTISING = Effect(0.3, 0.4, present=0.7, spread=0.1)
# The user's columns may not hold every sign and mailing that came with a cut.
ADVERTISING_BESIDE_COLUMNS = ADVERTISING._replace(present=0.2)
MARKDOWN = Effect(0.0, 0.4, present=0.5, spread=0.1)
# Our choice: the effect of the price that customers remember, which takes back part of a new price's. Lasting cuts in
# 86 stores moved volume far less than promotions do (Hoch, Drèze and Purk, Journal of Marketing, 1994).
REMEMBERED_PRICE = Effect(-0.9, 0.8, present=0.7)
# Our choice: the days in which the remembered price goes 63% of the way to a new one.
MEMORY_DAYS = 28
# Our choice: what is added to the elasticity above the regular price, since customers may resent a rise.
RISE = Effect(1.5, 1.5)
# Our choice: a rise that was later taken back mostly answered a rush, so its effect may be anything.
PASSING_RISE = Effect(0.0, 5.0)
# Our choice: a promotion that undoes a rise may also win back those who resented it. That says nothing of a new rise.
UNDONE_RISE = Effect(0.0, 1.5)
# Our choice: the least elasticity that a rise is planned on. Prices rebuilt from sales are noisy, which pulls an
# estimate towards 0. That is the safe side for a cut, but would make a rise look free.
LEAST_RISE_ELASTICITY = 1.0
# Our choice: the response is trusted down to this share of the lowest price seen, and beyond that counts this much.
TRUSTED_BELOW_SEEN, BEYOND_PRICES_SEEN = 0.9, 0.5
# Our choice: a price counts as seen if this many order lines were sold at it or below.
LINES_TO_SEE_A_PRICE = 20
# Our choice: no price is changed on a higher elasticity, or if that would multiply a product's weight by more.
HIGHEST_ELASTICITY, HIGHEST_LIFT = 8, 12
# Our choice: the multiples of an effect's `spread` that are tried. Their chances fall off exponentially.
SPREAD_MULTIPLES = np.array([0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0])
# Our choice: a price below this share of the regular one is a cut.
REAL_CUT = 0.97
# Our choice: a cut that lasts longer is a markdown and no promotion.
LONGEST_PROMOTION_DAYS = 35
# Our choice: a price that has moved is not moved further for as long as the season is, within these days. It may be
# an earlier plan's, and it takes twice the days of memory to show what lasts.
DAYS_TO_SETTLE = (56, 182)
# Our choice: a lasting price below this share of the highest so far may come with signs and a place on the sale page.
MARKDOWN_PRICE = 0.85
# Our choice: a response that is linear in the price grows with it, and so is not carried to products over this many
# times the dearest price that has moved.
LINEAR_REACH = 2.0
# Our choice: the linear form makes dear products very elastic, so it must win by this many standard errors.
LINEAR_FORM_LEAD = 1.0
# Our choice: a line of this many times the usual size is a bulk order, and its buyer responds this much less.
BULK_ORDER, BULK_INDIFFERENCE = 5, 0.5

# What counts as evidence

# Our choice: a step in the prices of this share of the products is the whole range's.
WHOLE_RANGE = 0.85
# Our choice: no shop changes all its prices by the first factor, nor lists them the second off its last sales.
UNIT_STEP, TABLE_STEP = 3.0, 1.5
# Our choice: a line at the first multiple of its product's price at the time is something else, such as a pack. So is
# one beyond these multiples of its usual price, the lower of which no clearance reaches.
OTHER_GOOD, OTHER_UNIT = 2.5, (0.05, 8.0)
# Our choice: the weeks that are left out at a time, or a quarter of a short history.
EVENT_WEEKS = 9
# Our choice: each pair is where an estimate starts to rest on a part of the past, and where it wholly does. The part
# holds this share of its evidence, or moves it by so many standard deviations.
SHARE_OF_EVIDENCE, TELLING_SHIFT = (0.55, 0.9), (1.5, 3.0)
# Our choice: the odds that the estimate without that part then has.
FRAGILE_ODDS = 9
# Our choice: an elasticity under the first shows confounding, and one under the second may.
IMPLAUSIBLE_ELASTICITY = (0.25, 0.75)

# Substitution

# Source: 45% of shoppers who miss a product take another (Gruen, Corsten and Bharadwaj, Retail Out-of-Stocks, 2002,
# as others report it).
SUBSTITUTION = 0.45
# Our choice: the sum of that Beta prior's parameters, and what it gains if all products are bought beside others.
SUBSTITUTION_STRENGTH, STRENGTH_OF_BASKETS = 2, 6
# Our choice: what the evidence of promotions, and of absences, may be off by however much data there is. An absence
# is inferred from a silence in the sales, which is noticed more easily when the shop is busy.
SUBSTITUTION_SOURCE_ERRORS = np.array([0.02, 0.15])
# Our choice: the lifts that the total is compared with are estimates too, and may all be off by this share.
LIFT_ERROR = 0.06
# Our choice: the season's no-purchase share is not quite that of the past, in log-odds.
SUBSTITUTION_DRIFT = 0.15
# Our choice, for `approach = "paper"`: sales alone do not show it to the paper's estimator.
PAPERS_NO_PURCHASE = 0.5
# Our choice: how close substitutes are grouped. Price weighs most, as it is those groups that undo a plan that hides.
GROUPINGS = {"none": 0.5, "price": 0.25, "sales": 0.15, "category": 0.1}
# Our choice: the nested logit's 1 − dissimilarity, if there are groups. Each value is as likely as the others.
CLOSENESS = np.linspace(0.2, 0.8, 13)

# Styles and slow sellers

# Our choice: how many of a style's own sales the size curve of the other styles is worth.
SIZE_CURVE_STRENGTH = 12
# Our choice: how many products it takes for a brand, a price band or a category to count half.
LIKE_PRODUCTS = 4
# Our choice: how many of its own order lines the size of, and the price paid in, like products' orders are worth.
LIKE_ORDERS = 1

# Levels and traffic

# Our choice: the variance of a lasting change in a log weight in a week, and the values that the sales choose among.
WEEKLY_DRIFT, WEEKLY_DRIFTS = 0.003, (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1)
# Our choice: the same for a passing change.
WEEKLY_SHOCK, WEEKLY_SHOCKS = 0.01, (0.0, 0.003, 0.01, 0.03, 0.06, 0.12, 0.2, 0.35, 0.6)
# Our choice: the long-run level drifts this many times less. Its distance from the recent one is the trend.
LONG_RUN_SLOWER = 16
# Our choice: how much of the trend, and of last year's seasonal change, is to come.
CARRY_MEAN, CARRY_SD = np.array([0.0, 0.3]), np.array([0.3, 0.3])
# Our choice: the chance that a product breaks with its past in an adopted season, and its log level's spread if so.
BREAK_CHANCE, BREAK_SD = 0.15, 0.6
# Our choice: the error of a forecast of the season's orders, and how many past forecasts that belief is worth.
TRAFFIC_SD, TRAFFIC_STRENGTH = 0.25, 2
# Our choice: how far the log of the growth over last year wanders in four weeks, and the standard errors that a
# steady move must pass before any of it is carried on.
GROWTH_STEP_SD, CLEAR_TREND = 0.06, 1.5
# Our choice: the spread of one day's takings beyond chance, as with the weekday or the weather.
DAILY_SWING = 0.25

# Returns

# Our choice: spread over all the days at risk, this much of a return keeps a band without any from going to −inf.
RETURNS_IN_EVERY_BAND = 0.1
# Our choice: the spreads of the hazard's two coefficients of price. Doubling a price might move the odds by 40%.
RETURN_PRICE_SDS = np.array([0.5, 0.25])
# Our choice, for returns without a date or a sale: the shape of the delay's gamma, and the spread of its log mean.
DELAY_SHAPE, DELAY_SD = 2.0, 0.7
# Our choice: how many sales the rate by price is worth beside a product's own. The sales weigh these.
RETURN_STRENGTHS = np.geomspace(2, 2000, 13)
# Our choice: a category's own factor is shrunk as if this many returns had come just as predicted.
CATEGORY_RETURNS = 20

# Terms that no past export shows

# Our choice: a final sale keeps exp(−deterrence · (UNEASE − log(1 − return rate))) of the demand. At a deterrence of 1
# it loses those who would have sent the product back, and a tenth of the rest. The right to return raised purchases of
# women's shoes by over 50%, and its worth varied much by category (Anderson, Hansen and Simester, Marketing Science,
# 2009).
DETERRENCE, UNEASE = Effect(1.1, 0.55, spread=0.3), 0.1
# Our choice: what a second unit is worth beyond the default of `second_unit_value`, as a share of the price.
SECOND_UNIT = Effect(0.0, 0.15)
# Our choice: how far the log effect of changed terms strays from the model in a week, as customers form habits that
# it lacks. It grows with the root of the time. A plan allows for it on final sales, and in full from this rise up.
RESPONSE_DRIFT, FULL_RISE = 0.02, 0.1
# The signals that only a shop's own changes show well, with their priors.
SELDOM_SEEN = {
    "remembered price": REMEMBERED_PRICE,
    "rise": RISE,
    "final sale": DETERRENCE,
    "second unit": SECOND_UNIT,
}


def seldom_seen(shared: Mapping[str, Mapping[str, float]]) -> dict[str, Effect]:
    """With the `mean` and `sd` that a batch's other categories gave for some."""
    return {
        name: prior.narrowed(**shared[name]) if name in shared else prior
        for name, prior in SELDOM_SEEN.items()
    }


# Whether an adopted change is in the shop

# Our choice: the chance that a shop makes or undoes a change on a day when it was not asked to.
CHANGE_OF_MIND = 0.002
# Our choice: the log odds that one line gives for the price at which it sold.
SIGN_OF_A_LINE = 2.5
# Our choice: the share of the usual returns that a final sale still has, and of the usual sales that hiding leaves.
STILL_SEEN = 0.05

# Assumptions that the user has not set

# Our choice: the spread of the log of an assumed stock, for all products together and for each alone.
STOCK_SD, OWN_STOCK_SD = 0.35, 0.25
# Our choice: that of `resalable_share`, in log-odds.
ODDS_SD = 0.6
# Our choice: that of an assumed unit cost, as a share of the price.
COST_SD = 0.08
# Our choice: the unit costs, as shares of the price, at which a change must pay where no costs are given.
ORDINARY_COSTS = (0.3, 0.7)
# Our choice: an assumed stock is at least the expected sales and this many of their standard deviations.
SAFETY_STOCK = 2
# Our choice, for the opening buy alone: if leftovers kept their whole cost, no buy could be too large.
BUYING_SALVAGE_SHARE = 0.5

# When the sales outweigh the prior

# Our choice: the standard errors below which the elasticity, and the no-purchase share, count as estimated.
KNOWN_ELASTICITY, KNOWN_SUBSTITUTION = 0.65, 0.2
# Our choice: up to this one the elasticity is vague. The sales have then taken a quarter off the variance of its prior.
VAGUE_ELASTICITY = 1.15
# Our choice: a rise, a final sale or a pair counts as untried while this share of its prior's spread is left.
UNTRIED = 0.6

# Between the categories of a batch

# Our choice: how far a shop's categories may differ in elasticity, and the scale of the half-normal prior on that.
# For another coefficient they are scaled by the spread of its prior.
CATEGORY_SPREADS, CATEGORY_SPREAD_SCALE = np.linspace(0.2, 4.0, 77), 0.95
# Our choice: what the others foretell is used if it is narrower than this share of the default prior, and the
# category's own sales are within this many standard deviations of it.
SHARED_WIDTH, ODD_CATEGORY = 0.75, 2.5
# Our choice: a plan is made again for a new prior if that moves its elasticity by this many standard deviations, or
# changes that deviation by this share.
MATERIAL_SHIFT, MATERIAL_WIDTH = 0.25, 0.2
