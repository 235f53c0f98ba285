"""Writes what a batch comes to."""

from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from shelfwise.pipeline.batch.coverage import covered
from shelfwise.pipeline.batch.tables import GAIN, TABLES
from shelfwise.pipeline.batch.totals import (
    CHANGE_COLUMNS,
    STYLE_COLUMNS,
    Entry,
    notices,
    ranked,
    total_earned,
    total_gain,
)
from shelfwise.report.front_page import FrontPage
from shelfwise.report.spreadsheet import csv_of
from shelfwise.store import StoredRun, write_bytes, write_json, write_tables, write_text
from shelfwise.store.batches import (
    CHANGES,
    FAILED,
    PLANNED,
    SKIPPED,
    UNCHANGED,
    BatchRecord,
    Member,
    StoredBatch,
    finish_batch,
)
from shelfwise.store.files import read_table
from shelfwise.store.run import REPORT, SUMMARY, WORKLIST


def close_batch(
    folder: Path, record: BatchRecord, products: pd.DataFrame, warnings: list[str]
) -> StoredBatch:
    """Adds the front page to the folder that `new_batch` gave, and makes the batch the latest.

    `products` is the `shop_products` table.
    """
    runs = {each.name: StoredRun(folder.parents[2] / each.run) for each in record.members if each.run}
    held = {name: run.manifest.held for name, run in runs.items() if run.manifest.held}
    counted, clashing = ranked(
        [Entry.of(each, runs[each.name]) for each in record.members if each.run and each.name not in held]
    )
    reasons = held | {each.name: each.reason for each in clashing}
    members = tuple(replace(each, reason=reasons.get(each.name, each.reason)) for each in record.members)
    objectives = dict.fromkeys(each.objective for each in counted)
    outcomes = Counter(each.outcome for each in members)
    plans = _plans_table(counted, members, set(held))
    summary = {
        "batch": str(folder.parents[1] / folder.name),
        "gain": {
            name: total_gain([each for each in counted if each.objective == name]).summary()
            for name in objectives
        },
        "earned": total_earned(counted),
        "plans": {name: outcomes[name] for name in (PLANNED, UNCHANGED, SKIPPED, FAILED)}
        | {"held": len(held)},
        "changes": sum(len(each.changed) for each in counted),
        "revenue_covered": float(
            plans["revenue"] @ plans["revenue_covered"].fillna(0) / (plans["revenue"].sum() or 1)
        ),
        **covered(products, {product for each in counted for product in each.products}),
        "currency": (currencies.pop() or None)
        if len(currencies := {each.currency for each in counted}) == 1
        else None,
        "generated": any(run.manifest.generated for run in runs.values()),
        "input_warnings": warnings,
        "notices": notices(counted),
    }
    record = replace(record, members=members)
    write_tables(folder, {"plans": plans, "shop_products": products})
    write_json(folder / SUMMARY, summary)
    write_bytes(folder / CHANGES, _changes_csv(counted, summary["generated"]).encode("utf-8-sig"))
    write_text(folder / REPORT, FrontPage(record, summary, plans).html(_worklist(counted, runs)))
    record.write(folder)
    return finish_batch(folder)


def _worklist(counted: list[Entry], runs: dict[str, StoredRun]) -> pd.DataFrame:
    tables = [
        read_table(path).assign(plan=each.member.name, run=each.member.run)
        for each in counted
        if each.changed and (path := runs[each.member.name].folder / WORKLIST).is_file()
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _plans_table(counted: list[Entry], members: tuple[Member, ...], held: set[str]) -> pd.DataFrame:
    rows = [
        {
            **_about(each.member),
            "advice": ("proposal" if each.acts else "in force")
            if each.is_in_force
            else "change"
            if each.acts
            else "keep",
            "objective": each.objective,
            "stock_assumed": each.assumes_stock,
            "trial": each.trial,
            "products": len(each.products),
            "changes": len(each.changed),
            "final_sales": each.final_sales,
            **each.covered,
            **{name: getattr(each.gain, name) for name in GAIN},
            **each.earned,
            **asdict(each.outlook),
        }
        for each in counted
    ]
    for each in sorted((each for each in members if each.reason), key=lambda each: -each.revenue):
        why = "held" if each.name in held else "clashes" if each.run else each.outcome
        rows.append(_about(each) | {"advice": why, "objective": "", "stock_assumed": False, "trial": ""})
    columns = list(TABLES["plans"][1])
    return pd.DataFrame(rows, columns=columns).astype(
        dict.fromkeys(columns[columns.index("products") :], float)
    )


def _about(member: Member) -> dict[str, object]:
    return {"plan": member.name, "run": member.run, "reason": member.reason, "revenue": member.revenue}


def _changes_csv(counted: list[Entry], is_generated: object) -> str:
    rows = [
        [entry.member.name, *row, entry.objective, is_generated, entry.member.run, style, size, group]
        for entry in counted
        for *row, style, size, group in entry.changes.itertuples(index=False)
    ]
    return csv_of(
        pd.DataFrame(
            rows,
            columns=["plan", *CHANGE_COLUMNS, "objective", "generated_data", "run", *STYLE_COLUMNS, "group"],
        )
    )
