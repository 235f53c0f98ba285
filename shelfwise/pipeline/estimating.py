"""The stages that learn from the transactions."""

from dataclasses import replace
from functools import partial

from shelfwise import estimate, ingest
from shelfwise.advise import tracking
from shelfwise.pipeline.inputs import Inputs
from shelfwise.pipeline.stage import Output
from shelfwise.store import read_tables

_FEWER_FOLDS = 3


def read_transactions(inputs: Inputs) -> Output:
    from shelfwise.experiments.sample.writing import CATEGORY

    if inputs.cleaned:
        transactions = ingest.Transactions.from_tables(read_tables(inputs.cleaned))
    else:
        transactions = ingest.read_transactions(inputs.sources, inputs.settings.ingest)
    generated = bool(transactions.products["category"].str.contains(CATEGORY, regex=False).all())
    return Output(transactions.to_tables(), {"ingest": transactions.summary(), "generated": generated})


def has_fewer_folds(inputs: Inputs) -> bool:
    """Outside the paper's approach, the month clusters give only a seasonal term."""
    is_free = (
        inputs.settings.approach == "cautious" and "folds" not in inputs.settings.choice.model_fields_set
    )
    return is_free and inputs.run.manifest.is_minor


def fit_seasons(inputs: Inputs) -> Output:
    settings = inputs.settings.choice
    if has_fewer_folds(inputs):
        settings = settings.model_copy(update={"folds": _FEWER_FOLDS})
    fit = estimate.fit_choice(
        inputs.transactions,
        settings,
        inputs.settings.seed,
        inputs.price_table,
        inputs.labels,
        inputs.plans_whole_range,
    )
    restated = (each for each in inputs.transactions.warnings if each not in inputs.as_read.warnings)
    fit = replace(fit, warnings=(*restated, *fit.warnings))
    return Output(fit.to_tables(), {"seasons": fit.summary()})


def fit_hazard(inputs: Inputs) -> Output:
    settings, transactions = inputs.settings, inputs.transactions
    if inputs.followed:
        transactions = tracking.without_final_sales(transactions, inputs.followed)
    return Output(estimate.fit_hazard(transactions, settings.hazard, settings.seed).to_tables())


def fit_demand(inputs: Inputs) -> Output:
    from shelfwise.estimate.priors import ELASTICITY, seldom_seen

    manifest = inputs.run.manifest
    believed = ELASTICITY._replace(**manifest.elasticity_prior), seldom_seen(manifest.beliefs)
    fitted, state = (inputs.transactions, inputs.choice_fit, inputs.hazard_fit), inputs.state
    if not state.plans:
        return Output(estimate.fit_demand(*fitted, *believed).to_tables())
    sold_out = None
    if state.phase:
        plan = state.plans[-1]
        sold_out = inputs.ledger.sold_out(inputs.transactions, inputs.planning_settings, plan.first_day)
    return Output(
        tracking.learn_demand(
            *fitted, inputs.followed, sold_out, inputs.planning_settings, *believed
        ).to_tables()
    )


def check_estimates(inputs: Inputs) -> Output:
    """Tests the model that is planned on."""
    learnt = inputs.demand_fit if inputs.is_cautious else None
    fitted = (inputs.transactions, inputs.choice_fit, inputs.hazard_fit, learnt)
    cuts = 1 if inputs.run.manifest.is_minor else 3
    backtest = estimate.backtest(
        *fitted, inputs.settings.choice, inputs.settings.hazard, inputs.price_table, cuts
    )
    calibration = estimate.calibrate(*fitted, partial(tracking.on_final_sale, inputs.followed))
    return Output(backtest.to_tables() | calibration.to_tables())
