"""A document as a list of blocks, written once and rendered as HTML, as markdown or on the terminal.

Every string in a block is plain text. Only the renderers write markup, so nothing from a user's file can
become any. A terminal shows what stands before the first heading, fold or worklist, and then the `gist` of each.
"""

import base64
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias
from urllib.parse import quote

from shelfwise import __version__
from shelfwise.base.text import markdown_text, terminal_text

if TYPE_CHECKING:
    import jinja2


# Keeps the machine's folders out of pages, which people send on.

# The start of an absolute path, up to the end of its first folder.
_ROOT = re.compile(r"(?<![\w./\\])(?:[A-Za-z]:\\|/)[^/\\\n]+[/\\]")
# Folders in single quotes, as a shell spells them.
_QUOTED = re.compile(r"""(?:[^']|'"'"')*[/\\]""")
_BARE = re.compile(r"[^\s'\"]*[/\\]")


def without_folders(value: Any) -> Any:
    """A text or blocks, with each absolute path cut to its last name. Errors and settings can hold any path."""
    if type(value) is str:
        return _cut(value)
    if isinstance(value, list | tuple):
        return [without_folders(each) for each in value]
    if is_dataclass(value) and not isinstance(value, type):
        return replace(
            value, **{each.name: without_folders(getattr(value, each.name)) for each in fields(value)}
        )
    return value


def _cut(text: str) -> str:
    at = 0
    while root := _ROOT.search(text, at):
        at = root.start()
        if (end := _end_of_folders(text, at)) > at:
            text = text[:at] + text[end:]
        else:
            at += 1
    return text


def _end_of_folders(text: str, start: int) -> int:
    """Only the disk can tell a path from a name such as "Tee /S/M", or where one with spaces ends."""
    ends = (start + each.end() for each in re.finditer(r"(?<=[^:])[/\\]", text[start:]))
    end = max((each for each in ends if os.path.isdir(text[start:each])), default=start)  # noqa: PTH112
    rest = (_QUOTED if text[:start].endswith("'") else _BARE).match(text, end)
    return rest.end() if rest and end > start else end


GENERATED = "Generated data: these transactions were made up by shelfwise, and describe no real shop."


class Link(str):
    """Text for a paragraph or a cell that leads to an address. The address is ours, never a user's."""

    address: str

    def __new__(cls, text: str, address: str) -> "Link":
        link = super().__new__(cls, text)
        link.address = quote(address)
        return link


@dataclass(frozen=True)
class Heading:
    """Level 2 starts a section, and level 3 divides one."""

    text: str
    level: int = 2
    gist: "Sequence[Block]" = ()


@dataclass(frozen=True)
class Paragraph:
    """`quiet` is for notes on how to read what stands above, and `lead` for the decision."""

    text: str
    quiet: bool = False
    lead: bool = False


@dataclass(frozen=True)
class Notice:
    """Something that the reader must not miss. An alarm says that the advice must not be followed."""

    text: str
    is_alarm: bool = False


@dataclass(frozen=True)
class Lines:
    """HTML gives each item one line, which opens when it is clicked.

    A terminal that is short of room shows only the first `always` warnings, and says how many there are `in_all`.
    """

    items: Sequence[str]
    are_warnings: bool = False
    always: int = 0
    in_all: int = 0


@dataclass(frozen=True)
class NextStep:
    """What to do, and the commands that do it. The page's script adds the rejected rows to the first.

    A terminal has only `in_brief`, and a page that can tick changes prefers `beside_worklist`.
    """

    text: str
    commands: Sequence[str] = ()
    in_brief: str = ""
    beside_worklist: str = ""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Figures:
    """Headline numbers, each as (label, value, note)."""

    items: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Table:
    """Cells are already spelled.

    Attributes:
        align: a letter for each column, "l" or "r". Columns past its end align right.
        marked: positions of the rows to emphasise.
        folded: if given, HTML hides the table behind this line until it is clicked.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = "l"
    marked: Sequence[int] = ()
    folded: str = ""

    def is_left(self, column: int) -> bool:
        return self.align[column : column + 1] == "l"


@dataclass(frozen=True)
class Shortlist:
    """A gist: a table of which as many rows are shown as there is room for. `where` says where the rest is."""

    table: Table
    where: str
    gains: Sequence[float] = ()


@dataclass(frozen=True)
class Chart:
    """A PNG image, and what it shows in words."""

    png: bytes
    description: str

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass(frozen=True)
class Drawing:
    """SVG paths by their class, and labels as (x, y, anchor, text)."""

    paths: dict[str, str]
    labels: Sequence[tuple[float, float, str, str]]
    description: str


@dataclass(frozen=True)
class Work:
    """A style in the worklist.

    Attributes:
        codes: of its sizes, to search by.
        figures: its price, gain, stock, cover and sell-through, each spelled and as a number to sort by.
        rejected_as: its code as it is, in a shell and in a CSV file; None if it cannot be rejected.
    """

    name: str
    codes: str
    plan: Link | None
    change: str
    is_asked: bool
    reason: str
    figures: Sequence[tuple[str, str]]
    rejected_as: tuple[str, str, str] | None
    drawing: Drawing | None


@dataclass(frozen=True)
class Worklist:
    """Only HTML shows it, and only then are its rows made."""

    rows: Callable[[], Sequence[Work]]
    may_reject: bool
    note: str
    gist: "Sequence[Block]" = ()


@dataclass(frozen=True)
class Fold:
    """A section that HTML hides behind its title, unless it `is_open`. It is made only where it is shown.

    Attributes:
        has_own_artifacts: whether markdown leaves it to those of the stages.
    """

    title: str
    blocks: "Callable[[], Sequence[Block]] | Sequence[Block]"
    is_open: bool = False
    gist: "Sequence[Block]" = ()
    has_own_artifacts: bool = False

    def made(self) -> "Sequence[Block]":
        return self.blocks() if callable(self.blocks) else self.blocks


Block: TypeAlias = (
    Heading
    | Paragraph
    | Notice
    | Lines
    | NextStep
    | Bullets
    | Figures
    | Table
    | Shortlist
    | Chart
    | Worklist
    | Fold
)


def render_html(title: str, subtitle: str, blocks: Iterable[Block]) -> str:
    """A self-contained page. It loads nothing, and reads the same without its one script, which holds no data."""
    blocks = _to_send_on(blocks)
    script = script_source() if any(isinstance(block, Worklist) for block in blocks) else None
    blocks = [
        replace(each, text=each.beside_worklist or each.text)
        if script and isinstance(each, NextStep)
        else each
        for each in blocks
    ]
    page = _templates().get_template("page.html")
    return page.render(title=title, subtitle=subtitle, blocks=blocks, script=script, version=__version__)


def render_fragment(title: str, blocks: Iterable[Block]) -> str:
    """For a notebook, whose own styles apply."""
    return _templates().get_template("fragment.html").render(title=title, blocks=_to_send_on(blocks))


def _to_send_on(blocks: Iterable[Block]) -> list[Block]:
    """A worklist holds only what is said of products, and their codes must stay as they are."""
    made = (
        replace(block, blocks=block.made(), gist=()) if isinstance(block, Fold) else block for block in blocks
    )
    return [
        block if isinstance(block, Worklist) else without_folders(block)
        for block in made
        if not isinstance(block, Fold) or block.blocks
    ]


@cache
def script_source() -> str:
    """What a content security policy must name to let the page's script run, and no other."""
    digest = hashlib.sha256(_templates().get_template("worklist.js").render().encode()).digest()
    return f"sha256-{base64.b64encode(digest).decode()}"


def render_markdown(title: str, blocks: Iterable[Block], most_rows: int = 250) -> str:
    """Markdown for a Prefect artifact, with the charts inside it."""
    return f"# {markdown_text(title)}\n\n{markdown_of(blocks, most_rows)}\n"


def markdown_of(blocks: Iterable[Block], most_rows: int = 250) -> str:
    return "\n\n".join(filter(None, (_markdown(block, most_rows) for block in blocks)))


@cache
def _templates() -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("shelfwise.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=terminal_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment


def _markdown(block: Block, most_rows: int) -> str:
    match block:
        case Heading(text, level):
            return f"{'#' * level} {markdown_text(text)}"
        case Paragraph(text):
            return _markdown_line(text)
        case Notice(text):
            return f"> **{markdown_text(text)}**"
        case NextStep(text, commands):
            # Indented code holds any text, where a fence could be closed by it.
            return "\n\n".join(
                filter(
                    None, [markdown_text(text), "\n".join(f"    {terminal_text(each)}" for each in commands)]
                )
            )
        case Fold(title):
            inside = () if block.has_own_artifacts else block.made()
            return markdown_of([Heading(title), *inside], most_rows) if inside else ""
        case Worklist():
            return markdown_of(block.gist, most_rows)
        case Shortlist(table):
            return _markdown_table(table, most_rows) if table.rows else ""
        case Bullets(items) | Lines(items):
            return "\n".join(f"- {markdown_text(item)}" for item in items)
        case Figures(items):
            lines = ([markdown_text(part) for part in item] for item in items)
            return "\n".join(f"- {label}: **{value}** ({note})" for label, value, note in lines)
        case Chart():
            return f"![{markdown_text(block.description)}]({block.address})"
        case Table():
            return _markdown_table(block, most_rows)


def _markdown_line(text: str) -> str:
    return f"[{markdown_text(text)}]({text.address})" if isinstance(text, Link) else markdown_text(text)


def _markdown_table(table: Table, most_rows: int) -> str:
    lines = [[_markdown_line(cell) for cell in row] for row in (table.header, *table.rows[:most_rows])]
    for position in table.marked:
        if position < most_rows:
            lines[position + 1] = [cell and f"**{cell}**" for cell in lines[position + 1]]
    lines.insert(1, [":--" if table.is_left(column) else "--:" for column in range(len(table.header))])
    text = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    if len(table.rows) > most_rows:
        text += f"\n\nAnd {len(table.rows) - most_rows:,} more rows, in the run's folder."
    return f"{markdown_text(table.folded)}:\n\n{text}" if table.folded else text
