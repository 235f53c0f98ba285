"""Finds a batch's plans, reads the transactions once for all, and tells which have to be made."""

import datetime
import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from shelfwise import ingest
from shelfwise.base.arrays import Tables
from shelfwise.base.text import listing
from shelfwise.errors import InputError, TooLittleData
from shelfwise.jobs.state import JobState
from shelfwise.pipeline import setup
from shelfwise.pipeline.batch.budget import effort_shares
from shelfwise.pipeline.batch.coverage import shop_products
from shelfwise.pipeline.batch.sharing import fresh_beliefs, fresh_priors, is_outdated, shares_evidence
from shelfwise.pipeline.settings.reading import changed
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.pipeline.summary import stale_input
from shelfwise.store.batches import FAILED, SKIPPED, UNCHANGED, Member, latest_batch
from shelfwise.store.files import explained, parquet_of, read_table, value_hash
from shelfwise.store.run import newest_run
from shelfwise.store.seals import check_unchanged
from shelfwise.store.versions import code_version, library_versions

# These say where and when plans are made, and not what they are.
_IMMATERIAL: dict[str, Any] = dict.fromkeys(("files", "out", "batch", "experiment"), True) | {
    "nightly": {"cron", "timezone", "wait_minutes", "keep_runs"}
}
# The other tables count and name the rows of the whole input, which other categories change.
_OWN_TABLES = ("sales", "returns", "products", "trading_days", "ingest_warnings")


class Survey:
    """`settings.out` is the folder of runs, and `folder` takes each plan's cleaned transactions."""

    def __init__(self, settings: Settings, folder: Path) -> None:
        self.settings, self._folder, self._runs = settings, folder, setup.runs_folder(settings.out)
        self._files = setup.transaction_files(settings)
        self.inputs = setup.describe_inputs(self._files)
        last = latest_batch(self._runs, setup.job_of(settings))
        self._last = last.record if last else None
        self._last_folder = last.folder if last else None
        self._evidence = {each.evidence_key: each.evidence for each in last.record.members} if last else {}
        self._skipped = (
            {each.key: each for each in last.record.members if each.outcome == SKIPPED} if last else {}
        )
        self.last_day = self._last.last_day if self._last else ""
        self.names: list[str] = []
        self.products = pd.DataFrame()
        self._claimed: set[str] = set()

    @cached_property
    def source(self) -> str:
        """Stands for all that decides which plans there are, and their transactions."""
        settings = self.settings
        asked = settings.batch.model_dump(include={"each_category", "categories", "matches"})
        read = [(Path(each.path).name, each.sha256) for each in self.inputs]
        return value_hash(
            [read, settings.ingest.model_dump_json(), asked, code_version(), library_versions()]
        )

    def settings_of(self, member: Member) -> Settings:
        return changed(self.settings, {"ingest": member.selection})

    def cleaned(self, member: Member) -> Path:
        return self._folder / value_hash(member.name)[:16]

    def members(self) -> Iterator[Member]:
        """Largest first. One that has no outcome or lacks its evidence has its transactions in `cleaned`."""
        if self._last and self._last.source == self.source:
            known = [self._settled(each) if each.sales else each for each in self._last.members]
            is_settled = all(
                each.outcome in (UNCHANGED, SKIPPED) and not each.lacks_evidence for each in known
            )
            if is_settled and (products := self._last_products()) is not None:
                self.names, self.products = [each.name for each in known], products
                yield from known
                return
        shop = self._shop
        self.last_day = f"{shop.trading_days[-1]:%Y-%m-%d}" if len(shop.trading_days) else ""
        members = [self._sized(shop, name, selection) for name, selection in self._selections(shop).items()]
        self.names = [each.name for each in members]
        shares = effort_shares([each.revenue for each in members])
        members = [replace(each, effort_share=share) for each, share in zip(members, shares, strict=True)]
        for member in sorted(members, key=lambda each: -each.lines):
            yield member if member.outcome else self._split_off(member)
        self.products = shop_products(shop, self.settings)

    def with_priors(self, members: Sequence[Member]) -> list[Member]:
        """Once they have their evidence. Those without an outcome are to be planned, from `cleaned`.

        An unchanged plan keeps its prior while it can, or else any category's change would replan all.
        """
        fresh, settled = fresh_priors(members), []
        for member in members:
            prior = fresh.get(member.name, {})
            if member.outcome == UNCHANGED and is_outdated(member, prior):
                member = replace(member, outcome="", run="")
                if not self.cleaned(member).is_dir():
                    self._store(member, self._tables(member), {})
            settled.append(member if member.outcome else replace(member, elasticity_prior=prior))
        # The plans need its memory.
        vars(self).pop("_shop", None)
        if all(each.outcome for each in settled):
            return settled
        beliefs = fresh_beliefs(members, self._runs)
        return [
            each if each.outcome else replace(each, beliefs=beliefs.get(each.name, {})) for each in settled
        ]

    @cached_property
    def _shop(self) -> "ingest.Shop":
        shop = ingest.read_shop(self._files, self.settings.ingest)
        for each in self.inputs:
            check_unchanged(Path(each.path), each.sha256)
        return shop

    def _last_products(self) -> pd.DataFrame | None:
        with suppress(OSError, ValueError, InputError):
            return read_table(self._last_folder / "shop_products.parquet") if self._last_folder else None
        return None

    def _selections(self, shop: "ingest.Shop") -> dict[str, dict[str, Any]]:
        batch = self.settings.batch
        categories = list(batch.categories)
        if batch.each_category:
            categories += shop.categories(self.settings.ingest)
            if not categories:
                remedy = "Name the column in ingest.columns.category, or use one --match for each plan."
                raise InputError("The transactions have no categories", remedy, file=self.settings.files[0])
        selections: dict[str, dict[str, Any]] = {name: {"categories": [name]} for name in categories}
        for text in batch.matches:
            selections[f"matching {text}" if text in categories else text] = {"match": text}
        return selections

    def _sized(self, shop: "ingest.Shop", name: str, selection: dict[str, Any]) -> Member:
        settings = changed(self.settings, {"ingest": selection})
        member = Member(name, selection, setup.job_of(settings))
        try:
            lines, revenue = shop.size(settings.ingest)
        except InputError as error:
            return _refused(member, error)
        return replace(member, lines=lines, revenue=round(revenue, 2))

    def _split_off(self, member: Member) -> Member:
        try:
            tables = self._tables(member)
        except InputError as error:
            return _refused(member, error)
        packed = {name: parquet_of(tables[name]) for name in _OWN_TABLES}
        own = [*packed.values(), parquet_of(tables["dropped"].drop(columns=["file", "row"]))]
        member = self._settled(replace(member, sales=hashlib.sha256(b"".join(own)).hexdigest()))
        # Sales that two plans hold would count twice, and for themselves.
        products = set(tables["products"]["product"])
        if len(self.names) > 1 and shares_evidence(self.settings) and self._claimed.isdisjoint(products):
            self._claimed |= products
            key = value_hash([member.selection, member.sales, self._estimated_with])
            member = replace(member, evidence_key=key, evidence=self._evidence.get(key, {}))
        if not member.outcome or member.lacks_evidence:
            self._store(member, tables, packed)
        return member

    def _tables(self, member: Member) -> Tables:
        return self._shop.transactions(self.settings_of(member).ingest).to_tables()

    def _store(self, member: Member, tables: Tables, packed: dict[str, bytes]) -> None:
        with explained(folder := self.cleaned(member)):
            folder.mkdir(parents=True)
            for name, table in tables.items():
                (folder / f"{name}.parquet").write_bytes(packed.get(name) or parquet_of(table))

    def _settled(self, member: Member) -> Member:
        """With the outcome of an earlier night, if nothing that it rested on has changed."""
        adopted = [asdict(each) for each in JobState.now(self._runs, member.job).adoptions]
        # In an adopted season, a stock table counts only if it is newer than the plan.
        table = self.settings.planning.stock_table
        written = table.stat().st_mtime if adopted and table else None
        own = [member.job, member.selection, member.sales, member.effort_share, adopted, written]
        key = value_hash([self._shared, self._stale is not None, own])
        member = replace(member, key=key, outcome="", run="", reason="")
        if key in self._skipped:
            return replace(member, outcome=SKIPPED, reason=self._skipped[key].reason)
        run = newest_run(self._runs, member.job)
        is_current = run is not None and run.manifest.key == key and run.is_whole()
        if not (run and is_current):
            return member
        return replace(
            member,
            outcome=UNCHANGED,
            run=run.name,
            elasticity_prior=run.manifest.elasticity_prior,
            beliefs=run.manifest.beliefs,
        )

    @cached_property
    def _shared(self) -> str:
        settings = self.settings
        chosen = [
            name for name in setup.chosen_settings(settings) if name.partition(".")[0] not in _IMMATERIAL
        ]
        given = settings.model_dump_json(exclude=_IMMATERIAL)
        return value_hash([given, chosen, self._estimated_with])

    @cached_property
    def _estimated_with(self) -> str:
        """All that a category's evidence rests on beside its sales. A stock table names styles."""
        settings = self.settings
        tables = [asdict(each) for each in setup.describe_inputs(setup.side_tables(settings))]
        given = settings.model_dump_json(include={"ingest", "choice"})
        return value_hash([given, tables, code_version(), library_versions()])

    @property
    def warnings(self) -> list[str]:
        """About the input as a whole, once `members` has run."""
        had_plans = self._last.members if self._last and self.settings.batch.each_category else ()
        gone = listing(each.name for each in had_plans if each.run and each.name not in self.names)
        return list(
            filter(
                None, [self._stale, gone and f"The input no longer has {gone}, which the last batch planned."]
            )
        )

    @property
    def _stale(self) -> str | None:
        return (
            stale_input(datetime.date.fromisoformat(self.last_day), self.settings) if self.last_day else None
        )


def _refused(member: Member, error: InputError) -> Member:
    return replace(member, outcome=SKIPPED if isinstance(error, TooLittleData) else FAILED, reason=str(error))
