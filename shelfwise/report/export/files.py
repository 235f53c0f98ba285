"""One set of files for any number of runs: the changes, their undo, and the steps to take."""

import csv
import datetime
import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.stored import Decision
from shelfwise.advise.trials.trial import Trial
from shelfwise.base.progress import counting, progress_line
from shelfwise.base.text import counted, csv_text, day, listing, terminal_text
from shelfwise.errors import InputError
from shelfwise.ingest.tax import GIVE_PRICES, UNKNOWN_BASIS
from shelfwise.jobs.state import adoption_of
from shelfwise.report.export.catalog import AS_DOWNLOADED, Catalog, read_catalog
from shelfwise.report.export.changes import Change, changes_of, price_text
from shelfwise.report.export.importer import Importer, Table
from shelfwise.report.export.matching import match
from shelfwise.report.export.plain import plain_tables
from shelfwise.report.export.shopify import Shopify
from shelfwise.report.export.woocommerce import WooCommerce
from shelfwise.report.law import PRIOR_DAYS, RIGHT_TO_CANCEL
from shelfwise.store.files import explained, write_text
from shelfwise.store.run import Run

PLAIN = "csv"
IMPORTERS: dict[str, type[Importer]] = {"shopify": Shopify, "woocommerce": WooCommerce}


@dataclass(frozen=True)
class Export:
    """The text of each file by its name, and what to do with them. No changes make no files."""

    steps: str
    files: dict[str, str] = field(default_factory=dict)

    def write(self, folder: Path) -> list[Path]:
        """Never replaces a file: an earlier undo file may be the only record of the old prices."""
        files = {folder / name: text for name, text in self.files.items()}
        with explained(folder):
            taken = [
                path.name
                for path, text in files.items()
                if path.exists() and path.read_bytes() != text.encode()
            ]
        if taken:
            remedy = "Choose another folder with --out, or move what is there."
            raise InputError(f"Nothing was written, as that would replace {listing(taken)}", remedy, folder)
        for path, text in files.items():
            write_text(path, text)
        return list(files)


def export_runs(
    runs: Sequence[Run],
    form: str | None = None,
    products: Path | None = None,
    *,
    partial: bool = False,
    today: datetime.date | None = None,
) -> Export:
    """The plain files and, for a platform, its import files.

    Args:
        form: "csv", "shopify" or "woocommerce". By default the platform that wrote `products`, or "csv".
        products: the shop's product export. By default the runs' stock table, if it is one.
        partial: whether products that cannot be matched are left to be changed by hand, and not refused.
    """
    now = (today or datetime.date.today()).isoformat()
    with progress_line() as show:
        changes = changes_of(counting(runs, "Reading the changes", show), now)
    form, catalog = _form_and_catalog(runs, form, products)
    if not changes:
        return Export("The plan changes nothing, so there is nothing to export.")
    _check_tax(changes, form, catalog, now)
    files: dict[str, str] = {}
    count = counted(len({change.product for change in changes}), "product")
    lines = [f"changes.csv has the new terms of {count}, and changes-undo.csv has today's."]
    lines += _trial_steps(runs)
    if rejected := [code for run in runs if (adopted := adoption_of(run)) for code in adopted.rejected]:
        lines.append(f"Left out, as you rejected them: {counted(len(rejected), 'product')}.")
    warnings = []
    repricings = [change for change in changes if change.is_repricing]
    unpriced = dict.fromkeys((change.product for change in repricings), "")
    if form != PLAIN and not repricings:
        lines.append(
            f"No change is a plain new price, so there is nothing for {IMPORTERS[form].title} to import."
        )
    elif form != PLAIN:
        importer = IMPORTERS[form](catalog, repricings, now)
        matching = match(repricings, importer, partial)
        unpriced = {product: f" (not in the import: {fault})" for product, fault in matching.faults.items()}
        if matching.done:
            warnings.append(
                f"The shop already has the new price of {listing(matching.done)}, so the import files leave that out. "
                "Keep your earlier undo file."
            )
        if matching.matches:
            matched = {change.product: change for change, _ in matching.matches}
            changes = [matched.get(change.product, change) for change in changes]
            new, old = importer.tables(matching.matches)
            files |= {f"{form}-undo.csv": _csv(old, "\n"), f"{form}.csv": _csv(new, "\n")}
            lines += _import_steps(form, len({change.product for change, _ in matching.matches}), catalog)
            warnings += importer.warnings(matching.matches) + _formula_warnings(form, new)
    new, old = plain_tables(changes)
    # Each undo is written first, so that a full disk cannot leave a change without one.
    files = {"changes-undo.csv": _csv(old, "\r\n"), "changes.csv": _csv(new, "\r\n"), **files}
    by_hand = [_by_hand(change, unpriced) for change in changes]
    steps = _steps(lines, by_hand, _warnings(changes, now) + warnings)
    return Export(steps, files | {"steps.txt" if form == PLAIN else f"{form}-steps.txt": steps + "\n"})


def _check_tax(changes: Sequence[Change], form: str, catalog: Catalog | None, today: str) -> None:
    """Where prices may lack the shop's tax, only a product export with the very same prices clears them."""
    priced = [each for each in changes if each.alters_price]
    if not (doubted := [each for each in priced if each.tax_rate is None]):
        return
    doubted = list({each.product: each for each in doubted}.values())
    if catalog is None or match(doubted, IMPORTERS[form](catalog, doubted, today), partial=True).faults:
        raise InputError(f"Nothing was written. {UNKNOWN_BASIS}", GIVE_PRICES)


def _form_and_catalog(runs: Sequence[Run], form: str | None, path: Path | None) -> tuple[str, Catalog | None]:
    if form not in (None, PLAIN, *IMPORTERS):
        raise InputError(f"There is no format {form!r}", f"Choose one of: {', '.join([PLAIN, *IMPORTERS])}.")
    if form == PLAIN or (form is None and path is None):
        return PLAIN, None
    wanted = [form] if form else list(IMPORTERS)
    if path is None:
        return wanted[0], _stock_table(runs, IMPORTERS[wanted[0]])
    catalog = read_catalog(path.expanduser())
    for name in wanted:
        if IMPORTERS[name].recognises(catalog):
            return name, catalog
    platforms = " or ".join(f"{IMPORTERS[name].title} ({IMPORTERS[name].how_to_export})" for name in wanted)
    raise InputError(f"This is not a product export of {platforms}", AS_DOWNLOADED, path)


def _stock_table(runs: Sequence[Run], importer: type[Importer]) -> Catalog | None:
    """The runs' stock table, if it is still there and is the platform's product export."""
    paths = {run.manifest.settings.get("planning", {}).get("stock_table") for run in runs}
    if len(paths) == 1 and (path := paths.pop()):
        with suppress(InputError):
            if importer.recognises(catalog := read_catalog(Path(path))):
                return catalog
    return None


def _import_steps(form: str, count: int, catalog: Catalog | None) -> list[str]:
    importer = IMPORTERS[form]
    steps = [
        f"{form}.csv reprices {counted(count, 'product')}, and {form}-undo.csv takes that back.",
        f"Import it as it is, in {importer.title} under {importer.how_to_import}.",
        importer.how_it_ends,
    ]
    return [*steps, f"Both files rest on the shop as {catalog.path.name} shows it."] if catalog else steps


def _trial_steps(runs: Sequence[Run]) -> list[str]:
    return [
        f"“{trial.facts['change']}” on {listing(trial.tried, 4)} is a trial of {trial.facts['days']} days. Adopt the "
        "run, so that later runs read the result, and advertise these no more than the others."
        for run in runs
        if (trial := _trial_started(run))
    ]


def _trial_started(run: Run) -> Trial | None:
    adoption = adoption_of(run)
    return Decision.adopted(run, adoption).trial if adoption and adoption.rejected else Answer(run).new_trial


def _by_hand(change: Change, unpriced: dict[str, str]) -> str:
    steps = change.by_hand
    if change.product in unpriced:
        prices = f"{price_text(change.today_price)} to {price_text(change.price)}"
        verb = "Lower" if change.price < change.today_price else "Raise"
        kind = ", as its regular price and not as a sale" * (change.is_rise or _is_silent(change))
        if change.prior_price and not kind:
            kind = f", as a sale from {price_text(change.regular_price)}"
        steps = f"{verb} its price from {prices}{kind}{unpriced[change.product]}. {steps}"
    elif not steps and not change.is_repricing:
        steps = "The change is less than the smallest coin, so leave its price."
    return steps and f"{change.name}: {steps}"


def _is_silent(change: Change) -> bool:
    """Whether EU law forbids calling its price a reduction."""
    return bool(change.prior_price) and not change.is_bundle and change.regular_price == change.price


def _prior_warnings(changes: Sequence[Change]) -> list[str]:
    cuts = [each for each in changes if each.prior_price and each.lowest_price < each.list_price]
    if not cuts:
        return []
    warning = (
        f"By EU law, a reduction and its percentage count from the lowest price of the {PRIOR_DAYS} days before. "
        "That is prior_price in changes.csv, whatever the design's name says. If you have "
        "charged less since the sales were exported, plan again. The undo files announce no reduction."
    )
    silent = listing(
        dict.fromkeys(each.product for each in cuts if each.lowest_price >= (each.prior_price or 0))
    )
    return [
        warning,
        *[f"Announce no reduction of {silent}: the price has been as low in those days."] * bool(silent),
    ]


def _warnings(changes: Sequence[Change], today: str) -> list[str]:
    warnings = []
    if any(change.generated for change in changes):
        warnings.append("The run was made from generated data. These changes are for no real shop.")
    if not all(change.returnable for change in changes):
        warnings.append(RIGHT_TO_CANCEL)
    warnings += _prior_warnings(changes)
    for first, last in dict.fromkeys((change.first_day, change.last_day) for change in changes):
        if last < today:
            warnings.append(
                f"The planned season ended on {day(last)}. Plan again on recent sales before you act."
            )
        elif first > today:
            warnings.append(
                f"The season starts on {day(first)}. The plan counts on today's terms until then."
            )
    if any(change.before for change in changes):
        warnings.append(
            "The undo files go back to the plan in force. To go back to the terms before the season, use each "
            "export's undo file, the newest first."
        )
    ids = (code for change in changes for code in (change.product, change.sku, change.handle))
    if altered := listing(dict.fromkeys(code for code in ids if csv_text(code) != code)):
        warnings.append(f"changes.csv respells {altered}, so that a spreadsheet shows it as text.")
    return warnings


def _formula_warnings(form: str, table: Table) -> list[str]:
    """An importer needs ids and titles exactly as they are, so they cannot be guarded by an apostrophe."""
    cells = dict.fromkeys(cell for row in table for cell in row if csv_text(cell) != terminal_text(cell))
    warning = (
        f"Do not open {form}.csv or its undo in a spreadsheet, which would run {listing(cells)} as a formula."
    )
    return [warning] if cells else []


def _steps(lines: list[str], by_hand: list[str], warnings: list[str]) -> str:
    parts = ["\n".join(map(terminal_text, lines))]
    for heading, entries in (
        ("Before you start:", warnings),
        ("To do, and later to undo, by hand:", by_hand),
    ):
        if any(entries):
            parts.append("\n".join([heading, *(f"  * {terminal_text(entry)}" for entry in entries if entry)]))
    return "\n\n".join(parts)


def _csv(table: Table, line_end: str) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(table)
    return text.getvalue()
