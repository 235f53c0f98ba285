"""A run whose input looks faulty is stored, but held back from `latest` until someone accepts it."""

import shlex
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import ValidationError

from shelfwise import ingest
from shelfwise.base.text import counted, day, listing, percent, significant
from shelfwise.errors import InputError
from shelfwise.ingest import Transactions
from shelfwise.jobs.lifecycle import amend, promote
from shelfwise.store import StoredRun
from shelfwise.store.run import good_runs
from shelfwise.store.seals import read_seal

# Tells a faulty export from ordinary change, by comparing it with the last good one.
#
# A shop's past does not change. So whatever happens to trade, two exports must agree on the days that both
# cover. docs/reference/operating.md lists the limits below.

_LINE = ["day", "product", "quantity", "price"]
# Fewer rows than this may be corrections made by hand.
_FEW = 5
_LOST_SALES, _LOST_PRODUCTS_SALES, _LOST_RETURNS = 0.03, 0.01, 0.5
_DOUBLED_SALES, _CHANGED_SALES = 0.1, 0.05
_CHANGED_FACTOR, _NEW_PRICE_FACTOR = 1.5, 20
_RECENT = pd.Timedelta(days=28)
_WINDOW_SLACK_DAYS, _MONTH_DAYS = 7, 31


@dataclass(frozen=True, eq=False)
class Export:
    """What is compared of one night's input.

    Attributes:
        sales: day, product, quantity and price.
        returns: product and day, which is that of the sale where it is known, and may be missing.
        days: on which the shop sold anything, before the product filters.
        cut_files: those whose last row is broken.
    """

    sales: pd.DataFrame
    returns: pd.DataFrame
    days: pd.DatetimeIndex
    cut_files: tuple[str, ...] = ()

    @classmethod
    def of(cls, transactions: Transactions) -> Self:
        # Which spelling of a code is kept can change from night to night.
        sales = transactions.sales[_LINE].assign(product=transactions.sales["product"].str.casefold())
        linked = sales[["day", "product"]].reindex(transactions.returns["sale"]).reset_index(drop=True)
        own = transactions.returns.reset_index(drop=True)
        returns = linked.assign(day=linked["day"].fillna(own["day"]))
        if "product" in own:
            returns["product"] = linked["product"].fillna(own["product"].str.casefold())
        broken = transactions.dropped[transactions.dropped["reason"] == "malformed_row"]
        last_broken = broken.groupby("file")["row"].max()
        cut = tuple(file.file for file in transactions.files if last_broken.get(file.file, 0) > file.rows)
        return cls(sales, returns, transactions.trading_days, cut)

    def between(self, first: date | None, last: date | None) -> Self:
        low, high = pd.Timestamp(first or "1700"), pd.Timestamp(last or "2200")
        return replace(
            self,
            sales=self.sales[self.sales["day"].between(low, high)],
            returns=self.returns[self.returns["day"].between(low, high) | self.returns["day"].isna()],
            days=self.days[(self.days >= low) & (self.days <= high)],
        )

    def without(self, products: Iterable[str]) -> Self:
        codes = [code.casefold() for code in products]
        sales, returns = (rows[~rows["product"].isin(codes)] for rows in (self.sales, self.returns))
        return replace(self, sales=sales, returns=returns)


def find_faults(before: Export, now: Export) -> list[str]:
    """What is wrong with `now`, if `before` was right: a sentence for each fault."""
    faults = []
    # Some systems end every export with a line that is no row.
    if len(now.cut_files) > len(before.cut_files):
        faults.append(f"{listing(now.cut_files)} ends in the middle of a row.")
    if before.days.empty or now.days.empty:
        return faults
    faults += _lost_ends(before.days, now.days)
    # A rolling window may begin in the middle of its first day.
    has_moved = now.days[0] != before.days[0]
    first = max(before.days[0], now.days[0]) + pd.Timedelta(days=int(has_moved))
    old, new = (each.between(first, min(before.days[-1], now.days[-1])) for each in (before, now))
    added = now.sales[now.sales["day"] > before.days[-1]]
    faults += _losses(old, new)
    faults += _doubles(old.sales, new.sales, added)
    faults += _other_figures(old.sales, new.sales) or _new_prices(before.sales, added)
    return faults


def _lost_ends(before: pd.DatetimeIndex, now: pd.DatetimeIndex) -> Iterator[str]:
    if now[-1] < before[-1]:
        yield f"The sales end on {day(now[-1])}, and went on to {day(before[-1])} before."
    dropped = before[before < now[0]]
    drops_whole_months = len(dropped) and dropped[-1].month != now[0].month
    slack = _MONTH_DAYS if drops_whole_months else _WINDOW_SLACK_DAYS
    if len(dropped) > max((now[-1] - before[-1]).days, 0) + slack:
        yield f"The sales begin on {day(now[0])}, and began on {day(before[0])} before."


def _losses(old: Export, new: Export) -> Iterator[str]:
    """Names the narrowest kind of loss that explains it."""
    days = old.days.difference(new.days)
    on_lost_days = old.sales["day"].isin(days).sum()
    gone = old.sales[~old.sales["product"].isin(new.sales["product"].unique())]
    # Some systems drop the history of a product that has stopped selling.
    selling = gone.loc[gone["day"] > old.sales["day"].max() - _RECENT, "product"].unique()
    of_lost_products = gone["product"].isin(selling).sum()
    kept = old.without(set(gone["product"].unique()) - set(selling))
    lost = len(kept.sales) - len(new.sales)
    if on_lost_days >= _FEW:
        yield f"The sales of {counted(len(days), 'day')} are gone: {listing(map(day, days), 4)}."
    elif of_lost_products >= max(_FEW, _LOST_PRODUCTS_SALES * len(old.sales)):
        codes = listing(sorted(code.upper() for code in selling), 4)
        share = percent(of_lost_products / len(old.sales), 0)
        yield f"The sales of {counted(len(selling), 'product')} are gone, {share} of all: {codes}."
    elif lost >= max(_FEW, _LOST_SALES * len(kept.sales)):
        yield f"{lost:,} of {len(kept.sales):,} earlier sales are gone."
    if (lost := len(kept.returns) - len(new.returns)) >= max(_FEW, _LOST_RETURNS * len(kept.returns)):
        yield f"{lost:,} of {len(kept.returns):,} earlier returns are gone."


def _doubles(old: pd.DataFrame, new: pd.DataFrame, added: pd.DataFrame) -> Iterator[str]:
    was = old.groupby(_LINE).size()
    is_doubled = new.groupby(_LINE).size().reindex(was.index, fill_value=0) >= 2 * was
    # The last day may have been exported before it was over, and so have grown since.
    is_settled = was.index.get_level_values("day") < old["day"].max()
    if (doubled := was[is_doubled & is_settled].sum()) >= max(2 * _FEW, _DOUBLED_SALES * len(old)):
        yield f"{doubled:,} of {len(old):,} earlier sales now appear twice or more."
        return
    lines = pd.concat([is_doubled, added.groupby(_LINE).size() % 2 == 0]).groupby(level="day")
    is_doubled_day = (lines.size() >= 2 * _FEW) & lines.all()
    if is_doubled_day.any():
        yield f"Every sale of {listing(map(day, is_doubled_day.index[is_doubled_day]), 4)} appears twice."


def _other_figures(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    was, now = (rows.groupby(["day", "product"])[["price", "quantity"]].median() for rows in (old, new))
    ratios = (now / was).dropna()
    faults = []
    for column, noun in (("price", "prices"), ("quantity", "quantities")):
        changed = _beyond(ratios[column], _CHANGED_FACTOR)
        if len(changed) >= max(2 * _FEW, _CHANGED_SALES * len(ratios)):
            share = percent(len(changed) / len(ratios), 0)
            faults.append(f"{share} of earlier {noun} are {_times(changed)} what they were.")
    return faults


def _new_prices(before: pd.DataFrame, added: pd.DataFrame) -> list[str]:
    """No sale takes a price to a twentieth, but a new file in cents multiplies it by a hundred."""
    usual = before[before["product"].isin(added["product"].unique())].groupby("product")["price"].median()
    ratios = (added["price"] / usual.reindex(added["product"]).to_numpy()).dropna()
    changed = _beyond(ratios, _NEW_PRICE_FACTOR)
    if len(changed) < max(2, len(ratios) / 2):
        return []
    return [f"The prices of {len(changed):,} of {len(added):,} new sales are {_times(changed)} the usual."]


def _beyond(ratios: pd.Series, factor: float) -> pd.Series:
    return ratios[np.maximum(ratios, 1 / ratios) >= factor]


def _times(ratios: pd.Series) -> str:
    return f"about {significant(ratios.quantile(0.5, interpolation='lower'), 2)} times"


# Inputs that were read with other values of these can still be compared.
_NARROWING = {"start", "end", "exclude_products", "max_rows", "max_products", "max_unpacked_mb"}


def reason_to_hold(run: StoredRun) -> str | None:
    """What is wrong with the run's input, and the command that accepts it all the same."""
    if not (faults := _faults_of(run)):
        return None
    return (
        f"This run is held, and `latest` stays as it was. {' '.join(faults)} Mend the export and run again, or if "
        f"it is right: shelfwise accept {shlex.quote(str(run.final_folder))}"
    )


def release(run: StoredRun) -> StoredRun:
    """Makes a held run its job's latest, and so the input that the next one is compared with."""
    manifest = run.manifest
    if not manifest.held:
        raise InputError("This run is not held", "`shelfwise status` lists those that are.", file=run.folder)
    if any(good.manifest.started > manifest.started for good in good_runs(run.runs_folder, manifest.job)):
        raise InputError("A later run of this job was good", "It stays the latest.", file=run.folder)
    note = " ".join(["Accepted by hand, although it was held.", *_faults_of(run)])
    warnings = tuple(note if text == manifest.held else text for text in manifest.warnings)
    run = amend(run, held=None, warnings=warnings)
    promote(run)
    return run


def _faults_of(run: StoredRun) -> list[str]:
    """Against the last good run before it."""
    if not run.has("ingest") or not run.manifest.settings["files"] or run.manifest.what_if:
        return []
    for good in good_runs(run.runs_folder, run.manifest.job):
        # A run that is damaged, or was read in another way, leaves the comparison to the one before.
        with suppress(InputError, ValidationError):
            if good.manifest.started < run.manifest.started and _reading(good) == _reading(run):
                return _faults(good, run)
    return []


def _settings(run: StoredRun) -> "ingest.IngestSettings":
    return ingest.IngestSettings.model_validate(run.manifest.settings.get("ingest", {}))


def _reading(run: StoredRun) -> dict[str, Any]:
    return _settings(run).model_dump(exclude=_NARROWING)


def _faults(good: StoredRun, run: StoredRun) -> list[str]:
    if (sealed := read_seal(run.folder / "ingest")) and sealed == read_seal(good.folder / "ingest"):
        return []
    both = [_settings(each) for each in (good, run)]
    first = max((each.start for each in both if each.start), default=None)
    last = min((each.end for each in both if each.end), default=None)
    excluded = [code for each in both for code in each.exclude_products]
    before, now = (
        Export.of(ingest.Transactions.from_tables(each.tables("ingest")))
        .between(first, last)
        .without(excluded)
        for each in (good, run)
    )
    if (both[1].end or date.max) < (both[0].end or date.max):
        # An earlier end also hides the later returns of the sales that it keeps.
        before = replace(before, returns=now.returns)
    return find_faults(before, now)
