import json
import math
from dataclasses import replace

import numpy as np
import pytest

from shelfwise import DesignRules, InputError, Offer, Problem, Quota, read_problem
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.problem_file import check_problem, json_file

ABSENT = object()


def change(document, path, value):
    *parents, last = (int(step) if step.isdigit() and step != "007" else step for step in path.split("/"))
    for step in parents:
        document = document[step]
    if value is ABSENT:
        del document[last]
    else:
        document[last] = value


@pytest.mark.parametrize(
    ("path", "value", "place", "words"),
    [
        ("format", 4, "format", "Upgrade"),
        ("format", "1", "format", "not a format"),
        ("format", ABSENT, None, "'format' is missing"),
        ("max_assortment_sise", 2, None, "Did you mean 'max_assortment_size'"),
        ("offers", [], "offers", "empty"),
        ("offers/1", 5, "offers[1]", "not an object"),
        ("offers/1/PRICE", 5, "offers[1]", "Did you mean 'price'"),
        ("offers/1/stock", ABSENT, "offers[1]", "'stock' is missing"),
        ("offers/1/product", 7, "offers[1].product", "quotes"),
        ("offers/1/product", "007 ", "offers[1].product", "only by spaces"),
        ("offers/1/design", " returnable", "offers[1].design", "only by spaces"),
        ("offers/1/design", " ", "offers[1].design", "not a name"),
        ("offers/1/design", "\ud83d", "offers[1].design", "character"),
        ("offers/1/price", "12,5", "offers[1].price", "not a number"),
        ("offers/1/price", True, "offers[1].price", "not a number"),
        ("offers/1/price", None, "offers[1].price", "null is not a number"),
        ("offers/1/price", math.nan, "offers[1].price", "not a finite number"),
        ("offers/1/price", -1, "offers[1].price", "0 or more"),
        ("offers/1/price", 50, "offers[1]", "price of offers[0]"),
        ("offers/1/stock", 2.5, "offers[1].stock", "whole number"),
        ("offers/1/stock", 10**30, "offers[1].stock", "less than"),
        ("offers/1/stock", 4, "offers[1].stock", "share their stock"),
        ("offers/0/return_pmf", [0.7, 0.4], "offers[0].return_pmf", "sum to 1.1"),
        ("offers/0/return_pmf", [0.1, -0.1], "offers[0].return_pmf[1]", "negative"),
        ("offers/0/reprocess_pmf", [0.5], "offers[0].reprocess_pmf", "sum to 0.5"),
        ("offers/0/return_step", 0, "offers[0].return_step", "1 or more"),
        ("offers/0/resalable", 90, "offers[0].resalable", "at most 1"),
        ("offers/2/items_per_sale", 0, "offers[2].items_per_sale", "no items"),
        ("offers/2/deliveries", [3, 1], "offers[2].deliveries[0]", "not a list"),
        ("offers/2/deliveries", [[3]], "offers[2].deliveries", "pairs"),
        ("offers/2/deliveries/0/0", 6, "offers[2].deliveries[0][0]", "after the season"),
        ("offers/2/deliveries/0/1", -1, "offers[2].deliveries[0][1]", "0 or more"),
        ("offers/1/deliveries", [[1, 1]], "offers[1].deliveries", "share their stock"),
        ("offers/1/last_period", 3, "offers[1].last_period", "share their stock"),
        ("offers/2/last_period", -2, "offers[2].last_period", "-1 or more"),
        ("offers/2/always_restocked", True, "offers[2].always_restocked", "no delivery"),
        ("offers/3/always_restocked", "yes", "offers[3].always_restocked", "true or false"),
        ("offers/2/leftover_value", 5, "offers[2].leftover_value", "all offers of a product"),
        ("offers/3/tags", "new", "offers[3].tags", "not a list"),
        ("customer_types/0/model", "MNL", "customer_types[0].model", "Did you mean 'mnl'"),
        ("customer_types/0/model", ABSENT, "customer_types[0]", "'model' is missing"),
        ("customer_types/0/shares", [1], "customer_types[0]", "'shares' is unknown"),
        ("customer_types/0/weights", [1, 2], "customer_types[0].weights", "2 entries for 4 offers"),
        ("customer_types/0/weights/2", math.inf, "customer_types[0].weights[2]", "finite"),
        ("customer_types/0/weights/2", -1, "customer_types[0].weights[2]", "negative"),
        ("customer_types/0/weights/2", 1e308, "customer_types[0].weights[2]", "too large"),
        ("customer_types/1/shadow_weights/0", 0.6, "customer_types[1].shadow_weights[0]", "above"),
        ("customer_types/2/first_choice/0", 0.9, "customer_types[2].first_choice", "sum to 1.5"),
        ("customer_types/2/transitions/2/0", 0.6, "customer_types[2].transitions[2]", "sum to 1.1"),
        ("customer_types/2/transitions/0", [0, 1, 0, 0], "customer_types[2].transitions[0]", "never ends"),
        ("customer_types/2/transitions/0", [0, 1], "customer_types[2].transitions", "rectangular"),
        ("customer_types/3/shares", [0.3, 0.3], "customer_types[3].shares", "sum to 0.6"),
        ("customer_types/3/shares", [1], "customer_types[3].weights", "2 entries for 1 segment"),
        ("customer_types/3/weights", [], "customer_types[3].weights", "list of lists"),
        ("customer_types/4/dissimilarities/1", 1.2, "customer_types[4].dissimilarities[1]", "raise"),
        ("customer_types/4/dissimilarities/1", 0, "customer_types[4].dissimilarities[1]", "above 0"),
        ("customer_types/4/nests/3", 2, "customer_types[4].nests[3]", "no nest"),
        ("customer_types/4/nests/3", 0.5, "customer_types[4].nests[3]", "whole number"),
        ("arrivals/2", 5, "arrivals[2]", "from 0 to 4"),
        ("arrivals/2", -1, "arrivals[2]", "from 0 to 4"),
        ("arrivals/2", 1.5, "arrivals[2]", "whole number"),
        ("arrival_probability", [1], "arrival_probability", "1 entries for 6 periods"),
        ("arrival_probability/3", 1.5, "arrival_probability[3]", "from 0 to 1"),
        ("max_assortment_size", 0, "max_assortment_size", "1 or more"),
        ("space_budget", -1, "space_budget", "0 or more"),
        ("quotas/0/products", ["07"], "quotas[0].products[0]", "Did you mean '007'"),
        ("quotas/0/limit", -1, "quotas[0].limit", "0 or more"),
        ("rules/fixed", {"B": "x"}, "rules.fixed", "no product 'B'"),
        ("rules/forbidden/007", ["pairs"], "rules.forbidden['007']", "Did you mean 'pair'"),
        ("rules/max_products", {"final_sale": 1}, "rules.max_products", "Did you mean 'final-sale'"),
        ("rules/designs_per_product", 0, "rules.designs_per_product", "1 or more"),
        ("rules/designs_per_product/007", "2", "rules.designs_per_product['007']", "whole number"),
        ("calendar/start", "01/03/2025", "calendar.start", "year-month-day"),
        ("calendar/start", "9999-12-31", "calendar.start", "9999"),
        ("calendar/periods_per_day", 0, "calendar.periods_per_day", "1 or more"),
    ],
)
def test_a_fault_is_named_with_file_place_and_remedy(path, value, place, words, document, read):
    change(document, path, value)
    with pytest.raises(InputError) as raised:
        read(document)
    assert raised.value.file.name == "problem.json"
    assert raised.value.place == place
    assert raised.value.remedy
    assert words in str(raised.value)


def test_a_newer_format_is_named_before_its_unknown_keys(document, read):
    with pytest.raises(InputError, match="format 4"):
        read(document | {"format": 4, "restocking": []})


def paths_in(content, prefix=""):
    for key, value in content.items() if isinstance(content, dict) else enumerate(content):
        yield f"{prefix}{key}"
        if isinstance(value, dict | list):
            yield from paths_in(value, f"{prefix}{key}/")


def test_no_wrong_value_anywhere_gives_another_kind_of_error(document, read):
    values, refused = [ABSENT, None, "x", -1, 1e300, 10**400, [], [[]], {}], []
    for path in paths_in(document):
        for value in values:
            changed = json.loads(json.dumps(document))
            change(changed, path, value)
            try:
                read(changed)
            except InputError:
                refused.append(path)
    assert set(refused) == set(paths_in(document))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "line 1, column 1: This is not valid JSON"),
        (b'{"format": 1,\n "offers": [1,]}', "line 2"),
        (b"[]", "not a problem file"),
        (b'{"format": 1, "format": 1}', "'format' appears twice"),
        ('{\n"offers": "é"}'.encode("cp1252"), "line 2: This is not UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
    ],
    ids=["empty", "comma", "list", "repeated key", "code page", "deep"],
)
def test_files_that_are_not_problems(content, words, read):
    with pytest.raises(InputError, match=words):
        read(content)


def test_missing_and_oversized_files(document, read, tmp_path, monkeypatch):
    for path in (tmp_path / "none.json", tmp_path):
        with pytest.raises(InputError, match="Cannot read"):
            read_problem(path)
    monkeypatch.setattr(json_file, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="larger than 100 bytes"):
        read(document)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings(encoding, document, read):
    assert read(json.dumps(document, ensure_ascii=False).encode(encoding)).products == ("007", "Café =1")


def test_null_is_the_default_and_a_count_may_have_a_point(document, read):
    document["offers"][2] |= {"stock": 1.0, "resalable": None}
    problem = read(document | {"rules": None, "arrival_probability": 0.5})
    assert (problem.offers[2].stock, problem.offers[2].resalable, problem.rules) == (1, 1, DesignRules())
    assert problem.arrival_probability.tolist() == [0.5] * 6


def test_tags_are_inferred_only_in_a_file_without_any(read):
    returned = {"return_pmf": [0.1]}
    offers = [
        {"design": "today", "price": 10, **returned},
        {"design": "today", "price": 8, **returned},
        {"design": "cheap", "price": 9, **returned},
        {"design": "final", "price": 10},
        {"design": "both", "price": 9},
        {"design": "pair", "price": 15, "items_per_sale": 2, **returned},
        {"design": "only", "price": 1, "product": "B"},
    ]
    document = {
        "format": 1,
        "offers": [{"product": "A", "stock": 1} | offer for offer in offers],
        "customer_types": [{"model": "mnl", "weights": [1] * 7}],
        "arrivals": [0],
    }
    expected = ["", "", "discounted", "final-sale", "discounted final-sale", "bundle", ""]
    assert [" ".join(sorted(offer.tags)) for offer in read(document).offers] == expected
    document["offers"][6]["tags"] = []
    assert not any(offer.tags for offer in read(document).offers)


FULL, CHEAP = Offer("A", "full", 10, 1), Offer("A", "cheap", 8, 1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"offers": [FULL, replace(CHEAP, price=math.nan)]}, r"offers\[1\].price: nan is not a number"),
        ({"offers": [FULL, replace(CHEAP, stock=1.5)]}, "not an integer"),
        ({"offers": [FULL, replace(CHEAP, return_pmf=0.1)]}, "must be a list"),
        ({"offers": [FULL, {"product": "A"}]}, "not an offer"),
        ({"customer_types": [Logit([1, np.nan])]}, r"weights\[1\]: nan is not a finite number"),
        ({"customer_types": [[1, 1]]}, "not a choice model"),
        ({"arrival_probability": np.nan}, "no probability"),
        ({"quotas": [Quota("q", "A", 1)]}, "not a list"),
        ({"rules": DesignRules(forbidden={"A": "cheap"})}, "not a list"),
        ({"rules": DesignRules(max_products={"discounted": 0})}, "would do nothing"),
    ],
)
def test_problems_built_in_python_get_the_same_checks(changes, words):
    problem = Problem([FULL, CHEAP], [Logit([1, 1])], [0])
    check_problem(problem)
    with pytest.raises(InputError, match=words):
        check_problem(replace(problem, **changes))
