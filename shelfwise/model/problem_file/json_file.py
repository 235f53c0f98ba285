"""From a JSON file to a checked problem, and back."""

import datetime
import json
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from shelfwise.errors import InputError
from shelfwise.model.choice.model import ChoiceModel
from shelfwise.model.choice.registry import MODELS
from shelfwise.model.offers import Offer
from shelfwise.model.problem import Calendar, DesignRules, Problem, Quota
from shelfwise.model.problem_file import schema
from shelfwise.model.problem_file.checks import check_problem
from shelfwise.model.problem_file.schema import FORMAT, brief, given, infer_tags, inside, suggest
from shelfwise.store.files import write_text

MAX_BYTES = 1_000_000_000
Part = TypeVar("Part")


def read_problem(path: Path | str) -> Problem:
    """Reads and checks a problem file.

    Raises:
        InputError: with the file, the place in it and the remedy.
    """
    try:
        problem = _problem(_parse(Path(path)))
        check_problem(problem)
    except InputError as error:
        raise InputError(error.cause, error.remedy, path, error.place) from error.__cause__
    return problem


def _parse(path: Path) -> Any:
    try:
        if path.stat().st_size > MAX_BYTES:
            remedy = "Let periods share customer types, and shorten return curves with return_step."
            raise InputError(f"The file is larger than {MAX_BYTES:,} bytes", remedy)
        # Given bytes, the parser recognises UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
        return json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read it ({error.strerror})", "Give the path of a JSON file.") from error
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            "This is not UTF-8 text", "Save it as JSON in UTF-8.", place=f"line {line}"
        ) from error
    except json.JSONDecodeError as error:
        raise InputError(
            f"This is not valid JSON ({error.msg})",
            "Check that the file is complete. JSON has double quotes, no comments and no trailing commas.",
            place=f"line {error.lineno}, column {error.colno}",
        ) from error
    except (RecursionError, ValueError) as error:
        cause = "The JSON is nested too deeply or has a number with too many digits"
        raise InputError(cause, "Check that this is a problem file.") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"The key {brief(key)} appears twice in one object", "Keep the one that you mean.")
    return content


def check_format(version: object) -> None:
    """Refuses a format that this release does not know."""
    if isinstance(version, int | float) and version > FORMAT:
        cause = f"The problem has format {version}, and this release reads up to {FORMAT}"
        raise InputError(cause, "Upgrade shelfwise.", place="format")
    if version not in range(1, FORMAT + 1):
        raise InputError(f"{brief(version)} is not a format", f'Write "format": {FORMAT}.', place="format")


def _problem(document: Any) -> Problem:
    if not isinstance(document, dict):
        remedy = "A problem is one object with the keys format, offers, customer_types and arrivals."
        raise InputError("This is not a problem file", remedy)
    # First, since a newer format may have keys that are unknown here.
    check_format(document.get("format", FORMAT))
    by_period = isinstance(document.get("arrival_probability"), list)
    fields = given(schema.ProblemByPeriodEntry if by_period else schema.ProblemEntry, document)
    del fields["format"]
    if by_period and len(fields["arrival_probability"]) != len(fields["arrivals"]):
        cause = (
            f"There are {len(fields['arrival_probability'])} entries for {len(fields['arrivals'])} periods"
        )
        raise InputError(cause, "Give one number, or one for each arrival.", place="arrival_probability")

    offers = _each(fields, "offers", lambda content: Offer(**given(schema.OfferEntry, content)))
    if all(content.get("tags") is None for content in fields["offers"]):
        offers = tuple(
            replace(each, tags=tags) for each, tags in zip(offers, infer_tags(offers), strict=True)
        )
    fields["offers"] = offers
    fields["customer_types"] = _each(fields, "customer_types", _customer_type)
    fields["quotas"] = _each(fields, "quotas", _quota)
    for key, build in (("rules", _rules), ("calendar", _calendar)):
        if key in fields:
            with inside(key):
                fields[key] = build(fields[key])
    return Problem(**fields)


def _each(fields: dict[str, Any], key: str, build: Callable[[Any], Part]) -> tuple[Part, ...]:
    parts = []
    for index, content in enumerate(fields.get(key, ())):
        with inside(f"{key}[{index}]"):
            parts.append(build(content))
    return tuple(parts)


def model_named(name: object) -> type[ChoiceModel]:
    """The registered model of this name."""
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"There is no choice model {brief(name)}", suggest(name, MODELS), place="model")
    return MODELS[name]


def _customer_type(content: Any) -> ChoiceModel:
    if not isinstance(content, dict) or "model" not in content:
        raise InputError(
            "The key 'model' is missing", f"Give an object whose model is one of {list(MODELS)}."
        )
    model = model_named(content["model"])
    parameters = given(schema.model_entry(model), content)
    del parameters["model"]
    return model(**parameters)


def _quota(content: Any) -> Quota:
    fields = given(schema.QuotaEntry, content)
    return Quota(fields["name"], tuple(fields["products"]), fields["limit"])


def _rules(content: dict[str, Any]) -> DesignRules:
    by_product = isinstance(content.get("designs_per_product"), dict)
    fields = given(schema.RulesByProductEntry if by_product else schema.RulesEntry, content)
    for rule in ("forbidden", "styles"):
        fields[rule] = {subject: tuple(named) for subject, named in fields.get(rule, {}).items()}
    return DesignRules(**fields)


def _calendar(content: dict[str, Any]) -> Calendar:
    fields = given(schema.CalendarEntry, content)
    try:
        return Calendar(datetime.date.fromisoformat(fields["start"]), fields["periods_per_day"])
    except ValueError as error:
        cause = f"{brief(fields['start'])} is not a date"
        raise InputError(cause, "Write it as year-month-day, such as 2025-03-01.", place="start") from error


# From a problem to a JSON file.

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
