"""Turns the working rows into the tables of `Transactions`."""

import numpy as np
import pandas as pd

from shelfwise.base.arrays import IntArray
from shelfwise.ingest.rows.kinds import RETURN, SALE, is_kind
from shelfwise.ingest.rows.totals import TOTALS
from shelfwise.ingest.tables import FILTER_REASONS
from shelfwise.ingest.transactions import PROMOTION


def as_dates(days: np.ndarray | pd.Series) -> np.ndarray:
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[ms]")


def _as_text(column: pd.Series) -> pd.api.extensions.ExtensionArray:
    return column.cat.categories.astype("str").take(column.cat.codes).array


def sales_table(sales: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "sale": np.arange(len(sales)),
            "day": as_dates(sales["day"]),
            "product": _as_text(sales["product"]),
            "price": sales["price"].to_numpy(),
            "quantity": _whole_if_possible(sales["quantity"]),
            "returns_visible": sales["returns_visible"].to_numpy(),
            "basket": _baskets(sales),
            "shelf_price": sales["shelf_price"].to_numpy(),
            "store": _as_text(sales["store"]),
            "choices": _whole_if_possible(sales["quantity"].where(sales["grain"] == TOTALS, 1)),
            "span": sales["span"].to_numpy(dtype=np.int64),
            "tax": 0.0,
            **{name: sales[name].to_numpy() for name in sorted(sales) if name.startswith(PROMOTION)},
        },
        copy=False,
    )


def returns_table(returns: pd.DataFrame) -> pd.DataFrame:
    return returns.assign(
        day=as_dates(returns["day"]),
        quantity=_whole_if_possible(returns["quantity"]),
        product=_as_text(returns["product"]),
    )


def _whole_if_possible(units: pd.Series) -> np.ndarray:
    values = units.to_numpy(dtype=float)
    return values.astype(np.int64) if (values == np.rint(values)).all() else values


def _baskets(sales: pd.DataFrame) -> IntArray:
    """Numbers each visit in the order of its first line, so that the number says nothing of the customer."""
    # Where lines have numbers of their own, as in the ISMS layout, the ticket is what they share.
    order = np.where(sales["ticket"] == "", -1 - sales["order"].cat.codes, sales["ticket"].cat.codes)
    is_alone = (sales["customer"] == "") & (sales["order"] == "") & (sales["ticket"] == "")
    # The totals of one store and day are held out together, like the lines of an order.
    is_alone &= sales["grain"] != TOTALS
    line = np.where(is_alone, np.arange(len(sales)), -1 - sales["store"].cat.codes.to_numpy(np.int64))
    visits = sales[["day", "customer"]].assign(order=order, line=line)
    return visits.groupby(list(visits), observed=True, sort=False).ngroup().to_numpy()


def dropped_table(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[~is_kind(rows, SALE, RETURN, *FILTER_REASONS)]
    return pd.DataFrame(
        {
            "file": _as_text(rows["file"]),
            "row": rows["row"].to_numpy(),
            "reason": _as_text(rows["kind"]),
            "day": as_dates(rows["day"]),
            "product": _as_text(rows["product"]),
            "description": _as_text(rows["description"]),
            "price": rows["price"].to_numpy(),
            "quantity": rows["quantity"].to_numpy(),
        }
    )
