"""Whether a run asks anything of the shop."""

from shelfwise import advise
from shelfwise.jobs.state import JobState
from shelfwise.store.run import StoredRun


def advice_to_act_on(run: StoredRun) -> list[str]:
    """The changes that the run recommends, one to a line.

    There are none if the run is held or a what-if, or if its gain could as well be a loss. Under a plan in
    force, only a new proposal and the review count.
    """
    if not run.manifest.is_good or run.manifest.kind != "run":
        return []
    answer = advise.Answer(run)
    if (tracked := answer.tracked) is not None and not answer.is_in_season:
        return [f"Review of the season that ended on {tracked['last_day']:%Y-%m-%d}"]
    if not JobState.now(run.runs_folder, run.manifest.job).is_known_to(run):
        return []
    if tracked is not None:
        day = f"{tracked['seen_until']:%Y-%m-%d}"
        return [f"{product}: {design}, proposed on {day}" for product, design in answer.proposed.items()]
    if answer.gain and answer.gain.low <= 0:
        return []
    rows = advise.recommendations_table(run)
    advice = set()
    for row in rows[advise.asks_for_action(rows)].itertuples():
        if row.changed:
            advice.add(f"{row.product}: {row.design}")
        if row.display in advise.LESS_SHOWN:
            advice.add(f"{row.product}: {row.display}")
    return sorted(advice)
