"""What the advice rests on for want of evidence."""

import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import design_rows
from shelfwise.advise.stored import Decision
from shelfwise.base.ranges import REACH
from shelfwise.base.text import counted, number, percent
from shelfwise.estimate import priors


def leftover_words(answer: Answer) -> str:
    """The default for what leftovers are worth, which decides how deep a clearance goes."""
    if answer.gain is None:
        return ""
    if answer.objective == "revenue":
        return _cost_words(answer)
    if "salvage_share" not in answer.assumptions.index:
        return ""
    stress = answer.run.table("stress", "stress").set_index(["setting", "direction"])
    shown = answer.assumptions.at["salvage_share", "shown"]
    words = f"Leftovers keep {shown} (planning.salvage_share)"
    if ("salvage_share", "down") in stress.index:
        lower = stress.loc["salvage_share", "down"]
        if not pd.isna(lower["designs_changed"]):
            words += f"; at {percent(lower['value'], 0)}, {counted(lower['designs_changed'], 'design')} would change"
    return f"{words}."


def _cost_words(answer: Answer) -> str:
    assert answer.season is not None
    if not answer.run.manifest.settings["design"]["revise"]:
        return "Leftovers count for nothing, which favours discounts."
    lowest, highest = (percent(share, 0) for share in priors.ORDINARY_COSTS)
    words = f"Without costs, no change is advised that loses margin at a cost of {lowest} to {highest} of the price."
    low, high = answer.season["worth_of_costs_low"], answer.season["worth_of_costs_high"]
    if pd.isna(high):
        return words
    if high < thresholds.NEGLIGIBLE_GAIN:
        return f"{words} Knowing them would add little, unless leftovers are worth less than they cost."
    return f"{words} With them, price changes could add roughly {percent(low, 0)} to {percent(high, 0)} to the margin."


def _counts_on_selling_out(answer: Answer) -> bool:
    if (gains := answer.decided("product_gains")) is None:
        return False
    rows = design_rows(answer)
    raised = rows.loc[
        (rows["lowest_price"] > rows["today_price"]) & ~rows["is_bundle"] & ~rows["stock_assumed"], "product"
    ]
    return bool((gains.loc[gains["product"].isin(raised), "runs_out"] > 0.5).any())


def _rests_on_untried_final_sales(answer: Answer) -> bool:
    assumed = answer.assumptions
    if "final_sale_demand" not in assumed.index or assumed.at["final_sale_demand", "set_by_user"]:
        return False
    model = answer.optional("demand", "demand_model")
    doubt = (
        priors.DETERRENCE.sd if model is None else model.iloc[0].get("deterrence_sd", priors.DETERRENCE.sd)
    )
    is_final = any(not each.returnable for each in answer.lasting_designs.values())
    return is_final and doubt > priors.UNTRIED * priors.DETERRENCE.sd


def missing_evidence(answer: Answer) -> list[str]:
    """What was guessed or not considered for want of evidence."""
    if answer.season is None:
        return []
    is_raised = (Decision(answer.run).terms["discount"] < 0).any()
    change, done = ("a cut", "lowered") if is_raised else ("price", "changed")
    unknown = [
        words
        for words, is_unknown in (
            (
                f"the response to {change}, so no price is {done}{' outside a trial' * bool(answer.trial)}",
                answer.season["price_changes"] == "unsupported",
            ),
            ("substitution, so nothing is hidden for gain", answer.season["switching"] == "unsupported"),
        )
        if is_unknown
    ]
    sentences = [f"The sales do not show {'; nor '.join(unknown)}."] if unknown else []
    model = answer.optional("demand", "demand_model")
    is_learnt = (
        answer.season["price_changes"] == "estimated" and answer.run.manifest.settings["design"]["revise"]
    )
    if (
        is_learnt
        and model is not None
        and (sd := model["price_coefficient_sd"].iloc[0]) >= priors.KNOWN_ELASTICITY
    ):
        sentences.append(
            f"The sales say little of the elasticity ({number(answer.season['elasticity'], 1)} ± "
            f"{number(REACH * sd, 1)}), so a price is changed only where that is very likely to pay."
        )
    if not answer.run.table("hazard", "return_totals")["returns"].iloc[0]:
        sentences.append("The data has no returns, so no final sale is advised.")
    if _rests_on_untried_final_sales(answer):
        sentences.append(
            "No trial has shown what a final sale costs in demand, so that is a prior, and a wide one."
        )
    return [*sentences, *if_you_reorder(answer)]


def if_you_reorder(answer: Answer) -> list[str]:
    words = "Some rises count on the stock running out. If you reorder, give the deliveries or mark it as restocked."
    return [words] * _counts_on_selling_out(answer)
