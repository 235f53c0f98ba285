"""What a row is: a sale, a return, or one of the reasons for setting it aside."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray
from shelfwise.ingest.tables import DROP_REASONS

SALE, RETURN = "sale", "return"
KINDS = pd.CategoricalDtype([SALE, RETURN, *DROP_REASONS])


def is_kind(rows: pd.DataFrame, *kinds: str) -> BoolArray:
    return np.asarray(KINDS.categories.isin(kinds)[rows["kind"].cat.codes.to_numpy()])


def first_that_holds(*rules: tuple[BoolArray, str]) -> pd.Categorical:
    """Each row's kind under the first rule that holds for it, and SALE if none does."""
    code = {kind: np.int8(position) for position, kind in enumerate(KINDS.categories)}
    codes = np.select([holds for holds, _ in rules], [code[kind] for _, kind in rules], code[SALE])
    return pd.Categorical.from_codes(codes, dtype=KINDS)
