"""What `shelfwise.plan` returns."""

import io
import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich.console import Console

from shelfwise import advise, report
from shelfwise.jobs.lifecycle import finish, new_run
from shelfwise.jobs.state import season_missed
from shelfwise.model import problem_file
from shelfwise.model.problem import Problem
from shelfwise.optimize import assortment
from shelfwise.pipeline.setup import placed
from shelfwise.pipeline.stage import Output
from shelfwise.pipeline.summary import run_summary
from shelfwise.pipeline.writing import write_answer, write_stage
from shelfwise.store.files import check_room
from shelfwise.store.manifest import now
from shelfwise.store.memory import MemoryRun
from shelfwise.store.seals import seal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
