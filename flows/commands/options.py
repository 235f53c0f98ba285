"""The options that several commands share, and the settings that they stand for."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE]...", help="Transaction files, or folders of them.", show_default=False),
]
Config = Annotated[Path | None, typer.Option(metavar="FILE.toml", help="The settings file.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder of runs.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seeds every random choice. [default: 0]")]
Match = Annotated[
    list[str] | None,
    typer.Option(
        metavar="TEXT",
        help="Only products whose category or description contains TEXT, in any letter case. "
        "Repeat it to make one plan for each.",
    ),
]
Category = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Only this category. Repeat it to make one plan for each."),
]
EachCategory = Annotated[bool, typer.Option("--each-category", help="Make one plan for every category.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Local processes that work side by side.")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use in their place.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change one setting, as in planning.days=60. Repeatable."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]


def located(run: Path) -> Path:
    """A page names a run by its place in the folder of runs, which may be the usual one or a subfolder of this."""
    from shelfwise.errors import InputError
    from shelfwise.pipeline.setup import runs_folder

    if not re.fullmatch(r"(batches/)?\d{8}-\d{6}-[a-z0-9-]+", run.as_posix()):
        return run
    for path in (run, runs_folder(None) / run, *Path().glob(f"*/{run}")):
        if path.exists():
            return path
    remedy = "Run the command in the folder of runs, or put that folder before the name."
    raise InputError("There is no run of this name here", remedy, file=run)


def overrides(assignments: list[str] | None, named: dict[str, Any]) -> dict[str, Any]:
    """The settings given on the command line, by dotted name."""
    from shelfwise.pipeline.settings.reading import parse_assignment

    given = {name: value for name, value in named.items() if value is not None}
    return dict(map(parse_assignment, assignments or ())) | given


def selection(
    files: list[Path] | None,
    match: list[str] | None,
    category: list[str] | None = None,
    each_category: bool = False,
) -> dict[str, Any]:
    """One --match or --category narrows the plan; several make a plan each. They replace the file's batch."""
    chosen: dict[str, Any] = {"files": [path.expanduser().absolute() for path in files] if files else None}
    match, category = match or [], category or []
    if match or category or each_category:
        chosen |= {
            "batch.each_category": each_category,
            "batch.matches": match if len(match) > 1 else [],
            "batch.categories": category if len(category) > 1 else [],
            "ingest.match": match[0] if len(match) == 1 else None,
            "ingest.categories": category if len(category) == 1 else None,
        }
    return chosen
