"""From a problem to a JSON file."""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from shelfwise.errors import InputError
from shelfwise.model.choice.model import ChoiceModel
from shelfwise.model.choice.registry import MODELS
from shelfwise.model.offers import Offer
from shelfwise.model.problem import Problem
from shelfwise.model.problem_file.checks import check_problem
from shelfwise.model.problem_file.schema import FORMAT
from shelfwise.model.problem_file.tags import infer_tags
from shelfwise.model.rules import DesignRules
from shelfwise.store.files import write_text

# Its empty names and negative numbers equal no valid offer's, so only true defaults are left out.
_DEFAULT_OFFER = Offer("", "", -1, -1)


def write_problem(problem: Problem, path: Path | str) -> None:
    """Writes a file from which `read_problem` gets the same problem, to the last digit.

    The file appears whole or not at all. Each offer, customer type and quota has a line of its own.
    """
    check_problem(problem)
    lines = []
    for key, value in _document(problem).items():
        if key in ("offers", "customer_types", "quotas"):
            text = "[\n" + ",\n".join(f"    {_json(entry)}" for entry in value) + "\n  ]"
        else:
            text = _json(value)
        lines.append(f'  "{key}": {text}')
    write_text(Path(path), "{\n" + ",\n".join(lines) + "\n}\n")


def name_of(model: ChoiceModel) -> str:
    """The name under which this model is registered."""
    for name, registered in MODELS.items():
        if type(model) is registered:
            return name
    cause = f"The choice model {type(model).__name__} has no name, so it cannot be stored"
    raise InputError(cause, "Add it to shelfwise.model.choice.registry.MODELS.")


def _document(problem: Problem) -> dict[str, Any]:
    offers = [_changed(offer, _DEFAULT_OFFER) for offer in problem.offers]
    if any(infer_tags(problem.offers)):
        # One mention of tags, even of none, keeps the reader from inferring them.
        offers[0].setdefault("tags", [])
    chance, calendar = problem.arrival_probability, problem.calendar
    document = {
        "format": FORMAT,
        "offers": offers,
        "customer_types": [
            {"model": name_of(model)} | {name: getattr(model, name) for name in model.parameters}
            for model in problem.customer_types
        ],
        "arrivals": problem.arrivals,
        "arrival_probability": chance[0] if (chance == chance[0]).all() else chance,
        "max_assortment_size": problem.max_assortment_size,
        "space_budget": problem.space_budget,
        "quotas": [vars(quota) for quota in problem.quotas] or None,
        "rules": _changed(problem.rules, DesignRules()) or None,
        "calendar": calendar and vars(calendar) | {"start": calendar.start.isoformat()},
    }
    return {key: value for key, value in document.items() if value is not None}


def _changed(record: Any, default: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from those of `default`."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {
        name: value for name, value in values.items() if not np.array_equal(value, getattr(default, name))
    }


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else sorted(value)
