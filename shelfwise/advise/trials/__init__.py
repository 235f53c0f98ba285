"""Tries a change on a random part of the styles before the rest get it."""
