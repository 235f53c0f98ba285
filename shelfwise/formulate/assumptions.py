"""What sales cannot tell us, in words that a merchant can agree or disagree with."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from shelfwise.base.text import counted, percent, significant
from shelfwise.formulate.assembly import SeasonInputs
from shelfwise.formulate.stock import cost_share


@dataclass(frozen=True)
class Assumption:
    """A setting that stands in for a fact.

    Attributes:
        case: a clause with a place for the spelled value.
        spell: writes a value with its unit.
        moves: the lower and the higher value that the stress test tries in place of a value.
    """

    setting: str
    label: str
    case: str
    spell: Callable[[float], str]
    moves: Callable[[float], tuple[float, float]]


def _share(value: float) -> str:
    return percent(value, 0 if round(100 * value, 1).is_integer() else 1)


def _of_price(value: float) -> str:
    return f"{_share(value)} of the price"


def _within_one(step: float) -> Callable[[float], tuple[float, float]]:
    return lambda value: (max(0.0, value - step), min(1.0, value + step))


ASSUMPTIONS = (
    Assumption(
        "no_purchase_share",
        "Visitors who buy nothing",
        "{} of visitors buy nothing",
        _share,
        # The odds move by a factor of 3: from a half to a quarter and to three quarters.
        lambda value: (value / (3 - 2 * value), 3 * value / (1 + 2 * value)),
    ),
    Assumption(
        "stock_cover",
        "Stock, where none is given",
        "stock is {}",
        lambda value: f"{value:.3g} × expected sales",
        lambda value: (0.64 * value, 1.6 * value),
    ),
    Assumption(
        "demand_factor",
        "Visits in the season",
        "visits are {}",
        lambda value: f"{_share(value)} of the forecast",
        lambda value: (0.75 * value, 1.25 * value),
    ),
    Assumption(
        "final_sale_demand",
        "Demand that a final sale keeps",
        "a final sale keeps {} of demand",
        _share,
        _within_one(0.15),
    ),
    Assumption(
        "second_unit_value",
        "Worth of a second unit to customers",
        "a second unit is worth {}",
        _of_price,
        _within_one(0.2),
    ),
    Assumption(
        "unit_cost_share", "Unit cost, where none is given", "unit cost is {}", _of_price, _within_one(0.1)
    ),
    Assumption(
        "salvage_share",
        "Worth of an item left over",
        "leftovers are worth {}",
        lambda value: f"{_share(value)} of their cost",
        _within_one(0.5),
    ),
    Assumption(
        "resalable_share",
        "Returns that can be sold again",
        "{} of returns can be sold again",
        _share,
        _within_one(0.4),
    ),
    Assumption(
        "reprocess_days",
        "Time to put a return back on sale",
        "returns take {} to be on sale again",
        lambda value: counted(round(value), "day"),
        lambda value: (0, 2 * value + 10),
    ),
    Assumption(
        "return_cost_share",
        "Cost of handling a return",
        "handling a return costs {}",
        _of_price,
        lambda value: (value / 2, value + 0.1),
    ),
)


def assumed_values(inputs: SeasonInputs) -> dict[Assumption, float]:
    """The assumptions that this season rests on, with their values."""
    products, settings = inputs.products, inputs.settings
    designs = {design for product in products.index for design in inputs.designs[product]}
    has_returns = inputs.demand_model.hazard_fit.totals.return_probability > 0
    values = settings.model_dump() | {"unit_cost_share": cost_share(products, settings)}
    values["no_purchase_share"] = inputs.demand_model.no_purchase_share
    values["second_unit_value"] = inputs.demand_model.second_unit_value
    kept = pd.Series(inputs.demand_model.final_sale_demand(products.index), products.index)
    if kept.nunique() > 1 or kept.iloc[0] != settings.final_sale_demand:
        values["final_sale_demand"] = round(np.average(kept, weights=products["expected_orders"] + 1e-12), 2)
    matters = {
        "no_purchase_share": inputs.demand_model.substitution != "estimated",
        "stock_cover": not products["stock_given"].all(),
        "salvage_share": values["unit_cost_share"] is not None
        and (products["written_down"] & ~products["salvage_given"]).any(),
        "final_sale_demand": any(not design.returnable for design in designs),
        "second_unit_value": any(design.is_bundle for design in designs),
        "unit_cost_share": values["unit_cost_share"] is not None and not products["cost_given"].all(),
    } | dict.fromkeys(("resalable_share", "reprocess_days", "return_cost_share"), has_returns)
    return {entry: values[entry.setting] for entry in ASSUMPTIONS if matters.get(entry.setting, True)}


def assumptions_table(inputs: SeasonInputs) -> pd.DataFrame:
    """The `assumptions` table."""
    settings = inputs.settings
    rows = [
        (entry.setting, entry.label, value, entry.spell(value))
        for entry, value in assumed_values(inputs).items()
    ]
    if (sensitivity := settings.price_sensitivity) is not None:
        rows.append(("price_sensitivity", "Price sensitivity", sensitivity, significant(sensitivity)))
    if settings.elasticity is not None:
        rows.append(("elasticity", "Price elasticity", settings.elasticity, significant(settings.elasticity)))
    table = pd.DataFrame(rows, columns=["setting", "assumption", "value", "shown"]).astype({"value": float})
    table["set_by_user"] = table["setting"].isin(settings.model_fields_set)
    return table
