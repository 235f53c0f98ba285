"""The assortment policy."""

from shelfwise.advise.answer.reading import POLICY_WORDS, Answer
from shelfwise.report.page import Block, Paragraph
from shelfwise.report.stages import DETAILS

TITLE, PART = "What to show", DETAILS


def section(answer: Answer) -> list[Block]:
    policy = answer.run.table("policy", "policy").iloc[0]
    picked = "" if policy["rule"] == policy["method"] else ", which did best among those that were tried"
    return [
        Paragraph(
            f"The policy decides what each customer is shown. It is “{policy['rule']}”{picked}. It "
            f"{POLICY_WORDS.get(policy['rule'], 'is your own')}. To ask it, give the command “shelfwise "
            "offer” this run's folder, the date and the stock on hand."
        )
    ]
