"""From the tables that were met to the settings that would read them all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from shelfwise.base.findings import Finding
from shelfwise.base.labels import fold
from shelfwise.ingest.files.formats import Table
from shelfwise.ingest.guessing.columns import (
    DISCOUNT_ROLES,
    RETURN_ROLES,
    Column,
    Guess,
    best,
    columns_of,
    share,
)
from shelfwise.ingest.guessing.sales import guess_sales
from shelfwise.ingest.layouts.choosing import alternatives, return_names, transaction_layouts
from shelfwise.ingest.layouts.hints import hints_of
from shelfwise.ingest.rows.statuses import STATUS_ROLES
from shelfwise.ingest.settings import ColumnMap, IngestSettings
from shelfwise.ingest.sheets.headers import (
    Habit,
    Header,
    best_header,
    header_key,
    last_name,
    sample_positions,
)

# Guesses the roles in a table of returns, whose orders, products and customers are among those of the sales.

_MANY_KEYS = 200


def guess_returns(columns: Sequence[Column], sales: Guess) -> dict[str, Column]:
    """Adds to `sales` the column by which the returns name their lines, if they do."""
    guess = Guess(columns)
    for role in ("order", "product", "customer"):
        if role in sales.roles:
            labels = [each for each in guess.free if each.is_label]
            guess.take(role, best(labels, partial(_as_key, role, set(_ids(sales.roles[role])))))
    if "product" not in guess.roles and not _find_line(guess, sales):
        # The returns may give a product's code where the sales were guessed by its name.
        for sold in (each for each in sales.free if each.says("product") and not sales.has("description")):
            found = [
                each
                for each in guess.free
                if each.says("product") and set() < set(each.words) <= set(sold.words)
            ]
            if found:
                guess.roles["product"], sales.roles["product"] = found[0], sold
                break
    dates = [
        each for each in columns if each.days is not None and (each.says("return") or not each.says("placed"))
    ]
    guess.take("date", best(dates, lambda each: np.nanmean(np.array(each.days)) + 1e5 * each.says("return")))
    numeric = [
        each
        for each in guess.free
        if each.numbers is not None and not each.says("id", "other", "line", "charge", "fee")
    ]
    quantity = guess.take("quantity", best(numeric, _as_quantity))
    if quantity and "quantity" not in sales.roles:
        guess.roles["returned"] = guess.roles.pop("quantity")
    numeric = [each for each in numeric if each is not quantity]
    price = guess.take("price", best(numeric, lambda each: each.says("price") and not each.says("total")))
    if not quantity:
        guess.take(
            "refund",
            best(numeric, lambda each: (each is not price) * (each.says("total") + each.says("return"))),
        )
    return guess.roles


def _ids(column: Column) -> list[str]:
    ids = [fold(value).removeprefix("#") for value in column.cells.values]
    return [ids[at] for at in column.cells.positions]


def _as_key(role: str, sold: set[str], column: Column) -> float:
    """Small numbers are found among any others by chance, and a long table's sample lacks most orders."""
    found = share(np.array([word.removeprefix("#") in sold for word in column.words]))
    is_named = column.says(role) and not column.says("name", "quantity", "total", "line")
    is_named &= role != "order" or not column.says("product")
    is_named &= found > 0 or (len(sold) > _MANY_KEYS and not column.says("return"))
    return (
        found * (is_named or max(map(len, column.words)) > 2) + 0.6 * is_named + (column.role == role) - 0.5
    )


def _as_quantity(column: Column) -> float:
    if not column.is_whole or (
        column.says("price", "cost", "store", "total") and not column.says("quantity")
    ):
        return 0
    is_small = share(np.abs(np.array(column.numbers)) == 1) > 0.5
    return 2 * column.says("quantity") + is_small + 0.5 * column.says("return") - 0.75


def _find_line(guess: Guess, sales: Guess) -> bool:
    """A column that picks out one line of the sales, together with the order if the returns give one."""
    has_order = "order" in guess.roles

    def lines(table: Guess, column: Column) -> list[tuple[str, ...]]:
        return list(zip(_ids(column), *([_ids(table.roles["order"])] if has_order else []), strict=True))

    for sold in sales.free:
        if (
            sold.is_label
            and not sold.says("total", "price")
            and len(known := set(lines(sales, sold))) == len(sold.filled)
        ):
            for each in guess.free:
                is_named = each.says("line", "product") and not each.says("return")
                if each.is_label and (has_order or is_named) and set(lines(guess, each)) <= known:
                    guess.roles["line"], sales.roles["line"] = each, sold
                    return True
    return False


_MOST_LAYOUTS = 5
_AS_RETURNS = {"date": "return_date", "quantity": "returned"}
_KINDS = (
    RETURN_ROLES,
    DISCOUNT_ROLES,
    {*STATUS_ROLES, "cancelled", "type"},
    {"quantity", "net_quantity"},
    {"order"},
    {"description"},
)


@dataclass
class Proposal:
    """`columns` and `lists` hold only what differs from the present reading. `choices` are left to the user."""

    columns: dict[str, str] = field(default_factory=dict)
    lists: dict[str, list[str]] = field(default_factory=dict)
    choices: list[list[dict[str, str]]] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)

    def applied(self, settings: IngestSettings, choice: dict[str, str] | None = None) -> IngestSettings:
        columns = settings.columns.model_copy(update=self.columns | (choice or {}))
        lists = {name: (*(getattr(settings, name) or ()), *words) for name, words in self.lists.items()}
        return settings.model_copy(update={"columns": columns, **lists})


def propose(tables: Sequence[Table], settings: IngestSettings) -> Proposal:
    groups: dict[tuple[Any, ...], list[Table]] = {}
    for table in tables:
        if table.header.sample and not table.header.is_data:
            groups.setdefault((_is_named_returns(table), *table.header.cells), []).append(table)
    sales: list[Guess] = []
    returns: list[tuple[list[Table], list[Column]]] = []
    for group in list(groups.values())[:_MOST_LAYOUTS]:
        header, rows = group[0].header, [row for table in group for row in table.header.sample]
        sample = [rows[at] for at in sample_positions(len(rows))]
        columns = columns_of(header, sample)
        if not columns or not len(columns[0].filled):
            continue
        if len(groups) > 1 and _holds_returns(group[0], columns):
            returns.append((group, columns))
            continue
        if Habit.RETURNS in header.layout.habits:
            # Sales with unknown headers pass for returns if they have an order and a column of returns.
            layouts = transaction_layouts(settings.columns)
            header = best_header(
                [header.cells], [each for each in layouts if Habit.RETURNS not in each.habits]
            )
            columns = columns_of(header, sample)
        guess = (guess_sales if Habit.HOME_MADE in header.layout.habits else _beside_system)(
            columns, settings
        )
        guess = _as_system(guess, header, sample, settings) or guess
        if not header.missing or any("date" in each for each in (guess.roles, *chain(*guess.choices))):
            sales.append(guess)
    if not sales:
        return Proposal()
    proposal = _joined(sales, [guess_returns(columns, sales[0]) for _, columns in returns], settings)
    of_returns = [table for group, _ in returns for table in group]
    unread = [last_name(each.name) for each in of_returns if Habit.RETURNS not in each.header.layout.habits]
    if settings.return_files is None and not all(map(return_names(None).search, unread)):
        proposal.lists["return_files"] = [last_name(table.name).rstrip("]") for table in of_returns]
    return proposal


def _is_named_returns(table: Table) -> bool:
    name = last_name(table.name)
    return bool(return_names(None).search(name)) or (
        "return" in hints_of(name) and not re.search(r"&|[\W_](and|with|incl)[\W_]", name)
    )


def _holds_returns(table: Table, columns: Sequence[Column]) -> bool:
    """By its name, or by a column that marks every row as a return."""
    marks = [each for each in columns if each.says("return") and not each.says("status", "customer")]
    return _is_named_returns(table) or any(share(each.is_set) > 0.95 for each in marks)


def _as_system(
    guess: Guess, header: Header, sample: Sequence[Sequence[Any]], settings: IngestSettings
) -> Guess | None:
    """A system's export in which the date or the product was renamed keeps the system's other meanings."""
    named = {role: guess.roles[role].header for role in header.missing if role in guess.roles}
    if not named or not named.keys() <= {"date", "product"}:
        return None
    found = best_header([header.cells], transaction_layouts(settings.columns.model_copy(update=named)))
    if found.missing or found.layout.habits & {Habit.HOME_MADE, Habit.RETURNS}:
        return None
    trusted = _beside_system(columns_of(found, sample), settings)
    trusted.roles |= {role: guess.roles[role] for role in named}
    return trusted


def _beside_system(columns: Sequence[Column], settings: IngestSettings) -> Guess:
    """A system's own headers are trusted, so only the kinds of column that it was read without are added."""
    trusted = Guess(columns)
    known = trusted.known
    trusted.roles = {
        role: known[role] for role in ("date", "product", "order", "quantity", "customer") if role in known
    }
    if all(each.role or each.says("other") for each in columns):
        return trusted
    guess = guess_sales(columns, settings)

    def is_lacking(role: str) -> bool:
        return any(role in kind and not kind & known.keys() for kind in _KINDS)

    added = {role: each for role, each in guess.roles.items() if not each.role and is_lacking(role)}
    if not all(each.role for each in guess.further_statuses):
        added["status"], trusted.further_statuses = guess.roles["status"], guess.further_statuses
    trusted.roles |= added
    trusted.lists, trusted.notes = guess.lists if added else {}, guess.notes
    return trusted


def _gross_hides_returns(guess: Guess) -> bool:
    """Gross sales are read before net sales, but are 0 on a row of returns, which then passes for a write-off."""
    gross, net = guess.known.get("gross"), guess.roles.get("amount")
    if not gross or not net or gross.numbers is None or net.numbers is None:
        return False
    return bool(((gross.numbers == 0) & (net.numbers < 0)).any())


def _joined(
    sales: Sequence[Guess], returns: Sequence[dict[str, Column]], settings: IngestSettings
) -> Proposal:
    proposal = Proposal()
    headers = {header_key(each.header) for guess in sales for each in guess.columns}
    # The user's own word stands, unless it names no column.
    settled = {
        role
        for role, header in settings.columns
        if header == ""
        or (header and (role in RETURN_ROLES or headers & set(map(header_key, alternatives(header)))))
    }
    for kind in ({"price", "amount"}, DISCOUNT_ROLES):
        settled |= kind if kind & settled else set()
    changed = {role for guess in sales for role, each in guess.roles.items() if each.role != role}
    changed |= {"status" for guess in sales if guess.further_statuses}
    changed |= {"amount" for guess in sales if _gross_hides_returns(guess)}
    # A named `amount` displaces a known price.
    changed |= {"price", "amount"} if changed & {"price", "amount"} else set()
    for roles in returns:
        changed |= {role for role, each in roles.items() if each.role not in (role, _AS_RETURNS.get(role))}
    for role in (role for role in ColumnMap.model_fields if role in changed - settled):
        found = [guess.roles[role] for guess in sales if role in guess.roles]
        # A header that the settings name must be in every table of sales, unless it is the returns' own.
        if len(found) == len(sales) or role in RETURN_ROLES:
            found += [roles[role] for roles in returns if role in roles]
            found += sales[0].further_statuses if role == "status" and len(sales) == 1 else []
            if not any(each.role in settled for each in found):
                proposal.columns[role] = " | ".join(dict.fromkeys(each.header for each in found))
    for guess in sales:
        proposal.notes += [note for role, note in guess.notes if getattr(settings.columns, role, None) != ""]
        for choice in guess.choices:
            roles_open = {role for reading in choice for role in reading}
            if not roles_open & settled and not (returns and roles_open <= RETURN_ROLES):
                proposal.choices.append(
                    [{role: each.header for role, each in reading.items()} for reading in choice]
                )
        for name, words in guess.lists.items():
            listed = [word.casefold() for word in (*getattr(settings, name), *proposal.lists.get(name, ()))]
            if news := [word for word in dict.fromkeys(words) if word not in listed]:
                proposal.lists.setdefault(name, []).extend(news)
    return proposal
