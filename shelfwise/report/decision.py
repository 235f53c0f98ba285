"""The first screen: what to do, what it is worth, what could change that, and the next step."""

import shlex

import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import StockOutlook, asks_for_action, design_rows, product_outlook
from shelfwise.advise.stored import Decision
from shelfwise.base.findings import Severity
from shelfwise.base.ranges import REACH
from shelfwise.base.text import counted, day, listing, number, percent
from shelfwise.estimate import priors
from shelfwise.formulate.menu import FINAL
from shelfwise.report.charts import style_names
from shelfwise.report.law import RIGHT_TO_CANCEL
from shelfwise.report.page import GENERATED, Block, Figures, Lines, NextStep, Notice, Paragraph
from shelfwise.report.stages.tracking import review_words, season_decision, season_figures, season_lines
from shelfwise.report.wording import fragile_cases, headline, verdict
from shelfwise.store.run import Run, StoredRun

# What matters even if no design changes: what will run out, what will be left over, and which input would help.

# A smaller share of the products or of the stock is no news, and nor is a buy below this multiple of the stock.
_NOTABLE, _SHORT = 0.2, 1.5
_NAMED = 3


def news(answer: Answer) -> list[str]:
    """The largest first."""
    outlook, rows = StockOutlook.of(answer), product_outlook(answer)
    rows = rows[rows["supply"] > 0]
    when, which = "", ""
    if outlook.selling_out:
        dates = rows["sells_out"].dropna().sort_values()
        when = f"{', half of them' * (len(dates) > 1)} by {day(dates.iloc[(len(dates) - 1) // 2])}"
    if outlook.left_over:
        most = rows["left_over"].groupby(style_names(answer, rows.index.to_series())).sum()
        which = f" The most is left of {listing(most[most > 0].nlargest(_NAMED).index)}."
    return [*stock_news(outlook, when, which), *filter(None, [missing_inputs(answer)])]


def stock_news(outlook: StockOutlook, when: str = "", which: str = "") -> list[str]:
    if not outlook.counted:
        return []
    running_out = (
        f"{number(outlook.selling_out)} of {counted(int(outlook.counted), 'product')} in stock "
        f"{'is' if outlook.selling_out == 1 else 'are'} expected to sell out{when}."
    )
    if outlook.best_stock >= _SHORT * outlook.stock_now > 0:
        running_out += (
            f" If you can still order, {number(outlook.best_stock / outlook.stock_now, 1)} times the stock would earn "
            "most, with leftovers at half their cost unless you set that: see the column “buy” of recommendations.csv."
        )
    left = outlook.left_over / outlook.items
    items = counted(round(outlook.left_over), "item")
    left_over = f"{percent(left, 0)} of the stock ({items}) is expected to be left over.{which}"
    ranked = sorted([(outlook.selling_out / outlook.counted, running_out), (left, left_over)], reverse=True)
    return [words for share, words in ranked if share >= _NOTABLE]


def missing_inputs(answer: Answer) -> str:
    """The assumptions that a user can replace by facts."""
    if answer.season is None:
        return ""
    products = answer.products
    missing = [
        name
        for name, given in (("stock", "stock_given"), ("unit costs", "cost_given"))
        if not products[given].all()
    ]
    return f"Before you act, give the missing {listing(missing)} in a stock table." if missing else ""


# What the advice rests on for want of evidence.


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


MOST_SHOWN = 3
_TICK = "Tick any change that you reject. Then adopt the rest and export it, in the folder of runs:"


def asks_anything(answer: Answer, rows: pd.DataFrame) -> bool:
    return bool(answer.proposal) if answer.is_in_season else bool(asks_for_action(rows).any())


def can_be_adopted(run: Run) -> bool:
    return run.manifest.is_good and run.has("tracking")


def decision_blocks(answer: Answer, rows: pd.DataFrame) -> list[Block]:
    """`rows` are the `recommendation_rows`."""
    told, asks, manifest = news(answer), asks_anything(answer, rows), answer.run.manifest
    if answer.is_in_season:
        lead, figures = season_decision(answer), season_figures(answer)
    else:
        lead, figures = " ".join(verdict(answer, rows)), headline(answer)
    if answer.gain and not answer.is_in_season and not (answer.gain.amount_low or answer.gain.amount_high):
        # Without a change, a gain of 0 and no chance of a loss say nothing.
        figures = Figures(figures.items[2:][::-1])
    if told and not asks and not answer.is_in_season:
        blocks: list[Block] = [
            Paragraph(told.pop(0), lead=True),
            Paragraph(lead),
            *map(Paragraph, told),
            figures,
        ]
    else:
        blocks = [Paragraph(lead, lead=True), figures, Lines([*season_lines(answer), *told])]
    on_the_gain = []
    if asks and not answer.is_in_season:
        on_the_gain = if_you_reorder(answer)
        on_the_gain += [f"Most of the gain is lost {cases}."] if (cases := fragile_cases(answer)) else []
    labels = [Notice(manifest.held, is_alarm=True)] if manifest.held else []
    labels += [Notice(GENERATED)] * manifest.generated
    review = [Paragraph(words)] if (words := review_words(answer)) else []
    return [*labels, *review, *blocks, _leading_warnings(answer, on_the_gain)]


def _leading_warnings(answer: Answer, on_the_gain: list[str]) -> Lines:
    """The few that could change the decision. The reason for a hold is not among them, as it leads the page."""
    manifest = answer.run.manifest
    law = [RIGHT_TO_CANCEL] * any(FINAL in kinds for kinds in answer.asked_kinds.values())
    first = [*(each for each in manifest.warnings if each != manifest.held), *answer.altered_rows]
    others = [each.text for each in answer.findings if Severity.ALTERED < each.severity <= Severity.CAUTION]
    leading = [*on_the_gain, *others][: max(MOST_SHOWN - len(first), 0)]
    in_all = len({*law, *leading, *answer.warnings} - {manifest.held})
    return Lines([*law, *first, *leading], are_warnings=True, always=len(law) + len(first), in_all=in_all)


def next_step(answer: Answer, asks: bool) -> list[Block]:
    run = answer.run
    if run.manifest.held:
        return [NextStep("Do not act on this advice. Mend the export or accept the run, as it says above.")]
    if run.manifest.what_if:
        return [NextStep("To act on this what-if, put its change in the job's settings and run the job.")]
    if not can_be_adopted(run):
        return []
    if not asks and answer.is_in_season:
        return [NextStep("Run the job again when you have new sales.")]
    if not isinstance(run, StoredRun):
        step = 'shelfwise.adopt(result.save("runs"), reject=[])'
        return [NextStep("Save the plan and adopt it, less any product whose change you reject:", [step])]
    return [adopting(run.name, asks)]


def adopting(place: str, asks: bool) -> NextStep:
    """For a run or a batch, at this `place` in the folder of runs."""
    adopt, export = (f"shelfwise {command} {shlex.quote(place)}" for command in ("adopt", "export"))
    if not asks:
        words = (
            "Adopt the plan in the folder of runs, and later runs will set your sales against its forecast:"
        )
        return NextStep(words, [adopt])
    plain = "In the folder of runs, adopt the plan, with --except PRODUCT for each change you reject, and export it:"
    return NextStep(
        plain,
        [adopt, export],
        "reject what you like in the report, then `shelfwise adopt` and `export`.",
        _TICK,
    )
