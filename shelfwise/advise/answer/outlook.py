"""What is expected to become of the stock that was counted."""

from dataclasses import dataclass, fields
from typing import Self

import pandas as pd

from shelfwise.advise.answer.reading import Answer


@dataclass(frozen=True)
class StockOutlook:
    """Every figure can be added up over plans.

    Attributes:
        counted: the products that have stock or a delivery, and are not always restocked.
        selling_out: those of them that are more likely than not to run out.
        items, left_over: their stock with its deliveries, and what is expected to remain.
        stock_now, best_stock: their opening stock, and that which would earn most; both 0 if the run does not say.
    """

    counted: float = 0.0
    selling_out: float = 0.0
    items: float = 0.0
    left_over: float = 0.0
    stock_now: float = 0.0
    best_stock: float = 0.0

    @classmethod
    def of(cls, answer: Answer) -> Self:
        rows = product_outlook(answer).dropna(subset="left_over").query("supply > 0")
        buy = answer.decided("opening_buy")
        best = (
            pd.Series(dtype=float)
            if buy is None
            else buy.set_index("product")["buy"].reindex(rows.index).dropna()
        )
        sums = rows["sells_out"].count(), rows["supply"].sum(), rows["left_over"].sum()
        return cls(*map(float, (len(rows), *sums, rows["stock"].reindex(best.index).sum(), best.sum())))

    @classmethod
    def total(cls, plans: pd.DataFrame) -> Self:
        """From a table with a column for each field."""
        return cls(*plans.reindex(columns=[each.name for each in fields(cls)]).sum().astype(float))


def product_outlook(answer: Answer, proposed: bool = False) -> pd.DataFrame:
    """By product: `stock`, `supply` with its deliveries, `left_over` and `sells_out`; empty cells where not known."""
    if answer.season is None:
        return pd.DataFrame(columns=["stock", "supply", "left_over", "sells_out"], dtype=float)
    planned = answer.products
    decision = (proposed and answer.proposal) or answer.decision
    ahead = decision.outlook if decision and decision.has("forecast_products") else pd.DataFrame(dtype=float)
    return ahead.reindex(index=planned.index, columns=["left_over", "sells_out"]).assign(
        stock=planned["stock"], supply=planned["stock"] + planned["due"]
    )
