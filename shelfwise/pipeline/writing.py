"""Writes a stage's folder, and what people read of a whole run."""

from typing import Any

from shelfwise import report
from shelfwise.pipeline.stage import Output
from shelfwise.store import StoredRun, write_bytes, write_json, write_tables, write_text
from shelfwise.store.run import ARTIFACT, SUMMARY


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
    """`summary.json`, `recommendations.csv` and `report.html`. Returns the answer's artifact."""
    write_json(run.folder / SUMMARY, summary)
    table, page, artifact = report.answer_documents(run)
    # The byte-order mark makes spreadsheets read the file as UTF-8.
    write_bytes(run.folder / "recommendations.csv", table.encode("utf-8-sig"))
    write_text(run.folder / "report.html", page)
    return artifact
