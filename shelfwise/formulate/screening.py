"""Takes off each style's menu the price changes that cannot be judged, or that no merchant would want."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.text import listing, number
from shelfwise.estimate import priors
from shelfwise.formulate.assembly import LEAST_FELT, SeasonInputs
from shelfwise.formulate.demand import responds
from shelfwise.formulate.menu import DEEPEST_MARKDOWN, TODAY, Design, without_price_choice
from shelfwise.formulate.products import net_prices, recent_moves
from shelfwise.formulate.stock import cost_share, leftover_worth

# Fuel and other goods may be counted in thousandths, whose price no tag or import file can show.
_LOWEST_TO_REPRICE = 0.05
# A cut and a rise that are large enough to show in a few weeks.
_TELLING_STEPS = (0.2, -0.1)


@dataclass(frozen=True, eq=False)
class Caution:
    """What a plan that is revised over the scenarios also heeds. Without costs, it guards an ordinary margin.

    Attributes:
        may_try: whether a trial may be advised, for which a cut and a rise stay although the sales cannot judge them.
        charged: the past's shelf prices, days × products. A price that has just moved goes no further.
    """

    may_try: bool = False
    charged: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Screen:
    """Arrays are by product. What holds for one size of a style holds for all."""

    inputs: SeasonInputs
    caution: Caution | None = None

    @property
    def may_try(self) -> bool:
        return bool(self.caution and self.caution.may_try)

    def designs(self) -> dict[str, list[Design]]:
        """A design that the rules leave as a product's only price stays, whatever it is."""
        model, settings = self.inputs.demand_model, self.inputs.settings
        menus = {tuple(designs) for designs in self.inputs.designs.values()}
        passes = {design: self._passes(design) for design in set().union(*menus)}
        is_judged = self._for_all_sizes(self._is_known.any(axis=1) & ~self._is_tiny & ~self._is_absurd)
        # A sensitivity of 0 is cautious for a discount, but would let a dear pair lose no customer.
        takes_pairs = self._for_all_sizes(self._is_known.all(axis=1)) | (
            settings.second_unit_price <= model.second_unit_value
        )
        is_unseen = (self.may_try or model.knows_rise) and not (
            self._guards_margin or settings.price_setting or self._is_known.any()
        )
        can_try = self._for_all_sizes(~self._is_tiny) & is_unseen
        chosen = {}
        for row, (code, designs) in enumerate(self.inputs.designs.items()):
            if not model.hazard_fit.totals.returns:
                designs = [design for design in designs if design.returnable] or designs
            kept = [
                each for each in designs if passes[each][row] and (takes_pairs[row] or not each.is_bundle)
            ]
            chosen[code] = kept if kept and is_judged[row] else without_price_choice(designs)
            if can_try[row] and not is_judged[row] and chosen[code][0].price_terms == TODAY.price_terms:
                chosen[code] = chosen[code] + _steps_to_try(kept)
        return chosen

    def worth_of_costs(self) -> tuple[float, float]:
        """Roughly the least and the most that price changes would add to the margin, over the ordinary costs."""
        products, model = self._products, self.inputs.demand_model
        if not (self._guards_margin and self._is_known.any()):
            return np.nan, np.nan
        prices = {design for designs in self.inputs.designs.values() for design in designs}
        prices = {
            each for each in prices if each.returnable and len(each.discounts) == 1 and not each.is_bundle
        }
        orders, takings = (
            products["expected_orders"].to_numpy(),
            net_prices(products) * products["items_per_order"],
        )
        stock = np.where(products["stock_given"] & ~products["restocked"], products["stock_orders"], np.inf)
        leave, shares = model.no_purchase_share, []
        for cost in np.linspace(*priors.ORDINARY_COSTS, 3):
            salvage, today = (
                cost * np.where(products["written_down"], self.inputs.settings.salvage_share, 1.0),
                np.minimum(orders, stock),
            )
            best = today * (1 - salvage)
            for design in prices:
                # As if the other products changed alike, which leaves each the fewest customers to win.
                lift = self._lift(design)
                sales = np.minimum(orders * lift / np.maximum(leave + (1 - leave) * lift, 1), stock)
                is_open = self._within_reach(design) & ~self._is_absurd
                best = np.maximum(best, is_open * sales * (1 - design.discounts[0] - salvage))
            shares.append(takings @ (best - today * (1 - salvage)) / max(takings @ today * (1 - cost), 1e-9))
        return min(shares), max(shares)

    def warnings(self) -> list[Finding]:
        return [
            *self._absurd_warnings(),
            *self._unknown_warnings(),
            *self._tiny_price_warnings(),
            *self._cut_warnings(),
        ]

    @cached_property
    def _products(self) -> pd.DataFrame:
        return self.inputs.products

    @cached_property
    def _guards_margin(self) -> bool:
        """Without costs, revenue is maximised. The paper does no more than that."""
        return bool(self.caution) and cost_share(self._products, self.inputs.settings) is None

    @cached_property
    def _is_known(self) -> BoolArray:
        """Products × months."""
        price = self._products["price"]
        return np.column_stack([responds(month, price) for month in self.inputs.demand.itertuples()])

    @cached_property
    def _is_tiny(self) -> BoolArray:
        return (self._products["price"] < _LOWEST_TO_REPRICE).to_numpy()

    @cached_property
    def _moved(self) -> FloatArray:
        if not self.caution or self.caution.charged is None:
            return np.zeros(len(self._products))
        return recent_moves(
            self._products["price"], self.caution.charged, self.inputs.settings.days
        ).to_numpy()

    @cached_property
    def _elasticities(self) -> FloatArray:
        return np.log(self._lift(Design((0.01,)))) / 0.01 * self._is_known.any(axis=1)

    @cached_property
    def _is_absurd(self) -> BoolArray:
        """A figure that is absurd for most of the money is not believed for the rest either."""
        takings = self._products["price"] * self._products["expected_orders"] + 1e-12
        highest = np.maximum(self._elasticities, np.average(self._elasticities, weights=takings))
        return ~self._for_all_sizes(highest <= priors.HIGHEST_ELASTICITY)

    def _for_all_sizes(self, holds: BoolArray | np.bool_) -> BoolArray:
        return (np.bincount(self.inputs.style_of, ~holds) == 0)[self.inputs.style_of]

    def _lift(self, design: Design) -> FloatArray:
        """What its lowest price multiplies the weight by, in the month where that is most."""
        second = (design.units - 1) * self.inputs.demand_model.second_unit_value
        return self._lift_at(max(design.lowest_price - second, LEAST_FELT * design.lowest_price))

    @cached_property
    def _lift_at(self) -> Callable[[float], FloatArray]:
        model, price = self.inputs.demand_model, self._products["price"]
        months = list(self.inputs.demand.drop_duplicates(["price_sensitivity", "price_ceiling"]).itertuples())

        def weights(ratio: float) -> FloatArray:
            return np.array([model.weights(month, price, ratio * price) for month in months]).clip(1e-300)

        today = weights(1.0)
        return cache(lambda ratio: (weights(ratio) / today).max(axis=0))

    def _passes(self, design: Design) -> BoolArray:
        if design.price_terms == TODAY.price_terms:
            return np.ones(len(self._products), dtype=bool)
        passes = self._within_reach(design) & self._above_floor(design)
        passes &= self._moved * (design.lowest_price - design.units) <= 0
        if self._guards_margin and len(design.discounts) == 1:
            passes &= self._keeps_ordinary_margin(design)
        return self._for_all_sizes(passes)

    def _within_reach(self, design: Design) -> BoolArray:
        """The default ladder ends at about half of the compare-at price, and raises nothing that is marked down."""
        is_plausible, markdown = (
            self._lift(design) <= priors.HIGHEST_LIFT,
            self._products["markdown"].to_numpy(),
        )
        if self.inputs.settings.discounts is not None:
            return is_plausible
        ratio = design.lowest_price / design.units
        return is_plausible & (
            (markdown == 0) | ((ratio < 1) & ((1 - markdown) * ratio >= 1 - DEEPEST_MARKDOWN))
        )

    def _above_floor(self, design: Design) -> BoolArray:
        products, floor = self._products, self.inputs.settings.margin_floor
        if design.lowest_price > design.units:
            return np.ones(len(products), dtype=bool)
        if floor is None and not leftover_worth(products).any():
            return np.ones(len(products), dtype=bool)
        tags = [self.inputs.tag(price, design, max(design.discounts)) for price in products["price"].tolist()]
        kept = (net_prices(products) / products["price"]).to_numpy()
        price = np.array(tags) * kept / design.units + 1e-9
        if floor is None:
            return (price >= np.minimum(products["unit_cost"], leftover_worth(products))).to_numpy()
        return (price * (1 - floor) >= products["unit_cost"]).to_numpy()

    def _keeps_ordinary_margin(self, design: Design) -> BoolArray:
        """What a change must do even at its best. The revision tests those that pass, with stock and substitution."""
        products, lift, ratio = self._products, self._lift(design), design.lowest_price
        if design.discounts[0] < 0:
            can_sell_out = (products["stock_given"] & ~products["restocked"]).to_numpy()
            model = self.inputs.demand_model
            lost = 1.0 if model.substitution == "unsupported" else model.no_purchase_share
            return can_sell_out | (lift**lost * ratio > 1 + 1e-9)
        kept = np.where(products["written_down"], self.inputs.settings.salvage_share, 1.0)
        worth = np.where(
            products["salvage_given"],
            products["salvage"] / net_prices(products),
            priors.ORDINARY_COSTS[1] * kept,
        )
        return np.asarray(lift * (ratio - design.units * worth) > 1 - worth)

    @cached_property
    def _is_repriced(self) -> BoolArray:
        """Whether the menu and the rules offer any other price than today's."""
        menus = self.inputs.designs.values()
        return np.array([any(each.price_terms != TODAY.price_terms for each in menu) for menu in menus])

    def _absurd_warnings(self) -> list[Finding]:
        if not (is_absurd := self._is_absurd & self._is_repriced).any():
            return []
        settings, codes = self.inputs.settings, self._products.index[is_absurd]
        source, remedy = "The sales give", "Check their prices, or set planning.elasticity."
        if settings.price_sensitivity is not None:
            source = "planning.price_sensitivity is per unit of money, and gives"
            remedy = "Set planning.elasticity in its place: it is usually from 1 to 4."
        elif settings.elasticity is not None:
            source, remedy = "planning.elasticity gives", "It is usually from 1 to 4."
        return [
            Finding(
                "absurd_elasticity",
                Severity.SERIOUS,
                f"{source} an elasticity of up to {number(self._elasticities.max(), 1)}. Over "
                f"{priors.HIGHEST_ELASTICITY} is not believed, so no change of price is recommended for "
                f"{'any product' if is_absurd.all() else listing(codes)}. {remedy}",
            )
        ]

    def _cut_warnings(self) -> list[Finding]:
        if not (names := listing(self._products.index[(self._moved < 0) & self._is_repriced])):
            return []
        return [
            Finding(
                "cut_lately",
                Severity.SERIOUS,
                f"The price of {names} was cut lately, and is not cut again until that has had its time. "
                "To plan from the price before, give that one in planning.stock_table.",
            )
        ]

    def _tiny_price_warnings(self) -> list[Finding]:
        if not (names := listing(self._products.index[self._is_tiny])):
            return []
        return [
            Finding(
                "tiny_price",
                Severity.NOTE,
                f"One unit of {names} costs under {_LOWEST_TO_REPRICE}, so no change of its price is recommended. "
                "If it is sold by weight or volume, export its quantities in the unit that the price tag names.",
            )
        ]

    def _unknown_warnings(self) -> list[Finding]:
        """Says where the menu has price changes and the sales cannot judge them."""
        inputs, settings = self.inputs, self.inputs.settings
        if not self._is_repriced.any():
            return []
        unknown = inputs.demand[inputs.demand["price_sensitivity"] == 0]
        unjudged = self._products.index[self._is_repriced & ~self._is_known.any(axis=1)]
        clusters = inputs.demand_model.choice_fit.clusters
        is_exact = inputs.demand_model.fit is None
        cause = "The sales do not show how customers react to a lower price without advertising"
        if is_exact:
            months = listing(clusters[index].name for index in unknown["season"].unique())
            cause = f"The sales of {months} do not show how customers react to prices"
        if settings.price_setting:
            cause = f"planning.{settings.price_setting} is 0"
        warnings = []
        if len(unknown) == len(inputs.demand):
            change = "cut" if inputs.demand_model.knows_rise else "change of price"
            warnings.append(
                Finding(
                    "price_response_unknown",
                    Severity.NOTE,
                    f"{cause}, so no {change} is recommended{' outside a trial' * self.may_try}. To plan with a "
                    "figure of your own, set planning.elasticity.",
                )
            )
        else:
            if len(unknown):
                warnings.append(
                    Finding(
                        "price_response_partly_unknown",
                        Severity.NOTE,
                        f"{cause}. On the {unknown['days'].sum()} planned days that follow their pattern, a lower "
                        "price is taken to win no customer.",
                    )
                )
            if len(unjudged):
                warnings.append(
                    Finding(
                        "price_out_of_reach",
                        Severity.NOTE,
                        f"No discount or bundle is recommended for {listing(unjudged)}: the price sensitivity was "
                        "learnt only from products at under half their price.",
                    )
                )
        if forced := listing(
            code
            for code in unjudged
            if all(each.price_terms != TODAY.price_terms for each in inputs.designs[code])
        ):
            effect = (
                "is taken to leave demand as it is" if is_exact else "is valued at an uncertain elasticity"
            )
            warnings.append(
                Finding(
                    "forced_price",
                    Severity.NOTE,
                    f"Your menu and rules change the price of {forced}. That {effect}.",
                )
            )
        return warnings


def _steps_to_try(designs: list[Design]) -> list[Design]:
    """The designs with the cut, and with the rise, that are nearest to a telling one."""
    plain = [each for each in designs if len(each.discounts) == 1 and not each.is_bundle]
    steps = {
        min(
            (each.discounts[0] for each in plain if each.discounts[0] * step > 0),
            key=lambda each: abs(each - step),
            default=None,
        )
        for step in _TELLING_STEPS
    }
    return [each for each in plain if each.discounts[0] in steps]
