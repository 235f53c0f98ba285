"""A finished study, told from its tables: as a web page, an artifact, a summary and on the terminal."""

import calendar
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console
from rich.text import Text

from shelfwise.base.arrays import Tables
from shelfwise.base.text import MISSING, counted, number, percent, significant, terminal_text
from shelfwise.experiments import published
from shelfwise.experiments.estimates import STAND_IN_HAZARD
from shelfwise.experiments.registry import find_page, find_study
from shelfwise.report.page import (
    GENERATED,
    Block,
    Figures,
    Heading,
    Notice,
    Paragraph,
    Table,
    render_html,
    render_markdown,
)
from shelfwise.report.terminal import rich_table

# The model behind a study (Tables EC.1 and EC.2), and what the study cost.

STAND_INS = (
    "Stand-ins: the paper prints its utilities but neither its prices nor its return hazard. The "
    "prices here are made up, and so is the daily hazard 1 / (1 + exp({} · price + {} · day))."
).format(*STAND_IN_HAZARD)
_QUICK = "This is the quick size, which shows that the study runs. Draw no conclusion from it."


def notices(about: pd.Series) -> list[Notice]:
    """What a reader must know before any figure."""
    texts = {STAND_INS: about["stand_ins"], GENERATED: about["generated"], _QUICK: about["quick"]}
    return [Notice(text) for text, applies in texts.items() if applies]


def model_section(tables: Tables) -> list[Block]:
    about, estimates = tables["study"].iloc[0], tables["estimates"]
    seasons = tables["season_months"].groupby(["year", "season"])["month"].agg(tuple)
    ours = {year: list(months) for year, months in seasons.groupby("year")}
    by_year = [[str(year), _spans(months)] for year, months in ours.items()]
    titles = ["Year", "Seasons (EC.1)"]
    # Transactions from the paper's years are most likely the paper's own, so its tables are set beside them.
    comparable = about["year"] in published.SEASONS and not about["stand_ins"]
    if comparable:
        titles.append("Seasons in the paper")
        for row, year in zip(by_year, ours, strict=True):
            row.append(_spans(published.SEASONS.get(year, ())))

    sensitivities = estimates.groupby("season")["price_sensitivity"].first()
    rows = [["Price sensitivity β", "", "", *map(significant, sensitivities)]]
    for product, own in estimates.groupby("product", sort=False):
        facts = [number(own["price"].iloc[0], 2), percent(own["return_probability"].iloc[0])]
        rows.append([product, *facts, *(number(utility, 2) for utility in own["utility"])])
    header = ["Product", "Price", "Returned", *(_spans([months]) for months in ours[about["year"]])]
    blocks: list[Block] = [
        Heading("The model"),
        Paragraph(f"Problems are drawn from the year {about['year']} of {about['source']}."),
        Table(titles, by_year, "lll"),
        Table(header, rows, folded="Nominal utilities, prices and returns before any extra hazard (EC.2)"),
    ]
    if comparable and about["year"] == published.YEAR:
        blocks.append(_printed_utilities())
    return blocks


def accuracy_section(tables: Tables) -> list[Block]:
    about, problems = tables["study"].iloc[0], tables["problems"]
    gaps = 1 - problems["best_value"] / problems["upper_bound"]
    seconds = tables["times"].groupby("ours")["cpu_seconds"].sum()
    rows = [
        ("Problems", f"{len(problems):,}, or {about['problems']:,} in each setting"),
        ("Products in the model", f"{about['products']:,}"),
        ("Periods", f"{problems['periods'].min():,} to {problems['periods'].max():,}"),
        ("Proved gap of UB*", f"{percent(gaps.mean(), 2)} on average, {percent(gaps.max(), 2)} at most"),
        ("CPU time of the paper's methods", f"{number(seconds[False], 1)} s"),
        ("CPU time of ours, UB* included", f"{number(seconds[True], 1)} s"),
        ("Settings", ", ".join(f"{name} = {about[name]}" for name in ("seed", "paths", "gap", "effort"))),
    ]
    note = (
        "UB* is taken as the value of the best designs found, which makes best 100% offline. The true UB* is "
        "proved to exceed that by no more than the gap. Intervals are 95%, over the random problems."
    )
    return [Heading("Accuracy and cost"), Paragraph(note), Table(["Item", "Value"], rows, "ll")]


def _spans(seasons: Iterable[Sequence[int]]) -> str:
    ends = (dict.fromkeys(calendar.month_abbr[month] for month in (each[0], each[-1])) for each in seasons)
    return ", ".join(map("–".join, ends)) or MISSING


def _printed_utilities() -> Table:
    rows = [["Price sensitivity β", *map(significant, published.SENSITIVITIES)]]
    for item, *utilities in published.printed("ec2_utilities").itertuples(index=False):
        rows.append([str(item), *(number(utility, 2) for utility in utilities)])
    header = ["Item", *(_spans([months]) for months in published.SEASONS[published.YEAR])]
    return Table(header, rows, folded="The paper's own Table EC.2, whose items have no codes")


REPORT = "report.html"


@dataclass(frozen=True, eq=False)
class StudyReport:
    """The tables of a study, and the folder that holds them."""

    tables: Tables
    folder: Path

    @property
    def about(self) -> pd.Series:
        return self.tables["study"].iloc[0]

    @property
    def title(self) -> str:
        return f"{find_study(self.about['study']).title}, on {self.about['source']}"

    def html(self) -> str:
        size = f"{counted(len(self.tables['problems']), 'random problem')}"
        subtitle = f"A study of Wang, Zhang, Rusmevichientong and Shen, repeated on {size}."
        return render_html(self.title, subtitle, self._blocks)

    def markdown(self) -> str:
        return render_markdown(self.title, self._blocks)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        study, findings, totals = (
            json.loads(self.tables[name].to_json(orient="records"))
            for name in ("study", "findings", "totals")
        )
        seconds = self.tables["times"].groupby("ours")["cpu_seconds"].sum()
        cost = {"paper": float(seconds[False]), "ours": float(seconds[True])}
        return {
            "folder": str(self.folder),
            **study[0],
            "findings": findings,
            "totals": totals,
            "cpu_seconds": cost,
        }

    def print(self, console: Console) -> None:
        console.print(Text(f"\n{terminal_text(self.title)}", style="bold"))
        for notice in notices(self.about):
            console.print(Text(notice.text, style="yellow"))
        console.print(rich_table(self._findings()))
        for block in self._blocks:
            if isinstance(block, Figures):
                for label, value, note in block.items:
                    console.print(Text.assemble(f"{label}: ", (value, "bold"), f" ({note})"))
        # Paths are not wrapped, so that they can be copied.
        console.print(Text(f"\nReport {terminal_text(self.folder / REPORT)}"), soft_wrap=True)
        console.print(Text(f"Tables {terminal_text(self.folder)}"), soft_wrap=True)

    @cached_property
    def _blocks(self) -> list[Block]:
        figures, *body = find_page(self.about["study"])(self.tables)
        top = [*notices(self.about), figures, Heading("Findings"), self._findings()]
        return [*top, *body, *model_section(self.tables), *accuracy_section(self.tables)]

    def _findings(self) -> Table:
        rows = [
            ("Ours" if row.ours else "Paper", row.claim, row.verdict, row.evidence)
            for row in self.tables["findings"].itertuples()
        ]
        return Table(["Whose", "Claim", "Verdict", "Evidence"], rows, "llll")
