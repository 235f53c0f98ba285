"""A trial in words: what to try, what its groups have sold, and what following the plan has earned."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.trials.groups import draw_groups
from shelfwise.advise.trials.trial import CONTROL, ENDED, GO_ON, TRIAL, Trial
from shelfwise.base.text import counted, day, listing, money, percent
from shelfwise.formulate.menu import CUT, FINAL, RISE
from shelfwise.report.charts import BLUE, GREY, ORANGE, Sketch, chart, legend
from shelfwise.report.page import Block, Fold, Paragraph, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STAGE = "tracking"
_GROUPS = (
    "Orders are those of the changed styles against the control group's, each over its own weeks before. The range "
    "allows for a look every night. Some of that difference is buyers who moved between the groups, and the money "
    "figures leave those out."
)


def advice_words(answer: Answer, trial: Trial) -> str:
    facts, styles = trial.facts, _styles(answer, trial)
    return (
        f"Try “{facts['change']}” for {counted(facts['days'], 'day')} on {counted(styles[TRIAL], 'style')} drawn at "
        f"random, beside {styles[CONTROL]:,} that do not get it."
    )


def worth_figure(trial: Trial) -> tuple[str, str, str]:
    cost = f"it is unlikely to cost over {money(trial.facts['likely_cost'])}"
    return "Worth of the trial", money(trial.facts["worth"], signed=True), f"besides the gain; {cost}"


def _styles(answer: Answer, trial: Trial) -> pd.Series:
    """How many each group has."""
    codes = trial.table["product"]
    products = answer.products
    style = codes.map(products["style"]).fillna("")
    counts = style.where(style != "", codes).groupby(trial.table["group"]).nunique()
    return counts.reindex([TRIAL, CONTROL], fill_value=0)


def trial_blocks(answer: Answer, trial: Trial | None) -> list[Block]:
    """How to run a trial that the run advises."""
    if trial is None:
        return []
    facts = trial.facts
    words = (
        f"Past sales cannot show whether “{facts['change']}” pays. Acting on the trial's result is expected to add "
        f"{money(facts['worth'])} in the rest of the season, and there is one chance in twenty that the trial costs "
        f"over {money(facts['likely_cost'])}. Adopt this run and make its changes. Later runs will then propose to "
        "extend the change or to take it back, and until you adopt such a proposal it stays. Advertise neither group "
        f"more than the other. The styles were matched by their takings and drawn with the seed {facts['seed']}."
    )
    rows = [
        (answer.name(row.product), row.group, row.design)
        for row in trial.table.sort_values("group", ascending=False, kind="stable").itertuples()
    ]
    groups = Table(["Product", "Group", "Design"], rows, "lll", folded="The two groups")
    return [Fold("The trial", [Paragraph(words), groups, *_by_store(answer, trial)])]


def _by_store(answer: Answer, trial: Trial) -> list[Block]:
    sales = answer.run.table("ingest", "sales")
    recent = sales[(sales["store"] != "") & (sales["day"] > sales["day"].max() - pd.Timedelta(weeks=12))]
    if len(orders := recent.groupby("store").size()) < 2:
        return []
    chance = np.random.default_rng(int(trial.facts["seed"]))
    is_drawn = draw_groups(orders.to_numpy(float), len(orders) // 2, chance)
    setting = "final_sale_demand" if trial.facts["kind"] == FINAL else "second_unit_value"
    reading = (
        "Later runs learn from the prices of each store that sells enough for them to be followed."
        if trial.facts["kind"] in (CUT, RISE)
        else "An export does not show such terms, so compare the two sets of stores yourself, each with its own weeks "
        f"before, and set planning.{setting}."
    )
    words = (
        f"Your export has {counted(len(orders), 'store')}, so you could try by store instead, where buyers seldom "
        f"move between the groups. Make the change on the products of both groups in {listing(orders.index[is_drawn])} "
        "only. These were drawn from pairs of stores of like size. Set planning.trial_budget = 0, and adopt the plan "
        f"that then comes. {reading}"
    )
    rows = [(store, TRIAL if drawn else CONTROL) for store, drawn in zip(orders.index, is_drawn, strict=True)]
    return [Paragraph(words), Table(["Store", "Group"], rows, "ll", folded="The stores' groups")]


def earned_words(answer: Answer) -> str:
    if (table := answer.optional(_STAGE, "season_gain")) is None:
        return ""
    gain = table.iloc[0]
    if not gain[["amount", "amount_low", "amount_high"]].any():
        return "Nothing has been sold on other terms than today's, so the plan has made no difference."
    amount, low, high, control, model = (
        money(gain[name], signed=True)
        for name in ("amount", "amount_low", "amount_high", "from_control", "from_model")
    )
    basis = f"Of that, {control} is measured against a control group, and {model} rests on the model."
    if not gain["from_control"]:
        basis = "It all rests on the model: planning.holdout_share gives a season a control group."
    elif abs(gain["from_model"]) < 0.005:
        basis = "It is all measured against a control group."
    verb = "has earned" if answer.is_in_season else "earned"
    return f"Following the plan {verb} {amount} over today's practice (90% range {low} to {high}). {basis}"


def result_words(answer: Answer) -> str:
    """Of the trial in force."""
    if not answer.trial or (results := answer.optional(_STAGE, "group_results")) is None:
        return ""
    if (result := results.iloc[-1])["change"] != answer.trial.facts["change"] or result["verdict"] == ENDED:
        return ""
    found = "its groups cannot be compared yet"
    if not pd.isna(result["effect"]):
        found = f"orders {percent(result['effect'], 0, True)} against the control group ({_range(result)})"
    days = f"day {result['days']} of {result['planned_days']}"
    return f"Trial of “{result['change']}”, {days}: {found}.{' Go on.' * (result['verdict'] == GO_ON)}"


def _range(result: pd.Series) -> str:
    return f"{percent(result['low'], 0, True)} to {percent(result['high'], 0, True)}"


def group_blocks(answer: Answer) -> list[Block]:
    if (results := answer.optional(_STAGE, "group_results")) is None:
        return []
    rows = [
        (
            result["change"],
            day(result["first_day"]),
            result["verdict"],
            f"{result['days']} of {result['planned_days']}",
            f"{result['changed_styles']:,} and {result['control_styles']:,}",
            percent(result["effect"], 0, True),
            "" if pd.isna(result["effect"]) else _range(result),
        )
        for _, result in results.iterrows()
    ]
    blocks: list[Block] = [
        Table(
            ["Change", "From", "Verdict", "Days", "Styles and controls", "Orders", "90% range"], rows, "lll"
        )
    ]
    for number, change in enumerate(results["change"], 1):
        blocks += chart(
            answer, _STAGE, f"groups-{number}", f"The weekly orders of the two groups for {change}"
        )
    return [*blocks, Paragraph(_GROUPS, quiet=True)]


def group_sketches(answer: Answer) -> Iterator[Sketch]:
    if (results := answer.optional(_STAGE, "group_results")) is None:
        return
    sales = answer.run.table(_STAGE, "group_sales")
    for number, result in enumerate(results.itertuples(), 1):
        path = sales[(sales["change"] == result.change) & (sales["first_day"] == result.first_day)]

        def paint(axes: "Axes", path: pd.DataFrame = path, first: pd.Timestamp = result.first_day) -> None:
            # A week's point stands at its middle, so that the first of the trial is right of the line.
            weeks = path["week"] + pd.Timedelta(days=3.5)
            axes.plot(weeks, 100 * path["changed"], color=ORANGE, marker="o", label="with the change")
            axes.plot(weeks, 100 * path["control"], color=BLUE, marker="s", label="control group")
            axes.axvline(first, color=GREY, linestyle="--", label="first day")
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
            axes.grid(axis="y")
            legend(axes)

        yield f"groups-{number}", f"Weekly orders in % of the usual: {result.change}", 2.6, paint
