"""Rewrites the generated parts of settings.md and tables.md: `python -m docs.build_reference`."""

import datetime
import json
import types
import typing
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from shelfwise.advise.gain.result import STRESS
from shelfwise.advise.gain.result import TABLES as DECISION
from shelfwise.advise.tracking.tables import AS_ADOPTED, DECIDED, LAST_ADVICE
from shelfwise.advise.tracking.tables import TABLES as TRACKING
from shelfwise.advise.trials.tables import HOLDOUT, TRIAL
from shelfwise.base.section import IfUnset
from shelfwise.estimate.checks.results import TABLES as CHECKS
from shelfwise.estimate.demand.result import TABLES as DEMAND
from shelfwise.estimate.tables import TABLES as ESTIMATION
from shelfwise.experiments.tables import CASES
from shelfwise.experiments.tables import TABLES as EXPERIMENTS
from shelfwise.formulate.tables import TABLES as PLANNING
from shelfwise.ingest.tables import TABLES as INGEST
from shelfwise.model.problem_file.frames import TABLES as PROBLEM
from shelfwise.optimize.assortment.frames import TABLES as POLICIES
from shelfwise.optimize.design.results import DESIGN_TABLES, RELAXATION_TABLES
from shelfwise.optimize.simulation.results import TABLES as SIMULATION
from shelfwise.pipeline.batch.closing import TABLES as BATCH_TABLES
from shelfwise.pipeline.settings.reading import section_in, sections

MARK = "<!-- The rest of this page is written by `python -m docs.build_reference`. -->\n"
Described = dict[str, tuple[str, dict[str, str]]]

_TYPES = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    Path: "path",
    datetime.date: "date",
}
_STUDIES = (
    "A [study](../method/experiments.md) is not a run: its tables are in `experiments/<study>-<hash>/` in the folder\n"
    "of runs. A table with rows by case or by problem starts with those of these columns that its study varies.\n"
)
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def _part(tables: Described, *prefixes: str) -> Described:
    return {name: table for name, table in tables.items() if name.startswith(prefixes)}


def _rest(tables: Described, *parts: Described) -> Described:
    return {name: table for name, table in tables.items() if not any(name in part for part in parts)}


def tables_by_stage() -> dict[str, Described]:
    hazard = _part(ESTIMATION, "hazard", "return")
    return {
        "ingest": INGEST,
        "seasons": _rest(ESTIMATION, hazard),
        "hazard": hazard,
        "demand": DEMAND,
        "problem": PROBLEM | PLANNING | HOLDOUT,
        "relaxation": RELAXATION_TABLES,
        "designs": DESIGN_TABLES | LAST_ADVICE | TRIAL,
        "policy": _rest(POLICIES, PROBLEM),
        "simulation": SIMULATION,
        "checks": CHECKS,
        "decision": DECISION | DECIDED,
        "stress": STRESS,
        "tracking": TRACKING,
    }


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


def _columns(columns: dict[str, str]) -> str:
    return _table(["Column", "Meaning"], [[f"`{column}`", meaning] for column, meaning in columns.items()])


def tables_reference() -> str:
    parts, others = [], {"except": AS_ADOPTED, "batches": BATCH_TABLES, "experiments": EXPERIMENTS}
    for stage, tables in (tables_by_stage() | others).items():
        parts.append(f"## {stage}\n")
        if tables is EXPERIMENTS:
            parts += [_STUDIES, _columns(CASES)]
        for name, (description, columns) in tables.items():
            parts += [f"### {stage}/{name}\n", f"{description}\n", _columns(columns)]
    return "\n".join(parts)


def _bounds(constraints: list[Any]) -> str:
    found = [
        f"{sign} {getattr(c, name)}"
        for c in constraints
        for name, sign in _BOUNDS.items()
        if hasattr(c, name)
    ]
    return f" {' and '.join(found)}" if found else ""


def _type(annotation: Any) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _type(arguments[0]) + _bounds(arguments[1].metadata)
    if origin is typing.Literal:
        return " or ".join(f'`"{choice}"`' for choice in arguments)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_type(argument) for argument in arguments if argument is not type(None))
    if origin is tuple:
        return f"list, each {_type(arguments[0])}"
    if origin is dict:
        return f"table, each value {_type(arguments[1])}"
    return _TYPES[annotation]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if unset := [each.words for each in field.metadata if isinstance(each, IfUnset)]:
        return f"*if unset:* {unset[0]}"
    return "" if field.default in (None, (), {}) else f"`{json.dumps(field.default)}`"


def settings_reference() -> str:
    parts = []
    models = dict(sections())
    for place, model in models.items():
        heading = "Top level"
        if place:
            is_list = typing.get_origin(models[place[:-1]].model_fields[str(place[-1])].annotation) is tuple
            heading = ("`[[{}]]`" if is_list else "`[{}]`").format(".".join(map(str, place)))
        rows = [
            [
                f"`{name}`",
                _type(field.annotation) + _bounds(field.metadata),
                _default(field),
                field.description or "",
            ]
            for name, field in model.model_fields.items()
            if not section_in(field.annotation)
        ]
        parts += [
            f"## {heading}\n",
            f"{model.__doc__}\n",
            _table(["Key", "Value", "Default", "Meaning"], rows),
        ]
    return "\n".join(parts)


def pages() -> dict[Path, str]:
    """What each page should hold: its own introduction, then the reference."""
    built = {}
    for name, reference in (("settings.md", settings_reference()), ("tables.md", tables_reference())):
        path = Path(__file__).parent / "reference" / name
        built[path] = path.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n" + reference
    return built


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
