"""What the advice rests on for want of evidence."""

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.base.text import counted, listing, money, percent


def leftover_words(answer: Answer) -> str:
    """The default for what leftovers are worth, which decides how deep a clearance goes."""
    if answer.gain is None:
        return ""
    products = answer.run.table("problem", "planned_products")
    if (products["salvage_given"] | products["restocked"]).all():
        return ""
    if answer.objective == "revenue":
        return "Leftovers count for nothing, which favours discounts."
    stress = answer.run.table("stress", "stress").set_index(["setting", "direction"])
    shown = answer.run.table("problem", "assumptions").set_index("setting").at["salvage_share", "shown"]
    words = f"Leftovers keep {shown} (planning.salvage_share)"
    if ("salvage_share", "down") in stress.index:
        lower = stress.loc["salvage_share", "down"]
        if not pd.isna(lower["designs_changed"]):
            words += f"; at {percent(lower['value'], 0)}, {counted(lower['designs_changed'], 'design')} would change"
    return f"{words}."


def missing_evidence(answer: Answer) -> list[str]:
    """What was guessed or not considered for want of evidence, and the test that would supply it."""
    if answer.season is None:
        return []
    unknown = [
        words
        for words, is_unknown in (
            ("the response to price, so no price is cut", answer.season["price_changes"] == "unsupported"),
            ("substitution, so nothing is hidden for gain", answer.season.get("switching") == "unsupported"),
        )
        if is_unknown
    ]
    sentences = [f"The sales do not show {'; nor '.join(unknown)}."] if unknown else []
    if not answer.run.table("hazard", "return_totals")["returns"].iloc[0]:
        sentences.append("The data has no returns, so no final sale is advised.")
    assumed = answer.run.table("problem", "assumptions").set_index("setting")
    is_final = answer.run.table("designs", "designs")["design"].str.contains("final sale").any()
    if (
        is_final
        and "final_sale_demand" in assumed.index
        and not assumed.at["final_sale_demand", "set_by_user"]
    ):
        sentences.append(
            f"Final sales rest on a guess, that they keep up to {assumed.at['final_sale_demand', 'shown']} "
            "of demand: try a few first."
        )
    if (test := answer.optional("stress", "price_test")) is not None:
        row = test.iloc[0]
        sentences.append(
            f"A price test could be worth about {percent(row['worth_share'], 0 if row['worth_share'] > 0.02 else 1)} "
            f"({money(row['worth'])}) a season: {percent(row['discount'], 0)} off {listing(test['product'], 5)} for "
            f"{counted(row['weeks'], 'week')}, unadvertised."
        )
    return sentences
