"""Puts the sections together as `report.html` and as each stage's artifact."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

from shelfwise.base.text import counted, money, number, percent
from shelfwise.errors import InputError
from shelfwise.report import data_sections, model_sections, trust_sections
from shelfwise.report.answer import (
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
from shelfwise.report.changes import changes_section, started_words
from shelfwise.report.demand_section import demand_section
from shelfwise.report.outcome import Outcome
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
from shelfwise.storage.run import Run, StoredRun

# For each stage: its title, its section, and its table of warnings.
_STAGES: dict[str, tuple[str, Callable[[Outcome], list[Block]], str]] = {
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
    outcome = Outcome(run)
    if stage == "report":
        return _markdown(outcome)
    if stage not in _STAGES:
        raise InputError(f"There is no stage {stage!r}", f"Choose among {', '.join(_STAGES)} and report.")
    title, section, warnings = _STAGES[stage]
    blocks = [*_label(run), *section(outcome)]
    if stage == "problem" and (assumptions := model_sections.assumptions_table(outcome)):
        blocks += [Heading("What is assumed"), assumptions]
    return render_markdown(title, [*blocks, *map(Notice, outcome.stage_warnings(stage, warnings))])


def report_html(run: StoredRun) -> str:
    """The whole report: the answer, its sources, what changed, how far it holds, and then the details."""
    return _html(run, Outcome(run))


def answer_documents(run: StoredRun) -> tuple[str, str, str]:
    """The CSV, the report and the answer's artifact, from one reading of the run."""
    outcome = Outcome(run)
    return csv_of(table_of(outcome)), _html(run, outcome), _markdown(outcome)


def _markdown(outcome: Outcome) -> str:
    blocks = _answer(outcome) if outcome.tracked is not None else _recommendation(outcome)
    blocks += [Heading("Since the last run"), *changes_section(outcome), *_warnings(outcome)]
    return render_markdown(plan_title(outcome), [*_label(outcome.run), *blocks])


def _html(run: StoredRun, outcome: Outcome) -> str:
    blocks = [*_label(run), *_answer(outcome), *_sources(outcome)]
    blocks += [Heading("Since the last run"), *changes_section(outcome)]
    if assumptions := model_sections.assumptions_table(outcome):
        blocks += [
            Heading(_STAGES["stress"][0]),
            Paragraph("Sales cannot show these, so the plan assumes them."),
        ]
        blocks += [assumptions, *trust_sections.stress_section(outcome)]
    if run.has("checks"):
        blocks += [Heading(_STAGES["checks"][0]), *trust_sections.checks_section(outcome)]
    blocks += [*_warnings(outcome), Heading("Details")]
    for title, section, _ in (_STAGES[stage] for stage in _DETAILS if run.has(stage)):
        blocks += [Heading(title, 3), *section(outcome)]
    subtitle = f"Run of {started_words(outcome)}. Money is in the currency of the data."
    return render_html(plan_title(outcome), subtitle, [*blocks, *_provenance(run)])


def _label(run: Run) -> list[Block]:
    return [Notice(GENERATED)] if run.manifest.generated else []


def _answer(outcome: Outcome) -> list[Block]:
    title = "The days that are left" if outcome.is_in_season else "Recommendation"
    return [*season_opening(outcome), Heading(title), *_recommendation(outcome)]


def _recommendation(outcome: Outcome) -> list[Block]:
    rows = recommendation_rows(outcome)
    blocks: list[Block] = [Paragraph(" ".join(verdict(outcome, rows))), headline(outcome)]
    caveats = [
        range_words(outcome),
        robustness(outcome) or "",
        coverage_words(outcome),
        *missing_evidence(outcome),
        "" if outcome.is_in_season else leftover_words(outcome),
    ]
    if outcome.warnings:
        caveats.append(
            f"Read the {'warning' if len(outcome.warnings) == 1 else 'warnings'} below before you act."
        )
    blocks += [Paragraph(" ".join(caveats)), *map(Notice, outcome.run.manifest.warnings)]
    blocks += data_sections.chart(outcome, "stress", "gain", "The gain in each of the season's futures")
    blocks.append(recommendation_table(outcome, rows[:MOST_ROWS]))
    if len(rows) > MOST_ROWS:
        rest = recommendation_table(outcome, rows[MOST_ROWS:])
        blocks.append(replace(rest, folded=counted(len(rest.rows), "more row")))
    if "reason" in rows and not (reasoned := rows[rows["reason"] != ""]).empty:
        reasons = list(zip(map(outcome.name, reasoned["product"]), reasoned["reason"], strict=True))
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
    if outcome.season is not None:
        notes.append(model_sections.objective_words(outcome))
        if rows["stock_assumed"].any():
            notes.insert(0, "* Assumed: give the real stock in planning.stock_table before you act.")
    return [*blocks, Paragraph(" ".join(notes), quiet=True)]


def _sources(outcome: Outcome) -> list[Block]:
    comparison = model_sections.simulation_section(outcome)
    if (split := gain_split(outcome)) is None:
        return [Heading(_STAGES["simulation"][0]), *comparison]
    labels = ("New designs, with everything still shown", "Choosing what to show, on top of that", "Together")
    parts = (*split, outcome.difference(outcome.chosen, "today"))
    rows = [
        (
            label,
            money(part.mean, signed=True),
            percent(outcome.share_of_baseline(part.mean), signed=True),
            interval(part.low, part.high, signed=True),
        )
        for label, part in zip(labels, parts, strict=True)
    ]
    table = Table(["Source", "Gain", "Gain in %", "95% interval"], rows, marked=[2])
    if outcome.appraisal is not None:
        exact = Paragraph(f"This is the model that was solved, and the bound is proved for it. {INTERVALS}")
        return [
            Heading("If the estimates were exact"),
            exact,
            model_figures(outcome),
            table,
            Heading(_STAGES["simulation"][0], 3),
            *comparison,
        ]
    return [Heading("Where the gain comes from"), table, Heading(_STAGES["simulation"][0], 3), *comparison]


def _warnings(outcome: Outcome) -> list[Block]:
    return [Heading("Warnings"), Bullets(outcome.warnings)] if outcome.warnings else []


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
