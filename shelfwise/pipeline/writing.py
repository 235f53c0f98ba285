"""Writes a stage's folder, and what people read of a whole run."""

from typing import Any

from shelfwise import report
from shelfwise.jobs.held_runs import release
from shelfwise.pipeline.stage import Output
from shelfwise.store import StoredRun, write_bytes, write_json, write_tables, write_text
from shelfwise.store.files import parquet_of
from shelfwise.store.run import ARTIFACT, RECOMMENDATIONS, RECOMMENDATIONS_TABLE, REPORT, SUMMARY, WORKLIST


def write_stage(run: StoredRun, stage: str, output: Output) -> None:
    """The tables, and the charts and the artifact that are made from them."""
    folder = run.folder / stage
    write_tables(folder, output.tables)
    if output.summary:
        write_json(folder / SUMMARY, output.summary)
    for name, image in report.draw_charts(run, stage).items():
        write_bytes(folder / f"{name}.png", image)
    write_text(folder / ARTIFACT, report.stage_artifact(run, stage))


def write_answer(run: StoredRun, summary: dict[str, Any]) -> str:
    """The summary, the recommendations and `report.html`. Returns the answer's artifact."""
    write_json(run.folder / SUMMARY, summary)
    table, text, worklist, page, artifact = report.answer_documents(run)
    if worklist is not None:
        write_bytes(run.folder / WORKLIST, parquet_of(worklist[worklist["is_asked"]]))
    write_bytes(run.folder / RECOMMENDATIONS_TABLE, parquet_of(table))
    # The byte-order mark makes spreadsheets read the file as UTF-8.
    write_bytes(run.folder / RECOMMENDATIONS, text.encode("utf-8-sig"))
    write_text(run.folder / REPORT, page)
    return artifact


def accept(run: StoredRun) -> StoredRun:
    """Makes a held run its job's latest, and writes its answer again without the hold."""
    run = release(run)
    write_answer(run, run.summary | {"held": None, "input_warnings": list(run.manifest.warnings)})
    return run
