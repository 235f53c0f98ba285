"""What a run is called, where it goes, and what it is made from."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from shelfwise import ingest
from shelfwise.base.section import Section
from shelfwise.errors import InputError
from shelfwise.jobs.naming import job_in
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import InputFile, Manifest
from shelfwise.store.files import file_hash, value_hash
from shelfwise.store.manifest import now
from shelfwise.store.names import readable, slug
from shelfwise.store.versions import code_version, library_versions


def runs_folder(out: Path | None) -> Path:
    """`out`, or else `data/runs` inside a checkout, or else `shelfwise-runs` in the working folder."""
    if out:
        return out.expanduser().resolve()
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "pyproject.toml").is_file() and (folder / "shelfwise" / "errors.py").is_file():
            return folder / "data" / "runs"
    return Path.cwd() / "shelfwise-runs"


def job_name(settings: Settings, sources: Sequence[Path], filters: Sequence[str] = ()) -> str:
    """The same for every run of the same paths and product filters, whatever the files hold by then."""
    if settings.job:
        base = slug(settings.job)
    elif sources:
        # Links are not followed: `today.csv` may point at another export each night.
        paths = sorted(os.path.normpath(path.absolute()) for path in sources)
        base = f"{readable(Path(paths[0]).name.split('.')[0], 24) or 'job'}-{value_hash(paths)[:4]}"
    else:
        base = "sample"
    return f"{base}-{slug(' and '.join(filters))}" if filters else base


def job_of(settings: Settings) -> str:
    """The job that `shelfwise run` makes of these settings."""
    name = job_name(settings, settings.files, product_filters(settings))
    return job_in(runs_folder(settings.out), name, settings.model_dump(include={"ingest"}))


def placed(manifest: Manifest, folder: Path) -> Manifest:
    """The manifest of a run from transactions, with the job that it has in this folder of runs."""
    return replace(manifest, job=job_in(folder, manifest.named, manifest.settings))


def what_if_job(settings: Settings) -> str:
    return f"{job_of(settings)}-what-if"


def product_filters(settings: Settings) -> list[str]:
    match = settings.ingest.match
    return [*settings.ingest.categories, *([match] if match else [])]


def title_of(sources: Sequence[Path], filters: Sequence[str] = ()) -> str:
    names = [path.name for path in sources] or ["Generated sample"]
    source = ", ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} more"
    return f"{', '.join(filters)} in {source}" if filters else source


def side_tables(settings: Settings) -> list[Path]:
    named = (settings.choice.price_table, settings.planning.stock_table, settings.planning.delivery_table)
    return [path for path in named if path]


def transaction_files(settings: Settings) -> list[Path]:
    """The files that `settings.files` stands for now, less a stock or price table among them."""
    if not settings.files:
        return []
    not_transactions = {path.resolve() for path in side_tables(settings)}
    files = [path for path in ingest.list_files(settings.files) if path.resolve() not in not_transactions]
    if not files:
        raise InputError(
            "There are no transactions here", "Name the export or its folder.", settings.files[0]
        )
    return files


def describe_inputs(paths: Sequence[Path]) -> tuple[InputFile, ...]:
    described = []
    for path in paths:
        try:
            described.append(InputFile(str(path), path.stat().st_size, file_hash(path)))
        except OSError as error:
            remedy = "Check the path and its permissions."
            raise InputError(f"The file cannot be read ({error.strerror})", remedy, file=path) from error
    return tuple(described)


def chosen_settings(settings: Settings) -> tuple[str, ...]:
    """The dotted names of those that were given."""
    return tuple(sorted(_chosen(settings)))


def _chosen(section: Section, prefix: str = "") -> Iterator[str]:
    for name in section.model_fields_set:
        if isinstance(value := getattr(section, name), Section):
            yield from _chosen(value, f"{prefix}{name}.")
        else:
            yield prefix + name


def new_manifest(
    kind: str, settings: Settings, sources: Sequence[Path], filters: Sequence[str], inputs: Sequence[Path]
) -> Manifest:
    """`sources` are the paths as the user named them, and `inputs` every file that the run will read."""
    job = job_name(settings, sources, filters)
    return Manifest(
        kind=kind,
        job=f"{job}-solve" if kind == "solve" and settings.job else job,
        named=job if kind == "run" else "",
        title=title_of(sources, filters),
        started=now(),
        seed=settings.seed,
        settings=settings.model_dump(mode="json"),
        chosen=chosen_settings(settings),
        generated=not sources,
        inputs=describe_inputs(inputs),
        versions=library_versions(),
        code=code_version(),
    )
