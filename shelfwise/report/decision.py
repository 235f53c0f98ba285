"""The first screen: what to do, what it is worth, what could change that, and the next step."""

import shlex

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.table import asks_for_action
from shelfwise.base.findings import Severity
from shelfwise.formulate.menu import FINAL
from shelfwise.report.law import RIGHT_TO_CANCEL
from shelfwise.report.news import news
from shelfwise.report.page import GENERATED, Block, Figures, Lines, NextStep, Notice, Paragraph
from shelfwise.report.reasons import if_you_reorder
from shelfwise.report.stages.tracking import review_words, season_decision, season_figures, season_lines
from shelfwise.report.wording import fragile_cases, headline, verdict
from shelfwise.store.run import Run, StoredRun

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
