"""The recommendations: a row for each product and design, with its figures and its reason."""

from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.advise.answer.reading import SHOW_ALL, TODAY, Answer, once
from shelfwise.advise.gain.result import shared_out
from shelfwise.advise.stored import LESS_SHOWN, Decision, display_of
from shelfwise.advise.trials.trial import TRIAL, Trial
from shelfwise.base.text import number, percent
from shelfwise.store.files import read_table
from shelfwise.store.run import RECOMMENDATIONS_TABLE, Run, StoredRun

# Why each change is made.

_OFTEN = 0.5


def with_reasons(answer: Answer, rows: pd.DataFrame) -> pd.DataFrame:
    """Adds `reason` to the recommendation's rows. It is empty where nothing changes."""
    if (gains := answer.decided("product_gains")) is None:
        return rows
    menu = answer.menu
    allowed = set(zip(menu.loc[menu["allowed"], "product"], menu.loc[menu["allowed"], "terms"], strict=True))
    known = gains.set_index("product").loc[rows["product"]].set_axis(rows.index)
    usual = (known["margin"] * rows["sales"]).sum() / (rows["sales"].sum() or 1.0)
    reasons = [
        " ".join(filter(None, [_design(row, figures, allowed), _display(answer, row, figures, usual)]))
        for row, figures in zip(rows.itertuples(), known.itertuples(), strict=True)
    ]
    return rows.assign(reason=reasons)


def trial_reason(trial: Trial) -> str:
    return f"It was drawn at random to try “{trial.facts['change']}” for {trial.facts['days']} days."


def _design(row: pd.Series, figures: pd.Series, allowed: set[tuple[str, str]]) -> str:
    if not row.changed:
        return ""
    if row.share < 1:
        return "Its stock earns more in lots, under several designs, than under any one."
    if (row.product, row.today_terms) not in allowed:
        return "Your menu or rules do not allow today's terms."
    if row.lowest_price != row.price:
        return "The price can follow the stock and the time left."
    effect = f"about {percent(abs(figures.appeal - 1), 0)} {'more' if figures.appeal >= 1 else 'less'} demand"
    if not row.returnable:
        return f"{percent(row.return_rate, 0)} of it comes back today; these terms end that, at {effect}."
    if row.price > row.today_price and not row.is_bundle:
        why = (
            "but it sells out anyway" if figures.runs_out > _OFTEN else "which the wider margin makes up for"
        )
        return f"The higher price brings {effect}, {why}."
    stock = "which clears its stock" if figures.runs_out > _OFTEN else "and there is stock for it"
    return f"{'The pair' if row.is_bundle else 'The lower price'} brings {effect}, {stock}."


def _display(answer: Answer, row: pd.Series, figures: pd.Series, usual: float) -> str:
    if row.display not in LESS_SHOWN:
        return ""
    assert answer.season is not None
    if figures.margin <= 0:
        return "It loses money on each sale."
    if figures.runs_out > _OFTEN:
        return "It sells out anyway, so it is kept for when others run low."
    if answer.is_limited:
        return "Others earn more from the room on the page."
    return (
        f"An order of it earns {number(figures.margin, 2)} against {number(usual, 2)} for the others, and about "
        f"{percent(1 - answer.season['no_purchase_share'], 0)} of its buyers take another."
    )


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


# The recommendations as users get them, and as a run stores them.

# Each header, and the column behind it. Every run has all of them, empty where they do not apply.
_COLUMNS = {
    "product": "product",
    "description": "description",
    "design": "design",
    "changed": "changed",
    "today_price": "today_price",
    "price": "price",
    "lowest_price": "lowest_price",
    "display": "display",
    "stock": "stock",
    "stock_assumed": "stock_assumed",
    "expected_items_sold": "items_sold",
    "objective": "objective",
    "expected_value": "revenue",
    "today_value": "today_revenue",
    "runner_up": "runner_up",
    "runner_up_loss": "runner_up_loss",
    "worth_of_one_more_item": "item_value",
    "generated_data": "generated",
    "return_rate": "return_rate",
    "gain": "gain",
    "reason": "reason",
    "buy": "buy",
    "substitution": "substitution",
    "style": "style",
    "size": "size",
    "compare_at": "compare_at",
    "group": "group",
}


def recommendations_table(run: Run) -> pd.DataFrame:
    """A row for each product and design on sale. Where the stored table is missing or damaged, it is worked out."""
    if isinstance(run, StoredRun):
        with suppress(OSError, ValueError):
            return read_table(run.folder / RECOMMENDATIONS_TABLE)
    return table_of(Answer(run))


@once
def table_of(answer: Answer) -> pd.DataFrame:
    generated = answer.run.manifest.generated
    rows = recommendation_rows(answer).assign(objective=answer.objective, generated=generated)
    table = rows.reindex(columns=list(_COLUMNS.values())).set_axis(list(_COLUMNS), axis="columns")
    return table.round(dict.fromkeys(_COLUMNS, 2) | {"return_rate": 4})


def asks_for_action(rows: pd.DataFrame) -> pd.Series:
    """A problem file has no practice of today, so each of its designs is news."""
    return rows.get("changed", True) | rows["display"].isin(LESS_SHOWN)


# What a run asks the shop to change, product by product: its plan, or in an adopted season its proposal.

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


# What is expected to become of the stock that was counted.


@dataclass(frozen=True)
class StockOutlook:
    """Every figure can be added up over plans.

    Attributes:
        counted: the products that have stock or a delivery, and are not always restocked.
        selling_out: those of them that are more likely than not to run out.
        items, left_over: their stock with its deliveries, and what is expected to remain.
        stock_now, best_stock: their opening stock, and that which would earn most; both 0 if the run does not say.
    """

    counted: float = 0.0
    selling_out: float = 0.0
    items: float = 0.0
    left_over: float = 0.0
    stock_now: float = 0.0
    best_stock: float = 0.0

    @classmethod
    def of(cls, answer: Answer) -> Self:
        rows = product_outlook(answer).dropna(subset="left_over").query("supply > 0")
        buy = answer.decided("opening_buy")
        best = (
            pd.Series(dtype=float)
            if buy is None
            else buy.set_index("product")["buy"].reindex(rows.index).dropna()
        )
        sums = rows["sells_out"].count(), rows["supply"].sum(), rows["left_over"].sum()
        return cls(*map(float, (len(rows), *sums, rows["stock"].reindex(best.index).sum(), best.sum())))

    @classmethod
    def total(cls, plans: pd.DataFrame) -> Self:
        """From a table with a column for each field."""
        return cls(*plans.reindex(columns=[each.name for each in fields(cls)]).sum().astype(float))


def product_outlook(answer: Answer, proposed: bool = False) -> pd.DataFrame:
    """By product: `stock`, `supply` with its deliveries, `left_over` and `sells_out`; empty cells where not known."""
    if answer.season is None:
        return pd.DataFrame(columns=["stock", "supply", "left_over", "sells_out"], dtype=float)
    planned = answer.products
    decision = (proposed and answer.proposal) or answer.decision
    ahead = decision.outlook if decision and decision.has("forecast_products") else pd.DataFrame(dtype=float)
    return ahead.reindex(index=planned.index, columns=["left_over", "sells_out"]).assign(
        stock=planned["stock"], supply=planned["stock"] + planned["due"]
    )
