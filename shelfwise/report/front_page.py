"""A batch's one answer: as a page, as an artifact and on the terminal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd
from rich.console import Console

from shelfwise.advise.answer.rows import StockOutlook
from shelfwise.advise.gain.result import Gain
from shelfwise.advise.trials.trial import EXTEND, GO_ON, START, TAKE_BACK
from shelfwise.base.text import counted, day, listing, money, number, percent
from shelfwise.report.decision import MOST_SHOWN, adopting, stock_news
from shelfwise.report.law import RIGHT_TO_CANCEL
from shelfwise.report.page import (
    GENERATED,
    Block,
    Figures,
    Heading,
    Lines,
    Link,
    Notice,
    Paragraph,
    Shortlist,
    Table,
    render_html,
    render_markdown,
)
from shelfwise.report.terminal import render_terminal
from shelfwise.report.wording import covered_words, currency_words, gain_figures, interval
from shelfwise.report.worklist import worklist
from shelfwise.store.batches import BATCHES, CHANGES, BatchRecord, StoredBatch
from shelfwise.store.files import read_table
from shelfwise.store.run import REPORT
from shelfwise.store.upgrades import completed_tables

_RANGE = (
    "The range takes an error in an assumption, or in an estimate for a whole category, to hit every plan alike. "
    "No customer is taken to substitute one plan's products for another's."
)
_COVERED = (
    "“Covers” is the planned products' share of a plan's revenue in the last quarter. In the shares of the whole "
    "shop, a product is not covered if it is in no plan, or in one that is not counted."
)
_SHARES = {"products_covered": "Products covered", "stock_covered": "Stock covered"}
# Keeps the page under 5 MB.
_MOST_STYLES = 1500
_LEFT_OUT = {"failed": "failed", "held": "held", "clashes": "clashing with another", "skipped": "skipped"}
_TRIALS = {
    TAKE_BACK: "Take back the change that was tried in {}.",
    EXTEND: "Extend the change that was tried in {}.",
    START: "In {}, changes are a trial, which adds nothing to the gain stated.",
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
        plans = completed_tables("batch", {"plans": read_table(batch.folder / "plans.parquet")})["plans"]
        return cls(batch.record, batch.summary, plans)

    @property
    def title(self) -> str:
        made = (self.plans["run"] != "").sum()
        return f"{made:,} of {counted(len(self.plans), 'plan')} made: {self.record.title}"

    def html(self, styles: pd.DataFrame) -> str:
        """`styles` are the rows of the plans' worklists that ask for a change, each with its `plan` and `run`."""
        started = pd.Timestamp(self.record.started)
        subtitle = f"Batch of {day(started)}, {started:%H:%M} UTC. {currency_words(self.summary.get('currency') or '')}"
        files: list[Block] = [Paragraph(Link("Download all changes", CHANGES))]
        if not styles.empty:
            largest = styles.sort_values("gain", ascending=False, kind="stable").head(_MOST_STYLES)
            listed = worklist(lambda: largest, True, lambda row: Link(row.plan, _report_of(row.run)))
            rest = f" The plans' own reports have {len(styles) - len(largest):,} smaller changes."
            files.insert(0, replace(listed, note=listed.note + rest * (len(styles) > len(largest))))
        return render_html(self.title, subtitle, [*self._decision(), *files, *self._plans(_report_of)])

    def markdown(self, addresses: Addresses) -> str:
        return render_markdown(self.title, [*self._decision(), *self._plans(addresses)])

    def print(self, console: Console) -> None:
        render_terminal(console, self.title, [*self._decision(), *self._plans(lambda _: None)])

    def _among(self, *advice: str) -> pd.DataFrame:
        return self.plans[self.plans["advice"].isin(advice)]

    def _figures(self) -> list[tuple[str, str, str]]:
        figures: list[tuple[str, str, str]] = []
        for objective, gain in self.summary["gain"].items():
            plans = counted(int((self.plans["objective"] == objective).sum()), "plan")
            figures += gain_figures(
                Gain.from_summary(gain),
                objective,
                f"the {objective} of {plans}",
                currency=self.summary.get("currency") or "",
            ).items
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
        steps = self.plans["trial"].value_counts()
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
        left_out = (
            f"{len(self._among(why)):,} {words}" for why, words in _LEFT_OUT.items() if len(self._among(why))
        )
        if words := listing(left_out):
            sentences.append(f"Not counted: {words}.")
        return " ".join(sentences)

    def _news(self) -> list[str]:
        """Of the plans that change nothing, if there are others: their lack of advice could pass for no news."""
        quiet, acting = self._among("keep"), self._among("change", "proposal")
        if len(quiet) and len(acting) and (news := stock_news(StockOutlook.total(quiet))):
            return [f"Where nothing changes, {words}" for words in news]
        return stock_news(StockOutlook.total(self.plans))

    def _coverage(self) -> str:
        sentences = []
        if len(self._among("change", "proposal", "keep", "in force")):
            covered = percent(self.summary["revenue_covered"], 0)
            sentences.append(f"The planned products make {covered} of these categories' revenue.")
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
                f"Unit costs are missing in {counted(costless, 'plan')}, so only revenue is counted."
            )
        return [" ".join([*sentences, "Before you act, give a stock table."])] if sentences else []

    def _law(self) -> list[str]:
        return [RIGHT_TO_CANCEL] if self.plans["final_sales"].any() else []

    def _decision(self) -> list[Block]:
        asks, news, verdict = not self._among("change", "proposal").empty, self._news(), self._verdict()
        blocks: list[Block] = []
        if len(held := self._among("held")):
            words = f"Held, and not counted: {listing(held['plan'])}. {held['reason'].iloc[0]}"
            blocks.append(Notice(words, is_alarm=True))
        blocks += [Notice(GENERATED)] * self.summary["generated"]
        if news and not asks:
            blocks += [Paragraph(news.pop(0), lead=True), Paragraph(verdict)]
        else:
            blocks.append(Paragraph(verdict, lead=True))
        blocks += [Figures(figures)] if (figures := self._figures()) else []
        doubts = [*self.summary["input_warnings"], *self._gaps()][:MOST_SHOWN]
        doubts = [*self._law(), *self.summary.get("notices", ()), *doubts]
        blocks += [Lines(news), Lines(doubts, are_warnings=True, always=len(doubts))]
        if asks or len(self._among("keep")):
            blocks.append(adopting(f"{BATCHES}/{Path(self.summary['batch']).name}", asks))
        return blocks

    def _plans(self, addresses: Addresses) -> list[Block]:
        blocks: list[Block] = []
        if len(acting := self._among("change", "proposal")):
            advice = "Read a plan's report before you act on it: it says what was assumed, and how far the gain holds."
            ranking = self._ranking(acting, addresses)
            blocks += [
                Heading(
                    "The plans that change something",
                    gist=[Shortlist(ranking, "on the front page"), Paragraph(_RANGE, quiet=True)],
                ),
                Paragraph(advice),
                _with_coverage(ranking, acting),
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
        notes = [self._coverage(), *[_RANGE, _COVERED] * bool(self._figures())]
        return [
            *blocks,
            Heading("What the figures cover", gist=[Paragraph(self._coverage())]),
            Paragraph(f"{' '.join(notes)} This batch is {Path(self.summary['batch']).name}.", quiet=True),
        ]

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


def _report_of(run: str) -> str:
    return f"../../{run}/{REPORT}"


def _with_coverage(table: Table, plans: pd.DataFrame) -> Table:
    """With the shares that a terminal has no room for, if any plan knows them."""
    shares = plans.reindex(columns=list(_SHARES)).dropna(axis="columns", how="all")
    rows = [
        (*row, *("" if pd.isna(share) else percent(share, 0) for share in known))
        for row, known in zip(table.rows, shares.to_numpy(), strict=True)
    ]
    return replace(table, header=[*table.header, *(_SHARES[name] for name in shares)], rows=rows)


def _note(row: Any) -> str:
    step = row.trial
    if step in (START, EXTEND, TAKE_BACK):
        return " (trial)" if step == START else f" ({step})"
    return " (proposal)" * (row.advice == "proposal")


def _name(row: Any, addresses: Addresses, note: str = "") -> str:
    address = addresses(row.run) if row.run else None
    return Link(row.plan + note, address) if address else row.plan + note
