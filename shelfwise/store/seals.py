"""A stage's folder is sealed with the key of its inputs and a hash of each file, so it can be reused."""

import json
import shutil
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from shelfwise.errors import InputError
from shelfwise.store.files import as_record, file_hash, value_hash, write_bytes, write_json

SEAL = "stage.json"


@dataclass(frozen=True)
class Seal:
    """Written last: a folder without one is unfinished.

    Attributes:
        key: a hash of the stage's input contents, its settings and the code.
        files: the SHA-256 of each file in the folder.
    """

    key: str
    files: dict[str, str]

    @property
    def digest(self) -> str:
        """Stands for the stage's data, though not for its pictures and prose, in the keys of later stages."""
        return value_hash(
            {name: sha for name, sha in self.files.items() if not name.endswith((".png", ".md"))}
        )


def seal(folder: Path, key: str) -> Seal:
    """Marks `folder` as the finished result for `key`."""
    paths = sorted(path for path in folder.iterdir() if path.name != SEAL and not path.name.startswith("."))
    sealed = Seal(key, {path.name: file_hash(path) for path in paths})
    write_json(folder / SEAL, asdict(sealed))
    return sealed


def read_seal(folder: Path) -> Seal | None:
    """None if the seal is missing or damaged."""
    try:
        found = as_record(Seal, json.loads((folder / SEAL).read_bytes()))
    except (OSError, ValueError):
        return None
    return found if found.files and all(Path(name).name == name for name in found.files) else None


def is_intact(path: Path, sha256: str) -> bool:
    try:
        return file_hash(path) == sha256
    except OSError:
        return False


def check_unchanged(path: Path, sha256: str) -> None:
    """For an input, once it has been read."""
    if not is_intact(path, sha256):
        remedy = "Run again once it has been written."
        raise InputError("The file changed while the run was reading it", remedy, file=path)


def reuse(folder: Path, key: str, candidates: Iterable[Path] = ()) -> Seal | None:
    """Makes `folder` hold the result for `key`, if it or one of `candidates` has that result intact.

    Otherwise it removes `folder` and returns None. Files are copied and not linked, so that neither
    deleting nor damaging one run can hurt another.
    """
    for source in (folder, *candidates):
        found = read_seal(source)
        if found and found.key == key and _take(source, folder, found):
            return found
    shutil.rmtree(folder, ignore_errors=True)
    return None


def _take(source: Path, folder: Path, found: Seal) -> bool:
    if source != folder:
        shutil.rmtree(folder, ignore_errors=True)
        for name in found.files:
            try:
                content = (source / name).read_bytes()
            except OSError:
                return False
            write_bytes(folder / name, content)
    # Checking the copy, not the source, also covers a source that changed while it was read.
    if not all(is_intact(folder / name, sha256) for name, sha256 in found.files.items()):
        return False
    write_json(folder / SEAL, asdict(found))
    return True
