"""What a run was made from."""

import datetime
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from shelfwise.base.labels import label_key
from shelfwise.errors import InputError
from shelfwise.store.files import as_record, write_json
from shelfwise.store.upgrades import upgraded_settings

# Rises only when an older release could misread a run. Every release opens all earlier formats.
FORMAT = 2
MANIFEST = "manifest.json"

Scope = dict[str, list[str]]


@dataclass(frozen=True)
class InputFile:
    """A file that the run read."""

    path: str
    bytes: int
    sha256: str


@dataclass(frozen=True)
class Manifest:
    """The contents of a run's `manifest.json`.

    Attributes:
        kind: the command that made the run, "run" or "solve".
        job: runs of one job are compared with each other.
        named: the job's name before its stores were added; empty in older runs.
        title: what the run is about, in the user's words: text from outside, to be escaped where shown.
        started, finished: ISO 8601 times in UTC; `finished` is None until the whole run has succeeded.
        generated: whether the transactions are the generated sample.
        settings: every setting, defaults included.
        versions: of Python, shelfwise and the numerical libraries.
        code: a hash of shelfwise's source.
        previous: the name of the job's last good run when this one started; of a what-if, the plan it varies.
        warnings: about the input as a whole, such as that it is stale or has shrunk.
        stages: for each stage, "computed" or "reused".
        flow_run: the id of the Prefect flow run that made it.
        held: why the input looks faulty, until the run is accepted.
        what_if: whether the run only tries something out.
        aside: whether it was saved behind an adopted season that it did not know as it stood, until it is adopted.
        chosen: the dotted names of the settings that were given. An assumption that was given is not doubted.
        adopted: the job's adoptions when the run started, as in its `adopted-<job>.json`.
        effort_share: in a batch, what the search for designs may spend, as a multiple of a lone plan's effort.
        elasticity_prior: in a batch, the `mean` and `sd` that the other categories gave; empty for the default.
        beliefs: the same by signal, for the effects that past sales seldom show.
        key: in a batch, a hash of all else that the plan rests on. While it holds, the plan is made again only
            for a materially different prior.
    """

    kind: str
    job: str
    title: str
    started: str
    seed: int
    settings: dict[str, Any]
    format: int = FORMAT
    named: str = ""
    finished: str | None = None
    generated: bool = False
    inputs: tuple[InputFile, ...] = ()
    versions: dict[str, str] = field(default_factory=dict)
    code: str = ""
    previous: str | None = None
    warnings: tuple[str, ...] = ()
    stages: dict[str, str] = field(default_factory=dict)
    flow_run: str | None = None
    held: str | None = None
    what_if: bool = False
    aside: bool = False
    chosen: tuple[str, ...] = ()
    adopted: tuple[dict[str, Any], ...] = ()
    effort_share: float = 1.0
    key: str = ""
    elasticity_prior: dict[str, float] = field(default_factory=dict)
    beliefs: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def is_good(self) -> bool:
        """Whether the run may be a job's latest, and later runs be compared with it."""
        return not (self.held or self.what_if or self.aside)

    @property
    def scope(self) -> Scope:
        return scope_of(self.settings)

    @property
    def is_minor(self) -> bool:
        """Whether it is a plan of a batch with less than the mean revenue, and so gets less of its work."""
        return self.effort_share < 1

    def write(self, folder: Path) -> None:
        write_json(folder / MANIFEST, {"format": self.format} | asdict(self))

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        try:
            stored = json.loads(path.read_bytes())
            is_newer = stored["format"] > FORMAT
            if not is_newer:
                if stored["format"] == 1:
                    stored["settings"] = upgraded_settings(stored["settings"])
                return as_record(cls, stored)
        except (OSError, ValueError, KeyError, TypeError) as error:
            remedy = "Restore it from a backup, or run the job again."
            raise InputError("The run's manifest is damaged", remedy, file=path) from error
        raise InputError(
            f"The run has format {stored['format']}, and this release reads formats up to {FORMAT}",
            "Upgrade shelfwise.",
            file=path,
        )


def scope_of(settings: Mapping[str, Any]) -> Scope:
    """The part of the shop that these settings choose, in whatever order and letter case they name it.

    Dates and excluded codes are no part of it, since they are edited while a season runs.
    """
    ingest = settings.get("ingest", {})
    chosen = {name: ingest.get(name, ()) for name in ("stores", "categories")} | {
        "match": [ingest.get("match")]
    }
    return {name: sorted({label_key(each) for each in labels if each}) for name, labels in chosen.items()}


def now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="microseconds")
