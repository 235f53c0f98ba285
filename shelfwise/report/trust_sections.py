"""How far the recommendation can be trusted: the stress test, the calibration and the backtest."""

import pandas as pd

from shelfwise.base.text import MISSING, day, money, number, percent
from shelfwise.report.answer import Answer, ratio
from shelfwise.report.data_sections import chart
from shelfwise.report.page import Block, Bullets, Paragraph, Table
from shelfwise.report.wording import robustness

_NEARLY_ALL = 0.99


def stress_section(answer: Answer) -> list[Block]:
    if (stress := answer.optional("stress", "stress")) is None:
        return []
    rows = [
        (
            world.case,
            money(world.gain, signed=True),
            percent(ratio(world.gain, world.today), signed=True),
            number(world.designs_changed) if world.setting else "",
            money(world.replanning_gain, signed=True) if world.replanning_gain > 0 else "",
        )
        for world in stress.itertuples()
    ]
    header = ["If …", "Gain", "Gain in %", "Designs that would change", "Changing them adds"]
    losing = [position for position, gain in enumerate(stress["gain"]) if gain < 0]
    note = (
        "Each row keeps the recommended designs and policy, holds one thing at another value, and values today's "
        "practice again beside them. Rows in bold lose to it. The last columns say what a new plan for that case "
        "would change."
    )
    if stress["designs_changed"].isna().any():
        note += f" They show {MISSING} because the problem is too large to plan again so often."
    return [
        Paragraph(robustness(answer) or "Today's practice earns nothing in any of these cases."),
        *chart(answer, "stress", "stress", "The gain over today's practice as each assumption moves"),
        Table(header, rows, marked=losing),
        Paragraph(note, quiet=True),
    ]


def check_sentences(answer: Answer) -> list[str]:
    """The calibration and the backtest, a sentence or two each."""
    sentences = []
    if (calibration := answer.optional("checks", "calibration")) is not None:
        sentences.append(_calibration_sentence(calibration.iloc[0]))
    if (backtest := answer.optional("checks", "backtest_verdicts")) is not None:
        sentences += [f"Backtest: {verdict[0].lower()}{verdict[1:]}" for verdict in backtest["verdict"]]
    return sentences


def checks_section(answer: Answer) -> list[Block]:
    return [
        Bullets(check_sentences(answer)),
        Paragraph(
            "The calibration uses sales that the model has seen, and each month's real number of orders: it "
            "tests whether the money adds up. The backtest uses fits that have not seen the weeks they forecast. "
            "Neither tests the forecast of visits or the assumptions.",
            quiet=True,
        ),
        *chart(answer, "checks", "calibration", "Net revenue of the last quarter, observed and replayed"),
        *chart(answer, "checks", "backtest", "Product shares of the last four weeks, and two forecasts"),
    ]


def _calibration_sentence(row: pd.Series) -> str:
    dates = f"{day(row['first_day'])} to {day(row['last_day'])}"
    if pd.isna(row["error"]):
        return f"Calibration: there is no net revenue to compare with from {dates}."
    sentence = (
        f"Calibration: replaying {dates} gives a net revenue of {money(row['replayed'])}, against "
        f"{money(row['observed'])} observed ({percent(row['error'], signed=True)})."
    )
    if row["covered_share"] < _NEARLY_ALL:
        sentence += f" Both leave out rare products, with {percent(1 - row['covered_share'])} of the takings."
    return sentence
