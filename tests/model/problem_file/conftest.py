import json

import pytest

from shelfwise import read_problem


@pytest.fixture
def document():
    """A valid problem file that uses every key and every model."""
    returnable = {
        "return_pmf": [0.1, 0.05, 0.0],
        "return_step": 2,
        "refund": 45.5,
        "return_cost": 2.0,
        "resalable": 0.9,
        "reprocess_pmf": [0.6, 0.4],
        "reprocess_cost": 1.0,
        "salvage": -0.5,
        "unit_cost": 1 / 3,
        "space": 2.5,
    }
    supply = {"deliveries": [[4, 2], [0, 1]], "unit_cost": 7.5, "leftover_value": 7.5, "last_period": 0}
    weights = [0.5, 0.7, 1e-12, 0.1 + 0.2]
    return {
        "format": 2,
        "offers": [
            {"product": "007", "design": "returnable", "price": 50, "stock": 3, **returnable},
            {"product": "007", "design": "returnable", "price": 46, "stock": 3},
            {"product": "007", "design": "pair", "price": 80, "stock": 1, "items_per_sale": 2, **supply},
            {
                "product": "Café =1",
                "design": "NA",
                "price": 20,
                "stock": 0,
                "tags": ["new", "discounted"],
                "always_restocked": True,
            },
        ],
        "customer_types": [
            {"model": "mnl", "weights": list(weights)},
            {"model": "gam", "weights": list(weights), "shadow_weights": [0.1, 0.7, 0, 0]},
            {
                "model": "markov",
                "first_choice": [0.1, 0.2, 0.3, 0.1],
                "transitions": [[0, 0.5, 0.1, 0], [1, 0, 0, 0], [0, 0.2, 0, 0.3], [0, 0, 0, 0]],
            },
            {"model": "mixture", "shares": [0.3, 0.7], "weights": [list(weights), weights[::-1]]},
            {"model": "nested", "weights": list(weights), "nests": [0, 0, 0, 1], "dissimilarities": [0.5, 1]},
        ],
        "arrivals": [0, 1, 2, 3, 4, 0],
        "arrival_probability": [1, 0.5, 0.25, 0, 1, 1],
        "max_assortment_size": 2,
        "space_budget": 3.5,
        "quotas": [{"name": "front", "products": ["007"], "limit": 1}],
        "rules": {
            "fixed": {"Café =1": "NA"},
            "forbidden": {"007": ["pair"], "Café =1": []},
            "max_products": {"new": 1},
            "designs_per_product": {"007": 2},
        },
        "calendar": {"start": "2025-03-01", "periods_per_day": 2},
    }


@pytest.fixture
def read(tmp_path):
    """Reads a document, or the bytes of one, through a file."""

    def through_file(content):
        path = tmp_path / "problem.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return read_problem(path)

    return through_file
