import json
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import shelfwise as sw
from shelfwise import InputError, read_problem, write_problem
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.fingerprint import fingerprint
from shelfwise.model.offers import Offer
from shelfwise.model.problem import Problem
from shelfwise.model.problem_file import TABLES, problem_from_tables, problem_to_tables
from shelfwise.model.problem_file.schema import OfferEntry, ProblemEntry
from shelfwise.store import read_tables, write_tables


def plain(value):
    if is_dataclass(value):
        return type(value), {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    return (value.dtype, value.tolist()) if isinstance(value, np.ndarray) else value


def through_json(problem, folder):
    write_problem(problem, folder / "written.json")
    return read_problem(folder / "written.json")


def through_parquet(problem, folder):
    write_tables(folder, problem_to_tables(problem))
    return problem_from_tables(read_tables(folder))


routes = pytest.mark.parametrize("route", [through_json, through_parquet])


@routes
def test_every_key_survives(route, document, read, tmp_path):
    problem = read(document)
    assert plain(route(problem, tmp_path)) == plain(problem)


@routes
@pytest.mark.parametrize("name", ["small-mnl", "small-sparse-arrivals", "retail-22x8"])
def test_reference_problems_survive(route, name, reference_problem, tmp_path):
    problem = reference_problem(name)
    assert plain(route(problem, tmp_path)) == plain(problem)


@routes
def test_untagged_offers_with_numpy_numbers_survive(route, tmp_path):
    offers = [Offer("A", "full", np.float64(9), np.int64(2)), Offer("A", "cheap", np.float32(5), 2)]
    problem = Problem(offers, [Logit([1, 2])], [0], max_assortment_size=np.int64(1))
    assert plain(route(problem, tmp_path)) == plain(problem)


def test_written_file_says_what_was_read(document, read, tmp_path):
    write_problem(read(document), tmp_path / "written.json")
    document["offers"][3]["tags"].sort()
    document["offers"][0]["tags"] = []
    assert json.loads((tmp_path / "written.json").read_bytes()) == document | {"format": 3}


def test_formats_cover_every_field():
    offer_fields = {field.name for field in fields(Offer)}
    assert set(OfferEntry.model_fields) == offer_fields
    assert set(TABLES["offers"][1]) == offer_fields - {"return_pmf", "reprocess_pmf", "tags", "deliveries"}
    assert set(ProblemEntry.model_fields) == {"format"} | {field.name for field in fields(Problem)}


def test_tables_are_as_described(document, read):
    stored = {name: list(table) for name, table in problem_to_tables(read(document)).items()}
    assert stored == {name: list(columns) for name, (_, columns) in TABLES.items()}


def test_newer_or_incomplete_tables_are_refused(document, read):
    tables = problem_to_tables(read(document))
    del tables["quotas"]
    with pytest.raises(InputError, match=r"quotas.*missing"):
        problem_from_tables(tables)
    tables["problem"]["format"] = 4
    with pytest.raises(InputError, match="Upgrade"):
        problem_from_tables(tables)


def test_failed_write_keeps_the_old_file(document, read, tmp_path):
    class Unregistered(Logit):
        pass

    problem = read(document)
    before = (tmp_path / "problem.json").read_bytes()
    with pytest.raises(InputError, match="Unregistered has no name"):
        write_problem(
            replace(problem, customer_types=[Unregistered(np.ones(4))] * 5), tmp_path / "problem.json"
        )
    assert (tmp_path / "problem.json").read_bytes() == before


def test_a_file_of_format_1_loses_nothing_and_gives_what_it_gave(tmp_path):
    """The first release wrote the file and the answers."""
    folder = Path(__file__).parent / "format-1"
    problem, answers = (
        read_problem(folder / "problem.json"),
        json.loads((folder / "answers.json").read_bytes()),
    )
    write_problem(problem, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(
        (folder / "problem.json").read_bytes()
    ) | {"format": 3}
    assert fingerprint(problem) == "133b83dbee31ac02bbcf33f7a037dba0"
    designs = dict.fromkeys(problem.products, "returnable")
    policy = sw.build_policy(problem, designs, "decomposition")
    assert answers == pytest.approx(
        {
            "bound": sw.evaluate_designs(problem, designs, 1e-9).bound,
            "expected_revenue": sw.expected_revenue(problem, policy),
            "simulated": sw.simulate(problem, policy, 200).revenue,
        }
    )


def test_a_file_and_tables_of_format_2_lose_nothing(tmp_path):
    """The last release without styles wrote them."""
    folder = Path(__file__).parent / "format-2"
    problem, stored = read_problem(folder / "problem.json"), read_tables(folder)
    assert plain(problem_from_tables(stored)) == plain(problem)
    assert fingerprint(problem) == "1b1fd1904595c721e90de6d5fc663617"
    write_problem(problem, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(
        (folder / "problem.json").read_bytes()
    ) | {"format": 3}


@routes
def test_styles_survive_in_format_3(route, document, read, tmp_path):
    document["rules"]["designs_per_product"] = 1
    untied = read(document)
    document["rules"]["styles"] = {"set": ["Café =1", "007"]}
    problem = read(document)
    assert plain(route(problem, tmp_path)) == plain(problem)
    assert fingerprint(route(problem, tmp_path)) == fingerprint(problem) != fingerprint(untied)
    assert problem_to_tables(problem)["problem"]["format"].item() == 3


def test_long_waits_are_stored_without_their_zeros(tmp_path):
    wait = np.append(np.zeros(400_000), [0.5, 0, 0.5, 0])
    offers = [Offer(name, "d", 9, 2, [0.1], reprocess_pmf=wait) for name in "ABC"]
    problem = Problem(offers, [Logit([1, 1, 1])], [0, 0])
    tables, again = problem_to_tables(problem), through_parquet(problem, tmp_path)
    assert (tables["problem"]["format"].item(), len(tables["reprocess_delays"])) == (3, 9)
    assert fingerprint(again) == fingerprint(problem)
    assert again.offers[0].reprocess_pmf is again.offers[2].reprocess_pmf


def test_each_term_of_supply_makes_another_problem():
    terms = [
        {"deliveries": [(0, 1)]},
        {"deliveries": [(1, 0)]},
        {"always_restocked": True},
        {"leftover_value": 0},
        {"last_period": 0},
        {},
    ]
    problems = [Problem([Offer("A", "d", 9, 2, **term)], [Logit([1])], [0, 0]) for term in terms]
    assert len(set(map(fingerprint, problems))) == len(terms)
