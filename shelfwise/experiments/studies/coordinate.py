"""Coordinate descent (M.1), scored on the paths that chose its iterate and also on fresh ones."""

from collections.abc import Iterator
from functools import cache, partial

import pandas as pd

from shelfwise.base.arrays import Tables
from shelfwise.base.text import number, percent
from shelfwise.experiments import instances, published
from shelfwise.experiments.findings import (
    FAILED,
    HELD,
    Finding,
    above_zero,
    comparison,
    findings_table,
    points,
    within,
)
from shelfwise.experiments.measures import (
    difference,
    effectiveness,
    estimate,
    measures_of,
    results_and_totals,
    select,
)
from shelfwise.experiments.study import BEST, Study, Trial, grid
from shelfwise.optimize.design.methods.coordinate import coordinate_descent

PENALTIES = tuple(float(penalty) for penalty in range(0, 131, 10))
FRESH_PATHS = 10  # for each path that steers
METHOD = "coordinate"
_ABOUT_HALF = (0.3, 0.7)


def measure(trial: Trial) -> None:
    settings, fresh_paths = trial.settings, FRESH_PATHS * trial.settings.paths

    @cache
    def scored(designs: tuple[tuple[str, str], ...]) -> dict[str, float]:
        fresh = trial.simulate(dict(designs), "vfa", fresh_paths)
        return {"value": trial.value(dict(designs)), "fresh_revenue": fresh.revenue}

    with trial.timed(METHOD):
        # The trial's own seed gives the fresh paths, so the descent is steered by another.
        descents = coordinate_descent(
            trial.problem, PENALTIES, paths=settings.paths, seed=trial.seed + 1, gap=settings.gap
        )
        for penalty, iterates in zip(PENALTIES, descents, strict=True):
            iteration, kept = max(enumerate(iterates), key=lambda entry: entry[1].revenue)
            score = scored(tuple(kept.designs.items()))
            trial.record("iterates", penalty=penalty, iteration=iteration, revenue=kept.revenue, **score)
    trial.score("rounding", "vfa", fresh_paths)
    trial.score(BEST, BEST, fresh_paths)


def summarise(trials: Tables) -> Tables:
    kept = trials["iterates"].merge(trials["problems"]).assign(method=METHOD, policy="vfa")
    by_penalty = _measures(kept.drop(columns="load").set_index("penalty").reset_index())
    # The paper's headline takes, for each problem, the penalty that did best on the steering paths.
    chosen = _measures(kept.loc[kept.groupby("problem")["revenue"].idxmax()])
    start = _measures(select(kept, penalty=0.0).assign(method="rounding"))
    measures = pd.concat(
        [effectiveness(trials), chosen, select(start, measure=("steered", "steered_online"))]
    )
    return {
        "results": results_and_totals(by_penalty)["results"],
        "totals": results_and_totals(measures)["totals"],
        "findings": findings_table(_findings(chosen, start, select(measures, measure="overall"))),
    }


def _measures(kept: pd.DataFrame) -> pd.DataFrame:
    revenue, fresh, value, best = (kept[name] for name in ("revenue", "fresh_revenue", "value", "best_value"))
    scores = measures_of(
        kept,
        steered=revenue / best,
        steered_online=revenue / value,
        overall=fresh / best,
        online=fresh / value,
    )
    return pd.concat([scores, measures_of(kept.assign(policy=""), offline=value / best)])


def _findings(chosen: pd.DataFrame, start: pd.DataFrame, overall: pd.DataFrame) -> Iterator[Finding]:
    def gain(name: str) -> pd.DataFrame:
        return difference(select(chosen, measure=name), select(start, measure=name))

    steered, fresh = gain("steered"), gain("overall")
    improved = steered["value"] > 0
    evidence = f"{improved.sum()} of {len(improved)} ({percent(improved.mean(), 0)})"
    if improved.any():
        mean, most = (number(100 * size, 2) for size in steered["value"][improved].agg(["mean", "max"]))
        evidence += f", by {mean} points on average and {most} at most"
    evidence += (
        f" (paper: {100 * published.DESCENT_MEAN_GAIN:g} and {100 * published.DESCENT_LARGEST_GAIN:g})"
    )
    share = estimate(steered.assign(value=improved.astype(float)))
    yield Finding("descent improves about half of the problems", within(share, *_ABOUT_HALF), evidence)

    offline, online = estimate(gain("offline")), estimate(gain("steered_online"))
    evidence = f"offline {points(offline)}, online {points(online)}"
    verdict = HELD if offline.mean > max(online.mean, 0.0) else FAILED
    yield Finding("the gain comes from the designs", verdict, evidence)

    evidence = f"{points(estimate(fresh))} on fresh paths, {points(estimate(steered))} on the steering paths"
    yield Finding("the gain remains on fresh paths", above_zero(estimate(fresh)), evidence, ours=True)
    yield comparison(
        "best + best > coordinate + vfa", overall, {"method": BEST}, {"method": METHOD}, ours=True
    )


STUDY = Study(
    "Coordinate descent",
    grid(load=(1.2,)),
    partial(instances.bogo, extra_hazard=0.0),
    measure,
    summarise,
    problems_per_part=1,
)
