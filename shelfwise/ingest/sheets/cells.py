"""A column of raw cells, and the cleaning of text and ids."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from shelfwise.base.arrays import BoolArray
from shelfwise.base.labels import clean_text, label_key, plain_text

_FORMULA_TEXT = re.compile(r'="(.*)"|\'(\d+)')
_WHOLE_NUMBER = re.compile(r"(\d+|\d{1,3}(?:[, ]\d{3})+)(?:[.,]00?)?")
_FRACTION = re.compile(r"\d+[.,](?!00?$)\d\d?")
_EXPONENT = re.compile(r"\d(?:[.,](\d+))?[eE]\+(\d\d?)")
# Spreadsheets switch to exponents, and so lose digits, from this power of ten.
_ROUNDED_FROM = 11
_FLOATS_SKIP_FROM = 2**53
MISSING = frozenset({"", "nan", "null", "<na>", "#n/a", "n/a", "\\n", ".", "-"})


class CellError(Exception):
    """A cell stops its column from being read. The sheet adds the file and the row."""

    def __init__(self, position: int, cause: str, remedy: str) -> None:
        self.position, self.cause, self.remedy = position, cause, remedy


@dataclass(frozen=True)
class Cells:
    """A column as its distinct values and, for each row, a position among them.

    Every parser works on the distinct values, which are few beside the rows. A value is text, or a number
    or date where the file has types; an empty cell is "".
    """

    values: Sequence[Any]
    positions: NDArray[np.int32]

    @classmethod
    def of(cls, cells: Sequence[Any]) -> Self:
        seen: dict[Any, int] = {}
        positions = np.array([seen.setdefault(cell, len(seen)) for cell in cells], dtype=np.int32)
        return cls(list(seen), positions)

    def where(self, test: Callable[[Any], object]) -> BoolArray:
        """For each row, whether its value passes the test."""
        return np.array([bool(test(value)) for value in self.values], dtype=bool)[self.positions]

    def take(self, rows: BoolArray) -> Self:
        if rows.all():
            return self
        positions, used = pd.factorize(self.positions[rows])
        return type(self)([self.values[position] for position in used], positions.astype(np.int32))

    def labelled(self, labels: Sequence[str]) -> pd.Categorical:
        """The column with each distinct value replaced by its label."""
        codes, categories = pd.factorize(pd.Index(labels, dtype="str"))
        return pd.Categorical.from_codes(codes.astype(np.int32)[self.positions], categories)


def as_rows(columns: Sequence[Cells]) -> list[tuple[Any, ...]]:
    return list(
        zip(*([cells.values[at] for at in cells.positions.tolist()] for cells in columns), strict=True)
    )


def unify_labels(labels: pd.Series) -> pd.Series:
    """Gives all spellings of a label the most frequent one; of equally frequent ones, the first in order."""
    counts = labels.value_counts()
    spelling = {
        label_key(label): label for label in sorted(counts.index, key=lambda x: (-counts[x], x))[::-1]
    }
    return labels.map({label: spelling[label_key(label)] for label in counts.index}).astype("str")


def has_digit(value: Any) -> bool:
    return any(map(str.isdigit, str(value)))


def read_names(cells: Cells) -> pd.Categorical:
    names = map(clean_text, cells.values)
    return cells.labelled(["" if name.casefold() in MISSING else name for name in names])


def read_ids(cells: Cells, missing: frozenset[str] = MISSING) -> pd.Categorical:
    """Ids as text. Leading zeros stay, and what a spreadsheet adds to a number is taken off."""
    for position, value in enumerate(cells.values):
        if isinstance(value, float) and _FLOATS_SKIP_FROM <= abs(value) < np.inf:
            raise CellError(
                position,
                "This id is too long for the floating-point number that holds it, so different ids look alike",
                "Export or read this column again as text, as with pd.read_csv(path, dtype=str).",
            )
    ids = [plain_text(value) for value in cells.values]
    # Beside a code such as 7.1, the code 7.0 is not the number 7.
    has_fractions = any(not text.isalnum() and _FRACTION.fullmatch(text) for text in ids)
    for position, text in enumerate(ids):
        if text.casefold() in missing:
            ids[position] = ""
        elif text.isalnum():
            continue
        elif quoted := _FORMULA_TEXT.fullmatch(text):
            ids[position] = quoted[1] or quoted[2] or ""
        elif not has_fractions and (number := _WHOLE_NUMBER.fullmatch(text)):
            ids[position] = re.sub("[, ]", "", number[1])
        elif exponent := _EXPONENT.fullmatch(text):
            if int(exponent[2]) >= _ROUNDED_FROM and len(exponent[1] or "") < int(exponent[2]):
                raise CellError(
                    position,
                    "A spreadsheet has rounded this id to a form like 1.23E+12, so different ids look alike",
                    "Export the file again with this column as text.",
                )
            ids[position] = clean_text(Decimal(text.replace(",", ".")))
    return cells.labelled(ids)


def labels_where(column: pd.Series, test: Callable[[str], object]) -> BoolArray:
    """For each row of a categorical column, whether its label passes the test."""
    return Cells(column.cat.categories.tolist(), column.cat.codes.to_numpy()).where(test)
