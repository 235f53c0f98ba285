"""Why each change is made, and what evidence is missing."""

import pandas as pd

from shelfwise.base.text import counted, listing, money, number, percent
from shelfwise.report.answer import Answer

_OFTEN = 0.5


def with_reasons(answer: Answer, rows: pd.DataFrame) -> pd.DataFrame:
    """Adds `gain` and `reason` to the recommendation's rows. Both are empty where nothing changes."""
    if (gains := answer.optional("stress", "product_gains")) is None:
        return rows
    menu = answer.run.table("problem", "design_menu")
    allowed = menu[menu["allowed"]].groupby("product")["terms"].agg(set)
    known = gains.set_index("product").loc[rows["product"]].set_axis(rows.index)
    usual = (known["margin"] * rows["sales"]).sum() / (rows["sales"].sum() or 1.0)
    reasons = [
        " ".join(
            filter(None, [_design(row, figures, allowed[row.product]), _display(answer, row, figures, usual)])
        )
        for row, figures in zip(rows.itertuples(), known.itertuples(), strict=True)
    ]
    return rows.assign(reason=reasons, gain=known["gain"].where([bool(reason) for reason in reasons]))


def _design(row: pd.Series, figures: pd.Series, allowed: set[str]) -> str:
    if not row.changed:
        return ""
    if row.share < 1:
        return "Its stock earns more in lots, under several designs, than under any one."
    if "full price" not in allowed:
        return "Your menu or rules do not allow today's terms."
    if row.lowest_price != row.price:
        return "The price can follow the stock and the time left."
    effect = f"about {percent(abs(figures.appeal - 1), 0)} {'more' if figures.appeal >= 1 else 'less'} demand"
    if "final sale" in row.design:
        return f"{percent(row.return_rate, 0)} of it comes back today; these terms end that, at {effect}."
    stock = "which clears its stock" if figures.runs_out > _OFTEN else "and there is stock for it"
    return f"{'The pair' if row.is_bundle else 'The lower price'} brings {effect}, {stock}."


def _display(answer: Answer, row: pd.Series, figures: pd.Series, usual: float) -> str:
    if row.display not in ("hide", "hold back"):
        return ""
    if figures.margin <= 0:
        return "It loses money on each sale."
    if figures.runs_out > _OFTEN:
        return "It sells out anyway, so it is kept for when others run low."
    if answer.is_limited:
        return "Others earn more from the room on the page."
    return (
        f"An order of it earns {number(figures.margin, 2)} against {number(usual, 2)} for the others, and about "
        f"{percent(1 - answer.no_purchase_share, 0)} of its buyers take another."
    )


def leftover_words(answer: Answer) -> str:
    """The default for what leftovers are worth, which decides how deep a clearance goes."""
    if answer.appraisal is None:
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
