"""The answer on the terminal: what it is worth, what to do, and what would change that, on one screen."""

from collections.abc import Sequence

import pandas as pd
from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import recommendation_rows
from shelfwise.advise.answer.table import asks_for_action
from shelfwise.base.text import counted, money, number, shorten, terminal_text
from shelfwise.report.decision import asks_anything, can_be_adopted
from shelfwise.report.doubts import altered_rows, leading_warnings
from shelfwise.report.law import law_words
from shelfwise.report.news import news
from shelfwise.report.page import GENERATED, Table
from shelfwise.report.reasons import leftover_words, missing_evidence
from shelfwise.report.recommendations import recommendation_table
from shelfwise.report.stages.tracking import proposal_table, season_sentences
from shelfwise.report.wording import (
    coverage_words,
    headline,
    plan_title,
    range_words,
    robustness,
    style_words,
    verdict,
)
from shelfwise.store.run import Run, StoredRun

MOST_LINES = 30
_FEWEST_ROWS, _SHORTEST_NAME = 4, 8
_FILES = (("Report", "report.html"), ("Table", "recommendations.csv"), ("Run", ""))


def print_answer(run: Run, console: Console) -> None:
    """What is left of the screen goes to the largest changes and the leading warnings. The report has them all."""
    answer = Answer(run)
    rows = recommendation_rows(answer)
    notices = [*run.manifest.warnings, *altered_rows(answer), *[GENERATED] * run.manifest.generated]
    top: list[RenderableType] = [
        line(plan_title(answer), "bold"),
        *(line(each, "yellow") for each in notices),
    ]
    top += [line(each) for each in season_sentences(answer)]
    if not answer.is_in_season:
        top.append(figures_grid(list(headline(answer).items)))
    top.append(line(" ".join(verdict(answer, rows)), "bold"))
    if not answer.is_in_season:
        top += map(line, news(answer))
    doubts = [
        robustness(answer) if asks_for_action(rows).any() else "",
        *missing_evidence(answer),
        leftover_words(answer),
    ]
    bottom = [
        line(" ".join(filter(None, [range_words(answer) if asks_for_action(rows).any() else "", *doubts])))
    ]
    if answer.tracked is not None:
        # The season takes their place on the screen, and the report has them.
        bottom = []
    advised = answer.proposed.values() if answer.is_in_season else rows["design"]
    bottom += [line(each, "yellow") for each in law_words(advised)]
    if isinstance(run, StoredRun) and can_be_adopted(run) and asks_anything(answer, rows):
        bottom.append(line("Next: reject what you like in the report, then `shelfwise adopt` and `export`."))
    bottom += (totals := [line(each, "dim") for each in _totals(answer)])
    # Paths are not wrapped, so that they can be copied.
    paths = (
        [f"{label:<7}{run.final_folder / name}" for label, name in _FILES]
        if isinstance(run, StoredRun)
        else []
    )

    def height(parts: list[RenderableType]) -> int:
        return sum(len(console.render_lines(part, pad=False)) for part in parts)

    room = MOST_LINES - height([*top, *bottom]) - len(paths)
    leading = [each for each in leading_warnings(answer) if each not in notices]
    warnings = [*leading, *(each for each in answer.warnings if each not in (*notices, *leading))]
    acting = _by_style(rows[asks_for_action(rows)])
    changes, more = recommendation_table(answer, acting, brief=True), "recommendations.csv"
    gains = list(acting["gain"].fillna(0.0)) if "gain" in acting else []
    if answer.is_in_season:
        changes, more, gains = proposal_table(answer), "the report", []
    shown = 0
    while shown < len(leading):
        if (
            height(
                [*_table(changes, gains, more, _FEWEST_ROWS, console.width), *_warnings(warnings, shown + 1)]
            )
            > room
        ):
            break
        shown += 1
    told = _warnings(warnings, shown)
    table = _table(changes, gains, more, max(room - height(told) - 3, 1), console.width)
    if height([*table, *told]) > room:
        bottom = [part for part in bottom if part not in totals]
    for part in [*top, *table, *bottom, *told]:
        # The reason for a hold ends in a command, which must survive copying.
        console.print(part, soft_wrap=bool(run.manifest.held) and part is top[1])
    for path in paths:
        console.print(line(path), soft_wrap=True)


def _by_style(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for the sizes of a style that are to be treated alike."""
    if "style" not in rows or "gain" not in rows:
        return rows
    style = rows["style"].where(rows["style"] != "", rows["product"])
    alike = rows.groupby([style, "design", "display", "price"], sort=False)
    count = alike["product"].transform("size")
    name = rows["product"].where(count == 1, style + " (" + count.astype(str) + " sizes)")
    return rows.assign(product=name, gain=alike["gain"].transform("sum", min_count=1))[alike.cumcount() == 0]


def line(text: str, style: str = "") -> Text:
    return Text(terminal_text(text), style=style)


def _table(changes: Table, gains: Sequence[float], more: str, most: int, width: int) -> list[RenderableType]:
    """At most `most` rows of one line each, under a header of two, and a line on the rest."""
    if not changes.rows:
        return []
    most += len(changes.rows) == most + 1
    table = Table(changes.header, changes.rows[:most], changes.align)
    others = sum(
        max(map(len, column)) + 2 for column in list(zip(table.header, *table.rows, strict=True))[1:]
    )
    # Names give way first, and then designs. Figures never do.
    for_name = max(width - others - 2, _SHORTEST_NAME)
    for_design = max(max(len(row[1]) for row in table.rows) + width - others - 2 - for_name, _SHORTEST_NAME)
    rows = [
        (shorten(name, for_name), shorten(design, for_design), *rest) for name, design, *rest in table.rows
    ]
    drawn = rich_table(Table(table.header, rows, table.align))
    drawn.show_edge = False
    for column in drawn.columns:
        column.no_wrap = True
    worth = f", which gain {money(sum(gains[most:]), signed=True)}" if any(gains[most:]) else ""
    rest = f"And {len(changes.rows) - most:,} more in {more}{worth}."
    return [drawn, line(rest, "dim")] if len(changes.rows) > most else [drawn]


def _warnings(warnings: list[str], shown: int) -> list[RenderableType]:
    lines: list[RenderableType] = [line(f"Warning: {each}", "yellow") for each in warnings[:shown]]
    if rest := len(warnings) - shown:
        lines.append(
            line(f"The report has {counted(rest, 'more warning' if shown else 'warning')}.", "yellow")
        )
    return lines


def _totals(answer: Answer) -> list[str]:
    if (totals := answer.optional("ingest", "sales_totals")) is None:
        return []
    units, revenue, returned = (totals[name].iloc[0] for name in ("units", "revenue", "returned_units"))
    read = f"Read: {number(units)} units sold for {number(revenue, 2)}, and {number(returned)} returned."
    return [" ".join(filter(None, [read, coverage_words(answer), style_words(answer)]))]


def rich_table(table: Table) -> RichTable:
    """The block for a terminal. Figures are never cut; names wrap."""
    drawn = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for column, title in enumerate(table.header):
        is_left = table.is_left(column)
        drawn.add_column(
            Text(title), justify="left" if is_left else "right", overflow="fold", no_wrap=not is_left
        )
    for position, row in enumerate(table.rows):
        cells = (Text(terminal_text(cell)) for cell in row)
        drawn.add_row(*cells, style="bold cyan" if position in table.marked else None)
    return drawn


def figures_grid(rows: list[tuple[str, str, str]]) -> RichTable:
    grid = RichTable.grid(padding=(0, 2))
    for justify, style in (("left", ""), ("right", "bold"), ("left", "")):
        grid.add_column(justify=justify, style=style, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        grid.add_row(*map(line, row))
    return grid
