"""Tells problems apart, so that a result is used only with the problem that it came from."""

import hashlib
import json
import struct
from collections.abc import Iterator
from dataclasses import fields
from operator import attrgetter
from weakref import WeakKeyDictionary

import numpy as np

from shelfwise.model.offers import SUPPLY_FIELDS, Offer
from shelfwise.model.problem import Problem

_TAKEN_APART = ("product", "design", "tags", *SUPPLY_FIELDS)
_terms_of = attrgetter(*(field.name for field in fields(Offer) if field.name not in _TAKEN_APART))
_ONE_NUMBER = struct.Struct("<qd")
# Problems are frozen, so each is digested once.
_known: "WeakKeyDictionary[Problem, str]" = WeakKeyDictionary()


def fingerprint(problem: Problem) -> str:
    """A digest of all that bounds and designs depend on; empty if a choice model declares no parameters.

    Storing a problem leaves it as it is. Results are stored with it, so no release may change it.
    """
    if not all(model.parameters for model in problem.customer_types):
        return ""
    if problem not in _known:
        digest = hashlib.sha256(json.dumps(_names_and_rules(problem)).encode())
        for numbers in _numbers(problem):
            if numbers is None or isinstance(numbers, int | float):
                digest.update(_ONE_NUMBER.pack(1, np.inf if numbers is None else numbers))
            else:
                array = np.ascontiguousarray(numbers, dtype="<f8")
                digest.update(array.size.to_bytes(8, "little"))
                digest.update(array.ravel().data)
        _known[problem] = digest.hexdigest()[:32]
    return _known[problem]


def _names_and_rules(problem: Problem) -> list[object]:
    rules = problem.rules
    described: list[object] = [
        # Reading a file may add tags, and they matter only where a rule caps them.
        [
            (offer.product, offer.design, sorted(offer.tags & set(rules.max_products)))
            for offer in problem.offers
        ],
        [type(model).__name__ for model in problem.customer_types],
        [(sorted(quota.products), int(quota.limit)) for quota in problem.quotas],
        sorted(rules.fixed.items()),
        sorted({(product, design) for product, designs in rules.forbidden.items() for design in designs}),
        sorted((tag, int(limit)) for tag, limit in rules.max_products.items()),
        [int(rules.most_designs(product)) for product in problem.products],
    ]
    # Only where there are any, so that problems of formats 1 and 2 keep their digest.
    if rules.styles:
        described.append(sorted(sorted(members) for members in rules.styles.values()))
    return described


def _numbers(problem: Problem) -> Iterator[object]:
    yield from (
        problem.arrivals,
        problem.arrival_probability,
        problem.max_assortment_size,
        problem.space_budget,
    )
    for offer in problem.offers:
        yield from _terms_of(offer)
    for model in problem.customer_types:
        yield from (getattr(model, name) for name in model.parameters)
    # Only where they are used, so that problems of format 1 keep their digest.
    if not all(offer.has_plain_stock for offer in problem.offers):
        for offer in problem.offers:
            yield from (getattr(offer, name) for name in SUPPLY_FIELDS)
