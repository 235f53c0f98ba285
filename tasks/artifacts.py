"""Publishing to the Prefect UI."""

from prefect.artifacts import create_markdown_artifact

from shelfwise.storage.names import slug


def publish(key: str, markdown: str, description: str | None = None) -> None:
    """Adds a page to the history of `key`. Text from users' files must already be escaped."""
    create_markdown_artifact(markdown, key=slug(key, limit=200), description=description)
