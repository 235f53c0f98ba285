"""Chooses the trial that is worth most, and draws its groups."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.decision.options import Options
from shelfwise.advise.decision.revision import Revision, lots_among
from shelfwise.advise.scenarios.arrays import DRAWING_TRIAL
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.trials.groups import draw_groups
from shelfwise.advise.trials.trial import CONTROL, TRIAL, Trial
from shelfwise.advise.trials.worth import Outlook, Prospects
from shelfwise.base.arrays import BoolArray, IntArray
from shelfwise.base.ranges import RANGE
from shelfwise.formulate.menu import CUT, FINAL, PAIR, RISE

_DRAWS = 20


@dataclass(frozen=True, eq=False)
class Trials:
    """The trials that a plan leaves open.

    Attributes:
        lost: what the season's trials have cost so far.
    """

    prospects: Prospects
    lost: float = 0.0

    @classmethod
    def beside(cls, forecast: Forecast, plan: Revision, lost: float = 0.0) -> "Trials":
        return cls(Prospects(Options(forecast), plan), lost)

    def best(self, earlier: Trial | None = None, other_than: str = "") -> Trial | None:
        """None if no trial is worth its while. An earlier night's stays while it is, so that the draw stands."""
        if (
            earlier
            and (groups := self._groups_of(earlier))
            and (kept := self._if_fit(*groups, earlier.facts["days"]))
        ):
            return kept
        found = [
            (outlook.worth, tried, count, days)
            for tried in self._changes(other_than)
            for count, days in product(_sizes(len(tried)), thresholds.TRIAL_DAYS)
            if self._is_fit(
                outlook := self.prospects.outlook(tried, np.full(len(tried), count / len(tried)), days)
            )
        ]
        for _, tried, count, days in sorted(found, key=lambda each: -each[0]):
            if trial := self._drawn(tried, count, days):
                return trial
        return None

    def worth_of_going_on(self, trial: Trial, days: int, days_run: int) -> float:
        """Below 0 if so many more days would make it too long or too dear, or its styles can no longer tell."""
        in_all = days_run + days
        if in_all > max(thresholds.TRIAL_DAYS) or not (groups := self._groups_of(trial)):
            return -np.inf
        outlook = self.prospects.outlook(groups[0], groups[1].astype(float), days)
        # Or else slices that are each within the budget would add up to far more.
        so_far = max(outlook.likely_cost * days_run / days - self.lost, 0.0)
        return outlook.worth if outlook.likely_cost + so_far <= self._budget else -np.inf

    @property
    def least_worth(self) -> float:
        return thresholds.TRIAL_LEAST_WORTH * self.prospects.earned

    @property
    def _options(self) -> Options:
        return self.prospects.options

    @property
    def _budget(self) -> float:
        share = self._options.forecast.demand_model.settings.trial_budget
        return share * self.prospects.earned - self.lost

    def _is_fit(self, outlook: Outlook) -> bool:
        return outlook.worth > self.least_worth > 0 and outlook.likely_cost <= self._budget

    def _changes(self, other_than: str) -> Iterator[IntArray]:
        """For each change, the options that make it on the styles where it might pay."""
        prospects, options = self.prospects, self._options
        kinds = _in_doubt(options.forecast) - {other_than}
        is_open = np.isin(prospects.kinds, list(kinds)) & prospects.can_tell[options.owner]
        if not is_open.any() or self._budget <= 0:
            return
        is_open &= np.quantile(prospects.gains, RANGE[1], axis=0) > 0
        changes = pd.Series(
            [self._change(option) for option in np.flatnonzero(is_open).tolist()], np.flatnonzero(is_open)
        )
        yield from (alike.index.to_numpy() for _, alike in changes.groupby(changes))

    def _change(self, option: int) -> str:
        is_final = self.prospects.kinds[option] == FINAL
        return FINAL if is_final else self._options.price_name(option)

    def _groups_of(self, trial: Trial) -> tuple[IntArray, BoolArray] | None:
        """The option that makes the trial's change on each of its styles, and whether the style was drawn."""
        options, products = self._options, self._options.forecast.products.index
        groups = trial.groups.reindex(products).groupby(options.style_of).first().to_numpy()[options.owner]
        is_open = (self.prospects.kinds == trial.facts["kind"]) & np.isin(groups, (TRIAL, CONTROL))
        tried = np.flatnonzero(is_open)
        tried = tried[[self._change(each) == trial.facts["change"] for each in tried.tolist()]]
        is_drawn = groups[tried] == TRIAL
        return (
            (tried, is_drawn)
            if min(is_drawn.sum(), (~is_drawn).sum()) >= thresholds.TRIAL_FEWEST_STYLES
            else None
        )

    def _drawn(self, tried: IntArray, count: int, days: int) -> Trial | None:
        """Styles are matched by their takings. A draw that would cost too much, or tell too little, is made again."""
        options, forecast = self._options, self._options.forecast
        takings = self.prospects.orders[options.owner[tried]] * forecast.paid[options.first_offers[tried]]
        chance = forecast.own_chance(DRAWING_TRIAL)
        draws = (self._if_fit(tried, draw_groups(takings, count, chance), days) for _ in range(_DRAWS))
        return next(filter(None, draws), None)

    def _if_fit(self, tried: IntArray, is_drawn: BoolArray, days: int) -> Trial | None:
        options, plan = self._options, self.prospects.plan.designs
        usual = options.among(plan)
        chosen, group = usual.copy(), np.full(len(usual), "", dtype=object)
        chosen[options.owner[tried[is_drawn]]] = tried[is_drawn]
        group[options.owner[tried]] = np.where(is_drawn, TRIAL, CONTROL)
        outlook = self.prospects.outlook(tried, is_drawn.astype(float), days)
        if not (self._is_fit(outlook) and options.keeps_caps(chosen, lots_among(plan))):
            return None
        table = pd.DataFrame(
            {
                "product": options.forecast.products.index,
                "group": group[options.style_of],
                "design": options.designs(chosen, {}).values(),
                "usual_design": options.designs(usual, {}).values(),
                "kind": str(self.prospects.kinds[tried[0]]),
                "change": self._change(tried[0]),
                "days": int(days),
                **outlook._asdict(),
                "seed": str(options.forecast.seed),
            }
        )
        return Trial(table[table["group"] != ""].astype({"group": "str"}).reset_index(drop=True))


def _in_doubt(forecast: Forecast) -> set[str]:
    """The kinds of change whose effect the user has not stated."""
    model = forecast.demand_model
    is_stated = dict.fromkeys((CUT, RISE), bool(model.settings.price_setting))
    is_stated |= {FINAL: model.is_set("final_sale_demand"), PAIR: model.is_set("second_unit_value")}
    return {kind for kind, stated in is_stated.items() if not stated}


def _sizes(styles: int) -> list[int]:
    counts = {max(round(share * styles), thresholds.TRIAL_FEWEST_STYLES) for share in thresholds.TRIAL_SHARES}
    return sorted(count for count in counts if 2 * count <= styles)
