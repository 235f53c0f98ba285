"""What each product's own sales say of its return rate."""

import numpy as np
import pandas as pd

from shelfwise.estimate.returns.result import HazardFit
from shelfwise.estimate.returns.shares import return_shares
from shelfwise.estimate.returns.spells import capped_units
from shelfwise.ingest.transactions import Transactions


def return_exposure(transactions: Transactions, fit: HazardFit) -> pd.DataFrame:
    """One row for each product and day of sale, over the sales whose returns can be seen.

    Columns: `product`, `day`, `lines` (choices), `units` (capped as the hazard caps them), `watched` (the
    share of a unit's eventual returns that the data has had time to show) and `returned` (the capped units
    that came back). A product's rate is about Σ returned / Σ units · watched.
    """
    sales = transactions.sales
    shares = return_shares(transactions, fit.delay)
    units = capped_units(sales, fit.totals.quantity_cap)
    table = sales[["product", "day"]].assign(
        lines=sales["choices"],
        units=units,
        watched=units * shares.watched,
        returned=units * shares.returned / sales["quantity"],
    )
    table = table[sales["returns_visible"]].groupby(["product", "day"], as_index=False).sum()
    return table.assign(
        watched=(table["watched"] / table["units"]).clip(upper=1),
        returned=np.minimum(table["returned"], table["units"]),
    )
