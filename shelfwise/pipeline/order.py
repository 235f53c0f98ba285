"""The one list of the stages: their order, and what each depends on. `report.stages` has a module for each."""

from dataclasses import astuple
from pathlib import Path

from shelfwise.pipeline import deciding, estimating, tracking
from shelfwise.pipeline.inputs import Inputs
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.pipeline.stage import Stage
from shelfwise.store.files import file_hash, table_paths


def _price_table(inputs: Inputs) -> list[Path | None]:
    return [inputs.settings.choice.price_table]


def _stock_tables(inputs: Inputs) -> list[Path | None]:
    return [inputs.settings.planning.stock_table, inputs.settings.planning.delivery_table]


def _choice(settings: Settings) -> list[object]:
    return [settings.choice, settings.seed, settings.choice.price_table and settings.ingest]


def _cleaned(inputs: Inputs) -> list[object]:
    return [file_hash(path) for path in table_paths(inputs.cleaned)] if inputs.cleaned else []


def _labels(inputs: Inputs) -> list[object]:
    """Of the stock table only these, so that a new count does not fit everything again."""
    return [
        inputs.plans_whole_range,
        estimating.has_fewer_folds(inputs),
        inputs.labels.to_csv(),
        _money(inputs),
    ]


def _money(inputs: Inputs) -> list[float]:
    """The tax and the footing of the sales, which the stock table's prices can change."""
    return inputs.transactions.sales[["tax", "price"]].sum().tolist()


def _planning(settings: Settings) -> list[object]:
    # The assumptions say which of them the user chose, even where the choice equals the default.
    chosen = sorted(settings.planning.model_fields_set)
    return [
        settings.planning,
        chosen,
        settings.approach,
        settings.seed,
        (settings.planning.stock_table or settings.planning.delivery_table) and settings.ingest,
    ]


def _adopted(inputs: Inputs) -> list[object]:
    return [astuple(each) for plan in inputs.state.plans for each in plan.adoptions]


def _season(inputs: Inputs) -> list[object]:
    if not inputs.state.phase:
        return _adopted(inputs)
    ledger = [table.to_csv() for table in inputs.ledger.to_tables().values()]
    return [*_adopted(inputs), inputs.state.phase, *ledger, inputs.settings.planning]


def _known(inputs: Inputs) -> list[object]:
    """The settings that keep an adopted season's sales from teaching what they state."""
    stated = inputs.settings.planning.model_dump(
        include={"final_sale_demand", "second_unit_value"}, exclude_unset=True
    )
    return [stated] if inputs.state.plans else []


def _last_trial(inputs: Inputs) -> str:
    return trial.table.to_csv() if (trial := inputs.state.last_trial) else ""


def _tracked(inputs: Inputs) -> list[object]:
    if not (state := inputs.state).phase:
        return []
    return [
        *_season(inputs),
        str(state.last_proposal),
        _last_trial(inputs),
        state.may_propose(inputs.settings.nightly.proposal_days),
    ]


_SOLVING = (
    Stage(
        "relaxation",
        "Bounding the revenue",
        deciding.relax,
        ("problem",),
        lambda each: [each.design.gap, "gap" in each.design.model_fields_set],
    ),
    Stage(
        "designs",
        "Choosing the designs",
        deciding.choose_designs,
        ("relaxation",),
        lambda each: [each.design, sorted(each.design.model_fields_set), *_planning(each)],
        history=lambda inputs: [inputs.last_advice, _last_trial(inputs), inputs.run.manifest.effort_share],
    ),
    Stage(
        "policy",
        "Building the policy",
        deciding.build_policy,
        ("designs",),
        lambda each: [each.policy, *_planning(each)],
        history=_adopted,
    ),
    Stage(
        "simulation",
        "Simulating the season",
        deciding.simulate,
        ("policy",),
        lambda each: [
            each.simulation,
            sorted(each.simulation.model_fields_set),
            each.policy,
            each.approach,
            each.seed,
        ],
    ),
)

FROM_TRANSACTIONS = (
    Stage(
        "ingest",
        "Reading the transactions",
        estimating.read_transactions,
        settings=lambda each: [each.ingest],
        files=lambda inputs: inputs.paths,
        history=_cleaned,
    ),
    Stage(
        "seasons",
        "Clustering the months",
        estimating.fit_seasons,
        ("ingest",),
        _choice,
        _price_table,
        _labels,
    ),
    Stage(
        "hazard",
        "Fitting the return curve",
        estimating.fit_hazard,
        ("ingest",),
        lambda each: [each.hazard, each.seed],
        history=lambda inputs: [*_adopted(inputs), _money(inputs)],
    ),
    Stage(
        "demand",
        "Learning demand and its uncertainty",
        estimating.fit_demand,
        ("seasons", "hazard"),
        history=lambda inputs: [
            *_season(inputs),
            *_known(inputs),
            inputs.run.manifest.elasticity_prior,
            inputs.run.manifest.beliefs,
        ],
    ),
    Stage(
        "problem",
        "Setting up the season",
        deciding.build_problem,
        ("demand",),
        _planning,
        _stock_tables,
        lambda inputs: [*_season(inputs), inputs.may_try, inputs.stock_factor],
    ),
    *_SOLVING,
    Stage(
        "checks",
        "Checking against past sales",
        estimating.check_estimates,
        ("demand",),
        lambda each: [*_choice(each), each.hazard, each.approach],
        _price_table,
    ),
    Stage("stress", "Valuing the plan", deciding.measure, ("policy",), _planning, _stock_tables),
    Stage(
        "tracking",
        "Setting plan against actual",
        tracking.track,
        ("policy",),
        _planning,
        _stock_tables,
        _tracked,
    ),
)

FROM_PROBLEM = (
    Stage("problem", "Reading the problem", deciding.read_problem, files=lambda inputs: inputs.paths),
    *_SOLVING,
)


STAGES = tuple(stage.name for stage in FROM_TRANSACTIONS)
