"""A run's one document, as `report.html`, an artifact, on the terminal and in a notebook; and each stage's artifact."""

from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import PurePath
from typing import NamedTuple

import pandas as pd
from rich.console import Console

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import asks_for_action, recommendation_rows, table_of
from shelfwise.base.text import counted, number
from shelfwise.report.changes import changes_section, started_words
from shelfwise.report.charts import chart
from shelfwise.report.decision import (
    asks_anything,
    can_be_adopted,
    decision_blocks,
    leftover_words,
    missing_evidence,
    next_step,
)
from shelfwise.report.page import (
    GENERATED,
    Block,
    Bullets,
    Fold,
    Heading,
    Notice,
    Paragraph,
    Table,
    Worklist,
    render_fragment,
    render_html,
    render_markdown,
)
from shelfwise.report.recommendations import csv_of, recommendation_blocks, recommendation_table, shortlist
from shelfwise.report.stages import DETAILS, RESEARCH, checks, decision, described, problem, stress, tracking
from shelfwise.report.terminal import render_terminal
from shelfwise.report.trials import trial_blocks
from shelfwise.report.wording import (
    coverage_words,
    currency_words,
    headline,
    plan_title,
    range_words,
    robustness,
    sources_of_gain,
    style_words,
    verdict,
)
from shelfwise.report.worklist import worklist, worklist_in_brief, worklist_table
from shelfwise.store.run import Run, StoredRun

_PARTS = {
    DETAILS: "What the plan was made from.",
    RESEARCH: "The paper's model, its bound and its policies. No figure below is the plan's gain.",
}
_NOTEBOOK_ROWS = 15
_FILES = (("Report", "report.html"), ("Table", "recommendations.csv"), ("Run", ""))


class Documents(NamedTuple):
    """All that is written of a whole run. A problem file has no worklist."""

    recommendations: pd.DataFrame
    csv: str
    worklist: pd.DataFrame | None
    page: str
    artifact: str


def stage_artifact(run: StoredRun, stage: str) -> str:
    """The markdown of a stage's artifact, or with "report" that of the answer.

    A stage's artifact reads that stage and those that it was made from, so it can be cached with it.
    """
    answer = Answer(run)
    if stage == "report":
        return render_markdown(plan_title(answer), document(answer))
    blocks = [*[Notice(GENERATED)] * run.manifest.generated, *described(stage).section(answer)]
    if stage == "problem" and (assumptions := problem.assumptions_table(answer)):
        blocks += [Heading("What is assumed"), assumptions]
    return render_markdown(
        described(stage).TITLE, [*blocks, *(Notice(each.text) for each in answer.findings_of(stage))]
    )


def report_html(run: StoredRun) -> str:
    return _html(run, answer := Answer(run), document(answer))


def print_answer(run: Run, console: Console) -> None:
    answer = Answer(run)
    paths = (
        [f"{label:<7}{run.final_folder / name}" for label, name in _FILES]
        if isinstance(run, StoredRun)
        else []
    )
    render_terminal(console, plan_title(answer), document(answer), paths)


def answer_documents(run: StoredRun) -> Documents:
    """From one reading of the run."""
    table, blocks = table_of(answer := Answer(run)), document(answer)
    styles = None if answer.season is None else worklist_table(answer)
    return Documents(
        table, csv_of(table), styles, _html(run, answer, blocks), render_markdown(plan_title(answer), blocks)
    )


def notebook_html(run: Run) -> str:
    """The first screen, and the first rows of the worklist."""
    answer = Answer(run)
    first, styles = (
        takewhile(lambda block: not isinstance(block, Worklist), document(answer)),
        worklist_table(answer),
    )
    rest = f"And {counted(len(styles) - _NOTEBOOK_ROWS, 'more style')}. " * (len(styles) > _NOTEBOOK_ROWS)
    more = Paragraph(
        f"{rest}See .recommendations for every product, and .charts() for the charts.", quiet=True
    )
    return render_fragment(plan_title(answer), [*first, worklist_in_brief(styles[:_NOTEBOOK_ROWS]), more])


def _html(run: StoredRun, answer: Answer, blocks: list[Block]) -> str:
    subtitle = f"Run of {started_words(answer)}, named {run.name}. {currency_words(answer.currency)}"
    return render_html(plan_title(answer), subtitle, [*blocks, *_provenance(run)])


def document(answer: Answer) -> list[Block]:
    """The decision and the worklist, with all else folded away below them."""
    run, rows = answer.run, recommendation_rows(answer)
    asks, gist = asks_anything(answer, rows), [shortlist(answer, rows)]
    blocks = [*decision_blocks(answer, rows), *next_step(answer, asks)]
    if answer.season is None:
        blocks.append(
            Fold("The designs", [recommendation_table(answer, rows)], True, gist, has_own_artifacts=True)
        )
    else:
        blocks.append(
            replace(worklist(partial(worklist_table, answer), asks and can_be_adopted(run)), gist=gist)
        )
    return [
        *blocks,
        *tracking.season_fold(answer),
        *trial_blocks(answer, answer.new_trial),
        _gain_fold(answer, rows),
        Fold("Since the last run", partial(changes_section, answer)),
        Fold(stress.TITLE, partial(_assumed, answer), has_own_artifacts=True),
        *[Fold(checks.TITLE, partial(checks.section, answer), has_own_artifacts=True)] * run.has("checks"),
        Fold(f"All warnings ({len(answer.warnings):,})", [Bullets(answer.warnings)] * bool(answer.warnings)),
        Fold(
            DETAILS, partial(_stages_in, answer, DETAILS), gist=_what_was_read(answer), has_own_artifacts=True
        ),
        Fold(decision.TITLE, partial(decision.section, answer)),
        Fold(RESEARCH, partial(_stages_in, answer, RESEARCH), has_own_artifacts=True),
    ]


def _gain_fold(answer: Answer, rows: pd.DataFrame) -> Fold:
    of_changes = [sources_of_gain(answer), range_words(answer), robustness(answer) or ""]
    guessed = [*missing_evidence(answer), "" if answer.is_in_season else leftover_words(answer)]

    def blocks() -> list[Block]:
        in_force: list[Block] = [
            Paragraph(" ".join(verdict(answer, rows))),
            headline(answer),
        ] * answer.is_in_season
        caveats = filter(None, [*of_changes, coverage_words(answer), style_words(answer), *guessed])
        gain = chart(answer, "decision", "gain", "The gain in each of the season's scenarios")
        return [*in_force, Paragraph(" ".join(caveats)), *gain, *recommendation_blocks(answer, rows)]

    # An adopted season takes the place of these on a terminal.
    gist = [*of_changes * bool(asks_for_action(rows).any()), *guessed] * (answer.tracked is None)
    title = "The days that are left" if answer.is_in_season else "The gain, and each product's part"
    return Fold(title, blocks, gist=[Paragraph(" ".join(filter(None, gist)), quiet=True)])


def _assumed(answer: Answer) -> list[Block]:
    if not (assumptions := problem.assumptions_table(answer)):
        return []
    return [
        Paragraph("Sales cannot show these, so the plan assumes them."),
        assumptions,
        *stress.section(answer),
    ]


def _stages_in(answer: Answer, part: str) -> list[Block]:
    inside: list[Block] = [Paragraph(_PARTS[part], quiet=True)] * bool(answer.gain)
    for stage in map(described, answer.run.stage_names):
        if part == stage.PART:
            inside += [Heading(stage.TITLE, 3), *stage.section(answer)]
    return inside


def _what_was_read(answer: Answer) -> list[Block]:
    if (totals := answer.optional("ingest", "sales_totals")) is None:
        return []
    units, revenue, returned = (totals.at[0, name] for name in ("units", "revenue", "returned_units"))
    paid = f"{number(revenue, 2)} {answer.currency}".strip()
    read = f"Read: {number(units)} units sold for {paid}, and {number(returned)} returned."
    return [
        Paragraph(" ".join(filter(None, [read, coverage_words(answer), style_words(answer)])), quiet=True)
    ]


def _provenance(run: StoredRun) -> list[Block]:
    manifest = run.manifest
    rows = [("Run", run.name), ("Seed", str(manifest.seed))]
    rows += [
        (PurePath(file.path).name, f"{number(file.bytes)} bytes, SHA-256 {file.sha256[:16]}…")
        for file in manifest.inputs
    ]
    return [
        Table(
            ["Item", "Value"], [*rows, *manifest.versions.items()], "ll", folded="What this run was made from"
        )
    ]
