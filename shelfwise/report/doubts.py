"""Picks the few warnings that could change the decision. The others only explain how the input was read."""

from collections.abc import Sequence

from shelfwise.advise.answer.reading import Answer

MOST_SHOWN = 3
# Words of those on rows that were left out or restated, which are always on the first screen.
ALTERED = ("far from all the others", "prices stepped together", "or a fraction of, their product's price")
# Words of the warnings that count, the gravest first: money misread, then stock, demand and returns.
GRAVE = (
    "currencies, which were added up",
    "suggest another reading",
    "so it may be the order's total",
    "is far from the price in the sales",
    "the files hold different rows",
    "repeats the orders of another file",
    " disagrees with ",
    "tends to grow with the quantity",
    "repeat another line of their order",
    "was sold than was in stock",
    "is below its usual price",
    "was cut lately",
    "The shop's own sale of",
    "is not believed",
    "is worth at least as much unsold",
    "Replaying the last quarter",
    "The stock table gives no stock of",
    "has rows that match no product",
    "Deliveries of ",
    "The season is expected to bring",
    "are forecast from recent weeks",
    "None of these products has sold",
    "The returns run only from",
    "returns match no earlier sale",
    "Later returns are missed",
    "marked as partly refunded",
    ", and was ignored",
    "could be money or a percentage",
    "times their product's usual quantity",
    "No longer selling, but planned",
    "never sold, and so forecast",
)


def leading_warnings(answer: Answer, on_the_gain: Sequence[str] = ()) -> list[str]:
    """Those on the input as a whole come first. The reason for a hold is not among them, as it leads the page.

    Args:
        on_the_gain: what the gain depends on, to rank next.
    """
    manifest = answer.run.manifest
    first = [each for each in manifest.warnings if each != manifest.held]
    return [
        *first,
        *altered_rows(answer),
        *on_the_gain,
        *_gravest([each for each in answer.warnings if each not in manifest.warnings], GRAVE),
    ][: max(MOST_SHOWN, len(first) + len(altered_rows(answer)))]


def altered_rows(answer: Answer) -> list[str]:
    stages = (stage for stage in ("ingest", "seasons", "problem") if answer.run.has(stage))
    return _gravest([each for stage in stages for each in answer.stage_warnings(stage)], ALTERED)


def _gravest(warnings: Sequence[str], ranking: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(each for words in ranking for each in warnings if words in each))
