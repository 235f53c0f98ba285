"""Puts the sections together as `report.html` and as each stage's artifact."""

from pathlib import PurePath

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import recommendation_rows
from shelfwise.advise.answer.table import table_of
from shelfwise.base.text import number
from shelfwise.report.changes import changes_section, started_words
from shelfwise.report.charts import chart
from shelfwise.report.law import law_words
from shelfwise.report.page import (
    GENERATED,
    Block,
    Bullets,
    Heading,
    Notice,
    Paragraph,
    Table,
    render_html,
    render_markdown,
)
from shelfwise.report.reasons import leftover_words, missing_evidence
from shelfwise.report.recommendations import recommendation_blocks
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
from shelfwise.store.run import Run, StoredRun

_FOR_RESEARCHERS = ("seasons", "simulation", "checks")
_PARTS = {
    DETAILS: "What the plan was made from.",
    RESEARCH: "The paper's model, its bound and its policies. No figure below is the plan's gain.",
}


def stage_artifact(run: StoredRun, stage: str) -> str:
    """The markdown of a stage's artifact, or with "report" that of the answer.

    A stage's artifact reads that stage and those that it was made from, so it can be cached with it.
    """
    answer = Answer(run)
    if stage == "report":
        return _markdown(answer)
    blocks = [*_label(run), *described(stage).section(answer)]
    if stage == "problem" and (assumptions := problem.assumptions_table(answer)):
        blocks += [Heading("What is assumed"), assumptions]
    return render_markdown(described(stage).TITLE, [*blocks, *map(Notice, answer.stage_warnings(stage))])


def draw_charts(run: Run, stage: str) -> dict[str, bytes]:
    """The stage's charts as PNG, by name. They are drawn once and stored with it, so they read no later stage."""
    from shelfwise.report.canvas import draw

    if run.manifest.is_minor and stage in _FOR_RESEARCHERS:
        return {}
    label = " (generated data)" if run.manifest.generated else ""
    sketches = getattr(described(stage), "sketches", lambda _: ())(Answer(run))
    return {name: draw(paint, title + label, height) for name, title, height, paint in sketches}


def report_html(run: StoredRun) -> str:
    """The whole report: the answer, what changed, how far it holds, the details, and the part for researchers."""
    return _html(run, Answer(run))


def answer_documents(run: StoredRun) -> tuple[pd.DataFrame, str, str, str]:
    """The recommendations, their CSV, the report and the answer's artifact, from one reading of the run."""
    table = table_of(answer := Answer(run))
    return table, csv_of(table), _html(run, answer), _markdown(answer)


def _markdown(answer: Answer) -> str:
    blocks = _opening(answer) if answer.tracked is not None else _recommendation(answer)
    blocks += [Heading("Since the last run"), *changes_section(answer), *_warnings(answer)]
    return render_markdown(plan_title(answer), [*_label(answer.run), *blocks])


def _html(run: StoredRun, answer: Answer) -> str:
    blocks = [*_label(run), *_opening(answer), Heading("Since the last run"), *changes_section(answer)]
    if assumptions := problem.assumptions_table(answer):
        blocks += [Heading(stress.TITLE), Paragraph("Sales cannot show these, so the plan assumes them.")]
        blocks += [assumptions, *stress.section(answer)]
    if run.has("checks"):
        blocks += [Heading(checks.TITLE), *checks.section(answer)]
    blocks += _warnings(answer)
    for part, introduction in _PARTS.items():
        blocks += [Heading(part), *[Paragraph(introduction, quiet=True)] * bool(answer.gain)]
        for stage in map(described, run.stage_names):
            if part == stage.PART:
                blocks += [Heading(stage.TITLE, 3), *stage.section(answer)]
    subtitle = f"Run of {started_words(answer)}. Money is in the currency of the data."
    return render_html(plan_title(answer), subtitle, [*blocks, *_provenance(run)])


def _opening(answer: Answer) -> list[Block]:
    title = "The days that are left" if answer.is_in_season else "Recommendation"
    proposal_law = map(Notice, law_words(answer.proposed.values()))
    return [*tracking.season_opening(answer), *proposal_law, Heading(title), *_recommendation(answer)]


def _recommendation(answer: Answer) -> list[Block]:
    rows = recommendation_rows(answer)
    blocks: list[Block] = [Paragraph(" ".join(verdict(answer, rows))), headline(answer)]
    caveats = [
        range_words(answer),
        robustness(answer) or "",
        coverage_words(answer),
        style_words(answer),
        *missing_evidence(answer),
        "" if answer.is_in_season else leftover_words(answer),
    ]
    if answer.warnings:
        caveats.append(
            f"Read the {'warning' if len(answer.warnings) == 1 else 'warnings'} below before you act."
        )
    blocks += [Paragraph(" ".join(caveats)), *map(Notice, answer.run.manifest.warnings)]
    if not law_words(answer.proposed.values()):
        blocks += map(Notice, law_words(rows["design"]))
    blocks += chart(answer, "stress", "gain", "The gain in each of the season's scenarios")
    tried = [] if answer.is_in_season else trial_blocks(answer, answer.trial)
    return [*blocks, *recommendation_blocks(answer, rows), *tried]


def _label(run: Run) -> list[Block]:
    return [Notice(GENERATED)] if run.manifest.generated else []


def _warnings(answer: Answer) -> list[Block]:
    return [Heading("Warnings"), Bullets(answer.warnings)] if answer.warnings else []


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
