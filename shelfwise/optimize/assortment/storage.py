"""Stores a policy as Parquet tables, and loads it without Prefect or a solver."""

from pathlib import Path

from shelfwise.base.arrays import Tables
from shelfwise.errors import InputError
from shelfwise.optimize.assortment.frames import RESTORE
from shelfwise.optimize.assortment.policy import Policy, TablePolicy
from shelfwise.store.files import read_tables, write_tables
from shelfwise.store.upgrades import completed_tables


def policy_from_tables(tables: Tables) -> TablePolicy:
    """The inverse of `Policy.to_tables`."""
    return TablePolicy.from_tables(tables)


def save_policy(policy: Policy, folder: Path | str) -> None:
    """Writes the policy's tables into `folder`, for `load_policy`."""
    Path(folder).expanduser().mkdir(parents=True, exist_ok=True)
    write_tables(Path(folder).expanduser(), policy.to_tables())


def read_policy(folder: Path) -> TablePolicy:
    """The inverse of `save_policy`."""
    try:
        tables = read_tables(folder)
    except (OSError, ValueError) as error:
        raise InputError(f"A table cannot be read: {error}", RESTORE, file=folder) from error
    return policy_from_tables(completed_tables("policy", tables))
