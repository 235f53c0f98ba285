"""What is left of a run's advice once some styles are rejected, and what later nights may propose for those."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.decision.display import keeping_on_show
from shelfwise.advise.decision.options import Options
from shelfwise.advise.decision.revision import as_it_stands
from shelfwise.advise.gain.measuring import gain_scenarios, measure_gain
from shelfwise.advise.scenarios.forecast import Forecast
from shelfwise.advise.scenarios.rollout import roll_out_both
from shelfwise.advise.stored import POLICY, Decision, terms_table, under
from shelfwise.advise.tracking.comparing import forecast_tables
from shelfwise.base.arrays import Tables
from shelfwise.base.ranges import RANGE
from shelfwise.estimate.clusters.result import ChoiceFit
from shelfwise.estimate.demand.result import DemandFit
from shelfwise.estimate.returns.result import HazardFit
from shelfwise.formulate.demand import Demand
from shelfwise.formulate.result import Planning
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem import Designs
from shelfwise.store.run import Run


def the_rest(run: Run, rejections: pd.DataFrame) -> Tables:
    """The tables of an `except` folder. The other styles keep their designs, and the display its rule.

    Args:
        rejections: that table, without `kept`.
    """
    codes, own, asked = rejections["product"].tolist(), Decision(run), Decision.asked(run)
    forecast, advised = _forecast_of(run, asked.planning()), asked.policy()
    before = own.policy() if Decision.proposed(run) else forecast.policy(forecast.planning.today, "show-all")
    held = before.designs
    designs = advised.designs | {code: held[code] for code in codes}
    trial = asked.trial and asked.trial.without(codes)
    untried = designs | (trial.usual if trial else {})
    forecast = forecast.with_only(designs, untried, held)
    on_show = rejections.loc[rejections["was_shown_less"], "product"].tolist()

    def policy_for(chosen: Designs) -> MarginPolicy:
        built = replace(
            forecast.policy(chosen, advised.rule), method=advised.method, switching=advised.switching
        )
        return keeping_on_show(forecast, built, on_show)

    policy, scenarios = policy_for(designs), gain_scenarios(forecast)
    lasting = policy_for(untried) if trial else policy
    gain, draws = measure_gain(forecast, scenarios, *roll_out_both(forecast, scenarios, lasting, before))
    terms = terms_table(forecast.planning, designs)
    kept = rejections["product"].map(terms.groupby("product")["design"].first())
    return {
        "rejections": rejections.assign(kept=kept),
        "terms": terms,
        "gain": gain.to_table(),
        "gain_draws": draws,
        **({"trial": trial.table} if trial else {}),
        **forecast_tables(forecast, policy),
        **under(POLICY, policy.to_tables()),
    }


def _forecast_of(run: Run, planning: Planning) -> Forecast:
    manifest = run.manifest
    # Only what the user gave counts as known.
    given = manifest.settings["planning"].items()
    settings = PlanningSettings.model_validate(
        {name: value for name, value in given if f"planning.{name}" in manifest.chosen}
    )
    demand_model = Demand.pooled(
        ChoiceFit.from_tables(run.tables("seasons")),
        HazardFit.from_tables(run.tables("hazard")),
        DemandFit.from_tables(run.tables("demand")),
        settings,
    )
    return Forecast(planning, demand_model, manifest.seed)


def respecting(forecast: Forecast, held: Designs, rejections: pd.DataFrame) -> Forecast:
    """The forecast in which a rejected style may only keep its design, unless new evidence speaks for another.

    Going back to today's terms stays open, if that is not what was rejected.
    """
    if rejections.empty:
        return forecast
    options, standing = Options(forecast), as_it_stands(forecast, held)
    by_style = rejections.reindex(forecast.products.index).groupby(options.style_of).first()
    turned_down = by_style["gain"].to_numpy(float).clip(0)[options.owner]
    added = options.added(standing.scenarios, standing.rollout, standing.wanted)
    reference, numbers = options.among(held)[options.owner], np.arange(len(options.owner))
    gain = added - added[:, reference]
    is_outweighed = gain.mean(axis=0) > thresholds.REJECTION_OUTWEIGHED * turned_down
    has_new_case = is_outweighed & (np.quantile(gain, RANGE[0], axis=0) > 0)
    is_way_back = np.isin(numbers, options.plainest) & (
        by_style["design"].to_numpy()[options.owner] != options.names
    )
    is_barred = ~np.isnan(turned_down) & (numbers != reference) & ~has_new_case & ~is_way_back
    return options.without(is_barred)
