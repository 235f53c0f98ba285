"""The designs among which each style can choose, and what each counts for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.scenarios.arrays import Scenarios
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import Rollout, contributions
from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.estimate import priors
from shelfwise.formulate.menu import Design, designs_in
from shelfwise.model.problem import Designs

# The changes that share their risk are first all that promise a gain, and then those that still do.
_RISK_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Options:
    """An option is a design that the rules allow for all sizes of a style. A product alone counts as a style.

    Options are numbered style by style, each starting with the one nearest to today's practice. A design with a menu
    of prices is stood for by its first.
    """

    forecast: Forecast

    @cached_property
    def style_of(self) -> IntArray:
        """For each product. Only those that the problem ties count as one style."""
        problem = self.forecast.planning.problem
        first = {code: codes[0] for codes in problem.rules.styles.values() for code in codes}
        return pd.factorize(np.array([first.get(code, code) for code in problem.products], dtype=object))[0]

    @cached_property
    def _table(self) -> pd.DataFrame:
        menu = self.forecast.planning.menu
        table = menu.assign(style=self.style_of[self.forecast.product_of_offer]).reset_index(drop=True)
        table = table[table["allowed"] & ~table.duplicated(["product", "design"])]
        sizes = table.groupby(["style", "design"])["style"].transform("size")
        table = table[sizes == np.bincount(self.style_of)[table["style"]]]
        option = table.sort_values("style", kind="stable").groupby(["style", "design"], sort=False).ngroup()
        return table[["design", "style", "returnable"]].assign(option=option)

    @cached_property
    def offers(self) -> IntArray:
        """Each size's offer under each option, in the problem's order."""
        return self._table.index.to_numpy()

    @cached_property
    def option_of(self) -> IntArray:
        """For each of `offers`."""
        return self._table["option"].to_numpy()

    @cached_property
    def owner(self) -> IntArray:
        """The style of each option."""
        return self._table.groupby("option")["style"].first().to_numpy()

    @cached_property
    def names(self) -> list[str]:
        """The design of each option."""
        return self._table.groupby("option")["design"].first().tolist()

    @cached_property
    def first_offers(self) -> IntArray:
        """The offer of each option's first size."""
        return self.offers[np.unique(self.option_of, return_index=True)[1]]

    @cached_property
    def ratio(self) -> FloatArray:
        """Each option's tag over today's price."""
        return self.forecast.price_ratio[self.first_offers].round(9)

    @cached_property
    def units(self) -> IntArray:
        return self.forecast.units[self.first_offers]

    @property
    def is_bundle(self) -> BoolArray:
        return self.units > 1

    @cached_property
    def _designs(self) -> dict[tuple[str, str], Design]:
        menu = self.forecast.planning.menu
        return designs_in(menu[menu["product"].isin(menu["product"].to_numpy()[self.first_offers])])

    def price_name(self, option: int) -> str:
        """That of its design, whatever its return terms."""
        code = self.forecast.planning.problem.offers[self.first_offers[option]].product
        design = replace(self._designs[code, self.names[option]], returnable=True)
        return design.named(float(self.forecast.products.at[code, "markdown"]))

    @cached_property
    def is_final(self) -> BoolArray:
        return ~self.forecast.planning.menu["returnable"].to_numpy(bool)[self.first_offers]

    @cached_property
    def is_single(self) -> BoolArray:
        """Whether the option is neither a menu of prices nor a lot."""
        is_menu = self.forecast.planning.menu.duplicated(["product", "design"], keep=False).to_numpy()
        lots = self.forecast.products["lots"].to_numpy()[self.forecast.product_of_offer]
        return (~is_menu & (lots == 1))[self.first_offers]

    @cached_property
    def plainest(self) -> IntArray:
        """For each style, its option nearest to today's practice."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @cached_property
    def _place(self) -> dict[tuple[int, str], int]:
        return {key: index for index, key in enumerate(zip(self.owner.tolist(), self.names, strict=True))}

    def among(self, designs: Designs) -> IntArray:
        """For each style, the option that a size of it has in `designs`; the plainest where none has just one."""
        chosen = self.plainest.copy()
        for code, style in zip(self.forecast.planning.problem.products, self.style_of.tolist(), strict=True):
            chosen[style] = self._place.get((style, str(designs.get(code))), chosen[style])
        return chosen

    def designs(self, chosen: IntArray, held: Designs) -> Designs:
        names = (self.names[option] for option in chosen[self.style_of].tolist())
        return dict(zip(self.forecast.planning.problem.products, names, strict=True)) | dict(held)

    def without(self, is_barred: BoolArray) -> Forecast:
        """The forecast in which these options are not allowed."""
        planning = self.forecast.planning
        pools = pd.MultiIndex.from_frame(planning.menu[["product", "design"]])
        barred = pools[self.offers[is_barred[self.option_of]]]
        menu = planning.menu.assign(allowed=planning.menu["allowed"] & ~pools.isin(barred))
        return replace(self.forecast, planning=replace(planning, menu=menu))

    @cached_property
    def tagged(self) -> IntArray:
        """Options × caps: the products that each would count towards each."""
        problem = self.forecast.planning.problem
        counts = np.zeros((len(self.owner), len(problem.rules.max_products)), dtype=np.int64)
        for column, tag in enumerate(problem.rules.max_products):
            has_tag = [tag in problem.offers[index].tags for index in self.offers]
            counts[:, column] = np.bincount(self.option_of, has_tag)
        return counts

    def room(self, chosen: IntArray, held: Designs) -> IntArray:
        """What is left under each cap; below 0 where it is broken."""
        problem = self.forecast.planning.problem
        if not (caps := problem.rules.max_products):
            return np.zeros(0, dtype=np.int64)
        on_sale = [problem.offers[index] for index in problem.offers_of(self.designs(chosen, held))]
        return np.array(
            [most - len({each.product for each in on_sale if tag in each.tags}) for tag, most in caps.items()]
        )

    def keeps_caps(self, chosen: IntArray, held: Designs) -> bool:
        return bool((self.room(chosen, held) >= 0).all())

    def by_option(self, by_offer: FloatArray) -> FloatArray:
        """Sums over the sizes. The last axis goes from `offers` to options."""
        order = np.argsort(self.option_of, kind="stable")
        starts = np.flatnonzero(np.diff(self.option_of[order], prepend=-1))
        return np.add.reduceat(by_offer[..., order], starts, axis=-1)

    def added(self, scenarios: Scenarios, rollout: Rollout, wanted: BoolArray) -> FloatArray:
        """What each option earns less what it takes from the others; (K, options).

        An offer that takes more from the others than it earns counts as hidden. That is for the display to do, and
        not for a design that drives customers off.
        """
        added = contributions(self.forecast, scenarios, rollout, self.offers, wanted)
        return self.by_option(added * (added.mean(axis=0) > 0))

    def scores(
        self,
        scenarios: Scenarios,
        rollout: Rollout,
        wanted: BoolArray,
        anchor: IntArray,
        caution: float = thresholds.CAUTION,
        alone: bool = False,
    ) -> FloatArray:
        """What each option counts for against its style's option in `anchor`.

        Args:
            alone: whether each change must bear its whole risk, and not only what it adds to the plan's.
        """
        added, reference = self.added(scenarios, rollout, wanted), anchor[self.owner]
        gain, is_vague = added - added[:, reference], self._is_vague(reference)
        charges = np.where(self._is_unjudged(reference), np.inf, self.charges(added, reference, rollout))
        # The buyers whom a change drives to other products count only as far as their moving is sure, and not at all
        # for a change that nobody has tried.
        credit = (
            np.where(self._deters(reference), self.forecast.demand_model.sure_substitution, 1.0) * ~is_vague
        )
        if len(some := np.flatnonzero((credit < 1) & (gain.mean(axis=0) > charges))):
            others = gain[:, some] - self._own_gains(scenarios, rollout, wanted, some, reference[some])
            gain[:, some] -= (1 - credit[some]) * others * (others.mean(axis=0) > 0)
        worth = gain.mean(axis=0) - charges
        cautions = np.maximum(caution, thresholds.CAUTION_IF_VAGUE * is_vague)
        scores = worth - cautions * gain.std(axis=0) if alone else worth
        for _ in range(0 if alone else _RISK_ROUNDS):
            scores = worth - cautions * self._added_risk(gain, scores)
        if self.forecast.planning.objective == "margin":
            return scores
        # The margin is linear in the cost, so what pays at none and at the highest pays at every cost between.
        margins = self.added(self._at_cost(scenarios, priors.ORDINARY_COSTS[1]), rollout, wanted).mean(axis=0)
        plainest = self.plainest[self.owner]
        loss = margins - margins[plainest]
        return np.where(loss < 0, np.minimum(scores, scores[plainest] + loss), scores)

    def _own_gains(
        self, scenarios: Scenarios, rollout: Rollout, wanted: BoolArray, options: IntArray, others: IntArray
    ) -> FloatArray:
        """What the style itself earns under each option beyond the other; (K, options)."""
        is_needed = np.isin(self.option_of, np.union1d(options, others))
        earned = np.zeros((len(rollout.earned), len(self.offers)))
        earned[:, is_needed] = contributions(
            self.forecast, scenarios, rollout, self.offers[is_needed], wanted, own=True
        )
        earned = self.by_option(earned)
        return earned[:, options] - earned[:, others]

    def charges(self, added: FloatArray, reference: IntArray, rollout: Rollout) -> FloatArray:
        """For the work of changing from each option's reference to it."""
        common = min(thresholds.COMMON_CHARGE, thresholds.MOST_COMMON_CHARGES / len(self.plainest))
        charge = thresholds.OWN_CHARGE * np.abs(added[:, reference].mean(axis=0))
        return (charge + common * np.abs(rollout.earned).mean()) * (np.arange(len(reference)) != reference)

    def is_repriced(self, reference: IntArray) -> BoolArray:
        return (self.ratio != self.ratio[reference]) | (self.units != self.units[reference])

    def _is_unjudged(self, reference: IntArray) -> BoolArray:
        """The new prices that are on the menu only to be tried."""
        is_unknown = self.forecast.planning.price_changes == "unsupported"
        is_new = self.is_repriced(reference) & self.is_repriced(self.plainest[self.owner])
        return is_unknown & is_new & ~(self._is_rise & self.forecast.demand_model.knows_rise)

    @cached_property
    def _is_rise(self) -> BoolArray:
        return (self.ratio > 1) & ~self.is_bundle

    def _deters(self, reference: IntArray) -> BoolArray:
        return (
            self._is_rise & (self.ratio > self.ratio[reference]) | self.is_final & ~self.is_final[reference]
        )

    def judged(self, designs: Designs, anchor: IntArray) -> Designs:
        """With each price that may only be tried put back to the anchor's."""
        chosen = self.among(designs)
        is_back = self._is_unjudged(anchor[self.owner])[chosen][self.style_of]
        if not is_back.any():
            return designs
        kept = self.designs(anchor, {})
        return {code: kept[code] if back else designs[code] for code, back in zip(kept, is_back, strict=True)}

    def _is_vague(self, reference: IntArray) -> BoolArray:
        """Whether each option takes its style further into something whose effect rests much on a prior."""
        model, category = self.forecast.demand_model, self.forecast.demand_model.demand_fit.category
        is_learnt = not model.settings.price_setting
        is_lower = self.is_repriced(reference) & ((self.ratio < 1) | self.is_bundle)
        # A cut may only move buyers over from other products.
        is_vague = is_lower & ((is_learnt and category.is_price_vague) or model.substitution == "unsupported")
        is_vague |= (
            self._is_rise & (self.ratio > self.ratio[reference]) & (is_learnt and not model.knows_rise)
        )
        if (
            not model.is_set("second_unit_value")
            and category.second_unit_sd > priors.UNTRIED * priors.SECOND_UNIT.sd
        ):
            is_vague |= self.is_bundle & ~self.is_bundle[reference]
        is_untried = category.deterrence_sd > priors.UNTRIED * priors.DETERRENCE.sd
        # A final sale may also owe its gain to the buyers whom it drives to other products.
        if model.substitution == "unsupported" if model.is_set("final_sale_demand") else is_untried:
            is_vague |= self.is_final & ~self.is_final[reference]
        return is_vague

    def _added_risk(self, gain: FloatArray, scores: FloatArray) -> FloatArray:
        """What an option adds to the standard deviation of the gain, if the others take their best `scores`."""
        best = gain[:, np.lexsort((-scores, self.owner))[self.plainest]]
        others = best.sum(axis=1, keepdims=True) - best
        return ((others[:, self.owner] + gain).std(axis=0) - others.std(axis=0)[self.owner]).clip(0)

    def _at_cost(self, scenarios: Scenarios, share: float) -> Scenarios:
        """Of a season without costs, as if each were this share of the price."""
        forecast, settings = self.forecast, self.forecast.demand_model.settings
        products = forecast.products
        kept = np.where(products["written_down"], settings.salvage_share * ~products["salvage_given"], 1.0)
        worth = (share * kept * products["price"] * products["paid_share"]).to_numpy()[
            forecast.product_of_offer
        ]
        worth = worth * forecast.planning.menu["items_per_sale"].to_numpy()
        return replace(
            scenarios,
            income=scenarios.income - worth,
            return_loss=scenarios.return_loss - settings.resalable_share * worth,
        )
