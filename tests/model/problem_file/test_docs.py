import re
from pathlib import Path

from shelfwise.model.choice.registry import MODELS
from shelfwise.model.problem_file.schema import (
    CalendarEntry,
    OfferEntry,
    ProblemEntry,
    QuotaEntry,
    RulesEntry,
)

PAGE = (Path(__file__).parents[3] / "docs" / "reference" / "problem-files.md").read_text(encoding="utf-8")


def test_the_example_is_a_problem(read):
    problem = read(re.search(r"```json\n(.*?)```", PAGE, re.DOTALL)[1].encode())
    assert problem.pool_of_offer.tolist() == [0, 1, 2, 2]
    assert problem.offers[1].tags == {"discounted", "final-sale"}


def test_every_key_is_documented():
    schemas = [CalendarEntry, OfferEntry, ProblemEntry, QuotaEntry, RulesEntry]
    keys = {key for schema in schemas for key in schema.model_fields}
    keys |= {*MODELS, *(key for model in MODELS.values() for key in model.parameters)}
    assert keys <= set(re.findall(r"`(\w+)[`\[]", PAGE))
