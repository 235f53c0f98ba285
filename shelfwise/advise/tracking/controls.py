"""How the random groups of an adopted season compare so far."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shelfwise.advise.tracking.adopted import DAY, Experiment
from shelfwise.advise.tracking.followed import DailyTerms
from shelfwise.advise.tracking.so_far import SeasonSoFar
from shelfwise.advise.trials.groups import BASELINE_DAYS, Comparison, compare_groups, usual_rates
from shelfwise.advise.trials.trial import ENDED, GO_ON, HOLDOUT
from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.formulate.assembly import style_numbers

_WEEKS_CHARTED_BEFORE = 8


@dataclass(frozen=True, eq=False)
class Groups:
    """An experiment's two groups so far. Masks are by product, and `weights` by step and product.

    Attributes:
        without: the terms that would have held without the change.
        weights: what each product was expected to sell on those, in the experiment's steps.
        path: its rows of the `group_sales` table.
    """

    experiment: Experiment
    days: int
    is_changed: BoolArray
    is_control: BoolArray
    without: DailyTerms
    weights: FloatArray
    comparison: Comparison | None
    path: pd.DataFrame


def groups_so_far(season: SeasonSoFar) -> list[Groups]:
    if season.days.empty or season.products.empty:
        return []
    begun = (
        each for each in season.plan.experiments if each.first_day <= min(each.last_day, season.days[-1])
    )
    return [_compared(season, each) for each in begun]


def _compared(season: SeasonSoFar, experiment: Experiment) -> Groups:
    lived, codes, style = season.lived, season.products.index, style_numbers(season.products)
    is_changed, is_control = codes.isin(experiment.changed), codes.isin(experiment.control)
    without = DailyTerms.regular(lived.terms.ratio.shape)
    counts = np.ones_like(season.on_shelf)
    if experiment.kind != HOLDOUT:
        cells = season.cells(experiment, is_changed)
        without = lived.terms.without(experiment.kind, cells)
        # A change that is not in the shop is not on trial.
        possible = season.followed.terms(season.days, codes, or_too_early=True)
        counts[cells & ~possible.differ_from(possible.without(experiment.kind, cells))] = 0.0
    lengths = np.diff(lived.starts, append=len(season.days))
    days = pd.date_range(season.days[0] - BASELINE_DAYS * DAY, season.days[-1], unit="ms")
    fit = season.model.choice_fit
    before = pd.DataFrame(fit.available, fit.days, fit.products).reindex(
        days[:BASELINE_DAYS], fill_value=False
    )
    # The shelf's own record counts a silence as an absence, which would hide a change that stops the sales.
    during = counts * season.on_shelf * lived.appeal(without).mean(axis=1).repeat(lengths, axis=0)
    exposure = np.vstack([before.reindex(columns=codes, fill_value=False).to_numpy(float), during])
    lines = season.daily("choices", days)
    lines[BASELINE_DAYS:] *= counts
    is_before, is_during = (
        days < experiment.first_day,
        (days >= experiment.first_day) & (days <= experiment.last_day),
    )
    usual = exposure * usual_rates(lines[is_before], exposure[is_before]) * (is_changed | is_control)
    traffic = (lines @ (is_changed | is_control)) / usual.sum(axis=1).clip(1e-12)
    expected = usual * (traffic * is_during)[:, None]
    sold, foreseen = (
        np.bincount(style, each).astype(float) for each in (is_during @ lines, expected.sum(axis=0))
    )
    week = (days - experiment.first_day).days // 7
    is_charted = (week >= -_WEEKS_CHARTED_BEFORE) & (is_before | is_during)
    named = {"change": experiment.change, "first_day": experiment.first_day}
    path = pd.DataFrame(named | {"week": days.to_series().groupby(week).min()})
    for name, members in (("changed", is_changed), ("control", is_control)):
        seen, due = (pd.Series(each @ members * is_charted).groupby(week).sum() for each in (lines, usual))
        path[name] = seen / (due * traffic[is_before & is_charted].mean()).where(lambda each: each > 0)
    return Groups(
        experiment,
        int(is_during.sum()),
        is_changed,
        is_control,
        without,
        np.add.reduceat(expected[BASELINE_DAYS:], lived.starts),
        compare_groups(sold, foreseen, np.bincount(style, is_changed) > 0),
        path.dropna(subset=["changed", "control"], how="all"),
    )


def result_row(season: SeasonSoFar, groups: Groups) -> dict[str, object]:
    experiment, found, style = groups.experiment, groups.comparison, style_numbers(season.products)
    logs = (found.effect, *found.range(groups.days / experiment.days)) if found else (np.nan,) * 3
    return {
        "change": experiment.change,
        "first_day": experiment.first_day,
        "days": groups.days,
        "planned_days": experiment.days,
        "changed_styles": len(set(style[groups.is_changed])),
        "control_styles": len(set(style[groups.is_control])),
        **dict(zip(("effect", "low", "high"), np.expm1(np.clip(logs, -10, 10)), strict=True)),
        "verdict": GO_ON if experiment.last_day == season.plan.last_day > season.days[-1] else ENDED,
    }
