"""The recommendation as a table, with a row for each product and design on sale."""

import numpy as np
import pandas as pd

from shelfwise.advise.answer.reading import SHOW_ALL, TODAY, Answer, once
from shelfwise.advise.answer.reasons import trial_reason, with_reasons
from shelfwise.advise.gain.result import shared_out
from shelfwise.advise.stored import display_of
from shelfwise.advise.trials.trial import TRIAL

_KEY = ["product", "design"]
_ADDED = ("lots", "lot_stock", "revenue", "today_revenue", "sales", "items_sold")
_LABELS = ("style", "size", "compare_at", "is_new")
_FEWEST_SALES_TO_TELL = 0.5


@once
def design_rows(answer: Answer) -> pd.DataFrame:
    """What the problem and the designs say. Lots that have the same terms make one row.

    The columns about prices and stock are missing where the problem came from a file.
    """
    return _merge_lots(answer, _lots(answer))


@once
def recommendation_rows(answer: Answer) -> pd.DataFrame:
    """`design_rows` with what each row sells, earns and gains; changes first, by their gain."""
    earnings = answer.decided("earnings")
    if earnings is None:
        simulated = _simulated(answer, answer.chosen)
        lots = _lots(answer).merge(simulated[[*_KEY, "revenue", "sales"]], on=_KEY, how="left")
        lots["items_sold"] = lots["sales"] * lots["items_per_sale"]
    else:
        lots = _lots(answer).merge(
            earnings.rename(columns={"planned": "revenue", "today": "today_revenue"}), on=_KEY, how="left"
        )
        lots["sales"] = lots["items_sold"] / lots["items_per_sale"]
    rows = _merge_lots(answer, lots)
    no_stock = rows["stock"] + rows["due"] == 0 if "stock" in rows else np.zeros(len(rows), dtype=bool)
    rows["display"] = display_of(rows["product"].map(_shown(answer))).mask(no_stock, "no stock")
    if answer.season is None:
        return rows
    if earnings is None:
        today = rows["product"].map(_simulated(answer, TODAY).groupby("product")["revenue"].sum())
        rows["today_revenue"] = today * rows["share"] / rows.groupby("product")["share"].transform("sum")
    if (buy := answer.decided("opening_buy")) is not None:
        rows["buy"] = rows["product"].map(buy.set_index("product")["buy"]).mask(rows["product"].duplicated())
    rows["group"] = answer.groups.reindex(rows["product"]).fillna("").to_numpy(str)
    rows = _with_gains(answer, with_reasons(answer, rows))
    if answer.is_in_season:
        rows["reason"] = rows["reason"].mask(rows["changed"], "It was adopted for this season.")
    if trial := answer.trial:
        rows["reason"] = rows["reason"].mask(rows["group"] == TRIAL, trial_reason(trial))
    keys = ["gain", "changed", "revenue"] if "gain" in rows else ["changed", "revenue"]
    # A style's sizes stay together, and rank by their sum.
    style = rows["style"].where(rows["style"] != "", rows["product"])
    best = rows.groupby("product")[keys].transform("max").astype(float)
    order = best.mask(rows["product"].duplicated()).groupby(style).transform("sum", min_count=1)
    order = order.assign(changed=order["changed"] > 0, style=style, product=rows["product"])
    if "gain" in rows:
        order["gain"] = order["gain"].mask(order["changed"] & order["gain"].isna(), 0.0)
    order = order.sort_values(
        [*keys, "style", "product"], ascending=[False] * len(keys) + [True, True], kind="stable"
    )
    return rows.loc[order.index].reset_index(drop=True)


def _simulated(answer: Answer, policy: str) -> pd.DataFrame:
    return answer.run.table("simulation", "products").loc[lambda rows: rows["policy"] == policy]


def _shown(answer: Answer) -> pd.Series:
    """By product, its share of the time on show. Without scenarios, the share of its sales that it keeps stands in."""
    if (outlook := answer.decided("forecast_products")) is not None:
        return outlook.set_index("product")["shown"]
    sold, if_shown = (
        _simulated(answer, each).groupby("product")["sales"].sum() for each in (answer.chosen, SHOW_ALL)
    )
    kept = sold / if_shown.where(if_shown >= _FEWEST_SALES_TO_TELL)
    return kept.mask(kept.isna() & (sold < _FEWEST_SALES_TO_TELL) & answer.is_limited, 0.0)


def is_only_tried(answer: Answer, rows: pd.DataFrame) -> pd.Series:
    """Whether a row would keep today's terms but for the trial that the run advises."""
    usual = answer.trial.usual if answer.trial and not answer.is_in_season else {}
    return rows["product"].map(usual) == rows["today_terms"]


def _with_gains(answer: Answer, rows: pd.DataFrame) -> pd.DataFrame:
    """Adds `gain`, which sums to the plan's, and `substitution`, the rest of what the row earns beyond today."""
    if (gain := answer.gain) is None or (parts := answer.decided("product_gains")) is None:
        return rows
    more = rows["revenue"] - rows["today_revenue"]
    added = rows["product"].map(parts.set_index("product")["gain"])
    own = added.fillna(more).where((rows["reason"] != "") & ~is_only_tried(answer, rows))
    if gain.amount and not own.fillna(0).any():
        # A policy may gain by showing a little less of many products, none of which is then listed.
        own = more
    shared = shared_out(gain.amount, own)
    return rows.assign(gain=shared, substitution=more - shared.fillna(0.0))


@once
def _lots(answer: Answer) -> pd.DataFrame:
    lots = answer.run.table("designs", "designs")[_KEY]
    explained = answer.optional("designs", "explanation")
    if explained is None:
        explained = lots.assign(runner_up="", runner_up_loss=np.nan, unit_value=np.nan)
    lots = lots.merge(explained, on=_KEY, how="left").fillna({"runner_up": ""})
    if answer.season is None:
        offers = answer.run.table("problem", "offers").drop_duplicates(_KEY)
        return lots.merge(offers[[*_KEY, "items_per_sale"]], on=_KEY).assign(
            terms=lambda rows: rows["design"]
        )
    menu = answer.menu
    pools = menu.groupby(_KEY, as_index=False).agg(
        terms=("terms", "first"),
        price=("price", "max"),
        lowest_price=("price", "min"),
        items_per_sale=("items_per_sale", "first"),
        lot_stock=("stock", "first"),
        units=("units", "first"),
        returnable=("returnable", "first"),
    )
    lots = lots.merge(pools, on=_KEY)
    others = lots[["product", "runner_up"]].set_axis(_KEY, axis="columns")
    lots["runner_up"] = others.merge(pools[[*_KEY, "terms"]], on=_KEY, how="left")["terms"].fillna("")
    # Another lot of the same design is no alternative.
    twin = lots["runner_up"] == lots["terms"]
    lots.loc[twin, ["runner_up", "runner_up_loss"]] = "", np.nan
    return lots


def _merge_lots(answer: Answer, lots: pd.DataFrame) -> pd.DataFrame:
    lots = lots.assign(design=lots["terms"], item_value=lots["unit_value"] / lots["items_per_sale"], lots=1)
    added = [name for name in _ADDED if name in lots]
    lots[added] = lots.groupby(_KEY, sort=False)[added].transform("sum")
    closest = lots.sort_values("runner_up_loss", kind="stable").drop_duplicates(_KEY).sort_index()
    rows = closest.reset_index(drop=True).drop(columns=["terms", "unit_value"])
    if answer.season is None:
        return rows
    products = answer.products.loc[rows["product"]]
    # Rounding the running total keeps every item of the product in some lot.
    held = rows["lot_stock"].clip(lower=1e-9)
    share = held / held.groupby(rows["product"]).transform("sum")
    filled = (share.groupby(rows["product"]).cumsum() * products["stock"].to_numpy()).round()
    stock = filled.groupby(rows["product"]).diff().fillna(filled).astype("int64")
    menu = answer.menu[[*_KEY, "terms", "return_probability"]]
    today = pd.DataFrame({"product": products.index, "design": products["today_design"].array})
    today = today.merge(menu.drop_duplicates(_KEY), on=_KEY, how="left")
    return rows.assign(
        return_rate=today["return_probability"].to_numpy(),
        description=products["description"].to_numpy(),
        today_price=products["price"].to_numpy(),
        share=share,
        due=products["due"].to_numpy(),
        stock=stock.mask(products["restocked"].to_numpy()),
        stock_assumed=~products["stock_given"].to_numpy(),
        is_bundle=rows["units"] > 1,
        changed=rows["design"].to_numpy() != today["terms"].to_numpy(),
        today_terms=today["terms"].to_numpy(),
        **{name: products[name].to_numpy() for name in _LABELS},
    )
