"""The policy that a shop asks: that of a run, or of what has been adopted since."""

import datetime
from pathlib import Path

from shelfwise.advise.stored import Decision
from shelfwise.errors import InputError
from shelfwise.jobs.paths import open_one_run
from shelfwise.jobs.state import JobState, adoption_of
from shelfwise.model.policy.question import Counts, Display
from shelfwise.optimize.assortment.policy import TablePolicy
from shelfwise.optimize.assortment.storage import policy_from_tables, read_policy
from shelfwise.store.adoptions import Adoption, known_adoptions
from shelfwise.store.run import Run, StoredRun, open_run


def load_policy(source: Path | str | Run) -> TablePolicy:
    """The policy of a run, of the latest run in a folder of runs, or in a folder that `save_policy` wrote.

    A batch has a policy for each of its plans, so after one, name the plan's own `latest-<job>`.
    """
    if not isinstance(source, Run):
        if ((folder := Path(source).expanduser()) / "policy.parquet").is_file():
            return read_policy(folder)
        source = open_one_run(source)
    if source.manifest.aside:
        raise InputError("This run was saved aside, behind an adopted season", "Ask the job's latest run.")
    if isinstance(source, StoredRun) and (adoption := _adopted_since(source)):
        return Decision.adopted(open_run(source.runs_folder / adoption.run), adoption).policy()
    decision = Decision.planned(source)
    return decision.policy() if decision else policy_from_tables(source.tables("policy"))


def _adopted_since(run: StoredRun) -> Adoption | None:
    """The adoption whose policy replaces the run's own.

    That is whatever is in force and unknown to the job's latest run, or a part of `run` itself.
    """
    state = JobState.now(run.runs_folder, run.manifest.job)
    is_news = state.last_run == run and state.adoptions and state.adoptions[-1] not in known_adoptions(run)
    if is_news and state.in_force:
        return state.in_force
    return own if (own := adoption_of(run)) and own.rejected else None


def offer_from_run(
    run: Path | str | Run,
    *,
    period: int | None = None,
    date: datetime.date | str | None = None,
    stock: Counts | None = None,
    out: Counts | None = None,
    customer_type: int | None = None,
) -> Display:
    """`Policy.offer` for the policy of a stored run."""
    return load_policy(run).offer(period, stock, date=date, out=out, customer_type=customer_type)
