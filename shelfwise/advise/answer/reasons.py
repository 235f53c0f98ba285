"""Why each change is made."""

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.stored import LESS_SHOWN
from shelfwise.advise.trials.trial import Trial
from shelfwise.base.text import number, percent

_OFTEN = 0.5


def with_reasons(answer: Answer, rows: pd.DataFrame) -> pd.DataFrame:
    """Adds `reason` to the recommendation's rows. It is empty where nothing changes."""
    if (gains := answer.decided("product_gains")) is None:
        return rows
    menu = answer.menu
    allowed = set(zip(menu.loc[menu["allowed"], "product"], menu.loc[menu["allowed"], "terms"], strict=True))
    known = gains.set_index("product").loc[rows["product"]].set_axis(rows.index)
    usual = (known["margin"] * rows["sales"]).sum() / (rows["sales"].sum() or 1.0)
    reasons = [
        " ".join(filter(None, [_design(row, figures, allowed), _display(answer, row, figures, usual)]))
        for row, figures in zip(rows.itertuples(), known.itertuples(), strict=True)
    ]
    return rows.assign(reason=reasons)


def trial_reason(trial: Trial) -> str:
    return f"It was drawn at random to try “{trial.facts['change']}” for {trial.facts['days']} days."


def _design(row: pd.Series, figures: pd.Series, allowed: set[tuple[str, str]]) -> str:
    if not row.changed:
        return ""
    if row.share < 1:
        return "Its stock earns more in lots, under several designs, than under any one."
    if (row.product, row.today_terms) not in allowed:
        return "Your menu or rules do not allow today's terms."
    if row.lowest_price != row.price:
        return "The price can follow the stock and the time left."
    effect = f"about {percent(abs(figures.appeal - 1), 0)} {'more' if figures.appeal >= 1 else 'less'} demand"
    if not row.returnable:
        return f"{percent(row.return_rate, 0)} of it comes back today; these terms end that, at {effect}."
    if row.price > row.today_price and not row.is_bundle:
        why = (
            "but it sells out anyway" if figures.runs_out > _OFTEN else "which the wider margin makes up for"
        )
        return f"The higher price brings {effect}, {why}."
    stock = "which clears its stock" if figures.runs_out > _OFTEN else "and there is stock for it"
    return f"{'The pair' if row.is_bundle else 'The lower price'} brings {effect}, {stock}."


def _display(answer: Answer, row: pd.Series, figures: pd.Series, usual: float) -> str:
    if row.display not in LESS_SHOWN:
        return ""
    assert answer.season is not None
    if figures.margin <= 0:
        return "It loses money on each sale."
    if figures.runs_out > _OFTEN:
        return "It sells out anyway, so it is kept for when others run low."
    if answer.is_limited:
        return "Others earn more from the room on the page."
    return (
        f"An order of it earns {number(figures.margin, 2)} against {number(usual, 2)} for the others, and about "
        f"{percent(1 - answer.season['no_purchase_share'], 0)} of its buyers take another."
    )
