"""The LP's bound."""

from typing import TYPE_CHECKING

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import money
from shelfwise.report.page import Block, Paragraph
from shelfwise.report.stages import RESEARCH

if TYPE_CHECKING:
    pass

TITLE, PART = "A first upper bound", RESEARCH


def section(answer: Answer) -> list[Block]:
    bounds = answer.run.table("relaxation", "bounds").iloc[0]
    return [
        Paragraph(
            "If each product could be spread over all of its designs, and demand ran exactly as expected, "
            f"the best {answer.objective} would lie between {money(bounds['value'])} and "
            f"{money(bounds['bound'])}. Both ends are proved for this model. The search for designs starts "
            "here, and tightens the bound."
        )
    ]
