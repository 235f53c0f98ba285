"""What can be refused before a run or a study starts. No Prefect here."""

from importlib.util import find_spec
from pathlib import Path

from shelfwise import ingest
from shelfwise.errors import InputError
from shelfwise.experiments.registry import check_study
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.pipeline.setup import runs_folder, transaction_files
from shelfwise.store import open_run
from shelfwise.store.files import check_room, explained
from shelfwise.store.run import UNFINISHED
from shelfwise_flows import preflight


def check_run(settings: Settings) -> None:
    """Raises `InputError` for what is wrong with a `run` and cheap to see."""
    transaction_files(settings)
    if settings.choice.price_table:
        ingest.read_price_table(settings.choice.price_table, settings.ingest)
    if settings.planning.stock_table:
        ingest.read_stock_table(settings.planning.stock_table, settings.ingest)
    if settings.planning.delivery_table:
        ingest.read_delivery_table(settings.planning.delivery_table, settings.ingest)
    if settings.batch.is_used and not settings.files:
        raise InputError("Several plans need transaction files", "Name them; the sample has one category.")
    if settings.batch.is_used:
        check_dask(settings.batch.dask_address)
    check_writable(runs_folder(settings.out))


def check_solve(path: Path, settings: Settings) -> None:
    """Raises `InputError` for a problem file that is faulty or whose rules contradict each other."""
    from shelfwise.model.problem_file import read_problem
    from shelfwise.optimize.design import check_rules

    try:
        check_rules(read_problem(path))
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.file or path, error.place) from error
    check_writable(runs_folder(settings.out))


def check_dask(address: str | None) -> None:
    if address and not find_spec("prefect_dask"):
        raise InputError("Dask is not installed", 'Install shelfwise with its extra: pip install ".[dask]".')


def check_writable(runs: Path) -> None:
    check_room(runs)
    with explained(runs):
        (runs / UNFINISHED).mkdir(exist_ok=True)
        (runs / UNFINISHED / "runs.lock").touch()


# What can be refused before a study starts. No Prefect here.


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
