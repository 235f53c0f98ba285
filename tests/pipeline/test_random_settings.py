"""A valid setting never fails in a late stage."""

import numpy as np
import pytest

import shelfwise as sw
from shelfwise.optimize.assortment import POLICY_METHODS
from shelfwise.optimize.design import DESIGN_METHODS

CHOICES = {
    "planning.days": [1, 10, 45],
    "planning.discounts": [[0], [0.5], [0, 0.1, 0.9]],
    "planning.return_terms": [["returnable"], ["final-sale"]],
    "planning.bundle": [False],
    "planning.second_unit_price": [0.25, 0.5, 1],
    "planning.price_menu": [[0, 0.2]],
    "planning.max_discounted": [5],
    "planning.max_bundles": [0, 1],
    "planning.designs_per_product": [2],
    "planning.max_shown": [1, 3],
    "planning.space_budget": [0.5, 2.5],
    "planning.no_purchase_share": [0.01, 0.9],
    "planning.final_sale_demand": [0, 1],
    "planning.second_unit_value": [0, 1],
    "planning.stock_cover": [0.01, 100],
    "planning.demand_factor": [0.01, 3],
    "planning.resalable_share": [0, 1],
    "planning.reprocess_days": [0, 365],
    "planning.return_cost_share": [10],
    "planning.unit_cost_share": [0, 0.5, 1],
    "planning.price_sensitivity": [0, 0.02, 50],
    "planning.salvage_share": [0, 0.5],
    "planning.restocked": [True],
    "planning.price_ending": ["none", 0, 0.95],
    "approach": ["paper"],
    "choice.price_fill": ["paper"],
    "hazard.form": ["paper", "constant"],
    "hazard.windows": [[0], [7]],
    "design.method": list(DESIGN_METHODS),
    "policy.method": list(POLICY_METHODS),
    "simulation.paths": [2],
}


def random_settings(seed):
    rng = np.random.default_rng(seed)
    drawn = {
        name: values[rng.integers(len(values))] for name, values in CHOICES.items() if rng.random() < 0.3
    }
    return {"planning.days": 20, "simulation.paths": 5, "design.effort": 0, "hazard.windows": [30]} | drawn


@pytest.mark.parametrize("seed", range(12))
def test_random_settings_give_a_plan_that_keeps_to_its_stock_and_its_bound(sales, seed):
    result = sw.plan(sales, settings=random_settings(seed))
    rows, policy, summary = result.recommendations, result.policy, result.summary
    assert set(rows["product"]) == set(result.problem.products)
    assert str(result) and policy.offer(0).period == 0
    assert rows["gain"].sum() == pytest.approx(summary["gain"]["amount"], abs=0.1)
    assert rows["today_value"].sum() == pytest.approx(summary["gain"]["today"], abs=0.1)

    # The simulator shares no code with the LPs.
    simulated = sw.simulate(policy.problem, policy, paths=200, seed=1)
    assert (
        simulated.revenue - summary["write_down_if_unsold"]
        <= summary["upper_bound"] + 4 * simulated.stderr + 1e-6
    )

    held = {(each.product, each.design): each for each in policy.problem.offers}
    for product in result.problem.products:
        whole = next(each for each in result.problem.offers if each.product == product)
        lots = [each for each in held.values() if each.product == product]
        if whole.always_restocked:
            continue
        items, most_lost = (
            sum(each.stock * each.items_per_sale for each in lots),
            2 * len(lots) * whole.items_per_sale,
        )
        assert 0 <= whole.stock * whole.items_per_sale - items + 1e-9 < most_lost
    for row in simulated.by_product().itertuples():
        if not (offer := held[row.product, row.design]).always_restocked:
            assert row.final_stock >= 0 and row.sales + row.final_stock <= offer.stock + row.returns + 1e-9
