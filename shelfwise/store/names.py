"""Names that are safe in a folder's name and an artifact's key."""

import re
import unicodedata

from shelfwise.store.files import value_hash


def slug(text: str, limit: int = 40) -> str:
    """Only a-z, 0-9 and hyphens. A hash is added where more than letter case and spaces is lost."""
    plain = re.sub(r"\s+", "-", text.strip().lower())
    safe = readable(plain, limit)
    return safe if safe and safe == plain else f"{safe}-{value_hash(plain)[:6]}".lstrip("-")


def readable(text: str, limit: int) -> str:
    """What is left of `text` in a-z, 0-9 and hyphens; perhaps nothing."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "-", letters)[:limit].strip("-")
