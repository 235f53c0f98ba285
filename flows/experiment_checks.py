"""What can be refused before a study starts. No Prefect here."""

from pathlib import Path

from shelfwise.errors import InputError
from shelfwise.experiments.registry import check_study
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import open_run
from shelfwise_flows import preflight


def check_experiment(name: str, settings: Settings) -> list[Path]:
    """Raises `InputError` for what is cheap to see. Returns the files to estimate from, if any."""
    check_study(name)
    files = []
    if path := settings.experiment.estimates:
        if not open_run(path).has("seasons"):
            remedy = "Give a run of `shelfwise run`; one of `shelfwise solve` estimates nothing."
            raise InputError("This run holds no estimates", remedy, file=path)
    elif not (files := setup.transaction_files(settings)):
        _check_printed_estimates(settings)
    elif settings.batch.is_used:
        raise InputError("A study takes one set of products", "Choose it with one --match or --category.")
    preflight.check_dask(settings.batch.dask_address)
    preflight.check_writable(setup.runs_folder(settings.out))
    return files


def _check_printed_estimates(settings: Settings) -> None:
    from shelfwise.experiments.published import YEAR

    remedy = "Give transaction files or --estimates too."
    if settings.experiment.year not in (None, YEAR):
        raise InputError(f"The paper prints the estimates of {YEAR} only", remedy)
    if setup.product_filters(settings):
        raise InputError("The paper's products have no names or categories to choose by", remedy)
