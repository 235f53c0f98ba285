"""Stores a policy as Parquet tables, and loads it without Prefect or a solver."""

import datetime
from dataclasses import replace
from pathlib import Path

from shelfwise.base.arrays import Tables
from shelfwise.errors import InputError
from shelfwise.jobs.adoptions import PROPOSED, proposal_in_force
from shelfwise.model.policy.display import Display
from shelfwise.model.policy.question import Counts
from shelfwise.optimize.assortment.frames import RESTORE
from shelfwise.optimize.assortment.policy import Policy, TablePolicy
from shelfwise.store.files import read_tables, write_tables
from shelfwise.store.run import Run, StoredRun, open_run


def policy_from_tables(tables: Tables) -> TablePolicy:
    """The inverse of `Policy.to_tables`."""
    return TablePolicy.from_tables(tables)


def save_policy(policy: Policy, folder: Path | str) -> None:
    """Writes the policy's tables into `folder`, for `load_policy`."""
    Path(folder).expanduser().mkdir(parents=True, exist_ok=True)
    write_tables(Path(folder).expanduser(), policy.to_tables())


def load_policy(source: Path | str | Run) -> TablePolicy:
    """The policy of a run, of the latest run in a folder of runs, or in a folder that `save_policy` wrote."""
    if not isinstance(source, Run):
        folder = Path(source).expanduser()
        if (folder / "policy.parquet").is_file():
            try:
                tables = read_tables(folder)
            except (OSError, ValueError) as error:
                raise InputError(f"A table cannot be read: {error}", RESTORE, file=folder) from error
            return policy_from_tables(tables)
        source = open_run(source)
    if isinstance(source, StoredRun) and (revised := proposal_in_force(source)):
        tables = revised.tables("tracking")
        proposed = {name.removeprefix(PROPOSED): tables[name] for name in tables if name.startswith(PROPOSED)}
        return replace(policy_from_tables(proposed), shelf_prices=tables["terms"]["price"].to_numpy())
    return _with_shelf_prices(policy_from_tables(source.tables("policy")), source)


def _with_shelf_prices(policy: TablePolicy, run: Run) -> TablePolicy:
    """A run from transactions sells whole order lines, and its design menu has the price on the tag."""
    if not run.has("problem") or "design_menu" not in run.table_names("problem"):
        return policy
    menu = run.table("problem", "design_menu")
    on_sale = set(policy.problem.pools)
    rows = [pool in on_sale for pool in zip(menu["product"], menu["design"], strict=True)]
    return replace(policy, shelf_prices=menu["price"].to_numpy()[rows])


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
