"""The first screen: what to do, what it is worth, what could change that, and the next step."""

import shlex

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.table import asks_for_action
from shelfwise.report.doubts import leading_warnings
from shelfwise.report.law import law_words
from shelfwise.report.news import news
from shelfwise.report.page import GENERATED, Block, Figures, Lines, NextStep, Notice, Paragraph
from shelfwise.report.reasons import if_you_reorder
from shelfwise.report.stages.tracking import review_words, season_decision, season_figures, season_lines
from shelfwise.report.wording import fragile_cases, headline, verdict
from shelfwise.store.run import Run, StoredRun

_TICK = "Tick any change that you reject. Then adopt the rest and export it, in the folder of runs:"


def labels(run: Run) -> list[Block]:
    """What comes before all else."""
    held = [Notice(run.manifest.held, is_alarm=True)] if run.manifest.held else []
    return [*held, *[Notice(GENERATED)] * run.manifest.generated]


def asks_anything(answer: Answer, rows: pd.DataFrame) -> bool:
    return bool(answer.proposal_gain) if answer.is_in_season else bool(asks_for_action(rows).any())


def can_be_adopted(run: Run) -> bool:
    return run.manifest.is_good and run.has("tracking")


def decision_blocks(answer: Answer, rows: pd.DataFrame) -> list[Block]:
    """`rows` are the `recommendation_rows`."""
    told, asks = news(answer), asks_anything(answer, rows)
    if answer.is_in_season:
        lead, figures, advised = season_decision(answer), season_figures(answer), answer.proposed.values()
    else:
        lead, figures, advised = " ".join(verdict(answer, rows)), headline(answer), rows["design"]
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
    doubts = [*law_words(advised), *leading_warnings(answer, on_the_gain)]
    review = [Paragraph(words)] if (words := review_words(answer)) else []
    return [*labels(answer.run), *review, *blocks, Lines(doubts, are_warnings=True)]


def next_step(answer: Answer, asks: bool, can_tick: bool = False) -> list[Block]:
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
    return [adopting(run.name, asks, can_tick)]


def adopting(place: str, asks: bool, can_tick: bool) -> NextStep:
    """For a run or a batch, at this `place` in the folder of runs."""
    adopt, export = (f"shelfwise {command} {shlex.quote(place)}" for command in ("adopt", "export"))
    if not asks:
        words = (
            "Adopt the plan in the folder of runs, and later runs will set your sales against its forecast:"
        )
        return NextStep(words, [adopt])
    plain = "In the folder of runs, adopt the plan, with --except PRODUCT for each change you reject, and export it:"
    return NextStep(_TICK if can_tick else plain, [adopt, export])
