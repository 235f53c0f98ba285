"""Whether a run asks anything of the shop."""

import csv

from shelfwise.jobs.adoptions import RUNNING, adoptions, known_adoptions, season_of
from shelfwise.store.run import RECOMMENDATIONS, StoredRun

_LESS_SHOWN = ("hide", "hold back")


def advice_to_act_on(run: StoredRun) -> list[str]:
    """The changes that the run recommends, one to a line.

    There are none if the run is held or a what-if, or if its gain could as well be a loss. Under a plan in
    force, only a new proposal and the review count.
    """
    if not run.manifest.is_good or run.manifest.kind != "run":
        return []
    season = season_of(run)
    if season and season["state"] != RUNNING:
        return [f"Review of the season that ended on {season['last_day']}"]
    if adoptions(run.runs_folder, run.manifest.job) != known_adoptions(run):
        return []
    if season:
        proposed = (season["proposal"] or {}).get("designs", {})
        return [
            f"{product}: {design}, proposed on {season['seen_until']}" for product, design in proposed.items()
        ]
    if (low := (run.summary.get("gain") or {}).get("low")) is not None and low <= 0:
        return []
    advice = set()
    for row in filter(asks_for_action, recommendations_of(run)):
        if row["changed"] == "yes":
            advice.add(f"{row['product']}: {row['design']}")
        if row["display"] in _LESS_SHOWN:
            advice.add(f"{row['product']}: {row['display']}")
    return sorted(advice)


def recommendations_of(run: StoredRun) -> list[dict[str, str]]:
    """The rows of `recommendations.csv`, as they are spelled there."""
    with (run.folder / RECOMMENDATIONS).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def asks_for_action(row: dict[str, str]) -> bool:
    return row["changed"] == "yes" or row["display"] in _LESS_SHOWN
