"""What a run asks the shop to change, product by product: its plan, or in an adopted season its proposal."""

import numpy as np
import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.reasons import trial_reason
from shelfwise.advise.answer.table import asks_for_action
from shelfwise.advise.stored import Decision
from shelfwise.advise.trials.trial import TRIAL

_PROPOSED = "This season's sales speak for it, against “{}”."


def asked_rows(answer: Answer, recommendations: pd.DataFrame) -> pd.DataFrame:
    """The recommendations with `is_asked`, and `first_size`, the code that stands for the product's style.

    In an adopted season, `today_price` is the price in force, and the other columns are those of the proposal.
    """
    planned = answer.products
    codes, style = planned.index.to_series(), planned["style"]
    first_size = codes.groupby(style).transform("first").where(style != "", codes)
    units = recommendations[["product", "design"]].merge(
        Decision(answer.run).terms.drop_duplicates(["product", "design"]), how="left"
    )["units"]
    rows = recommendations.assign(
        first_size=recommendations["product"].map(first_size), units=units.to_numpy()
    )
    if not answer.is_in_season:
        return rows.assign(is_asked=asks_for_action(rows))
    is_asked, trial = rows["product"].isin(list(answer.proposed)), answer.new_trial
    reasons = rows["design"].map(_PROPOSED.format).where(is_asked, "")
    rows = rows.assign(is_asked=is_asked, today_price=rows["price"], gain=np.nan, reason=reasons)
    if not answer.proposal:
        return rows
    terms = answer.proposal.terms.groupby("product")
    new = {
        "design": terms["design"].first(),
        "price": terms["price"].max(),
        "lowest_price": terms["price"].min(),
        "units": terms["units"].first(),
        "gain": answer.proposal.outlook.get("gain", {}),
    }
    for name, values in new.items():
        rows[name] = rows["product"].map(values).where(is_asked, rows[name])
    rows["group"] = rows["product"].map(trial.groups).fillna("") if trial else ""
    if trial:
        rows["reason"] = rows["reason"].mask(rows["group"] == TRIAL, trial_reason(trial))
    return rows.assign(display=rows["display"].mask(is_asked, "show"))
