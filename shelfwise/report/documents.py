"""Puts the sections together as `report.html` and as each stage's artifact."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

from shelfwise.base.text import counted, money, number, percent
from shelfwise.errors import InputError
from shelfwise.report import data_sections, model_sections, trust_sections
from shelfwise.report.answer import Answer
from shelfwise.report.changes import changes_section, started_words
from shelfwise.report.demand_section import demand_section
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
from shelfwise.report.recommendations import recommendation_rows
from shelfwise.report.season_sections import season_opening, tracking_section
from shelfwise.report.spreadsheet import csv_of, table_of
from shelfwise.report.wording import (
    INTERVALS,
    MOST_ROWS,
    coverage_words,
    gain_split,
    headline,
    interval,
    model_figures,
    plan_title,
    range_words,
    recommendation_table,
    robustness,
    verdict,
)
from shelfwise.store.run import Run, StoredRun

# For each stage: its title, its section, and its table of warnings.
_STAGES: dict[str, tuple[str, Callable[[Answer], list[Block]], str]] = {
    "ingest": ("What was read", data_sections.ingest_section, "ingest_warnings"),
    "seasons": ("Seasons and price sensitivity", data_sections.seasons_section, "choice_warnings"),
    "hazard": ("Returns", data_sections.hazard_section, "hazard_warnings"),
    "demand": ("Demand and its uncertainty", demand_section, ""),
    "problem": ("The planned season", model_sections.problem_section, "planning_warnings"),
    "relaxation": ("A first upper bound", model_sections.relaxation_section, ""),
    "designs": ("Designs and their runners-up", model_sections.designs_section, ""),
    "policy": ("What to show", model_sections.policy_section, ""),
    "simulation": ("The policies compared", model_sections.simulation_section, ""),
    "checks": ("Calibration and backtest", trust_sections.checks_section, ""),
    "stress": ("If an estimate or assumption is wrong", trust_sections.stress_section, ""),
    "tracking": ("Plan against actual", tracking_section, ""),
}
_DETAILS = ("designs", "policy", "problem", "demand", "seasons", "hazard", "ingest")


def stage_artifact(run: StoredRun, stage: str) -> str:
    """The markdown of a stage's artifact, or with "report" that of the answer.

    A stage's artifact reads that stage and those that it was made from, so it can be cached with it.
    """
    answer = Answer(run)
    if stage == "report":
        return _markdown(answer)
    if stage not in _STAGES:
        raise InputError(f"There is no stage {stage!r}", f"Choose among {', '.join(_STAGES)} and report.")
    title, section, warnings = _STAGES[stage]
    blocks = [*_label(run), *section(answer)]
    if stage == "problem" and (assumptions := model_sections.assumptions_table(answer)):
        blocks += [Heading("What is assumed"), assumptions]
    return render_markdown(title, [*blocks, *map(Notice, answer.stage_warnings(stage, warnings))])


def report_html(run: StoredRun) -> str:
    """The whole report: the answer, its sources, what changed, how far it holds, and then the details."""
    return _html(run, Answer(run))


def answer_documents(run: StoredRun) -> tuple[str, str, str]:
    """The CSV, the report and the answer's artifact, from one reading of the run."""
    answer = Answer(run)
    return csv_of(table_of(answer)), _html(run, answer), _markdown(answer)


def _markdown(answer: Answer) -> str:
    blocks = _answer(answer) if answer.tracked is not None else _recommendation(answer)
    blocks += [Heading("Since the last run"), *changes_section(answer), *_warnings(answer)]
    return render_markdown(plan_title(answer), [*_label(answer.run), *blocks])


def _html(run: StoredRun, answer: Answer) -> str:
    blocks = [*_label(run), *_answer(answer), *_sources(answer)]
    blocks += [Heading("Since the last run"), *changes_section(answer)]
    if assumptions := model_sections.assumptions_table(answer):
        blocks += [
            Heading(_STAGES["stress"][0]),
            Paragraph("Sales cannot show these, so the plan assumes them."),
        ]
        blocks += [assumptions, *trust_sections.stress_section(answer)]
    if run.has("checks"):
        blocks += [Heading(_STAGES["checks"][0]), *trust_sections.checks_section(answer)]
    blocks += [*_warnings(answer), Heading("Details")]
    for title, section, _ in (_STAGES[stage] for stage in _DETAILS if run.has(stage)):
        blocks += [Heading(title, 3), *section(answer)]
    subtitle = f"Run of {started_words(answer)}. Money is in the currency of the data."
    return render_html(plan_title(answer), subtitle, [*blocks, *_provenance(run)])


def _label(run: Run) -> list[Block]:
    return [Notice(GENERATED)] if run.manifest.generated else []


def _answer(answer: Answer) -> list[Block]:
    title = "The days that are left" if answer.is_in_season else "Recommendation"
    return [*season_opening(answer), Heading(title), *_recommendation(answer)]


def _recommendation(answer: Answer) -> list[Block]:
    rows = recommendation_rows(answer)
    blocks: list[Block] = [Paragraph(" ".join(verdict(answer, rows))), headline(answer)]
    caveats = [
        range_words(answer),
        robustness(answer) or "",
        coverage_words(answer),
        *missing_evidence(answer),
        "" if answer.is_in_season else leftover_words(answer),
    ]
    if answer.warnings:
        caveats.append(
            f"Read the {'warning' if len(answer.warnings) == 1 else 'warnings'} below before you act."
        )
    blocks += [Paragraph(" ".join(caveats)), *map(Notice, answer.run.manifest.warnings)]
    blocks += data_sections.chart(answer, "stress", "gain", "The gain in each of the season's scenarios")
    blocks.append(recommendation_table(answer, rows[:MOST_ROWS]))
    if len(rows) > MOST_ROWS:
        rest = recommendation_table(answer, rows[MOST_ROWS:])
        blocks.append(replace(rest, folded=counted(len(rest.rows), "more row")))
    if "reason" in rows and not (reasoned := rows[rows["reason"] != ""]).empty:
        reasons = list(zip(map(answer.name, reasoned["product"]), reasoned["reason"], strict=True))
        blocks.append(Table(["Product", "Why"], reasons, "ll", folded="The reason for each change"))
    notes = [
        "A design is a product's price and terms for the whole season. Items sold include returns sold again."
    ]
    if (rows["display"] == "hold back").any():
        notes.append("“Hold back” marks a product that is shown only at times.")
    if "buy" in rows:
        notes.append(
            "The best opening stock takes a leftover to be worth half its cost, unless you have set that."
        )
    if "gain" in rows:
        notes.append(
            "A gain is that of one change, with the others made; what a product earns is at the estimates."
        )
    if answer.season is not None:
        notes.append(model_sections.objective_words(answer))
        if rows["stock_assumed"].any():
            notes.insert(0, "* Assumed: give the real stock in planning.stock_table before you act.")
    return [*blocks, Paragraph(" ".join(notes), quiet=True)]


def _sources(answer: Answer) -> list[Block]:
    comparison = model_sections.simulation_section(answer)
    if (split := gain_split(answer)) is None:
        return [Heading(_STAGES["simulation"][0]), *comparison]
    labels = ("New designs, with everything still shown", "Choosing what to show, on top of that", "Together")
    parts = (*split, answer.difference(answer.chosen, "today"))
    rows = [
        (
            label,
            money(part.mean, signed=True),
            percent(answer.share_of_baseline(part.mean), signed=True),
            interval(part.low, part.high, signed=True),
        )
        for label, part in zip(labels, parts, strict=True)
    ]
    table = Table(["Source", "Gain", "Gain in %", "95% interval"], rows, marked=[2])
    if answer.appraisal is not None:
        exact = Paragraph(f"This is the model that was solved, and the bound is proved for it. {INTERVALS}")
        return [
            Heading("If the estimates were exact"),
            exact,
            model_figures(answer),
            table,
            Heading(_STAGES["simulation"][0], 3),
            *comparison,
        ]
    return [Heading("Where the gain comes from"), table, Heading(_STAGES["simulation"][0], 3), *comparison]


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
