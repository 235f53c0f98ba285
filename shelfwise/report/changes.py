"""What changed since the last run of the same job."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import recommendation_rows
from shelfwise.base.text import counted, day, money, number, shorten, significant
from shelfwise.errors import InputError
from shelfwise.report.page import Block, Bullets, Heading, Notice, Paragraph, Table, markdown_of
from shelfwise.report.wording import design_words, gain_words
from shelfwise.store.run import Run

_NOT_PLANNED = "not planned"


def changes_section(answer: Answer) -> list[Block]:
    previous = answer.run.previous()
    if previous is None:
        return [Paragraph("There is no earlier run of this job to compare with.")]
    before = Answer(previous)
    try:
        figures, products = _changed(_figures(before), _figures(answer)), _changed_products(before, answer)
    except InputError:
        return [Paragraph("The last run's files are missing or damaged, so it cannot be compared with.")]
    settings = _changed_settings(before, answer)
    since = f"Since the run of {started_words(before)}"
    if not (figures or products or settings):
        return [Paragraph(f"{since}, the designs, the figures and the settings are the same.")]
    what = (
        f"the design or display of {counted(len(products), 'product')} has"
        if products
        else "no design or display has"
    )
    blocks: list[Block] = [Paragraph(f"{since}, {what} changed.")]
    if products:
        blocks.append(Table(["Product", "Before", "Now"], products, "lll"))
    if figures:
        blocks.append(Table(["Figure", "Before", "Now"], figures))
    if settings:
        blocks.append(Bullets([f"The setting {key} went from {old} to {new}." for key, old, new in settings]))
    return blocks


def beside_current_plan(run: Run) -> str:
    """Markdown that sets a what-if's settings, figures and designs beside those of the plan that it varies."""
    blocks: list[Block] = [Notice("This run only tries something out. The current plan stays as it is.")]
    if (current := run.previous()) is None:
        return markdown_of([*blocks, Paragraph("The job has no plan yet to compare with.")])
    before, tried = Answer(current), Answer(run)
    columns = ["Current plan", "What if"]
    old, new = _figures(before), _figures(tried)
    rows = _changed_settings(before, tried) + [(key, old.get(key, "none"), new[key]) for key in new]
    blocks += [Heading(f"Beside the plan of {started_words(before)}"), Table(["", *columns], rows)]
    products = _changed_products(before, tried)
    same = Paragraph("Every product keeps the design and display that it has in the current plan.")
    blocks += [
        Table(["Product", *columns], products, "lll") if products else same,
        Heading("The what-if in full"),
    ]
    return markdown_of(blocks)


def started_words(answer: Answer) -> str:
    started = pd.Timestamp(answer.run.manifest.started)
    return f"{day(started)}, {started:%H:%M} UTC"


def _changed(
    before: Mapping[str, str], now: Mapping[str, str], absent: str = "none"
) -> list[tuple[str, str, str]]:
    rows = [(key, before.get(key, absent), now.get(key, absent)) for key in {**now, **before}]
    return [row for row in rows if row[1] != row[2]]


def _changed_products(before: Answer, now: Answer) -> list[tuple[str, str, str]]:
    old, new = _designs(before), _designs(now)
    return [
        ((now if product in new else before).name(product), was, is_now)
        for product, was, is_now in _changed(old, new, absent=_NOT_PLANNED)
    ]


def _changed_settings(before: Answer, now: Answer) -> list[tuple[str, str, str]]:
    old, new = (dict(_flatten(each.run.manifest.settings)) for each in (before, now))
    # The folder of runs is the same one, however it was named.
    return [row for row in _changed(old, new) if row[0] != "out"]


def _designs(answer: Answer) -> dict[str, str]:
    designs: dict[str, list[str]] = {}
    rows = recommendation_rows(answer).sort_values("product", kind="stable").to_dict("records")
    for row in rows:
        designs.setdefault(row["product"], []).append(design_words(row))
    return {
        row["product"]: f"{' + '.join(sorted(designs[row['product']]))}; {row['display']}" for row in rows
    }


def _figures(answer: Answer) -> dict[str, str]:
    figures, label = {}, f"Gain in {answer.objective} over {answer.baseline_words}"
    if gain := answer.gain:
        figures = {label: gain_words(gain), answer.baseline_words.capitalize(): money(gain.today)}
    elif answer.season is None:
        # The first release's simulated gain cannot be compared with today's, but a problem file has no other.
        figures[f"Expected {answer.objective}"] = money(answer.revenue(answer.chosen))
        if simulated := answer.simulated_gain:
            figures[label] = money(simulated.mean, signed=True)
    if answer.season is not None:
        run = answer.run
        demand = run.table("problem", "demand")
        figures |= {
            "First planned day": day(answer.season["first_day"]),
            "Sales read": number(run.table("ingest", "row_counts").set_index("outcome")["rows"]["sales"]),
            "Orders expected": number((demand["orders_per_day"] * demand["days"]).sum()),
            "Items in stock": number(answer.products["stock"].sum()),
            "Price elasticity": significant(answer.season["elasticity"], 2),
        }
    return figures


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", shorten(str(value), 300)
