"""The layouts of transactions, in the order in which they are tried, with the settings' own headers."""

import re
from collections.abc import Sequence
from dataclasses import replace

from shelfwise.ingest.layouts.spellings import CHANNELS, MONEY_ROLES, PLAIN, RETURNS, TRAITS, listed
from shelfwise.ingest.layouts.systems import SYSTEMS
from shelfwise.ingest.settings import ColumnMap
from shelfwise.ingest.sheets.headers import Habit, Layout, header_key
from shelfwise.ingest.transactions import PROMOTION

ISMS = "isms"
ONLINE_RETAIL = "online-retail"
MAPPED = "mapped"
_NAMES_RETURNS = re.compile(
    r"^(?!.*([\W_](and|with|incl)[\W_]|&)).*"
    r"(return|refund|retour|devoluc|credit.?(note|memo)|gutschrift|(?<![a-z])rma(?![a-z]))"
)

_CORE = (("date",), ("product",), MONEY_ROLES)
_REMEDY = 'Give the headers under [ingest.columns] in the settings, such as date = "Sold on".'
# For these an empty header in the settings means "not given"; for the others, "ignore the column".
_BASIC_ROLES = listed(
    "date, product, price, amount, quantity, customer, order, original_order, type, category, description"
)
# A header that is named for one of these may be in the table of returns alone.
OF_RETURNS = listed("returned, return_date, refund, original_order, line")
# What the later headers of `status = "a | b | c"` stand for in a table that has them all.
FURTHER_STATUSES = ("delivery_status", "line_delivery")
_ISMS = Layout(
    ISMS,
    {
        "date": ["TRANSACTION_DATE"],
        "product": ["PRODUCT_ID"],
        "price": ["UNIT_PRICE"],
        "amount": ["EXTENDED_PRICE"],
        "quantity": ["QUANTITY"],
        "customer": ["HOUSEHOLD_ID"],
        "order": ["TRANSACTION_NBR"],
        "original_order": ["ORIGINAL_TICKET_NBR"],
        "type": ["TRANSACTION_TYPE"],
        "category": ["CATEGORY_DESCRIPTION"],
        "subcategory": ["SUB_CATEGORY_DESCRIPTION"],
        "description": ["PRODUCT_DESCRIPTION"],
    },
    (*_CORE, ("type",), ("original_order", "subcategory", "category", "customer")),
    marks=["HOUSEHOLD_ID | ORIGINAL_TICKET_NBR | CATEGORY_DESCRIPTION | SUB_CATEGORY_DESCRIPTION"],
    habits=frozenset({Habit.RESEARCH}),
)
_ONLINE_RETAIL = Layout(
    ONLINE_RETAIL,
    {
        "date": ["InvoiceDate"],
        "product": ["StockCode"],
        "price": ["UnitPrice", "Price"],
        "quantity": ["Quantity"],
        "customer": ["CustomerID"],
        "order": ["InvoiceNo", "Invoice"],
        "category": ["Category"],
        "description": ["Description"],
    },
    (*_CORE, ("order",), ("quantity",)),
    habits=frozenset({Habit.RESEARCH}),
)
_PLAIN = Layout("plain", PLAIN, _CORE, _REMEDY, habits=frozenset({Habit.HOME_MADE}))


def transaction_layouts(columns: ColumnMap, return_files: Sequence[str] | None = None) -> list[Layout]:
    """The layouts to try, in order.

    A column map overrides the known headers role by role, and every header that it names must be there,
    except in a table of returns, and except those of `TRAITS` and `OF_RETURNS`.
    """
    given = {
        PROMOTION + "own" if role == "promotion" else role: header
        for role, header in columns
        if role not in TRAITS
    }
    mapped = {role: alternatives(header) for role, header in given.items() if header}
    ignored = {role for role, header in given.items() if header == "" and role not in _BASIC_ROLES}
    # With its main columns renamed, a file is no longer known to follow a research data set's conventions.
    research = [] if mapped.keys() & {"date", "product", "type", "order"} else [_ISMS, _ONLINE_RETAIL]
    plain = replace(_PLAIN, name=MAPPED) if mapped else _PLAIN
    layouts = [
        layout if Habit.RETURNS in layout.habits else with_traits(_with_map(layout, mapped, ignored), columns)
        for layout in [*research, *SYSTEMS, plain]
    ]
    headers = {
        role: [*mapped.get(role, ()), *known] for role, known in RETURNS.items() if role not in ignored
    }
    returns = Layout(
        "returns",
        headers,
        [["product", "order", "original_order", "line"]],
        habits=frozenset({Habit.RETURNS}),
    )
    marks = ["return_date", "returned", "reason", *mapped.keys() & {"refund"}]
    by_header = replace(returns, required=[*returns.required, marks])
    return [*layouts, by_header, replace(returns, file_names=return_names(return_files))]


def alternatives(header: str) -> list[str]:
    """In the settings, "a | b" stands for either header, since the sales and the returns may differ."""
    return [*header.split(" | "), header] if " | " in header else [header]


def with_traits(layout: Layout, columns: ColumnMap) -> Layout:
    """The layout with the roles of `TRAITS` and `CHANNELS`. A header that the settings name may be in another table."""
    named = {role: [header] for role, header in columns if role in TRAITS and header is not None}
    return replace(
        layout,
        headers={**TRAITS, **CHANNELS, **layout.headers, **named},
        mapped=layout.mapped | named.keys(),
        extras=layout.extras | {*TRAITS, *CHANNELS, "variant_of"},
    )


def return_names(return_files: Sequence[str] | None) -> re.Pattern[str]:
    """What the name of a file or sheet of returns contains, in lower case."""
    if return_files is None:
        return _NAMES_RETURNS
    return re.compile("|".join(re.escape(name.casefold()) for name in return_files) or "(?!)")


def _with_map(layout: Layout, mapped: dict[str, list[str]], ignored: set[str]) -> Layout:
    if layout in SYSTEMS:
        # The system's own word on which of its columns are totals is better than the settings'.
        before = ("price", "gross", "list_price") if "amount" in mapped else MONEY_ROLES
        money = {header_key(header) for role in before for header in layout.headers.get(role, ())}
        mapped = {
            role: headers
            for role, headers in mapped.items()
            if role not in MONEY_ROLES or header_key(headers[0]) not in money
        }
    replaced = {*mapped, *ignored, *(MONEY_ROLES if "amount" in mapped else [])}
    if mapped.keys() & {"discount", "discount_rate"}:
        replaced |= {"discount", "discount_rate"}
    headers = mapped | {role: list(names) for role, names in layout.headers.items() if role not in replaced}
    for role, header in zip(FURTHER_STATUSES, mapped.get("status", [])[1:], strict=False):
        headers[role] = [header, *headers.get(role, ())]
    core = [[role for role in roles if role in headers] for roles in layout.required]
    required = [
        *(roles for roles in core if not mapped.keys() & roles),
        *([role] for role in mapped if role not in OF_RETURNS),
    ]
    return replace(layout, headers=headers, required=required, mapped=frozenset(mapped))
