"""The LP's bound."""

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import money
from shelfwise.report.page import Block, Paragraph
from shelfwise.report.stages import RESEARCH

TITLE, PART = "A first upper bound", RESEARCH


def section(answer: Answer) -> list[Block]:
    bounds = answer.run.table("relaxation", "bounds").iloc[0]
    return [
        Paragraph(
            "If each product could be spread over all of its designs, and demand ran exactly as expected, "
            f"the best {answer.objective} would lie between {money(answer.in_objective(bounds['value']))} and "
            f"{money(answer.in_objective(bounds['bound']))}. Both ends are proved for this model. "
            "It can be far above what any plan earns, since a customer then sees all designs of a product at once. "
            "Its shares are rounded to a first plan, and the search for designs tightens the bound."
        )
    ]
