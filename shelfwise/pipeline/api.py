"""The main job from Python, and what it returns."""

import io
import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
from rich.console import Console
from threadpoolctl import threadpool_limits

from shelfwise import advise, report
from shelfwise.base.progress import progress_line
from shelfwise.errors import InputError
from shelfwise.jobs.lifecycle import finish, new_run
from shelfwise.jobs.state import following, season_missed
from shelfwise.model import problem_file
from shelfwise.model.problem import Problem
from shelfwise.optimize import assortment
from shelfwise.pipeline import setup
from shelfwise.pipeline.order import FROM_TRANSACTIONS
from shelfwise.pipeline.settings.reading import changed, read_settings
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.pipeline.setup import placed
from shelfwise.pipeline.stage import Given, Output, Reading
from shelfwise.pipeline.summary import doubts_about_input, run_summary
from shelfwise.pipeline.writing import write_answer, write_stage
from shelfwise.store.files import check_room
from shelfwise.store.manifest import MANIFEST, now
from shelfwise.store.run import MemoryRun
from shelfwise.store.seals import seal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# What `shelfwise.plan` returns.

logger = logging.getLogger(__name__)

_ESTIMATING = ("seasons", "hazard", "demand")
_WIDTH = 100


@dataclass(frozen=True, eq=False, repr=False)
class PlanResult:
    """A plan and all that it rests on. Print it, or show it in a notebook, for the answer.

    Its tables and summary are yours to change.
    """

    _run: MemoryRun
    _summaries: Mapping[str, dict[str, Any]]

    @property
    def recommendations(self) -> pd.DataFrame:
        """The table of `recommendations.csv`, with true and false for its yes and no."""
        return advise.recommendations_table(self._run)

    @property
    def summary(self) -> dict[str, Any]:
        """What `shelfwise run --json` prints. Its `run` is None."""
        return json.loads(json.dumps(run_summary(self._run, self._summaries.values())))

    @property
    def estimates(self) -> dict[str, pd.DataFrame]:
        """The tables of the estimation stages, by their names in docs/reference/tables.md."""
        return {name: table for stage in _ESTIMATING for name, table in self._run.tables(stage).items()}

    @cached_property
    def problem(self) -> Problem:
        """The season that was planned, with every design that was considered."""
        return problem_file.problem_from_tables(self._run.tables("problem"))

    @cached_property
    def policy(self) -> "assortment.Policy":
        """What to show each customer: ask its `offer`."""
        from shelfwise.jobs.policy import load_policy

        return load_policy(self._run)

    def charts(self) -> "dict[str, Figure]":
        """The report's charts as new Matplotlib figures, by name, such as "gain" and "demand"."""
        return report.all_figures(self._run)

    def evidence(self, product: str) -> "Figure":
        """The chart of one change: its style's weekly sales and price, and the forecast with and without it.

        Args:
            product: a product's code, or a style's name.
        """
        return report.evidence_figure(self._run, product)

    def save(self, folder: Path | str) -> Path:
        """Adds the plan, with its report, to a folder of runs as the latest. Returns the run's own folder.

        In an adopted season, only a plan that was made with `runs=` that folder, and after its last adoption, becomes
        the latest. Any other is set aside with a warning, and so is one that a run of newer sales has overtaken. It is
        neither offered nor exported, and can be adopted only before that season begins or once it is given up.
        """
        runs = Path(folder).expanduser().resolve()
        check_room(runs)
        stages = dict.fromkeys(self._summaries, "computed")
        manifest = replace(placed(self._run.manifest, runs), started=now(), stages=stages)
        if missed := season_missed(runs, manifest.job, self._run):
            warning = (
                f"This plan was saved aside, and not as the latest: it was made without the season of {missed.opening} "
                "as it stands. To carry that season on, plan again with `runs=` the folder of runs."
            )
            logger.warning("%s", warning)
            manifest = replace(manifest, aside=True, warnings=(warning, *manifest.warnings))
        with new_run(runs, manifest) as run:
            for stage, summary in self._summaries.items():
                write_stage(run, stage, Output(self._run.tables(stage), summary))
                # No flow asks for this key, as a DataFrame has no file to compare with.
                seal(run.folder / stage, "saved")
            write_answer(run, run_summary(run, self._summaries.values()))
            return finish(run).folder

    def __repr__(self) -> str:
        text = io.StringIO()
        report.print_answer(
            self._run, Console(file=text, width=_WIDTH, color_system=None, force_jupyter=False)
        )
        return "\n".join(line.rstrip() for line in text.getvalue().strip("\n").splitlines())

    def _repr_html_(self) -> str:
        return report.notebook_html(self._run)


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
