"""Turns tuples of small dataclasses into tables and back."""

from collections.abc import Sequence
from dataclasses import fields
from itertools import takewhile
from typing import Any, TypeVar

import pandas as pd

Record = TypeVar("Record")

_MONTHS = tuple[int, ...]
_DTYPES: dict[object, str] = {int: "int64", float: "float64", bool: "bool", str: "str", _MONTHS: "str"}


def to_frame(kind: Any, records: Sequence[object]) -> pd.DataFrame:
    """One typed column for each field of `kind`, also with no records. Months become text such as "1,2"."""
    columns = {}
    for field in fields(kind):
        values = [getattr(record, field.name) for record in records]
        if field.type == _MONTHS:
            values = [",".join(map(str, months)) for months in values]
        columns[field.name] = pd.Series(values, dtype=_DTYPES[field.type])
    return pd.DataFrame(columns)


def from_frame(kind: type[Record], frame: pd.DataFrame) -> tuple[Record, ...]:
    """The inverse of `to_frame`."""
    columns = []
    # Older runs may lack the last fields, which have defaults.
    for field in takewhile(lambda each: each.name in frame, fields(kind)):  # type: ignore[arg-type]
        values = frame[field.name].tolist()
        if field.type == _MONTHS:
            values = [tuple(int(month) for month in text.split(",")) for text in values]
        columns.append(values)
    return tuple(kind(*row) for row in zip(*columns, strict=True))


def text_frame(column: str, lines: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame({column: pd.Series(lines, dtype="str")})
