"""What each plan of a batch asks for and gains, and which plans count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from shelfwise.advise import Answer, Decision, Gain, asks_for_action, recommendations_table
from shelfwise.advise.answer.outlook import StockOutlook
from shelfwise.advise.trials.trial import GO_ON, START
from shelfwise.base.text import listing
from shelfwise.formulate.coverage import COVERAGE
from shelfwise.formulate.menu import FINAL
from shelfwise.report.export.changes import changes_of, price_text
from shelfwise.report.stages.tracking import applied_words
from shelfwise.store import StoredRun
from shelfwise.store.batches import Member

_TEXTS, _PRICES = ("product", "description", "design"), ("today_price", "price", "lowest_price")
CHANGE_COLUMNS = [*_TEXTS, *_PRICES, "display", "gain", "reason"]
STYLE_COLUMNS = ["style", "size"]
EARNED = {"earned": "amount", "earned_low": "amount_low", "earned_high": "amount_high"}


@dataclass(frozen=True, eq=False)
class Entry:
    """One plan on the front page. Under a plan in force, only a proposal asks for anything.

    Attributes:
        draws: the `gain_draws` table.
        covered: the shares of its summary, by their names there.
        changes: with the `CHANGE_COLUMNS`, the `STYLE_COLUMNS` and `group`.
        products: all that it plans.
        trial: `start`, `go on`, `extend` or `take back`; empty without one.
        earned: what following its adopted plan has earned, by the names of `EARNED`.
        altered, unapplied: its words on rows that were left out or restated, and on changes that are not in the shop.
    """

    member: Member
    objective: str
    covered: dict[str, float | None]
    assumes_stock: bool
    is_in_force: bool
    gain: Gain
    draws: pd.DataFrame
    changes: pd.DataFrame
    products: frozenset[str]
    trial: str = ""
    earned: Mapping[str, float] = field(default_factory=dict)
    outlook: StockOutlook = field(default_factory=StockOutlook)
    altered: str = ""
    unapplied: str = ""
    currency: str = ""
    final_sales: int = 0

    @classmethod
    def of(cls, member: Member, run: StoredRun) -> Self:
        answer, rows = Answer(run), recommendations_table(run)
        asked = answer.asked or Decision(run)
        gain, draws = asked.gain, asked.draws
        changes = rows[asks_for_action(rows)].reindex(columns=[*CHANGE_COLUMNS, *STYLE_COLUMNS, "group"])
        if answer.proposal:
            changes, groups = _proposed(run), answer.new_trial.groups if answer.new_trial else {}
            changes["group"] = [groups.get(code, "") for code in changes["product"]]
        if gain is None or not answer.asked:
            draws, changes = draws.assign(today=draws["today"] + draws["amount"], amount=0.0), changes[:0]
            gain = Gain.of_scenarios(0.0, draws["amount"].to_numpy(), draws["today"].to_numpy())
        summary = run.summary
        about = (
            answer.objective,
            {name: summary.get(name) for name in COVERAGE},
            bool(rows["stock_assumed"].any()),
        )
        trial = answer.trial_verdict or (START if answer.new_trial else GO_ON if answer.trial else "")
        so_far = answer.optional("tracking", "season_gain")
        earned = {} if so_far is None else {name: so_far.at[0, column] for name, column in EARNED.items()}
        products = frozenset(rows["product"])
        outlook = StockOutlook.of(answer)
        words = " ".join(answer.altered_rows), applied_words(answer), answer.currency
        return cls(
            member,
            *about,
            answer.is_in_season,
            gain,
            draws,
            changes,
            products,
            trial,
            earned,
            outlook,
            *words,
            final_sales=sum(FINAL in kinds for kinds in answer.asked_kinds.values()),
        )

    @property
    def changed(self) -> set[str]:
        return set(self.changes["product"])

    @property
    def acts(self) -> bool:
        """A policy may gain by showing a little less of many products, none of which is then listed."""
        return bool(len(self.changes)) or abs(self.gain.amount) >= 0.005


def _proposed(run: StoredRun) -> pd.DataFrame:
    rows = [
        {name: getattr(change, name) for name in (*_TEXTS, "display", *STYLE_COLUMNS)}
        | {name: price_text(getattr(change, name)) for name in _PRICES}
        | {
            "reason": "A proposal to change the plan in force. Only its whole gain is measured: see the front page."
        }
        for change in changes_of([run])
    ]
    return pd.DataFrame(rows, columns=[*CHANGE_COLUMNS, *STYLE_COLUMNS])


def ranked(entries: Sequence[Entry]) -> tuple[list[Entry], list[Member]]:
    """The plans that count, by their gain, and those that clash with a better one over a product or a job."""
    counted, clashing = [], []
    planned_by: dict[str, str] = {}
    name_of: dict[str, str] = {}
    changed: set[str] = set()
    for entry in sorted(entries, key=lambda each: (-each.gain.amount, -each.member.revenue)):
        if shared := sorted((entry.changed & planned_by.keys()) | (entry.products & changed)):
            others = listing(dict.fromkeys(planned_by[product] for product in shared))
            reason = f"It shares {listing(shared)} with {others}, which gains no less. Give each product to one plan."
            clashing.append(replace(entry.member, reason=reason))
        elif (twin := name_of.setdefault(entry.member.job, entry.member.name)) != entry.member.name:
            reason = (
                f"Its name is so like that of {twin} that both are the job {entry.member.job}. Rename one."
            )
            clashing.append(replace(entry.member, reason=reason))
        else:
            counted.append(entry)
            planned_by |= dict.fromkeys(entry.products, entry.member.name)
            changed |= entry.changed
    return counted, clashing


def total_gain(entries: Sequence[Entry]) -> Gain:
    """Of plans with one objective."""
    return Gain.total([each.gain for each in entries], [each.draws for each in entries])


def total_earned(entries: Sequence[Entry]) -> dict[str, dict[str, float]]:
    """By objective. Adding the ends of the ranges takes an error to hit every plan alike."""
    rows = pd.DataFrame([{"objective": each.objective, **each.earned} for each in entries if each.earned])
    return rows.groupby("objective").sum().rename(columns=EARNED).to_dict("index") if len(rows) else {}


def notices(entries: Sequence[Entry]) -> list[str]:
    """For each kind of word that belongs on the first screen, the first plan's, and the names of the others."""
    found = []
    for kind in ("altered", "unapplied"):
        if told := {each.member.name: words for each in entries if (words := getattr(each, kind))}:
            first, *others = told
            found.append(
                f"{first}: {told[first]}" + f" See also the reports of {listing(others)}." * bool(others)
            )
    return found
