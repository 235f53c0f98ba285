"""Generates a shop for a run that is given no transactions."""

from pathlib import Path
from typing import TYPE_CHECKING

from shelfwise.experiments import sample
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import StoredRun
from shelfwise.store.files import explained
from shelfwise_tasks.stage import Stored, fill_once, stage_task

if TYPE_CHECKING:
    import pandas as pd

SAMPLE_FILE, _STOCK_FILE = "generated-sample.csv.gz", "generated-stock.csv"
_STAGE = "sample"


@stage_task(name=_STAGE)
def generate_sample(run: StoredRun, settings: Settings) -> Stored:
    is_phones = means_the_phones(run, settings)

    def fill(folder: Path) -> None:
        with explained(folder / SAMPLE_FILE):
            if is_phones:
                sample.write_sample(folder / SAMPLE_FILE, settings.seed)
            else:
                sample.write_boutique(folder / SAMPLE_FILE, folder / _STOCK_FILE, settings.seed)

    return fill_once(run, _STAGE, "Generating a shop", fill, settings=[settings.seed, is_phones])


def means_the_phones(run: StoredRun, settings: Settings) -> bool:
    """Whether the settings, or an adopted plan, were made for the phones of `shelfwise sample` and not the clothes."""
    planning, reading, previous = settings.planning, settings.ingest, run.previous()
    rules = planning.fix, planning.forbid, planning.quotas, *setup.side_tables(settings)
    is_adopted = run.manifest.adopted and previous and generated_stock(previous) is None
    return bool(reading != type(reading)() or any(rules) or is_adopted)


def generated_stock(run: StoredRun) -> "pd.DataFrame | None":
    """The stock table of the shop that was generated for the run, if it has one."""
    import pandas as pd

    path = run.folder / _STAGE / _STOCK_FILE
    return pd.read_csv(path) if path.is_file() else None
