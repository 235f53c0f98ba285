"""A problem as plain tables, and back without loss."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, Tables
from shelfwise.errors import InputError
from shelfwise.model.choice.model import ChoiceModel
from shelfwise.model.offers import Offer, distinct_curves
from shelfwise.model.problem import Calendar, DesignRules, Problem, Quota
from shelfwise.model.problem_file.checks import check_problem
from shelfwise.model.problem_file.json_file import check_format, model_named, name_of
from shelfwise.model.problem_file.schema import FORMAT

_OFFER = "The offer's row in `offers`, from 0."

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "problem": (
        "One row: what holds for the whole season.",
        {
            "format": "The version of the problem format, now 3.",
            "max_assortment_size": "The most offers shown to one customer; empty for no limit.",
            "space_budget": "The most space that the offers shown may take; empty for no limit.",
            "designs_per_product": "The most designs of a product on sale at once; empty if set by product.",
            "calendar_start": "The season's first day, as year-month-day; empty text without a calendar.",
            "periods_per_day": "The number of periods in a day; empty without a calendar.",
        },
    ),
    "offers": (
        "One row per product, design and price. Stock and money are counted per sale.",
        {
            "product": "The product.",
            "design": "The design. Rows with the same product and design are a menu of prices.",
            "price": "What a customer pays.",
            "stock": "The sales that the initial stock allows; the prices of a menu share it.",
            "return_step": "The number of periods in a step of `return_delays`.",
            "refund": "Paid on a return; empty means the price.",
            "return_cost": "The cost of handling a return.",
            "resalable": "The chance that a returned unit passes inspection.",
            "reprocess_cost": "The cost of making a returned unit ready for sale.",
            "salvage": "What a unit that fails inspection fetches.",
            "unit_cost": "Charged on a sale, and credited when the unit passes inspection.",
            "items_per_sale": "The physical items that one sale takes.",
            "space": "What showing the offer takes of the space budget.",
            "always_restocked": "Whether it never runs out, whatever `stock` says.",
            "leftover_value": "What a unit left at the end is worth; empty means `unit_cost`.",
            "last_period": "The last period on sale; empty means the season's.",
        },
    ),
    "deliveries": (
        "Stock that arrives during the season. The prices of a menu each list the deliveries that they share.",
        {
            "offer": _OFFER,
            "period": "The period at whose start it arrives.",
            "units": "The sales that it allows.",
        },
    ),
    "offer_tags": (
        "The kinds of design that each offer belongs to.",
        {"offer": _OFFER, "tag": "A kind, such as `discounted`, `final-sale` or `bundle`."},
    ),
    "return_delays": (
        "When a sold unit is returned. An offer with no rows is never returned.",
        {
            "offer": _OFFER,
            "delay": "Steps of `return_step` periods since the sale, from 0.",
            "probability": "The chance of a return within this step.",
        },
    ),
    "reprocess_delays": (
        "How long a returned unit takes to be ready for sale. Delays with no chance are left out.",
        {
            "offer": _OFFER,
            "delay": "Periods of reprocessing, from 0.",
            "probability": "The chance of this delay.",
        },
    ),
    "customer_types": (
        "One row per type of customer.",
        {
            "customer_type": "The type's number, from 0.",
            "model": "Its choice model, named as in problem files.",
        },
    ),
    "choice_parameters": (
        "One row per number in the choice models.",
        {
            "customer_type": "The type's number.",
            "parameter": "The parameter, named as in problem files, such as `weights`.",
            "row": "The position in the parameter's list, from 0: for the logit's weights, the offer.",
            "column": "The position in the inner list if the parameter is a list of lists, and otherwise 0.",
            "value": "The number.",
        },
    ),
    "arrivals": (
        "One row per period.",
        {
            "period": "The period, from 0.",
            "customer_type": "The type of customer who may come.",
            "arrival_probability": "The chance that the customer comes.",
        },
    ),
    "quotas": (
        "Groups of products of which only so many offers are shown to one customer.",
        {"name": "The quota's name.", "limit": "The most offers shown."},
    ),
    "quota_products": (
        "The products under each quota.",
        {"quota": "The quota's row in `quotas`, from 0.", "product": "The product."},
    ),
    "design_rules": (
        "The merchant's rules on designs.",
        {
            "rule": "`fixed`, `forbidden`, `max_products`, `designs_per_product` or `styles`.",
            "subject": "The product, or for `max_products` the tag.",
            "design": "The design that is fixed or forbidden; otherwise empty text.",
            "limit": "The most products or designs; 0 for the other rules.",
            "style": "The style that the product belongs to; empty text for the other rules.",
        },
    ),
}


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
    reprocessing = [offer.reprocess_pmf for offer in offers]
    season = (
        FORMAT,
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
            map(attrgetter(*columns), offers),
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
        "design_rules": (_rule_rows(problem.rules), ("str", "str", "str", "int64", "str")),
    }
    tables = {name: _from_rows(name, rows, types) for name, (rows, types) in contents.items()}
    return tables | {
        "return_delays": _delays([offer.return_pmf for offer in offers]),
        # Days of reprocessing are thousands of periods with no chance.
        "reprocess_delays": _delays(reprocessing, sparse=True),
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
    columns = list(zip(*rows, strict=True)) or [()] * len(types)
    named = zip(TABLES[name][1], columns, types, strict=True)
    return pd.DataFrame({key: pd.Series(list(values), dtype=kind) for key, values, kind in named})


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows as Python values, with None for an empty cell."""
    keys, columns = list(table), [each.to_numpy(object, na_value=None).tolist() for _, each in table.items()]
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]


def _lists(table: pd.DataFrame, owner: str, column: str, owners: int) -> list[np.ndarray]:
    """The values of `column` for each owner, from a table that is sorted by owner."""
    values, starts = table[column].to_numpy(copy=True), np.searchsorted(table[owner], np.arange(owners + 1))
    return [values[start:stop] for start, stop in pairwise(starts.tolist())]


def _delays(pmfs: list[FloatArray], sparse: bool = False) -> pd.DataFrame:
    """If `sparse`, without the delays that have no chance, but for each curve's last."""
    distinct, which = distinct_curves(pmfs)
    delays = [np.flatnonzero(np.append(pmf[:-1], 1)) if sparse else np.arange(len(pmf)) for pmf in distinct]
    chances = [pmf[kept] for pmf, kept in zip(distinct, delays, strict=True)]
    return pd.DataFrame(
        {
            "offer": np.repeat(np.arange(len(pmfs)), [len(delays[each]) for each in which]),
            "delay": np.concatenate([delays[each] for each in which]),
            "probability": np.concatenate([chances[each] for each in which]),
        }
    )


def _curves(table: pd.DataFrame, offers: int) -> list[FloatArray]:
    """The inverse of `_delays`. Offers with equal curves get the same array."""
    known: dict[tuple[bytes, bytes], FloatArray] = {}
    curves = []
    columns = (_lists(table, "offer", name, offers) for name in ("delay", "probability"))
    for delays, chances in zip(*columns, strict=True):
        if (key := (delays.tobytes(), chances.tobytes())) not in known:
            known[key] = np.bincount(delays, chances).astype(np.float64)
        curves.append(known[key])
    return curves


def _offers(tables: Tables) -> tuple[Offer, ...]:
    count = len(tables["offers"])
    returns, reprocessing = (_curves(tables[name], count) for name in ("return_delays", "reprocess_delays"))
    tags = _lists(tables["offer_tags"], "offer", "tag", count)
    periods, units = (_lists(tables["deliveries"], "offer", name, count) for name in ("period", "units"))
    columns = list(TABLES["offers"][1])
    return tuple(
        Offer(
            **row,
            return_pmf=returns[at],
            reprocess_pmf=reprocessing[at],
            tags=frozenset(tags[at].tolist()),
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


def _rule_rows(rules: DesignRules) -> list[tuple[str, str, str, int, str]]:
    rows = [("fixed", product, design, 0) for product, design in rules.fixed.items()]
    for product, designs in rules.forbidden.items():
        rows += [("forbidden", product, design, 0) for design in designs or [""]]
    rows += [("max_products", tag, "", most) for tag, most in rules.max_products.items()]
    if isinstance(rules.designs_per_product, Mapping):
        rows += [("designs_per_product", each, "", most) for each, most in rules.designs_per_product.items()]
    styles = [("styles", each, "", 0, style) for style, members in rules.styles.items() for each in members]
    return [(*row, "") for row in rows] + styles


def _rules(table: pd.DataFrame, most_designs: int | None) -> DesignRules:
    rules: dict[str, Any] = {field.name: {} for field in fields(DesignRules)}
    for row in _records(table):
        named, subject, design = rules[row["rule"]], row["subject"], row["design"]
        if row["rule"] == "forbidden":
            named[subject] = named.get(subject, ()) + ((design,) if design else ())
        elif row["rule"] == "styles":
            named[row["style"]] = (*named.get(row["style"], ()), subject)
        else:
            named[subject] = design or row["limit"]
    if most_designs is not None:
        rules["designs_per_product"] = most_designs
    return DesignRules(**rules)
