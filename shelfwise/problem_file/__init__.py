"""Problems as JSON files."""

import json
from pathlib import Path

from shelfwise.choice.registry import MODELS
from shelfwise.offers import Offer
from shelfwise.problem import Problem


def read_problem(path: Path | str) -> Problem:
    """Reads a problem file."""
    document = json.loads(Path(path).read_bytes())
    del document["format"]
    document["offers"] = [Offer(**offer) for offer in document["offers"]]
    document["customer_types"] = [MODELS[each.pop("model")](**each) for each in document["customer_types"]]
    return Problem(**document)
