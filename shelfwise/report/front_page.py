"""A batch's one answer: as a page, as an artifact and on the terminal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any, Self

import pandas as pd
from rich.console import Console

from shelfwise.advise.gain.result import Gain
from shelfwise.advise.trials.trial import EXTEND, GO_ON, START, TAKE_BACK
from shelfwise.base.text import counted, day, listing, money, number, percent, shorten
from shelfwise.report.law import RIGHT_TO_CANCEL
from shelfwise.report.page import (
    GENERATED,
    Block,
    Figures,
    Heading,
    Link,
    Notice,
    Paragraph,
    Table,
    render_html,
    render_markdown,
)
from shelfwise.report.terminal import figures_grid, line, rich_table
from shelfwise.report.wording import covered_words, gain_figures, interval
from shelfwise.store.batches import CHANGES, BatchRecord, StoredBatch
from shelfwise.store.files import read_table
from shelfwise.store.run import REPORT

_RANGE = (
    "The range takes an error in an assumption, or in an estimate for a whole category, to hit every plan alike. "
    "No customer is taken to substitute one plan's products for another's."
)
_COVERED = (
    "“Covers” is the planned products' share of a plan's revenue in the last quarter. In the shares of the whole "
    "shop, a product is not covered if it is in no plan, or in one that is not counted."
)
_SHARES = {"products_covered": "Products covered", "stock_covered": "Stock covered"}
_ON_SCREEN, _NAME_WIDTH = 10, 22
_LEFT_OUT = {"failed": "failed", "held": "held", "clashes": "clashing with another", "skipped": "skipped"}
_TRIALS = {
    TAKE_BACK: "Take back the change that was tried in {}.",
    EXTEND: "Extend the change that was tried in {}.",
    START: "In {}, changes are a trial on styles drawn at random, and add nothing to the gain stated.",
    GO_ON: "A trial goes on in {}.",
}

# From a run's name to where a browser finds its report, if it can.
Addresses = Callable[[str], str | None]


@dataclass(frozen=True, eq=False)
class FrontPage:
    """`summary` and `plans` are the contents of `summary.json` and `plans.parquet`."""

    record: BatchRecord
    summary: dict[str, Any]
    plans: pd.DataFrame

    @classmethod
    def of(cls, batch: StoredBatch) -> Self:
        return cls(batch.record, batch.summary, read_table(batch.folder / "plans.parquet"))

    @property
    def title(self) -> str:
        made = (self.plans["run"] != "").sum()
        return f"{made:,} of {counted(len(self.plans), 'plan')} made: {self.record.title}"

    def html(self) -> str:
        started = pd.Timestamp(self.record.started)
        subtitle = f"Batch of {day(started)}, {started:%H:%M} UTC. Money is in the currency of the data."
        blocks = self._blocks(lambda run: f"../../{run}/{REPORT}")
        return render_html(self.title, subtitle, [Paragraph(Link("Download all changes", CHANGES)), *blocks])

    def markdown(self, addresses: Addresses) -> str:
        return render_markdown(self.title, self._blocks(addresses))

    def print(self, console: Console) -> None:
        acting = self._among("change", "proposal")
        console.print(line(self.title, "bold"))
        for notice in self._notices():
            console.print(line(notice, "yellow"))
        if figures := self._figures():
            console.print(figures_grid(figures))
        console.print(line(self._verdict(), "bold"))
        if len(acting):
            best = acting.head(_ON_SCREEN)
            best = best.assign(plan=[shorten(name, _NAME_WIDTH) for name in best["plan"]])
            drawn = rich_table(self._ranking(best, lambda _: None))
            drawn.show_edge = False
            console.print(drawn)
            more = (
                f"And {len(acting) - len(best):,} more on the front page. " if len(acting) > len(best) else ""
            )
            console.print(line(more + _RANGE, "dim"))
            for caution in [*self._gaps(), *self._law()]:
                console.print(line(caution, "yellow"))

    def _among(self, *advice: str) -> pd.DataFrame:
        return self.plans[self.plans["advice"].isin(advice)]

    def _notices(self) -> list[str]:
        return [*[GENERATED] * self.summary["generated"], *self.summary["input_warnings"]]

    def _figures(self) -> list[tuple[str, str, str]]:
        figures: list[tuple[str, str, str]] = []
        for objective, gain in self.summary["gain"].items():
            plans = counted(int((self.plans["objective"] == objective).sum()), "plan")
            figures += gain_figures(Gain.from_summary(gain), objective, f"the {objective} of {plans}").items
        for objective, earned in self.summary.get("earned", {}).items():
            span = interval(earned["amount_low"], earned["amount_high"], signed=True)
            figures.append(
                (
                    "Earned so far",
                    money(earned["amount"], signed=True),
                    f"in {objective}, by following the adopted plans; 90% range {span}",
                )
            )
        return figures

    def _trials(self) -> list[str]:
        """The batches of earlier releases had none."""
        steps = self.plans.reindex(columns=["trial"])["trial"].value_counts()
        return [
            words.format(counted(int(steps[step]), "plan"))
            for step, words in _TRIALS.items()
            if step in steps
        ]

    def _verdict(self) -> str:
        acting, others = self._among("change", "proposal"), self._among("keep", "in force")
        sentences = []
        if len(acting):
            sentences.append(
                f"Change {counted(self.summary['changes'], 'product')} in {counted(len(acting), 'plan')}."
            )
        if len(others):
            sentences.append(
                f"Change nothing in {'the other ' * bool(len(acting))}{counted(len(others), 'plan')}."
            )
        sentences += self._trials()
        if len(acting) or len(others):
            covered = percent(self.summary["revenue_covered"], 0)
            sentences.append(f"The planned products make {covered} of these categories' revenue.")
        left_out = (
            f"{len(self._among(why)):,} {words}" for why, words in _LEFT_OUT.items() if len(self._among(why))
        )
        if words := listing(left_out):
            sentences.append(f"Not counted: {words}.")
        if unchanged := self.summary["plans"]["unchanged"]:
            sentences.append(
                f"The input of {counted(unchanged, 'plan')} has not changed, so the earlier result stands."
            )
        if of_shop := covered_words(self.summary | {"revenue_covered": None}):
            sentences.append(f"Of the whole shop, the plans cover {of_shop}.")
        return " ".join(sentences)

    def _gaps(self) -> list[str]:
        """What the changes rest on for want of facts that the user has."""
        acting = self._among("change", "proposal")
        guessed, costless = int(acting["stock_assumed"].sum()), int((acting["objective"] == "revenue").sum())
        sentences = [f"The stock of {guessed:,} of these plans is assumed."] * bool(guessed)
        if costless:
            sentences.append(
                f"Unit costs are missing in {counted(costless, 'plan')}, which favours discounts."
            )
        return [" ".join([*sentences, "Before you act, give a stock table."])] if sentences else []

    def _law(self) -> list[str]:
        """The batches of earlier releases did not count their final sales."""
        return [RIGHT_TO_CANCEL] if "final_sales" in self.plans and self.plans["final_sales"].any() else []

    def _blocks(self, addresses: Addresses) -> list[Block]:
        blocks: list[Block] = [*map(Notice, self._notices()), Paragraph(self._verdict())]
        if figures := self._figures():
            blocks += [Figures(figures), Paragraph(_RANGE, quiet=True)]
        if len(acting := self._among("change", "proposal")):
            advice = "Read a plan's report before you act on it: it says what was assumed, and how far the gain holds."
            blocks += [
                Heading("What to change"),
                Paragraph(advice),
                *map(Notice, [*self._gaps(), *self._law()]),
                _with_coverage(self._ranking(acting, addresses), acting),
            ]
        if len(left_out := self._among(*_LEFT_OUT)):
            left_out = left_out.sort_values(
                "advice", key=lambda why: why.map(list(_LEFT_OUT).index), kind="stable"
            )
            rows: list[tuple[str, ...]] = [
                (_name(row, addresses), row.advice, row.reason, money(row.revenue))
                for row in left_out.itertuples()
            ]
            blocks += [
                Heading("Held, skipped or failed"),
                Table(["Plan", "State", "Why", "Past revenue"], rows, "lll"),
            ]
        if len(others := self._among("keep", "in force")):
            rows = [
                (
                    _name(row, addresses),
                    "the plan in force" if row.advice == "in force" else "today's terms",
                    number(row.products),
                    money(row.today),
                    percent(row.revenue_covered, 0),
                )
                for row in others.itertuples()
            ]
            blocks += [
                Heading("Nothing to change"),
                _with_coverage(
                    Table(["Plan", "Keep", "Products", "Expected to earn", "Covers"], rows, "ll"), others
                ),
            ]
        name = PurePath(self.summary["batch"]).name
        return [*blocks, Paragraph(f"{_COVERED} " * bool(figures) + f"This batch is {name}.", quiet=True)]

    def _ranking(self, plans: pd.DataFrame, addresses: Addresses) -> Table:
        rows = [
            (
                _name(row, addresses, _note(row)),
                money(row.amount, signed=True),
                percent(row.expected, signed=True),
                interval(row.amount_low, row.amount_high, signed=True),
                percent(row.chance_of_loss, 0),
                f"{row.changes:,.0f} of {row.products:,.0f}",
                percent(row.revenue_covered, 0),
            )
            for row in plans.itertuples()
        ]
        return Table(["Plan", "Gain", "In %", "90% range", "Risk of loss", "Changes", "Covers"], rows)


def _with_coverage(table: Table, plans: pd.DataFrame) -> Table:
    """With the shares that a terminal has no room for, if any plan knows them."""
    shares = plans.reindex(columns=list(_SHARES)).dropna(axis="columns", how="all")
    rows = [
        (*row, *("" if pd.isna(share) else percent(share, 0) for share in known))
        for row, known in zip(table.rows, shares.to_numpy(), strict=True)
    ]
    return replace(table, header=[*table.header, *(_SHARES[name] for name in shares)], rows=rows)


def _note(row: Any) -> str:
    step = getattr(row, "trial", "")
    if step in (START, EXTEND, TAKE_BACK):
        return " (trial)" if step == START else f" ({step})"
    return " (proposal)" * (row.advice == "proposal")


def _name(row: Any, addresses: Addresses, note: str = "") -> str:
    address = addresses(row.run) if row.run else None
    return Link(row.plan + note, address) if address else row.plan + note
