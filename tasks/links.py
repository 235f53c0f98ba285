"""Where a browser finds a run's or a batch's files."""

import os
from pathlib import Path

from shelfwise.store import StoredRun
from shelfwise.store.batches import BATCHES, CHANGES, StoredBatch
from shelfwise.store.run import RECOMMENDATIONS, REPORT

PREFIX = "/reports/"
SERVED = {REPORT: "Open the full report", RECOMMENDATIONS: "Download the recommendations"}
SERVED_OF_BATCH = {REPORT: "Open the front page", CHANGES: "Download all changes"}
# Set for flows that report to shelfwise's own server. Another would answer the links with its own pages.
OWN_SERVER = "SHELFWISE_OWN_SERVER"


def links_to(run: StoredRun) -> str:
    """Markdown. The links name no host, so they hold on any port and through a tunnel."""
    return _links(run.name, SERVED, run.final_folder)


def links_to_batch(batch: StoredBatch) -> str:
    return _links(f"{BATCHES}/{batch.folder.name}", SERVED_OF_BATCH, batch.folder)


def report_address(run: str) -> str | None:
    return f"{PREFIX}{run}/{REPORT}" if os.environ.get(OWN_SERVER) else None


def _links(place: str, served: dict[str, str], folder: Path) -> str:
    from shelfwise.base.text import markdown_text

    if not os.environ.get(OWN_SERVER):
        return markdown_text(f"The full report is {folder / REPORT}")
    return " · ".join(f"[{label}]({PREFIX}{place}/{name})" for name, label in served.items())
