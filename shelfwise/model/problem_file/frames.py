"""A problem as plain tables, and back without loss."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, Tables
from shelfwise.errors import InputError
from shelfwise.model.choice.model import ChoiceModel
from shelfwise.model.offers import SUPPLY_FIELDS, Offer
from shelfwise.model.problem import Calendar, Problem, Quota
from shelfwise.model.problem_file.checks import check_problem
from shelfwise.model.problem_file.reading import check_format, model_named
from shelfwise.model.problem_file.schema import format_of
from shelfwise.model.problem_file.tables import TABLES
from shelfwise.model.problem_file.writing import name_of
from shelfwise.model.rules import DesignRules

_OFFER_TYPES = {
    "product": "str",
    "design": "str",
    "stock": "int64",
    "return_step": "int64",
    "always_restocked": "bool",
    "last_period": "Int64",
}


def problem_to_tables(problem: Problem) -> Tables:
    """The tables that `TABLES` describes."""
    check_problem(problem)
    offers, quotas, calendar = problem.offers, problem.quotas, problem.calendar
    most_designs = problem.rules.designs_per_product
    season = (
        format_of(problem),
        problem.max_assortment_size,
        problem.space_budget,
        None if isinstance(most_designs, Mapping) else most_designs,
        calendar.start.isoformat() if calendar else "",
        calendar.periods_per_day if calendar else None,
    )
    columns = TABLES["offers"][1]
    contents: dict[str, tuple[Iterable[Sequence[Any]], Sequence[str]]] = {
        "problem": ([season], ("int64", "Int64", "float64", "Int64", "str", "Int64")),
        "offers": (
            ([getattr(offer, name) for name in columns] for offer in offers),
            [_OFFER_TYPES.get(name, "float64") for name in columns],
        ),
        "offer_tags": (
            ((index, tag) for index, offer in enumerate(offers) for tag in sorted(offer.tags)),
            ("int64", "str"),
        ),
        "deliveries": (
            ((index, *delivery) for index, offer in enumerate(offers) for delivery in offer.deliveries),
            ("int64", "int64", "int64"),
        ),
        "customer_types": (enumerate(map(name_of, problem.customer_types)), ("int64", "str")),
        "quotas": (((quota.name, quota.limit) for quota in quotas), ("str", "int64")),
        "quota_products": (
            ((index, product) for index, quota in enumerate(quotas) for product in quota.products),
            ("int64", "str"),
        ),
        "design_rules": (_rule_rows(problem.rules), ("str", "str", "str", "int64")),
    }
    tables = {name: _from_rows(name, rows, types) for name, (rows, types) in contents.items()}
    return tables | {
        "return_delays": _delays([offer.return_pmf for offer in offers]),
        "reprocess_delays": _delays([offer.reprocess_pmf for offer in offers]),
        "choice_parameters": _parameters(problem.customer_types),
        "arrivals": pd.DataFrame(
            {
                "period": np.arange(problem.periods),
                "customer_type": problem.arrivals,
                "arrival_probability": problem.arrival_probability,
            }
        ),
    }


def problem_from_tables(tables: Tables) -> Problem:
    """The problem that `problem_to_tables` stored. Other tables among them are ignored."""
    if "problem" in tables:
        check_format(version := int(tables["problem"]["format"].iloc[0]))
        if version == 1:
            tables = {"deliveries": _from_rows("deliveries", [], ["int64"] * 3)} | tables
    if missing := sorted(TABLES.keys() - tables.keys()):
        raise InputError(f"The problem's tables {missing} are missing", "Restore them, or run the job again.")
    (season,) = _records(tables["problem"])
    members = _lists(tables["quota_products"], "quota", "product", len(tables["quotas"]))
    start = season["calendar_start"]
    problem = Problem(
        offers=_offers(tables),
        customer_types=_customer_types(tables["customer_types"], tables["choice_parameters"]),
        arrivals=tables["arrivals"]["customer_type"].to_numpy(copy=True),
        arrival_probability=tables["arrivals"]["arrival_probability"].to_numpy(),
        max_assortment_size=season["max_assortment_size"],
        space_budget=season["space_budget"],
        quotas=tuple(
            Quota(row["name"], tuple(products), row["limit"])
            for row, products in zip(_records(tables["quotas"]), members, strict=True)
        ),
        rules=_rules(tables["design_rules"], season["designs_per_product"]),
        calendar=Calendar(datetime.date.fromisoformat(start), season["periods_per_day"]) if start else None,
    )
    check_problem(problem)
    return problem


def _from_rows(name: str, rows: Iterable[Sequence[Any]], types: Sequence[str]) -> pd.DataFrame:
    listed = list(rows)
    columns = enumerate(zip(TABLES[name][1], types, strict=True))
    return pd.DataFrame(
        {key: pd.Series([row[at] for row in listed], dtype=kind) for at, (key, kind) in columns}
    )


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows as Python values, with None for an empty cell."""
    rows = table.to_dict("records")
    return [{key: None if pd.isna(value) else value for key, value in row.items()} for row in rows]


def _lists(table: pd.DataFrame, owner: str, column: str, owners: int) -> list[np.ndarray]:
    """The values of `column` for each owner, from a table that is sorted by owner."""
    values, starts = table[column].to_numpy(copy=True), np.searchsorted(table[owner], np.arange(owners + 1))
    return [values[start:stop] for start, stop in pairwise(starts)]


def _delays(pmfs: list[FloatArray]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "offer": np.repeat(np.arange(len(pmfs)), [len(pmf) for pmf in pmfs]),
            "delay": np.concatenate([np.arange(len(pmf)) for pmf in pmfs]),
            "probability": np.concatenate(pmfs),
        }
    )


def _offers(tables: Tables) -> tuple[Offer, ...]:
    count = len(tables["offers"])
    returns = _lists(tables["return_delays"], "offer", "probability", count)
    reprocessing = _lists(tables["reprocess_delays"], "offer", "probability", count)
    tags = _lists(tables["offer_tags"], "offer", "tag", count)
    periods, units = (_lists(tables["deliveries"], "offer", name, count) for name in ("period", "units"))
    columns = [name for name in TABLES["offers"][1] if name in tables["offers"] or name not in SUPPLY_FIELDS]
    return tuple(
        Offer(
            **row,
            return_pmf=returns[at],
            reprocess_pmf=reprocessing[at],
            tags=frozenset(tags[at]),
            deliveries=tuple(zip(periods[at].tolist(), units[at].tolist(), strict=True)),
        )
        for at, row in enumerate(_records(tables["offers"][columns]))
    )


def _parameters(models: Sequence[ChoiceModel]) -> pd.DataFrame:
    keys = [(index, name) for index, model in enumerate(models) for name in model.parameters]
    arrays = [getattr(models[index], name) for index, name in keys]
    sizes = [array.size for array in arrays]
    position = np.concatenate([np.arange(size) for size in sizes])
    row, column = np.divmod(position, np.repeat([array[0].size for array in arrays], sizes))
    names = pd.array([name for _, name in keys], dtype="str")
    return pd.DataFrame(
        {
            "customer_type": np.repeat([index for index, _ in keys], sizes),
            "parameter": names.repeat(sizes),
            "row": row,
            "column": column,
            "value": np.concatenate([array.ravel() for array in arrays], dtype=np.float64),
        }
    )


def _customer_types(types: pd.DataFrame, parameters: pd.DataFrame) -> tuple[ChoiceModel, ...]:
    values, rows = parameters["value"].to_numpy(), parameters["row"].to_numpy()
    places = parameters.groupby(["customer_type", "parameter"]).indices
    models = []
    for index, name in enumerate(types["model"]):
        model, arrays = model_named(name), {}
        for key, parameter in model.parameters.items():
            at = places[index, key]
            arrays[key] = values[at].reshape((rows[at[-1]] + 1, -1)[: len(parameter.axes)])
        models.append(model(**arrays))
    return tuple(models)


def _rule_rows(rules: DesignRules) -> list[tuple[str, str, str, int]]:
    rows = [("fixed", product, design, 0) for product, design in rules.fixed.items()]
    for product, designs in rules.forbidden.items():
        rows += [("forbidden", product, design, 0) for design in designs or [""]]
    rows += [("max_products", tag, "", most) for tag, most in rules.max_products.items()]
    if isinstance(rules.designs_per_product, Mapping):
        rows += [("designs_per_product", each, "", most) for each, most in rules.designs_per_product.items()]
    return rows


def _rules(table: pd.DataFrame, most_designs: int | None) -> DesignRules:
    rules: dict[str, Any] = {"fixed": {}, "forbidden": {}, "max_products": {}, "designs_per_product": {}}
    for row in _records(table):
        named, subject, design = rules[row["rule"]], row["subject"], row["design"]
        if row["rule"] == "forbidden":
            named[subject] = named.get(subject, ()) + ((design,) if design else ())
        else:
            named[subject] = design or row["limit"]
    if most_designs is not None:
        rules["designs_per_product"] = most_designs
    return DesignRules(**rules)
