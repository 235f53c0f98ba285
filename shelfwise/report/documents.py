"""Puts the sections together as `report.html`, as each stage's artifact, and for a notebook."""

from pathlib import PurePath
from typing import NamedTuple

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import recommendation_rows
from shelfwise.advise.answer.table import table_of
from shelfwise.base.text import counted, number
from shelfwise.report.changes import changes_section, started_words
from shelfwise.report.charts import chart
from shelfwise.report.decision import asks_anything, can_be_adopted, decision_blocks, next_step
from shelfwise.report.page import (
    GENERATED,
    Block,
    Bullets,
    Fold,
    Heading,
    Notice,
    Paragraph,
    Table,
    render_fragment,
    render_html,
    render_markdown,
)
from shelfwise.report.reasons import leftover_words, missing_evidence
from shelfwise.report.recommendations import recommendation_blocks, recommendation_table
from shelfwise.report.spreadsheet import csv_of
from shelfwise.report.stages import DETAILS, RESEARCH, checks, described, problem, stress, tracking
from shelfwise.report.trials import trial_blocks
from shelfwise.report.wording import (
    coverage_words,
    headline,
    plan_title,
    range_words,
    robustness,
    style_words,
    verdict,
)
from shelfwise.report.worklist import HOW_TO_READ, worklist, worklist_in_brief, worklist_table
from shelfwise.store.run import Run, StoredRun

_PARTS = {
    DETAILS: "What the plan was made from.",
    RESEARCH: "The paper's model, its bound and its policies. No figure below is the plan's gain.",
}
_NOTEBOOK_ROWS = 15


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
        return _markdown(answer)
    blocks = [*[Notice(GENERATED)] * run.manifest.generated, *described(stage).section(answer)]
    if stage == "problem" and (assumptions := problem.assumptions_table(answer)):
        blocks += [Heading("What is assumed"), assumptions]
    return render_markdown(described(stage).TITLE, [*blocks, *map(Notice, answer.stage_warnings(stage))])


def report_html(run: StoredRun) -> str:
    """The decision and the worklist, with all else folded away below them."""
    return _html(run, answer := Answer(run), _worklist_of(answer))


def answer_documents(run: StoredRun) -> Documents:
    """From one reading of the run."""
    table, styles = table_of(answer := Answer(run)), _worklist_of(answer)
    return Documents(table, csv_of(table), styles, _html(run, answer, styles), _markdown(answer))


def notebook_html(run: Run) -> str:
    """The decision, and the first rows of the worklist."""
    answer = Answer(run)
    rows, styles = recommendation_rows(answer), worklist_table(answer, table_of(answer))
    blocks = [*decision_blocks(answer, rows), *next_step(answer, asks_anything(answer, rows))]
    rest = f"And {counted(len(styles) - _NOTEBOOK_ROWS, 'more style')}. " * (len(styles) > _NOTEBOOK_ROWS)
    more = Paragraph(
        f"{rest}See .recommendations for every product, and .charts() for the charts.", quiet=True
    )
    return render_fragment(plan_title(answer), [*blocks, worklist_in_brief(styles[:_NOTEBOOK_ROWS]), more])


def _worklist_of(answer: Answer) -> pd.DataFrame | None:
    return None if answer.season is None else worklist_table(answer, table_of(answer))


def _markdown(answer: Answer) -> str:
    rows = recommendation_rows(answer)
    blocks = [*decision_blocks(answer, rows), *next_step(answer, asks_anything(answer, rows))]
    if (proposal := tracking.proposal_table(answer)).rows:
        blocks.append(proposal)
    return render_markdown(plan_title(answer), [*blocks, *_sections(answer, rows), *_warnings(answer)])


def _html(run: StoredRun, answer: Answer, styles: pd.DataFrame | None) -> str:
    rows = recommendation_rows(answer)
    asks = asks_anything(answer, rows)
    may_reject = asks and can_be_adopted(run)
    blocks = [*decision_blocks(answer, rows), *next_step(answer, asks, can_tick=True)]
    if styles is None:
        blocks.append(recommendation_table(answer, rows))
    else:
        blocks += [worklist(styles, may_reject), Paragraph(HOW_TO_READ, quiet=True)]
    blocks += _sections(answer, rows)
    if assumptions := problem.assumptions_table(answer):
        assumed = Paragraph("Sales cannot show these, so the plan assumes them.")
        blocks.append(Fold(stress.TITLE, [assumed, assumptions, *stress.section(answer)]))
    if run.has("checks"):
        blocks.append(Fold(checks.TITLE, checks.section(answer)))
    blocks += _warnings(answer)
    for part, introduction in _PARTS.items():
        inside: list[Block] = [Paragraph(introduction, quiet=True)] * bool(answer.gain)
        for stage in map(described, run.stage_names):
            if part == stage.PART:
                inside += [Heading(stage.TITLE, 3), *stage.section(answer)]
        blocks.append(Fold(part, inside))
    subtitle = f"Run of {started_words(answer)}, named {run.name}. Money is in the currency of the data."
    return render_html(plan_title(answer), subtitle, [*blocks, *_provenance(run)])


def _sections(answer: Answer, rows: pd.DataFrame) -> list[Block]:
    """Those that the page and the artifact share."""
    caveats = [
        range_words(answer),
        robustness(answer) or "",
        coverage_words(answer),
        style_words(answer),
        *missing_evidence(answer),
        "" if answer.is_in_season else leftover_words(answer),
    ]
    in_force: list[Block] = [
        Paragraph(" ".join(verdict(answer, rows))),
        headline(answer),
    ] * answer.is_in_season
    gain = chart(answer, "stress", "gain", "The gain in each of the season's scenarios")
    return [
        *tracking.season_fold(answer),
        *trial_blocks(answer, answer.new_trial),
        Fold(
            "The days that are left" if answer.is_in_season else "The gain, and each product's part",
            [*in_force, Paragraph(" ".join(caveats)), *gain, *recommendation_blocks(answer, rows)],
        ),
        Fold("Since the last run", changes_section(answer)),
    ]


def _warnings(answer: Answer) -> list[Block]:
    return [Fold(f"All warnings ({len(answer.warnings):,})", [Bullets(answer.warnings)])] * bool(
        answer.warnings
    )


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
