"""How the recommendation holds when one assumption or estimate is wrong."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from shelfwise.base.ranges import RANGE, REACH
from shelfwise.decision.alternatives import contributions, wanted_products
from shelfwise.decision.futures import FEWEST_STEPS, MEASURING
from shelfwise.decision.playing import play_both
from shelfwise.decision.prospects import Prospects
from shelfwise.decision.revision import Options
from shelfwise.decision.tables import TABLES
from shelfwise.offering.policy import MarginPolicy
from shelfwise.planning.assumptions import ASSUMPTIONS

_FUTURES = 32
_MOST_OFFERS_TO_REPLAN = 500


def stress_test(
    prospects: Prospects, policy: MarginPolicy, today: MarginPolicy, gain: pd.Series
) -> pd.DataFrame:
    """The `stress` table. `gain` is the row of the table of that name.

    Each case is played on a few futures, and counted from what the plan gains on those same few.
    """
    options = Options(prospects)
    chosen = options.among(policy.designs)

    def played(pinned: dict[str, float]) -> tuple[np.ndarray, float, int | None, float | None]:
        futures = prospects.draw(MEASURING, _FUTURES, FEWEST_STEPS, pinned)
        planned, usual = play_both(prospects, futures, policy, today)
        earned = planned.earned - usual.earned, float((usual.earned - futures.written_off).mean())
        if len(options.offers) > _MOST_OFFERS_TO_REPLAN:
            return *earned, None, None
        added = contributions(
            prospects, futures, planned, options.offers, wanted_products(prospects, planned)
        )
        scores = options.scores(added, chosen, float(np.abs(usual.earned).mean()))
        better = np.maximum.reduceat(scores, options.plainest)
        return *earned, int((better > 0).sum()), float(better.sum())

    base, base_today, *_ = played({})
    rows = [
        (
            "",
            "As planned",
            "none",
            np.nan,
            "all is as estimated",
            *gain[["today", "amount", "amount_low", "amount_high"]],
            0,
            0.0,
        )
    ]
    for name, label, direction, value, case in _cases(prospects):
        amounts, usual, changed, replanned = played({name: value})
        amounts = amounts + gain["amount"] - base.mean()
        earned = (usual + gain["today"] - base_today, amounts.mean(), *np.quantile(amounts, RANGE))
        setting = "price_sensitivity" if name == "elasticity" else name
        rows.append((setting, label, direction, value, case, *earned, changed, replanned))
    table = pd.DataFrame(rows, columns=list(TABLES["stress"][1]))
    return table.astype({"value": float, "designs_changed": "Int64", "replanning_gain": float})


def _cases(prospects: Prospects) -> Iterator[tuple[str, str, str, float, str]]:
    """Estimates go to the ends of their 90% range, and assumptions as far as `ASSUMPTIONS` says."""
    planning, fit = prospects.planning, prospects.outlook.demand_fit
    reach = REACH * prospects.products["shared_elasticity_sd"].mean()
    if planning.price_changes == "assumed":
        reach = planning.elasticity / 2
    for direction, value in (
        ("down", max(planning.elasticity - reach, 0.0)),
        ("up", planning.elasticity + reach),
    ):
        if value != planning.elasticity:
            case = f"the elasticity is {value:.1f} and not {planning.elasticity:.1f}"
            yield "elasticity", "Price elasticity", direction, value, case
    values = planning.assumptions.set_index("setting")["value"]
    for entry in ASSUMPTIONS:
        if entry.setting in values:
            moves = entry.moves(values[entry.setting])
        elif entry.setting == "no_purchase_share":
            shares, chances = fit.no_purchase_chances.to_numpy().T
            moves = tuple(np.interp(RANGE, chances.cumsum(), shares).round(2))
        else:
            continue
        for direction, value in zip(("down", "up"), moves, strict=True):
            if value != values.get(entry.setting):
                yield entry.setting, entry.label, direction, value, entry.case.format(entry.spell(value))
