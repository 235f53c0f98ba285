"""What was learnt of demand, and how surely."""

import numpy as np
import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.ranges import REACH
from shelfwise.base.text import number, percent
from shelfwise.estimate import priors
from shelfwise.estimate.demand.curve import stake_in_returns
from shelfwise.report.page import Block, Paragraph, Table
from shelfwise.report.stages import DETAILS

TITLE, PART = "Demand and its uncertainty", DETAILS
_GROUPINGS = {
    "price": "products of about the same price",
    "category": "products of one category",
    "sales": "groups seen in the sales",
}


def section(answer: Answer) -> list[Block]:
    tables = answer.run.tables("demand")
    model, products = tables["demand_model"].iloc[0], tables["product_estimates"]
    on_sale = products[products["on_sale"]].sort_values("share", ascending=False)
    sd = (on_sale["shared_elasticity_sd"] ** 2 + on_sale["own_elasticity_sd"] ** 2) ** 0.5
    rate = on_sale["return_rate"]
    rate_sd = (rate * (1 - rate) / (on_sale["return_evidence"] + 1)) ** 0.5
    rows = [
        (
            answer.name(code),
            percent(share),
            _ranged(elasticity, doubt),
            f"{percent(back)} ± {percent(REACH * unsure)}",
        )
        for code, share, elasticity, doubt, back, unsure in zip(
            on_sale["product"], on_sale["share"], on_sale["elasticity"], sd, rate, rate_sd, strict=True
        )
    ]
    effects = [
        (row.signal, _ranged(row.effect, row.standard_error), number(row.spread, 2))
        for row in tables["signal_effects"].itertuples()
    ]
    sources = [
        (row.source, _ranged(row.estimate, row.standard_error))
        for row in tables["switching_sources"].itertuples()
    ]
    return [
        Paragraph(_price_words(model)),
        Table(["Signal", "Effect on the log weight", "Spread among products"], effects),
        *_final_sale_blocks(model, on_sale),
        Paragraph(_substitution_words(model, tables["substitute_groupings"])),
        Table(["Evidence", "No-purchase share"], sources),
        Table(
            ["Product", "Share of orders now", "Elasticity", "Return rate"],
            rows,
            folded="Each product's estimates",
        ),
        Paragraph(
            "Each ± is a 90% range. A setting replaces its estimate in the plan, but not here.", quiet=True
        ),
    ]


def _ranged(value: float, sd: float) -> str:
    return f"{number(value, 2)} ± {number(REACH * sd, 2)}"


def _price_words(model: pd.Series) -> str:
    figure = _ranged(model["price_coefficient"], model["price_coefficient_sd"])
    if not model["price_moves"]:
        return f"No price has moved, so the elasticity is only a prior from published studies: {figure}."
    form = (
        "alike at every price"
        if model["price_form"] == "log"
        else "at the mean price, and higher for dearer products"
    )
    words = f"Without advertising, a price 1% lower raises a product's weight by {figure}%, {form}."
    if "fading" in model:
        sds = model[["price_coefficient_sd", "fading_sd"]].to_numpy(float)
        sd = (sds @ sds + 2 * model["fading_correlation"] * sds.prod()) ** 0.5
        words += (
            " That is the lasting elasticity, which the plan counts on. The short one, in the first days of a new "
            f"price, is {_ranged(model['price_coefficient'] + model['fading'], sd)}."
        )
    if model.get("shares_evidence", False):
        words += " That also draws on the batch's other categories."
    if "rise_elasticity" in model:
        words += (
            f" A rise adds {_ranged(model['rise_elasticity'], model['rise_elasticity_sd'])} to it. Cuts have been seen "
            f"down to {percent(1 - model['lowest_seen'], 0)} off, and far beyond that they count half."
        )
    if model["size_elasticity"] < -0.05:
        words += f" Large orders respond less, which takes {number(-model['size_elasticity'], 2)} off that."
    return words


def _final_sale_blocks(model: pd.Series, on_sale: pd.DataFrame) -> list[Block]:
    if "deterrence" not in model or not on_sale["share"].any():
        return []
    rate = np.average(on_sale["return_rate"], weights=on_sale["share"])
    deterrence = model["deterrence"] + REACH * model["deterrence_sd"] * np.array([0, 1, -1])
    kept, low, high = (percent(each, 0) for each in np.exp(-deterrence.clip(0) * stake_in_returns(rate)))
    is_untried = model["deterrence_sd"] > priors.UNTRIED * priors.DETERRENCE.sd
    words = (
        f"On final sale, a product with the usual return rate of {percent(rate, 0)} keeps about {kept} of its demand "
        f"({low} to {high}). That is {'mostly a prior' if is_untried else 'learnt from final sales'}."
    )
    return [Paragraph(words)]


def _substitution_words(model: pd.Series, groupings: pd.DataFrame) -> str:
    words = (
        f"About {percent(model['no_purchase_share'], 0)} of those who miss a product buy nothing in its place. "
        f"{percent(model['bought_together'], 0)} of order lines come with another product, which the prior counts "
        "against substitution."
    )
    likeliest = groupings.loc[groupings["chance"].idxmax()]
    if likeliest["grouping"] in _GROUPINGS:
        words += f" Those who substitute seem to stay among {_GROUPINGS[likeliest['grouping']]}."
    return words
