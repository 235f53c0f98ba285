"""The main job from Python."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from threadpoolctl import threadpool_limits

from shelfwise.base.progress import progress_line
from shelfwise.errors import InputError
from shelfwise.jobs.state import following
from shelfwise.pipeline import setup
from shelfwise.pipeline.order import FROM_TRANSACTIONS
from shelfwise.pipeline.result import PlanResult
from shelfwise.pipeline.settings.reading import changed, read_settings
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.pipeline.stage import Given, Reading
from shelfwise.pipeline.summary import doubts_about_input
from shelfwise.store.manifest import MANIFEST
from shelfwise.store.memory import MemoryRun

Table: TypeAlias = pd.DataFrame | Path | str

_FRAME = "DataFrame"
_SETTINGS = {
    "stock": ("planning", "stock_table"),
    "deliveries": ("planning", "delivery_table"),
    "prices": ("choice", "price_table"),
}


def plan(
    sales: Table | Sequence[Table] | None = None,
    *,
    stock: Table | None = None,
    deliveries: Table | None = None,
    prices: Table | None = None,
    settings: Mapping[str, Any] | Path | str | None = None,
    runs: Path | str | None = None,
) -> PlanResult:
    """Chooses each product's design and what to show, as `shelfwise run` does, but in memory.

    It shows its progress on a terminal and in a notebook.

    Args:
        sales: the transactions of one category, in any layout that shelfwise reads: a DataFrame, a file or
            folder, or a list of those. By default the `files` of the settings.
        stock: a row for each product, with any of its stock, price and unit cost.
        deliveries: what is on order, by product, date and quantity.
        prices: shelf prices by product and date, where you have them.
        settings: a settings file, or the same as a dict, such as {"planning": {"days": 60}}.
        runs: a folder of runs, from which the job's plan in force, or else its last advice, is carried on.
            Nothing is written there until you `save`. Name the job with the setting `job`.
    """
    sides = {"stock": stock, "deliveries": deliveries, "prices": prices}
    frames, chosen = _gather(sales, sides, settings)
    files = setup.transaction_files(chosen)
    named = [*chosen.files, *[Path(_FRAME)] * bool(frames)]
    manifest = setup.new_manifest(
        "run", chosen, named, setup.product_filters(chosen), files + setup.side_tables(chosen)
    )
    folder = None if runs is None else _runs_folder(runs)
    if folder:
        manifest = following(folder, setup.placed(manifest, folder))
    run, parts = MemoryRun(manifest), {}
    tables: dict[str, Any] = {name: table for name, table in sides.items() if isinstance(table, pd.DataFrame)}
    reading = Reading(Given(run, chosen, [*files, *frames], runs=folder, **tables))
    # The order of a threaded sum depends on the cores, and results should not.
    with threadpool_limits(1, user_api="blas"), progress_line() as show:
        for done, stage in enumerate(FROM_TRANSACTIONS):
            show(stage.doing, done / len(FROM_TRANSACTIONS))
            reading.go_on(run)
            output = reading.call(stage.compute)
            run, parts[stage.name] = run.with_stage(stage.name, output.tables), output.summary
            if output.summary.get("generated"):
                run = run.amended(generated=True)
    return PlanResult(run.amended(warnings=doubts_about_input(run, chosen, parts["ingest"]["ingest"])), parts)


def _runs_folder(runs: object) -> Path:
    folder = Path(runs).expanduser().resolve() if isinstance(runs, Path | str) else None
    if folder is None or folder.is_file() or (folder / MANIFEST).exists():
        raise InputError("runs is not a folder of runs", "Give the folder that you give to `save`.")
    return folder


def _gather(sales: Any, sides: dict[str, Any], settings: Any) -> tuple[list[pd.DataFrame], Settings]:
    """The frames among the sales, and the settings with every path that was given in them."""
    sources = list(sales) if isinstance(sales, list | tuple) else [] if sales is None else [sales]
    for name, table in [*(("sales", each) for each in sources), *sides.items()]:
        if not isinstance(table, Table) and (table is not None or name == "sales"):
            raise InputError(f"{name} is a {type(table).__name__}", "Give a pandas DataFrame or a path.")
    if isinstance(settings, Path | str):
        chosen = read_settings(Path(settings).expanduser())
    elif isinstance(settings, Mapping | None):
        chosen = read_settings(None, settings)
    else:
        remedy = 'Give a settings file, or a dict such as {"planning": {"days": 60}}.'
        raise InputError(f"settings is a {type(settings).__name__}", remedy)
    if chosen.batch.is_used:
        remedy = "Call it once for each category, or use `shelfwise run`."
        raise InputError("`plan` makes one plan, and the [batch] settings ask for several", remedy)
    if not sources and not chosen.files:
        raise InputError("No sales were given", "Give a DataFrame or a path.")

    def path_of(table: Table) -> Path | None:
        return None if isinstance(table, pd.DataFrame) else Path(table).expanduser().absolute()

    given: dict[str, Any] = {"files": list(filter(None, map(path_of, sources)))} if sources else {}
    for name, (section, setting) in _SETTINGS.items():
        if sides[name] is not None:
            given.setdefault(section, {})[setting] = path_of(sides[name])
    return [each for each in sources if isinstance(each, pd.DataFrame)], changed(chosen, given)
