"""A document on the terminal: its first screen, and the gist of each later part, in as many lines as a screen has."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from shelfwise.base.text import counted, money, shorten, terminal_text
from shelfwise.report.page import (
    Block,
    Figures,
    Fold,
    Heading,
    Lines,
    NextStep,
    Notice,
    Paragraph,
    Shortlist,
    Table,
    Worklist,
)

MOST_LINES = 30
_FEWEST_ROWS, _SHORTEST_NAME = 4, 8


def render_terminal(console: Console, title: str, blocks: Iterable[Block], paths: Sequence[str] = ()) -> None:
    """What must be said is. The rest of the screen goes to warnings, to the shortlist and to quiet notes."""
    shown = [Paragraph(title, lead=True), *_in_brief(blocks)]

    def drawn(rows: int, warnings: int) -> list[tuple[Block, RenderableType]]:
        return [(block, part) for block in shown for part in _parts(block, rows, warnings, console.width)]

    def room(rows: int, warnings: int) -> int:
        used = sum(len(console.render_lines(part, pad=False)) for _, part in drawn(rows, warnings))
        return MOST_LINES - len(paths) - used

    while room(1, 0) < 0 and (
        quiet := [each for each in shown if isinstance(each, Paragraph) and each.quiet]
    ):
        shown.remove(quiet[-1])
    most = sum(len(each.items) for each in shown if isinstance(each, Lines) and each.are_warnings)
    warnings = next((count for count in range(most, 0, -1) if room(_FEWEST_ROWS, count) >= 0), 0)
    for block, part in drawn(1 + max(room(1, warnings), 0), warnings):
        # The reason for a hold ends in a command, and that and the paths must survive copying.
        console.print(part, soft_wrap=isinstance(block, Notice) and block.is_alarm)
    for path in paths:
        console.print(line(path), soft_wrap=True)


def _in_brief(blocks: Iterable[Block]) -> Iterator[Block]:
    is_first_screen = True
    for block in blocks:
        if isinstance(block, Heading | Fold | Worklist):
            is_first_screen = False
            yield from block.gist
        elif is_first_screen:
            yield block


def _parts(block: Block, rows: int, warnings: int, width: int) -> list[RenderableType]:
    match block:
        case Paragraph(text, quiet, lead):
            return [line(text, "bold" if lead else "dim" if quiet else "")] if text else []
        case Notice(text):
            return [line(text, "yellow")]
        case Figures(items):
            return [_figures_grid(items)]
        case Lines(items, are_warnings=False):
            return list(map(line, items))
        case Lines(items):
            told = items[: block.always + warnings]
            rest = block.in_all - len(told)
            more = [f"The report has {counted(rest, 'more warning' if told else 'warning')}."] * (rest > 0)
            marked = (each if at < block.always else f"Warning: {each}" for at, each in enumerate(told))
            return [line(each, "yellow") for each in (*marked, *more)]
        case NextStep() if block.in_brief:
            return [line(f"Next: {block.in_brief}")]
        case Shortlist():
            return _shortlist(block, rows, width)
    return []


def line(text: str, style: str = "") -> Text:
    return Text(terminal_text(text), style=style)


def _shortlist(block: Shortlist, most: int, width: int) -> list[RenderableType]:
    """At most `most` rows of one line each, under a header of two, and a line on the rest."""
    whole = block.table
    if not whole.rows:
        return []
    most += len(whole.rows) == most + 1
    rows = whole.rows[:most]
    others = sum(max(map(len, column)) + 2 for column in list(zip(whole.header, *rows, strict=True))[1:])
    # Names give way first, and then designs. Figures never do.
    for_name = max(width - others - 2, _SHORTEST_NAME)
    for_second = max(max(len(row[1]) for row in rows) + width - others - 2 - for_name, _SHORTEST_NAME)
    rows = [
        (shorten(name, for_name), shorten(second, for_second) if whole.is_left(1) else second, *rest)
        for name, second, *rest in rows
    ]
    drawn = rich_table(replace(whole, rows=rows, marked=()))
    drawn.show_edge = False
    for column in drawn.columns:
        column.no_wrap = True
    worth = f", which gain {money(sum(block.gains[most:]), signed=True)}" if any(block.gains[most:]) else ""
    rest = f"And {len(whole.rows) - most:,} more {block.where}{worth}."
    return [drawn, line(rest, "dim")] if len(whole.rows) > most else [drawn]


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


def _figures_grid(rows: Sequence[tuple[str, str, str]]) -> RichTable:
    grid = RichTable.grid(padding=(0, 2))
    for justify, style in (("left", ""), ("right", "bold"), ("left", "")):
        grid.add_column(justify=justify, style=style, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        grid.add_row(*map(line, row))
    return grid
