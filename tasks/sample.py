"""Generates a shop for a run that is given no transactions."""

from pathlib import Path
from typing import TYPE_CHECKING

from shelfwise.experiments import sample
from shelfwise.store import StoredRun
from shelfwise.store.files import explained
from shelfwise_tasks.stage import Stored, fill_once, stage_task

if TYPE_CHECKING:
    import pandas as pd

SAMPLE_FILE, _STOCK_FILE = "generated-sample.csv.gz", "generated-stock.csv"
_STAGE = "sample"


@stage_task(name=_STAGE)
def generate_sample(run: StoredRun, seed: int) -> Stored:
    def fill(folder: Path) -> None:
        with explained(folder / SAMPLE_FILE):
            sample.write_boutique(folder / SAMPLE_FILE, folder / _STOCK_FILE, seed)

    return fill_once(run, _STAGE, "Generating a shop", fill, read=seed)


def generated_stock(run: StoredRun) -> "pd.DataFrame | None":
    """The stock table of the shop that was generated for the run, if it has one."""
    import pandas as pd

    path = run.folder / _STAGE / _STOCK_FILE
    return pd.read_csv(path) if path.is_file() else None
