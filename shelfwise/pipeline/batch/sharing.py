"""Gives each plan of a batch its priors, from the evidence of the others."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from shelfwise import estimate, ingest
from shelfwise.errors import InputError
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import read_tables
from shelfwise.store.batches import Member
from shelfwise.store.run import latest_run

_SETTING_OF = {"final sale": "planning.final_sale_demand", "second unit": "planning.second_unit_value"}


def shares_evidence(settings: Settings) -> bool:
    return settings.choice.estimator == "pooled" and not settings.planning.price_setting


def own_evidence(settings: Settings, cleaned: Path) -> dict[str, float]:
    """A member's `evidence`. Bad input gives none, and is left for the plan to report."""
    transactions = ingest.Transactions.from_tables(read_tables(cleaned))
    read, sold = settings.ingest, transactions.products["product"]
    stock_path, price_path = settings.planning.stock_table, settings.choice.price_table
    start = settings.planning.start
    try:
        stock = ingest.read_opening_stock(stock_path, read, transactions, start) if stock_path else None
        prices = ingest.read_price_table(price_path, read, sold) if price_path else None
        labels = estimate.labels_to_fit(ingest.product_range(transactions, stock, read), stock, None)
        sales, prices = estimate.on_own_footing(transactions, prices)
        return estimate.price_evidence(sales, settings.choice, prices, labels)._asdict()
    except InputError:
        return estimate.PriceEvidence()._asdict()


def fresh_priors(members: Sequence[Member]) -> dict[str, dict[str, float]]:
    """By name, the `elasticity_prior` of those that do not get the default."""
    if not (sharing := [each for each in members if each.evidence_key]):
        return {}
    from shelfwise.estimate.priors import ELASTICITY

    shared = estimate.shared_priors([estimate.PriceEvidence(**each.evidence) for each in sharing])
    return {
        member.name: {"mean": prior.mean, "sd": prior.sd}
        for member, prior in zip(sharing, shared, strict=True)
        if prior != ELASTICITY
    }


def fresh_beliefs(members: Sequence[Member], runs: Path) -> dict[str, dict[str, dict[str, float]]]:
    """By name, the `beliefs` that the others' latest runs give, as from their trials."""
    from shelfwise.estimate.priors import SELDOM_SEEN

    learnt = {each.name: _learnt(runs, each.job) for each in members if each.evidence_key}
    beliefs: dict[str, dict[str, dict[str, float]]] = {name: {} for name in learnt}
    for signal in sorted({signal for each in learnt.values() for signal in each}):
        evidence = [each.get(signal, estimate.PriceEvidence()) for each in learnt.values()]
        for name, prior in zip(learnt, estimate.shared_priors(evidence, SELDOM_SEEN[signal]), strict=True):
            if prior != SELDOM_SEEN[signal]:
                beliefs[name][signal] = {"mean": prior.mean, "sd": prior.sd}
    return beliefs


def _learnt(runs: Path, job: str) -> dict[str, "estimate.PriceEvidence"]:
    """What a job's own sales have shown, without what the others or the user told it."""
    from shelfwise.estimate.priors import seldom_seen

    with suppress(OSError, InputError):
        if (run := latest_run(runs, job)) and run.has("demand"):
            given = seldom_seen(run.manifest.beliefs)
            return {
                row.signal: estimate.PriceEvidence.behind(row.effect, row.standard_error, given[row.signal])
                for row in run.table("demand", "signal_effects").itertuples()
                if row.signal in given and _SETTING_OF.get(row.signal) not in run.manifest.chosen
            }
    return {}


def is_outdated(member: Member, fresh: dict[str, float]) -> bool:
    """Whether its plan would differ materially under this prior."""
    if fresh == member.elasticity_prior:
        return False
    from shelfwise.estimate.priors import ELASTICITY

    kept, new = (ELASTICITY._replace(**each) for each in (member.elasticity_prior, fresh))
    return estimate.PriceEvidence(**member.evidence).is_moved(kept, new)
