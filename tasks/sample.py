"""Generates transactions for a run that is given none."""

from pathlib import Path

from shelfwise.experiments import sample
from shelfwise.store import StoredRun
from shelfwise.store.files import explained
from shelfwise_tasks.stage import Stored, fill_once, stage_task

SAMPLE_FILE = "generated-sample.csv.gz"


@stage_task(name="sample")
def generate_sample(run: StoredRun, seed: int) -> Stored:
    def fill(folder: Path) -> None:
        with explained(folder / SAMPLE_FILE):
            sample.write_sample(folder / SAMPLE_FILE, seed)

    return fill_once(run, "sample", "Generating sample transactions", fill, settings=[seed])
