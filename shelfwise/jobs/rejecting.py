"""Finds the styles that a user rejects, and stores what is left of a run's advice without them."""

import difflib
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from shelfwise import advise, ingest
from shelfwise.advise import tracking
from shelfwise.advise.answer.asked import asked_rows
from shelfwise.base.text import listing, terminal_text
from shelfwise.errors import InputError
from shelfwise.store.adoptions import Adoption
from shelfwise.store.files import write_tables
from shelfwise.store.run import Run, StoredRun
from shelfwise.store.seals import read_seal, seal


def find_rejections(
    runs: Sequence[StoredRun], names: Sequence[str | Path]
) -> tuple[dict[StoredRun, pd.DataFrame], list[str]]:
    """The `rejections` table of each run that has any, less its column `kept`; and the names that reject nothing.

    Args:
        names: of products, styles, or files that list those.
    """
    if not names:
        return {}, []
    planned = {run: run.table("problem", "planned_products") for run in runs}
    named = _codes_named(pd.concat(planned.values()), names)
    codes = set().union(*named.values())
    found = {
        run: _rejections(run, codes) for run, table in planned.items() if table["product"].isin(codes).any()
    }
    rejected = {code for table in found.values() for code in table["product"]}
    idle = [name for name, meant in named.items() if not meant & rejected]
    return {run: table for run, table in found.items() if len(table)}, idle


def _codes_named(planned: pd.DataFrame, names: Sequence[str | Path]) -> dict[str, set[str]]:
    """A product's code goes before a style's name, and both before a file's."""
    meanings: dict[str, set[str]] = defaultdict(set)
    for code, style in zip(planned["product"], planned["style"], strict=True):
        meanings[style or code].add(code)
    meanings = dict(meanings) | {code: {code} for code in planned["product"]}
    respelled = defaultdict(list)
    for known in meanings:
        respelled[_loosely(known)].append(known)

    def meaning(name: str) -> set[str] | None:
        alike = respelled.get(_loosely(name), [])
        return meanings.get(name) or (meanings[alike[0]] if len(alike) == 1 else None)

    named: dict[str, set[str] | None] = {}
    for name in names:
        is_file = isinstance(name, Path) or (not meaning(name) and _is_readable(name))
        listed = ingest.read_product_list(Path(name).expanduser(), meanings) if is_file else [str(name)]
        if not listed:
            remedy = "List the products in it, or leave it out to adopt every change."
            raise InputError("Nothing was adopted: this file names no product", remedy, file=name)
        named |= {each: meaning(each) for each in listed}
    if unknown := [name for name, meant in named.items() if not meant]:
        close = difflib.get_close_matches(unknown[0], meanings, n=1)
        raise InputError(
            f"Nothing was adopted: the plan has no product or style {listing(map(repr, unknown))}",
            f"Did you mean {close[0]!r}?"
            if close
            else "Give its code as in recommendations.csv, or a file of codes.",
        )
    return {name: meant for name, meant in named.items() if meant}


def _is_readable(name: str) -> bool:
    with suppress(OSError, RuntimeError, ValueError):
        return Path(name).expanduser().is_file()
    return False


def _loosely(name: str) -> str:
    """As our own files and a spreadsheet may spell it."""
    return terminal_text(name).removeprefix("'").casefold()


def _rejections(run: StoredRun, codes: set[str]) -> pd.DataFrame:
    if "styles" not in run.table_names("problem"):
        raise InputError(
            "An earlier release made this run, so it can only be adopted whole",
            "Run the job again, and adopt that run.",
            file=run.folder,
        )
    rows = asked_rows(advise.Answer(run), advise.recommendations_table(run))
    is_named, style = rows["product"].isin(codes), rows["first_size"]
    rows = rows[is_named.groupby(style).transform("any") & rows["is_asked"].groupby(style).transform("any")]
    rows = rows.assign(
        gain=rows.groupby("first_size")["gain"].transform("sum"),
        was_shown_less=rows["is_asked"] & rows["display"].isin(advise.LESS_SHOWN),
    )
    table = rows[["product", "design", "gain", "was_shown_less"]].drop_duplicates("product")
    return table.sort_values("product", ignore_index=True)


def store_the_rest(run: StoredRun, adoption: Adoption, rejections: pd.DataFrame) -> None:
    """The caller holds the folder's lock."""
    from threadpoolctl import threadpool_limits

    folder = run.folder / adoption.folder
    if read_seal(folder):
        return
    with threadpool_limits(1, user_api="blas"):
        write_tables(folder, tracking.the_rest(run, rejections))
    seal(folder, "adopted")


def shown_again(run: Run, adoption: Adoption) -> list[str]:
    """The products that are no longer shown less, since the display now counts on less substitution."""
    adopted = advise.Decision.adopted(run, adoption)
    if adopted.rejections is None or not adopted.rejections["was_shown_less"].any():
        return []
    rows = advise.recommendations_table(run)
    is_back = rows["display"].isin(advise.LESS_SHOWN) & ~rows["product"].map(adopted.display).isin(
        advise.LESS_SHOWN
    )
    return sorted(set(rows.loc[is_back, "product"]) - set(adoption.rejected))
