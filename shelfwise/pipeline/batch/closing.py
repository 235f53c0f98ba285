"""Writes what a batch comes to."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Self

import pandas as pd

from shelfwise.advise import Answer, Decision, Gain, asks_for_action, recommendations_table
from shelfwise.advise.answer.rows import StockOutlook
from shelfwise.advise.gain.result import TABLES as DECISION
from shelfwise.advise.trials.trial import GO_ON, START
from shelfwise.base.text import listing
from shelfwise.formulate.coverage import COVERAGE
from shelfwise.formulate.menu import FINAL
from shelfwise.pipeline.batch.coverage import covered
from shelfwise.report.export.changes import changes_of, price_text
from shelfwise.report.front_page import FrontPage
from shelfwise.report.recommendations import csv_of
from shelfwise.report.stages.tracking import applied_words
from shelfwise.store import StoredRun, write_bytes, write_json, write_tables, write_text
from shelfwise.store.batches import (
    CHANGES,
    FAILED,
    PLANNED,
    SKIPPED,
    UNCHANGED,
    BatchRecord,
    Member,
    StoredBatch,
    finish_batch,
)
from shelfwise.store.files import read_table
from shelfwise.store.run import REPORT, SUMMARY, WORKLIST

# What each plan of a batch asks for and gains, and which plans count.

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


GAIN = ("amount", "amount_low", "amount_high", "expected", "chance_of_loss", "today")

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "plans": (
        "A row for each plan of a batch, in the batch's own folder. Those that count come first, by their gain; the "
        "others have no figures after `revenue`. Under a plan in force, the gain is that of a proposal, or else 0.",
        {
            "plan": "The category, or the text that its products match.",
            "advice": "`change`, `keep`, `proposal` or `in force`; or, if it does not count, `held`, `clashes`, "
            "`skipped` or `failed`.",
            "run": "The name of its run, if it has one.",
            "reason": "Why it does not count.",
            "revenue": "Of its products in the whole input, before refunds.",
            "objective": "What the money is: `revenue` or `margin`.",
            "stock_assumed": "Whether the stock of some of its products is assumed.",
            "trial": "What to do about its trial: `start`, `go on`, `extend` or `take back`; empty without one.",
            "products": "How many are planned.",
            "changes": "How many of those get other terms, or are shown less.",
            "final_sales": "How many of those are on final sale after the change.",
            "revenue_covered": "The planned products' share of the revenue in the 13 weeks up to its last sale.",
            "products_covered": "Their share of its products that have stock, or sold in those weeks and may have.",
            "stock_covered": "Their share of its stock's value at today's prices; empty if no stock is given.",
            **{name: DECISION["gain"][1][name] for name in GAIN},
            "earned": "What following its adopted plan has earned over today's practice; empty outside a season.",
            "earned_low": "The lower end of that amount's 90% range.",
            "earned_high": "The upper end.",
            "counted": "Its products that have a counted stock or a delivery.",
            "selling_out": "How many of those are more likely than not to run out.",
            "items": "Their stock and deliveries.",
            "left_over": "How many of those items are expected to remain.",
            "stock_now": "Their opening stock, if the plan says how much to buy; else 0.",
            "best_stock": "The opening stock that would earn most; likewise.",
        },
    ),
    "shop_products": (
        "The whole shop's products that have stock, or sold in the last 13 weeks and may have. The batch's "
        "`products_covered` and `stock_covered` are shares of these.",
        {
            "product": "Its code.",
            "stock_value": "At today's price; empty if no stock is given.",
        },
    ),
}


def close_batch(
    folder: Path, record: BatchRecord, products: pd.DataFrame, warnings: list[str]
) -> StoredBatch:
    """Adds the front page to the folder that `new_batch` gave, and makes the batch the latest.

    `products` is the `shop_products` table.
    """
    runs = {each.name: StoredRun(folder.parents[2] / each.run) for each in record.members if each.run}
    held = {name: run.manifest.held for name, run in runs.items() if run.manifest.held}
    counted, clashing = ranked(
        [Entry.of(each, runs[each.name]) for each in record.members if each.run and each.name not in held]
    )
    reasons = held | {each.name: each.reason for each in clashing}
    members = tuple(replace(each, reason=reasons.get(each.name, each.reason)) for each in record.members)
    objectives = dict.fromkeys(each.objective for each in counted)
    outcomes = Counter(each.outcome for each in members)
    plans = _plans_table(counted, members, set(held))
    summary = {
        "batch": str(folder.parents[1] / folder.name),
        "gain": {
            name: total_gain([each for each in counted if each.objective == name]).summary()
            for name in objectives
        },
        "earned": total_earned(counted),
        "plans": {name: outcomes[name] for name in (PLANNED, UNCHANGED, SKIPPED, FAILED)}
        | {"held": len(held)},
        "changes": sum(len(each.changed) for each in counted),
        "revenue_covered": float(
            plans["revenue"] @ plans["revenue_covered"].fillna(0) / (plans["revenue"].sum() or 1)
        ),
        **covered(products, {product for each in counted for product in each.products}),
        "currency": (currencies.pop() or None)
        if len(currencies := {each.currency for each in counted}) == 1
        else None,
        "generated": any(run.manifest.generated for run in runs.values()),
        "input_warnings": warnings,
        "notices": notices(counted),
    }
    record = replace(record, members=members)
    write_tables(folder, {"plans": plans, "shop_products": products})
    write_json(folder / SUMMARY, summary)
    write_bytes(folder / CHANGES, _changes_csv(counted, summary["generated"]).encode("utf-8-sig"))
    write_text(folder / REPORT, FrontPage(record, summary, plans).html(_worklist(counted, runs)))
    record.write(folder)
    return finish_batch(folder)


def _worklist(counted: list[Entry], runs: dict[str, StoredRun]) -> pd.DataFrame:
    tables = [
        read_table(path).assign(plan=each.member.name, run=each.member.run)
        for each in counted
        if each.changed and (path := runs[each.member.name].folder / WORKLIST).is_file()
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _plans_table(counted: list[Entry], members: tuple[Member, ...], held: set[str]) -> pd.DataFrame:
    rows = [
        {
            **_about(each.member),
            "advice": ("proposal" if each.acts else "in force")
            if each.is_in_force
            else "change"
            if each.acts
            else "keep",
            "objective": each.objective,
            "stock_assumed": each.assumes_stock,
            "trial": each.trial,
            "products": len(each.products),
            "changes": len(each.changed),
            "final_sales": each.final_sales,
            **each.covered,
            **{name: getattr(each.gain, name) for name in GAIN},
            **each.earned,
            **asdict(each.outlook),
        }
        for each in counted
    ]
    for each in sorted((each for each in members if each.reason), key=lambda each: -each.revenue):
        why = "held" if each.name in held else "clashes" if each.run else each.outcome
        rows.append(_about(each) | {"advice": why, "objective": "", "stock_assumed": False, "trial": ""})
    columns = list(TABLES["plans"][1])
    return pd.DataFrame(rows, columns=columns).astype(
        dict.fromkeys(columns[columns.index("products") :], float)
    )


def _about(member: Member) -> dict[str, object]:
    return {"plan": member.name, "run": member.run, "reason": member.reason, "revenue": member.revenue}


def _changes_csv(counted: list[Entry], is_generated: object) -> str:
    rows = [
        [entry.member.name, *row, entry.objective, is_generated, entry.member.run, style, size, group]
        for entry in counted
        for *row, style, size, group in entry.changes.itertuples(index=False)
    ]
    return csv_of(
        pd.DataFrame(
            rows,
            columns=["plan", *CHANGE_COLUMNS, "objective", "generated_data", "run", *STYLE_COLUMNS, "group"],
        )
    )
