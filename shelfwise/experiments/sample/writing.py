"""Writes generated transactions in the ISMS layout, with their true parameters beside them."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd

from shelfwise.errors import InputError
from shelfwise.experiments.sample.generator import GeneratedSales, Shop, generate
from shelfwise.store.files import write_bytes

CATEGORY = "GENERATED SAMPLE"
_NAMES = (
    "Wall phone",
    "Basic cordless phone",
    "Spare handset",
    "Big-button phone",
    "Caller ID phone",
    "Slim cordless phone",
    "Answering phone",
    "Speakerphone",
    "Two-handset set",
    "Long-range phone",
    "Two-line phone",
    "Three-handset set",
    "Office system",
    "Conference phone",
)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_PURCHASE, _RETURN, _SERVICE_CONTRACT = 1, 2, 3


def write_sample(path: Path | str, seed: int = 0, shop: Shop | None = None) -> Path:
    """Writes the transactions to `path` (.csv or .csv.gz), and returns the path of their true parameters.

    One seed gives the same bytes.
    """
    path = Path(path)
    suffix = suffix_of(path)
    generated = generate(shop or Shop(), seed)
    note = "These transactions are generated. No real shop, product or customer is behind them."
    truth = {"generated": True, "note": note, "seed": seed, **generated.truth()}
    truth_path = path.with_name(f"{path.name[: -len(suffix)]}.truth.json")
    write_csv(path, _isms_rows(generated, seed))
    write_bytes(truth_path, f"{json.dumps(truth, indent=2)}\n".encode())
    return truth_path


def suffix_of(path: Path) -> str:
    for suffix in (".csv", ".csv.gz"):
        if path.name.lower().endswith(suffix):
            return suffix
    raise InputError("The sample is a CSV file", "Give a name that ends in .csv or .csv.gz.", file=path)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    text = table.to_csv(index=False, lineterminator="\n", float_format="%.2f").encode()
    write_bytes(path, gzip.compress(text, mtime=0) if suffix_of(path) == ".csv.gz" else text)


def _isms_rows(generated: GeneratedSales, seed: int) -> pd.DataFrame:
    random = np.random.default_rng([seed, 1])
    lines, codes = generated.lines, np.array(generated.codes)
    names = np.array([_NAMES[index * len(_NAMES) // len(codes)] for index in range(len(codes))])
    purchases = lines.assign(
        household=100_000_000 + random.integers(max(len(lines) // 2, 1), size=len(lines)),
        ticket=5_000_000 + np.arange(len(lines)),
        type=_PURCHASE,
        code=codes[lines["product"]],
        name=names[lines["product"]],
    )
    returns = purchases.assign(
        day=lines["day"] + pd.to_timedelta(lines["lag"], unit="D"), quantity=-lines["returned"], type=_RETURN
    )
    returns = returns[(returns["quantity"] < 0) & (returns["day"] <= generated.days[-1])]
    contracts = purchases[random.random(len(lines)) < 0.02].assign(
        type=_SERVICE_CONTRACT, code="900001", name="Service plan", price=9.99, quantity=1
    )
    rows = pd.concat([purchases, contracts, returns]).sort_values("day", kind="stable", ignore_index=True)
    # Not strftime, whose month names follow the locale.
    dates = {day: f"{day.day:02}{_MONTHS[day.month - 1]}{day.year}:00:00:00" for day in generated.days}
    return pd.DataFrame(
        {
            "HOUSEHOLD_ID": rows["household"],
            "TRANSACTION_NBR": rows.index + 1,
            "TRANSACTION_DATE": rows["day"].map(dates),
            "ORIGINAL_TICKET_NBR": rows["ticket"],
            "TRANSACTION_TYPE": rows["type"],
            "PRODUCT_ID": rows["code"],
            "PRODUCT_DESCRIPTION": rows["name"],
            "CATEGORY_DESCRIPTION": CATEGORY,
            "SUB_CATEGORY_DESCRIPTION": "CORDLESS PHONES",
            "QUANTITY": rows["quantity"],
            "UNIT_PRICE": rows["price"],
            "EXTENDED_PRICE": rows["price"] * rows["quantity"],
        }
    )
