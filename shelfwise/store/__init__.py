"""Runs on disk: Parquet tables by stage, a manifest, and files that appear whole or not at all."""

from shelfwise.store.files import StorageError, read_tables, write_bytes, write_json, write_tables, write_text
from shelfwise.store.manifest import FORMAT, InputFile, Manifest
from shelfwise.store.run import Run, StoredRun, list_runs, open_run

__all__ = [
    "FORMAT",
    "InputFile",
    "Manifest",
    "Run",
    "StorageError",
    "StoredRun",
    "list_runs",
    "open_run",
    "read_tables",
    "write_bytes",
    "write_json",
    "write_tables",
    "write_text",
]
