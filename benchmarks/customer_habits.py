"""Habits of generated customers that shelfwise does not model.

The parameters were fixed before shelfwise was run on them. Do not tune them: add a habit instead.
"""

from typing import Protocol

import numpy as np


class Customers(Protocol):
    def __init__(self, price: np.ndarray, rng: np.random.Generator) -> None: ...

    def respond(
        self, habit: np.ndarray, price: np.ndarray, is_final: np.ndarray, /
    ) -> tuple[np.ndarray, np.ndarray]:
        """By style: today's demand over the usual, and tomorrow's habit, which starts at 0."""


class Stockpilers:
    """They fill a pantry on a cut, and stay away until it is used. They notice round prices, and not small cuts."""

    UNNOTICED_CUT = 0.07
    NEW_USE = 1.8  # lasting lift for each unit of a cut beyond that
    PANTRY_DAYS = 60  # days of use laid in for each unit of it: two weeks at 30% off
    FILLING_RATE = 0.1  # share of the pantry's free room that is filled in a day
    LIVING_OFF_PANTRY = 0.6  # share of buyers who have one to live off
    RISE_LOSS = 1.0  # buyers lost for each unit of a rise
    ROUND_PRICE, ROUND_PRICE_LOSS = 5, 0.15
    FINAL_SALE_LOSS = (0.04, 0.2)  # the range over styles, whatever their price or returns

    def __init__(self, price: np.ndarray, rng: np.random.Generator) -> None:
        self.usual_price = price
        self.keenness = rng.uniform(0.75, 1.25, len(price))
        self.final_sale_loss = rng.uniform(*self.FINAL_SALE_LOSS, len(price))

    def respond(
        self, pantry: np.ndarray, price: np.ndarray, is_final: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Today's demand over the usual, and tomorrow's pantry in days of use."""
        change = price / self.usual_price - 1
        cut = self.keenness * np.maximum(-change - self.UNNOTICED_CUT, 0)
        is_past_round = price // self.ROUND_PRICE > self.usual_price // self.ROUND_PRICE
        use = np.maximum(1 + self.NEW_USE * cut - self.RISE_LOSS * self.keenness * np.maximum(change, 0), 0)
        use *= (1 - self.ROUND_PRICE_LOSS * is_past_round) * (1 - self.final_sale_loss * is_final)
        room = self.PANTRY_DAYS * cut - pantry
        laid_in = np.where(
            room > 0, self.FILLING_RATE * room, np.maximum(room, -self.LIVING_OFF_PANTRY * use)
        )
        return use + laid_in, pantry + laid_in


class Regulars:
    """They put up with a rise or a final sale at first, and drift off week by week. Dear final sales put off most."""

    REGULAR_SHARE = 0.65  # of the usual demand; passers-by make the rest, and react at once
    PASSING_CUT_LIFT, REGULAR_CUT_LIFT = 4.5, 0.8  # for each unit of a cut
    PASSING_RISE_LOSS, REGULAR_RISE_LOSS = 1.2, 3.5  # for each unit of a rise, in the end
    HALF_LOST_AT = 70.0  # the price at which a final sale loses half of the regulars in the end
    PASSING_WARINESS = 0.4  # what it loses of passers-by, over what it loses of regulars
    DAYS_TO_LEAVE, DAYS_TO_RETURN = 70, 140  # at an even pace

    def __init__(self, price: np.ndarray, rng: np.random.Generator) -> None:
        self.usual_price = price
        self.keenness = rng.uniform(0.75, 1.25, len(price))

    def respond(
        self, gone: np.ndarray, price: np.ndarray, is_final: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Today's demand over the usual, and the share of regulars who are gone tomorrow."""
        change = self.keenness * (price / self.usual_price - 1)
        cut, rise = np.maximum(-change, 0), np.maximum(change, 0)
        wary = is_final * price / (price + self.HALF_LOST_AT)
        passing = np.maximum(1 + self.PASSING_CUT_LIFT * cut - self.PASSING_RISE_LOSS * rise, 0)
        passing *= 1 - self.PASSING_WARINESS * wary
        regular = (1 - gone) * (1 + self.REGULAR_CUT_LIFT * cut)
        put_off = 1 - np.maximum(1 - self.REGULAR_RISE_LOSS * rise, 0) * (1 - wary)
        leaving = np.clip(put_off - gone, -1 / self.DAYS_TO_RETURN, put_off / self.DAYS_TO_LEAVE)
        return self.REGULAR_SHARE * regular + (1 - self.REGULAR_SHARE) * passing, gone + leaving


class Sceptics:
    """A deep cut makes them doubt the goods, and so does a long sale. Some styles must be tried on, and others not."""

    CUT_LIFT, BEST_CUT = 5.0, 0.3  # the lift for each unit of a small cut, and the cut beyond which it falls
    STALE_AFTER, STALE_LOSS = 28, 0.008  # days on sale, and the buyers lost for each day beyond them
    UNNOTICED_RISE, RISE_LOSS = 0.03, 4.0
    MUST_FIT, FINAL_SALE_LOSS = 0.5, (0.08, 0.65)  # the share of styles, and the loss without and with that

    def __init__(self, price: np.ndarray, rng: np.random.Generator) -> None:
        self.usual_price = price
        self.keenness = rng.uniform(0.75, 1.25, len(price))
        self.final_sale_loss = np.take(self.FINAL_SALE_LOSS, 1 * (rng.random(len(price)) < self.MUST_FIT))

    def respond(
        self, days_on_sale: np.ndarray, price: np.ndarray, is_final: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Today's demand over the usual, and the days on sale that they remember tomorrow."""
        change = price / self.usual_price - 1
        cut, rise = np.maximum(-change, 0), np.maximum(change - self.UNNOTICED_RISE, 0)
        demand = 1 + self.keenness * (
            self.CUT_LIFT * cut * (1 - cut / (2 * self.BEST_CUT)) - self.RISE_LOSS * rise
        )
        demand *= np.maximum(1 - self.STALE_LOSS * np.maximum(days_on_sale - self.STALE_AFTER, 0), 0.5)
        remembered = np.maximum(days_on_sale + np.where(cut > 0.01, 1, -2), 0)
        return np.maximum(demand, 0) * (1 - self.final_sale_loss * is_final), remembered


class Comparers:
    """They compare with a rival, who matches a cut after three weeks. Final sales hurt the name of the whole shop."""

    RIVAL_PRICE = (0.97, 1.15)  # the range over styles, as a multiple of the usual price
    INDIFFERENCE = 0.08  # the price gap at which the odds of buying here change by a factor of e
    LOYAL_SHARE, NEW_USE = (
        0.5,
        0.8,
    )  # of the usual demand, and the lift for each unit of a cut that is matched
    DAYS_TO_MATCH = 21
    FINAL_SALE_LOSS, NAME_LOSS = 0.2, 0.15  # of the style itself, and of all if all are on final sale

    def __init__(self, price: np.ndarray, rng: np.random.Generator) -> None:
        self.usual_price = price
        self.rival = rng.uniform(*self.RIVAL_PRICE, len(price))

    def _won(self, gap: np.ndarray) -> np.ndarray:
        return 1 / (1 + np.exp(-gap / self.INDIFFERENCE))

    def respond(
        self, days_cut: np.ndarray, price: np.ndarray, is_final: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Today's demand over the usual, and the days for which the rival has seen a cut tomorrow."""
        ratio = price / self.usual_price
        rival = self.rival * np.where(days_cut >= self.DAYS_TO_MATCH, np.minimum(ratio, 1), 1)
        won = self._won(rival - ratio) / self._won(self.rival - 1)
        demand = (self.LOYAL_SHARE + (1 - self.LOYAL_SHARE) * won) * (1 + self.NEW_USE * (1 - ratio))
        demand *= (1 - self.FINAL_SALE_LOSS * is_final) * (1 - self.NAME_LOSS * is_final.mean())
        return demand, (days_cut + 1) * (ratio < 0.99)


class Waiters:
    """Sales teach them to wait for the next, on every style. They count money and not percent, and take a final sale
    as fair only on a bargain."""

    LIFT_PER_SAVING, LOSS_PER_EXTRA = 0.12, 0.09  # for each unit of money
    MOST_LIFT, DAYS_TO_LEARN = 2.5, 50
    WAITING_LOSS = 0.5  # of the demand at full price, if the whole range has long been on sale
    FINAL_SALE_LOSS, ON_A_BARGAIN = 0.35, 0.1

    def __init__(self, price: np.ndarray, rng: np.random.Generator) -> None:
        self.usual_price = price
        self.keenness = rng.uniform(0.75, 1.25, len(price))

    def respond(
        self, expecting: np.ndarray, price: np.ndarray, is_final: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Today's demand over the usual, and how far they expect each style to be on sale tomorrow."""
        saving = self.keenness * (self.usual_price - price)
        is_bargain = price < 0.95 * self.usual_price
        demand = np.where(
            saving > 0,
            np.minimum(1 + self.LIFT_PER_SAVING * saving, self.MOST_LIFT),
            np.exp(self.LOSS_PER_EXTRA * saving.clip(max=0)),
        )
        demand *= 1 - self.WAITING_LOSS * expecting.mean() * ~is_bargain
        demand *= 1 - is_final * np.where(is_bargain, self.ON_A_BARGAIN, self.FINAL_SALE_LOSS)
        return demand, expecting + (is_bargain - expecting) / self.DAYS_TO_LEARN


class Followers:
    """They buy what others have been buying, so any change feeds on itself. A small rise passes for quality."""

    ELASTICITY, HARMLESS_RISE = 1.6, 0.04
    FOLLOWING, DAYS_TO_SPREAD = 0.45, 30  # the share of a lasting change in sales that is added to it
    FINAL_SALE_LOSS = (0.1, 0.3)  # the range over styles

    def __init__(self, price: np.ndarray, rng: np.random.Generator) -> None:
        self.usual_price = price
        self.keenness = rng.uniform(0.75, 1.25, len(price))
        self.final_sale_loss = rng.uniform(*self.FINAL_SALE_LOSS, len(price))

    def respond(
        self, talk: np.ndarray, price: np.ndarray, is_final: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Today's demand over the usual, and the log of the sales that they have heard of tomorrow."""
        change = np.log(price / self.usual_price)
        felt = change - change.clip(0, self.HARMLESS_RISE)
        effect = np.log1p(-self.final_sale_loss * is_final) - self.ELASTICITY * self.keenness * felt
        effect += self.FOLLOWING * talk
        return np.exp(effect), talk + (effect - talk) / self.DAYS_TO_SPREAD
