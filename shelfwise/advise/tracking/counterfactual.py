"""What a season's customers would have bought on other terms. docs/method/trials.md has the method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from shelfwise.advise.scenarios.sampling import Responses, felt_ratio
from shelfwise.advise.tracking.followed import DailyTerms
from shelfwise.base.arrays import FloatArray, IntArray
from shelfwise.estimate.demand.curve import price_move, remembered
from shelfwise.formulate.demand import LARGEST_EFFECT, Demand
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.formulate.stock import leftover_worth

_LEAST_KEPT = 0.02


@dataclass(frozen=True, eq=False)
class Lived:
    """The season so far, in T steps within which no terms change, and K draws of how its customers respond.

    Attributes:
        products: the opening plan's, with tonight's estimates.
        starts: the first day of each step.
        items, on_shelf, left: what sold, the share of the time on show, and the stock at the end; (T, n).
        no_purchase: shape (K, 1).
        shares: of the orders on regular terms; (K, n).
        wandering: how far the effect of changed terms has left the model after a week; (K, 1).
    """

    model: Demand
    settings: PlanningSettings
    products: pd.DataFrame
    terms: DailyTerms
    starts: IntArray
    items: FloatArray
    on_shelf: FloatArray
    left: FloatArray
    responses: Responses
    no_purchase: FloatArray
    shares: FloatArray
    wandering: FloatArray

    def appeal(self, terms: DailyTerms) -> FloatArray:
        """What these terms multiply each weight by; (T, K, n)."""
        drawn, curve = self.responses, self.model.curve
        moves = price_move(felt_ratio(terms.ratio, terms.units, self.model.second_unit_value), curve.form)
        # Customers come to the season used to the regular price.
        cuts = moves.clip(0)
        novelty = cuts - remembered(np.pad(cuts, [(1, 0), (0, 0)]), 1, axis=0)[1:]
        novelty = np.add.reduceat(novelty, self.starts) / np.diff(self.starts, append=len(moves))[:, None]
        weeks, steps = (terms.is_changed.cumsum(axis=0) + 3) * terms.is_changed / 7, []
        for day, fresh in zip(self.starts, novelty, strict=True):
            felt = felt_ratio(terms.ratio[day], terms.units[day], drawn.second_unit)
            effect = curve.effect(felt, drawn.elasticity, drawn.rise) + drawn.fading * fresh
            effect += self.wandering * np.sqrt(weeks[day])
            kept = np.where(terms.is_final[day], drawn.kept.clip(_LEAST_KEPT), 1.0)
            steps.append(np.exp(effect.clip(-LARGEST_EFFECT, LARGEST_EFFECT)) * kept)
        return np.array(steps)

    def gain(
        self, appeal: FloatArray, other: DailyTerms, other_appeal: FloatArray, shown: FloatArray
    ) -> FloatArray:
        """What the sales earned beyond what they would have on the `other` terms; (K,).

        Each sale stands for the demand that its appeal implies, and each day off the shelf for the product's usual
        share. On the other terms, that demand is served until the same stock is gone.

        Args:
            appeal: of the terms that were followed.
            shown: the share of the time for which each product would have been on show, stock allowing; (T, n).
        """
        gain, more, saved = np.zeros((3, *self.shares.shape))
        for step, day in enumerate(self.starts):
            (units, margin, used), (_, other_margin, other_used) = (
                self._economics(each, day) for each in (self.terms, other)
            )
            sold = self.items[step] / units
            demand, presence = self._demand(sold, appeal[step], self.on_shelf[step])
            room = ((sold * used + self.left[step] + saved) / other_used).clip(0)
            # What is hidden on both sides sells alike on both, if it sells at all.
            on_show = np.where(shown[step] > 0, shown[step], presence)
            for _ in range(2):
                wanted = demand * other_appeal[step] / self._crowding(other_appeal[step] * presence)
                instead = np.minimum(wanted * on_show, room)
                presence = np.divide(instead, wanted, out=presence, where=wanted > 0)
            gain += sold * margin - instead * other_margin
            more += sold - instead
            saved += sold * used - instead * other_used
        # The sales that only one of the two has come by chance, as Poisson counts do.
        size = (self.products["items_per_order"] * self.products["size_spread"]).to_numpy()
        variance = np.abs(more) @ (size * other_margin**2)
        return gain.sum(axis=1) + np.sqrt(variance) * self._luck

    @cached_property
    def _luck(self) -> FloatArray:
        half = np.random.default_rng(0).standard_normal(len(self.shares) // 2)
        return np.concatenate([half, -half])

    def _crowding(self, weights: FloatArray) -> FloatArray:
        """The logit's denominator, against that of the whole range on regular terms: where buyers move between."""
        return self.no_purchase + (1 - self.no_purchase) * (self.shares * weights).sum(axis=1, keepdims=True)

    def _demand(
        self, sold: FloatArray, appeal: FloatArray, on_shelf: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """On regular terms with everything on show, and the part of it that found its product.

        A product that was to be hidden may sell all the same, since the display is chosen anew each night. Its time on
        show is then unknown, so those sales say nothing of its demand.
        """
        presence = np.tile(on_shelf, (len(appeal), 1))
        usual = self.shares * self.products["items_per_order"].to_numpy()
        for _ in range(2):
            met = sold * self._crowding(appeal * presence) / appeal
            telling = met * (on_shelf > 0)
            traffic = telling.sum(axis=1, keepdims=True) / (usual @ on_shelf).clip(1e-9)[:, None]
            demand = telling + traffic * usual * (1 - on_shelf)
            presence = np.divide(met, demand, out=presence, where=demand > 0)
        return demand, presence

    def _economics(self, terms: DailyTerms, day: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Of one sale: its items, what it earns beyond their worth if left over, and the stock that it uses."""
        products, settings, units = self.products, self.settings, terms.units[day]
        price, back = products["price"].to_numpy(), products["return_rate"].to_numpy() * ~terms.is_final[day]
        worth = leftover_worth(products).to_numpy()
        used = units * (1 - back * settings.resalable_share)
        paid = terms.ratio[day] * price * products["paid_share"].to_numpy()
        return (
            units,
            paid * (1 - back) - back * settings.return_cost_share * price * units - used * worth,
            used,
        )
