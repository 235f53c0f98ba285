"""What acting on each plan is worth, and on all of them together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from shelfwise.base.ranges import RANGE
from shelfwise.base.text import csv_text, listing
from shelfwise.jobs.adoptions import RUNNING
from shelfwise.jobs.advice import asks_for_action, recommendations_of
from shelfwise.report.export.changes import changes_of, price_text
from shelfwise.store import StoredRun
from shelfwise.store.batches import Member

CHANGE_COLUMNS = (
    "product",
    "description",
    "design",
    "today_price",
    "price",
    "lowest_price",
    "display",
    "gain",
    "reason",
)


@dataclass(frozen=True, eq=False)
class Worth:
    """One plan's advice. Under a plan in force, only a proposal asks for anything.

    Attributes:
        gain: as in a run's summary.
        draws: the `gain_draws` table.
        changes: rows of `CHANGE_COLUMNS`, spelled for a CSV file.
        products: all that it plans, spelled alike.
    """

    member: Member
    objective: str
    covered: float
    assumes_stock: bool
    is_in_force: bool
    gain: dict[str, Any]
    draws: pd.DataFrame
    changes: list[dict[str, str]]
    products: frozenset[str]

    @classmethod
    def of(cls, member: Member, run: StoredRun) -> Self:
        summary, rows = run.summary, recommendations_of(run)
        season, gain, draws = summary["season"] or {}, summary["gain"], run.table("stress", "gain_draws")
        changes, is_in_force = list(filter(asks_for_action, rows)), season.get("state") == RUNNING
        if is_in_force and season["proposal"]:
            gain, draws, changes = (
                season["proposal"]["gain"],
                run.table("tracking", "proposal_draws"),
                _proposed(run),
            )
        elif is_in_force:
            gain = dict.fromkeys(gain, 0.0) | {"today": gain["today"] + gain["amount"]}
            draws, changes = draws.assign(today=draws["today"] + draws["amount"], amount=0.0), []
        assumes_stock = any(row["stock_assumed"] == "yes" for row in rows)
        products = frozenset(row["product"] for row in rows)
        return cls(
            member,
            rows[0]["objective"],
            summary["revenue_covered"],
            assumes_stock,
            is_in_force,
            gain,
            draws,
            changes,
            products,
        )

    @property
    def changed(self) -> set[str]:
        return {row["product"] for row in self.changes}

    @property
    def acts(self) -> bool:
        """A policy may gain by showing a little less of many products, none of which is then listed."""
        return bool(self.changes) or abs(self.gain["amount"]) >= 0.005


def _proposed(run: StoredRun) -> list[dict[str, str]]:
    return [
        {name: csv_text(getattr(change, name)) for name in ("product", "description", "design", "display")}
        | {name: price_text(getattr(change, name)) for name in ("today_price", "price", "lowest_price")}
        | {"gain": "", "reason": "A proposal to change the plan in force."}
        for change in changes_of([run])
    ]


def ranked(worths: Sequence[Worth]) -> tuple[list[Worth], list[Member]]:
    """The plans that count, by their gain, and those that clash with a better one over a product or a job."""
    counted, clashing = [], []
    planned_by: dict[str, str] = {}
    name_of: dict[str, str] = {}
    changed: set[str] = set()
    for worth in sorted(worths, key=lambda each: (-each.gain["amount"], -each.member.revenue)):
        if shared := sorted((worth.changed & planned_by.keys()) | (worth.products & changed)):
            others = listing(dict.fromkeys(planned_by[product] for product in shared))
            reason = f"It shares {listing(shared)} with {others}, which gains no less. Give each product to one plan."
            clashing.append(replace(worth.member, reason=reason))
        elif (twin := name_of.setdefault(worth.member.job, worth.member.name)) != worth.member.name:
            reason = (
                f"Its name is so like that of {twin} that both are the job {worth.member.job}. Rename one."
            )
            clashing.append(replace(worth.member, reason=reason))
        else:
            counted.append(worth)
            planned_by |= dict.fromkeys(worth.products, worth.member.name)
            changed |= worth.changed
    return counted, clashing


def total_gain(worths: Sequence[Worth]) -> dict[str, float | None]:
    """As a run's `gain`, for plans of one objective.

    The same scenario of every plan has the same errors in what holds for a whole category, such as its stock or
    its traffic. So the scenarios are added first, and only chance and the errors of single products cancel out.
    """
    amounts, todays = (sum(each.draws[name].to_numpy() for each in worths) for name in ("amount", "today"))
    amount, today = (sum(each.gain[name] for each in worths) for name in ("amount", "today"))
    shares = dict.fromkeys(("expected", "low", "high"))
    if today > 0:
        low, high = np.quantile(amounts / np.maximum(todays, 0.2 * today), RANGE)
        shares = {"expected": amount / today, "low": float(low), "high": float(high)}
    low, high = map(float, np.quantile(amounts, RANGE))
    risk = float(np.mean(np.less(amounts, -1e-9)))
    return shares | {
        "chance_of_loss": risk,
        "today": today,
        "amount": amount,
        "amount_low": low,
        "amount_high": high,
    }
