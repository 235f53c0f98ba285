"""The stages that learn from the transactions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from shelfwise import estimate, formulate, ingest
from shelfwise.advise import tracking
from shelfwise.pipeline.stage import Output
from shelfwise.store import read_tables

if TYPE_CHECKING:
    import pandas as pd

    from shelfwise.estimate.settings import ChoiceSettings, HazardSettings

_FEWER_FOLDS = 3


def read_transactions(
    sources: Sequence[Path | pd.DataFrame], cleaned: Path | None, ingest_settings: ingest.IngestSettings
) -> Output:
    from shelfwise.experiments.sample import CATEGORY

    if cleaned:
        transactions = ingest.Transactions.from_tables(read_tables(cleaned))
    else:
        transactions = ingest.read_transactions(sources, ingest_settings)
    generated = bool(transactions.products["category"].str.contains(CATEGORY, regex=False).all())
    return Output(transactions.to_tables(), {"ingest": transactions.summary(), "generated": generated})


def fit_seasons(
    transactions: ingest.Transactions,
    as_read: ingest.Transactions,
    price_table: pd.DataFrame | None,
    labels: pd.DataFrame,
    choice_settings: ChoiceSettings,
    is_minor: bool,
    seed: int,
) -> Output:
    """All products are planned, unless a setting says how many sales that takes."""
    given = choice_settings.model_fields_set
    if is_minor and "folds" not in given:
        choice_settings = choice_settings.model_copy(update={"folds": _FEWER_FOLDS})
    whole_range = "min_product_sales" not in given
    fit = estimate.fit_choice(transactions, choice_settings, seed, price_table, labels, whole_range)
    restated = (each for each in transactions.warnings if each not in as_read.warnings)
    fit = replace(fit, warnings=(*restated, *fit.warnings))
    return Output(fit.to_tables(), {"seasons": fit.summary()})


def fit_hazard(
    transactions: ingest.Transactions,
    followed: list[tracking.Followed],
    hazard_settings: HazardSettings,
    seed: int,
) -> Output:
    if followed:
        transactions = tracking.without_final_sales(transactions, followed)
    return Output(estimate.fit_hazard(transactions, hazard_settings, seed).to_tables())


def fit_demand(
    transactions: ingest.Transactions,
    choice_fit: estimate.ChoiceFit,
    hazard_fit: estimate.HazardFit,
    beliefs: tuple[dict[str, float], dict[str, dict[str, float]]],
    followed: list[tracking.Followed],
    sold_out: pd.DataFrame | None,
    stated: formulate.PlanningSettings,
) -> Output:
    from shelfwise.estimate.priors import ELASTICITY, seldom_seen

    fitted = transactions, choice_fit, hazard_fit
    believed = ELASTICITY._replace(**beliefs[0]), seldom_seen(beliefs[1])
    if followed:
        return Output(tracking.learn_demand(*fitted, followed, sold_out, stated, *believed).to_tables())
    return Output(estimate.fit_demand(*fitted, *believed).to_tables())


def check_estimates(
    transactions: ingest.Transactions,
    choice_fit: estimate.ChoiceFit,
    hazard_fit: estimate.HazardFit,
    demand_fit: estimate.DemandFit,
    price_table: pd.DataFrame | None,
    followed: list[tracking.Followed],
    choice_settings: ChoiceSettings,
    hazard_settings: HazardSettings,
    is_minor: bool,
) -> Output:
    """Tests the estimates that the LP is solved on."""
    fitted = (
        transactions,
        choice_fit,
        hazard_fit,
        demand_fit if choice_settings.estimator == "pooled" else None,
    )
    backtest = estimate.backtest(*fitted, choice_settings, hazard_settings, price_table, 1 if is_minor else 3)
    calibration = estimate.calibrate(*fitted, partial(tracking.on_final_sale, followed))
    return Output(backtest.to_tables() | calibration.to_tables())
