"""Reads transactions, stock tables and price tables from files as people have them.

Names are imported on first use, so that reading a settings file does not load pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shelfwise.ingest.account import describe
    from shelfwise.ingest.encoding import decode_text
    from shelfwise.ingest.files import list_files
    from shelfwise.ingest.product_tables import read_price_table, read_stock_table
    from shelfwise.ingest.read import list_categories, read_transactions
    from shelfwise.ingest.settings import IngestSettings
    from shelfwise.ingest.transactions import Transactions

__all__ = [
    "IngestSettings",
    "Transactions",
    "decode_text",
    "describe",
    "list_categories",
    "list_files",
    "read_price_table",
    "read_stock_table",
    "read_transactions",
]
_HOME = {
    "IngestSettings": "settings",
    "Transactions": "transactions",
    "decode_text": "encoding",
    "describe": "account",
    "list_categories": "read",
    "list_files": "files",
    "read_price_table": "product_tables",
    "read_stock_table": "product_tables",
    "read_transactions": "read",
}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
