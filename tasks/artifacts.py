"""Publishing to the Prefect UI."""

from prefect.artifacts import create_markdown_artifact

from shelfwise.store import StoredRun
from shelfwise.store.names import slug


def publish(key: str, markdown: str, description: str | None = None) -> None:
    """Adds a page to the history of `key`. Text from users' files must already be escaped."""
    create_markdown_artifact(markdown, key=slug(key, limit=200), description=description)


def publish_stage(run: StoredRun, stage: str, markdown: str) -> None:
    """The page's title, which is its first line, also describes it in the UI's lists."""
    title = markdown.partition("\n")[0].lstrip("# ")
    publish(f"{run.manifest.job}-{stage}", markdown, f"{title}\n\nRun {run.name}")
