import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from shelfwise.errors import InputError
from shelfwise.model.choice import enumerated
from shelfwise.model.choice.registry import MODELS
from shelfwise.model.problem_file import check_problem, problem_from_tables, problem_to_tables
from tests.model.choice.cases import LIMITS, random_limits, random_margins, random_model

PAGE = Path(__file__).parents[3] / "docs" / "method" / "choice-models.md"


def test_the_documented_model_works_from_file_to_simulation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(MODELS, "ranked", None)
    names = {"__name__": "__main__"}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1], names)
    assert names["plan"].designs == {"lamp": "full", "rug": "full"}
    assert names["plan"].value == pytest.approx(368, rel=1e-3)
    assert abs(names["result"].revenue - 368) < 4 * names["result"].stderr
    (stored,) = problem_from_tables(problem_to_tables(names["problem"])).customer_types
    assert stored.scores.tolist() == [[1, 2, 0], [0, 2, 1]]


class Listed(enumerated.EnumeratedModel):
    def __init__(self, model):
        self.model = model

    @property
    def offer_count(self):
        return self.model.offer_count

    def probabilities(self, shown):
        return self.model.probabilities(shown)

    def restrict(self, offers):
        return Listed(self.model.restrict(offers))


@pytest.mark.parametrize("limit", LIMITS)
def test_listing_agrees_with_a_solver(limit):
    rng = np.random.default_rng(0)
    listed, limits = Listed(random_model(rng, "gam", 8)), random_limits(rng, limit, 8)
    for _ in range(10):
        margins = random_margins(rng, 8, "plain")
        found, expected = (
            listed.best_assortment(margins, limits),
            listed.model.best_assortment(margins, limits),
        )
        assert (found.shown == expected.shown).all()
        assert found.value == pytest.approx(expected.value)
    assert pickle.loads(pickle.dumps(listed)).best_assortment(margins, limits).value == found.value


def test_too_many_assortments_are_refused_before_any_work(reference_problem):
    problem = reference_problem("retail-10x2")
    problem = replace(problem, customer_types=[Listed(model) for model in problem.customer_types])
    with pytest.raises(InputError, match=r"customer_types\[0\].*more than 131,072"):
        check_problem(problem)
    check_problem(replace(problem, max_assortment_size=2))
