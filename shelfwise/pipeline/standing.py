"""What a run takes over from the job's earlier runs: the plan in force, or else the last advice."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shelfwise.advise import tracking
from shelfwise.errors import InputError
from shelfwise.jobs.adoptions import OVER, RUNNING, known_adoptions, knows_season, season_of
from shelfwise.store.run import Run, StoredRun, open_run

if TYPE_CHECKING:
    import pandas as pd

# Other values of these leave the question that the last advice answered as it was.
_NIGHTLY = ("start", "days", "stock_table", "delivery_table")


@dataclass(frozen=True, eq=False)
class Standing:
    """`run` holds its ingest stage. Its manifest names the last run and the adoptions, as they were at its start."""

    run: Run
    runs_folder: Path | None

    @cached_property
    def previous(self) -> StoredRun | None:
        if self.runs_folder and self.run.manifest.previous:
            with suppress(InputError):
                return open_run(self.runs_folder / self.run.manifest.previous)
        return None

    @cached_property
    def today(self) -> "pd.Timestamp":
        """The last day of the data."""
        from shelfwise.ingest import Transactions

        return Transactions.from_tables(self.run.tables("ingest")).last_day

    @cached_property
    def plans(self) -> "list[tracking.AdoptedPlan]":
        """Every season that was adopted, less the past ones whose runs have been deleted."""
        if not (folder := self.runs_folder) or not self.run.manifest.adopted:
            return []
        plans = tracking.adopted_plans(folder, known_adoptions(self.run))
        return [
            plan
            for plan in plans
            if all((folder / each.run).is_dir() for each in plan.adoptions)
            or (plan is plans[-1] and self.today < plan.last_day)
        ]

    @cached_property
    def state(self) -> str | None:
        """RUNNING while a plan is in force, OVER in the one run that reviews it, and else None."""
        if not self.plans:
            return None
        if self.today < self.plans[-1].last_day:
            return RUNNING
        if not self.previous or not knows_season(self.previous, self.plans[-1].adoptions[0]):
            return OVER
        before = season_of(self.previous).get("state")
        return OVER if before == RUNNING or (before == OVER and self._has_same_data) else None

    @property
    def in_force(self) -> "tracking.AdoptedPlan | None":
        return self.plans[-1] if self.state == RUNNING else None

    @cached_property
    def last_in_season(self) -> StoredRun | None:
        """The last run, if it tracked the same season."""
        previous = self.previous
        return (
            previous if previous and season_of(previous).get("plan") == self.plans[-1].opening.name else None
        )

    @cached_property
    def last_proposal(self) -> tuple[str | None, str | None]:
        """The last day of the data when a proposal was last made before today, and its run if it is still open."""
        if not (previous := self.last_in_season):
            return None, None
        told = season_of(previous)
        day, name = told["last_proposal"], told["open_proposal"]
        if told["proposal"] and told["seen_until"] < f"{self.today:%Y-%m-%d}":
            day, name = told["seen_until"], previous.name
        return day, name if previous.manifest.adopted == self.run.manifest.adopted else None

    def may_propose(self, every_days: int) -> bool:
        import pandas as pd

        plan = self.in_force
        if plan is None or self.run.manifest.what_if:
            return plan is not None
        changed = pd.Timestamp(plan.adoptions[-1].from_day) - pd.Timedelta(days=1)
        return (self.today - max(changed, pd.Timestamp(self.last_proposal[0] or changed))).days >= every_days

    @cached_property
    def anchor(self) -> dict[str, str]:
        """The designs that are kept unless a change is worth more than the noise.

        Without new data they are those that the last run had to keep, so that a rerun gives the same answer.
        """
        previous = self.previous
        if not previous or not previous.has("ingest") or self.state == RUNNING:
            return {}
        with suppress(InputError, OSError, ValueError, KeyError):
            if _question(previous) != _question(self.run) or season_of(previous).get("state") == RUNNING:
                return {}
            if self._has_same_data:
                if "last_advice" not in previous.table_names("designs"):
                    return {}
                kept = previous.table("designs", "last_advice")
                return dict(zip(kept["product"], kept["design"], strict=True))
            return {
                code: named for code, named in previous.summary["designs"].items() if isinstance(named, str)
            }
        return {}

    @property
    def _has_same_data(self) -> bool:
        previous = self.previous
        with suppress(InputError):
            return previous is not None and all(
                previous.table("ingest", name).equals(self.run.table("ingest", name))
                for name in ("trading_days", "sales_totals")
            )
        return False


def _question(run: Run) -> list[Any]:
    settings = run.manifest.settings
    planning = {name: value for name, value in settings["planning"].items() if name not in _NIGHTLY}
    return [planning, settings.get("approach"), settings["design"]]
