"""The one owner of a job's state: its last good run, its plan in force, its open proposal and its last advice.

The facts are stored once each: the `latest-<job>` pointer, the record of adoptions, and each run's manifest and
tables. Everything else is worked out from them here, and never from what was written for people.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from shelfwise import advise
from shelfwise.advise import tracking
from shelfwise.advise.tracking.tables import OVER, RUNNING
from shelfwise.errors import InputError
from shelfwise.store.adoptions import Adoption, adopting_jobs, known_adoptions, read_adoptions
from shelfwise.store.manifest import Manifest
from shelfwise.store.run import Run, StoredRun, good_runs, latest_run, open_run

if TYPE_CHECKING:
    import pandas as pd

# Other values of these leave the question that the last advice answered as it was.
_NIGHTLY = ("start", "days", "stock_table", "delivery_table")


@dataclass(frozen=True, eq=False)
class JobState:
    """A job as it is now, or as a run found it.

    Attributes:
        adoptions: oldest first.
        last_run: the last good run.
        run: the run whose data says what day it is.
    """

    runs_folder: Path | None
    adoptions: Sequence[Adoption]
    last_run: StoredRun | None
    run: Run | None

    @classmethod
    def now(cls, runs_folder: Path, job: str) -> Self:
        latest = latest_run(runs_folder, job)
        return cls(runs_folder, read_adoptions(runs_folder, job), latest, latest)

    @classmethod
    def found_by(cls, run: Run, runs_folder: Path | None = None) -> Self:
        """At the run's start, as its manifest recorded it. A run in memory is told the folder of runs."""
        runs_folder, last = run.runs_folder if isinstance(run, StoredRun) else runs_folder, None
        if runs_folder and run.manifest.previous:
            with suppress(InputError):
                last = open_run(runs_folder / run.manifest.previous)
        return cls(runs_folder, known_adoptions(run), last, run)

    @cached_property
    def today(self) -> "pd.Timestamp":
        """The last day of the data."""
        assert self.run is not None
        return last_day_read(self.run)

    @cached_property
    def in_force(self) -> Adoption | None:
        """The newest adoption, until the data reaches its season's last day."""
        if not self.adoptions or (self.run and f"{self.today:%Y-%m-%d}" >= self.adoptions[-1].last_day):
            return None
        return self.adoptions[-1]

    @cached_property
    def plans(self) -> "list[tracking.AdoptedPlan]":
        """Every season that was adopted, less the past ones whose runs have been deleted."""
        if not (folder := self.runs_folder) or not self.adoptions:
            return []
        return [
            plan
            for plan in tracking.adopted_plans(folder, self.adoptions)
            if self.in_force in plan.adoptions or all((folder / each.run).is_dir() for each in plan.adoptions)
        ]

    @cached_property
    def phase(self) -> str | None:
        """RUNNING while a plan is in force, OVER in the one run that reviews it, and else None."""
        if self.in_force:
            return RUNNING
        if not self.plans:
            return None
        last, opening = self.last_run, self.plans[-1].adoptions[0].opening
        if not last or not any(each.opening == opening for each in known_adoptions(last)):
            return OVER
        before = _tracked(last).get("state")
        return OVER if before == RUNNING or (before == OVER and self._has_same_data) else None

    @cached_property
    def last_in_season(self) -> StoredRun | None:
        """The last good run, if it tracked the newest adopted season."""
        last = self.last_run
        return (
            last
            if last and self.plans and _tracked(last).get("plan") == self.plans[-1].opening.name
            else None
        )

    @cached_property
    def last_proposal(self) -> "tuple[pd.Timestamp | None, str | None]":
        """The last day of the data when a proposal was last made before today, and its run if it is still open."""
        if not self.in_force or not (last := self.last_in_season):
            return None, None
        tracked = _tracked(last)
        day, name = tracked.get("last_proposal"), tracked["open_proposal"] or None
        if proposes(last) and tracked["seen_until"] < self.today:
            day, name = tracked["seen_until"], last.name
        return day, name if self.is_known_to(last) else None

    def may_propose(self, every_days: int) -> bool:
        import pandas as pd

        if not self.in_force or (self.run and self.run.manifest.what_if):
            return bool(self.in_force)
        changed = pd.Timestamp(self.in_force.from_day) - pd.Timedelta(days=1)
        return (self.today - max(changed, self.last_proposal[0] or changed)).days >= every_days

    def is_known_to(self, run: Run) -> bool:
        """Whether nothing has been adopted or taken back since the run started."""
        return known_adoptions(run) == tuple(self.adoptions)

    @cached_property
    def last_advice(self) -> dict[str, str]:
        """The designs that are kept unless a change is worth more than the noise.

        Without new data they are those that the last run had to keep, so that a rerun gives the same answer.
        """
        last = self.last_run
        if not last or not self.run or not last.has("ingest") or self.in_force:
            return {}
        with suppress(InputError, KeyError):
            if _question(last) != _question(self.run) or _tracked(last).get("state") == RUNNING:
                return {}
            if (name := "last_advice" if self._has_same_data else "designs") in last.table_names("designs"):
                whole = last.table("designs", name).drop_duplicates("product", keep=False)
                trial = self._trial_of(last) if name == "designs" else None
                return dict(zip(whole["product"], whole["design"], strict=True)) | (
                    trial.usual if trial else {}
                )
        return {}

    @cached_property
    def last_trial(self) -> "advise.Trial | None":
        """The trial that was last advised and is not yet adopted. Its draw is kept while it is worth its while."""
        with suppress(InputError):
            if self.runs_folder and (proposal := self.last_proposal[1]):
                return advise.Decision.asked(open_run(self.runs_folder / proposal)).trial
            if self.last_run and self.last_advice:
                return self._trial_of(self.last_run)
        return None

    def _trial_of(self, last: Run) -> "advise.Trial | None":
        name = "last_trial" if self._has_same_data else "trial"
        return advise.Trial(last.table("designs", name)) if name in last.table_names("designs") else None

    @property
    def _has_same_data(self) -> bool:
        with suppress(InputError):
            if self.last_run and self.run:
                return _sales_in_brief(self.last_run) == _sales_in_brief(self.run)
        return False


def following(runs_folder: Path, manifest: Manifest, varied: StoredRun | None = None) -> Manifest:
    """The manifest of a run that carries on from its job's state, or of a what-if on the run `varied`."""
    job = (varied.manifest if varied else manifest).job
    manifest = replace(manifest, previous=varied.name) if varied else after_last(runs_folder, manifest)
    return replace(manifest, adopted=tuple(map(asdict, read_adoptions(runs_folder, job))))


def after_last(runs_folder: Path, manifest: Manifest) -> Manifest:
    """The manifest, naming its job's last good run as the one before it.

    A run that was made without the newest adopted season has no stock or review to hand on, so it comes last. Earlier
    releases stored the runs of other stores in the same job.
    """
    stores = manifest.scope["stores"]
    earlier = [run for run in good_runs(runs_folder, manifest.job) if run.manifest.scope["stores"] == stores]
    seasons = {each["opening"] for each in manifest.adopted[-1:]}
    earlier.sort(key=lambda run: seasons.isdisjoint(each.opening for each in known_adoptions(run)))
    return replace(manifest, previous=earlier[0].name if earlier else None)


def season_missed(runs_folder: Path, job: str, run: Run) -> Adoption | None:
    """The job's plan in force on the run's last day, if the run did not know it or a later run has overtaken it."""
    state = replace(JobState.now(runs_folder, job), run=run)
    if not state.in_force or not state.is_known_to(run):
        return state.in_force
    last = state.last_run
    is_overtaken = last and last.name != run.manifest.previous and last_day_read(last) > state.today
    return state.in_force if is_overtaken else None


def last_day_read(run: Run) -> "pd.Timestamp":
    from shelfwise.ingest.transactions import last_day_of_data

    return last_day_of_data(run.table("ingest", "trading_days")["day"].max(), run.table("ingest", "returns"))


def adoption_of(run: Run) -> Adoption | None:
    """That by which the run itself was adopted, if it was."""
    if not isinstance(run, StoredRun):
        return None
    return {each.run: each for each in read_adoptions(run.runs_folder, run.manifest.job)}.get(run.name)


def proposes(run: Run) -> bool:
    """Whether the run proposes a change to the plan in force."""
    return advise.Decision.proposed(run) is not None


def runs_in_use(runs_folder: Path) -> set[Path]:
    """The folders of every run that was adopted, and of each proposal that is still open."""
    names = set()
    for job in adopting_jobs(runs_folder):
        state = JobState.now(runs_folder, job)
        names |= {each.run for each in state.adoptions}
        if state.last_run and (proposal := _tracked(state.last_run).get("open_proposal")):
            names.add(proposal)
    return {(runs_folder / name).resolve() for name in names}


def _sales_in_brief(run: Run) -> list[Any]:
    totals = run.table("ingest", "sales_totals").drop(columns="currency")
    return [*totals.iloc[0], *run.table("ingest", "trading_days")["day"]]


def _tracked(run: Run) -> dict[str, Any]:
    """The row of the `season` table, less its empty cells; empty if the run has none, or a damaged one."""
    with suppress(InputError):
        if run.has("tracking") and "season" in run.table_names("tracking"):
            return run.table("tracking", "season").iloc[0].dropna().to_dict()
    return {}


def _question(run: Run) -> list[Any]:
    settings = run.manifest.settings
    planning = {name: value for name, value in settings["planning"].items() if name not in _NIGHTLY}
    return [planning, settings["choice"]["estimator"], settings["design"]]
