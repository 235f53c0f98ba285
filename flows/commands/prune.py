"""`shelfwise prune`"""

from typing import Annotated

import typer

from shelfwise_flows.commands import options


def prune(
    keep: Annotated[int, typer.Option(metavar="N", help="How many of each job's newest runs to keep.")],
    config: options.Config = None,
    out: options.Out = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what would be deleted.")] = False,
) -> None:
    """Delete old runs."""
    from shelfwise.jobs import lifecycle
    from shelfwise.pipeline.settings.reading import read_settings
    from shelfwise.pipeline.setup import runs_folder
    from shelfwise.store import batches

    runs = runs_folder(read_settings(config, {"out": out}).out)
    folders = lifecycle.prune(runs, keep, dry_run) + batches.prune_batches(runs, keep, dry_run)
    for folder in folders:
        print(f"{'Would delete' if dry_run else 'Deleted'} {folder}")
    if not folders:
        print("There is nothing to delete.")
