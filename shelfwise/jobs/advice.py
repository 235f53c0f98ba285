"""Whether a run asks anything of the shop."""

from shelfwise import advise
from shelfwise.advise.tracking.tables import NOT_APPLIED, STILL_APPLIED
from shelfwise.jobs.state import JobState
from shelfwise.store.run import StoredRun


def advice_to_act_on(run: StoredRun) -> list[str]:
    """The changes that the run recommends, one to a line.

    There are none if the run is held or a what-if, and none but a trial if its gain could as well be a loss. Under
    a plan in force, only a new proposal, the review and the adopted changes that are not in the shop count.
    """
    if not run.manifest.is_good or run.manifest.kind != "run":
        return []
    answer = advise.Answer(run)
    if (tracked := answer.tracked) is not None and not answer.is_in_season:
        return [
            f"Review of the season that ended on {tracked['last_day']:%Y-%m-%d}",
            *_not_as_adopted(answer),
        ]
    if not JobState.now(run.runs_folder, run.manifest.job).is_known_to(run):
        return []
    tried = (
        [f"try {trial.facts['change']} for {trial.facts['days']} days"] if (trial := answer.new_trial) else []
    )
    if tracked is not None:
        steps = [*_ending(answer), *tried, *(f"{code}: {design}" for code, design in answer.proposed.items())]
        proposed = (f"{step}, proposed on {tracked['seen_until']:%Y-%m-%d}" for step in steps)
        # A message has room for the first few, and each kind must be among them.
        missing = _not_as_adopted(answer)
        return [*missing[:2], *proposed, *missing[2:]]
    # In money, since a share of a baseline that earns nothing is NaN.
    if answer.gain and not answer.gain.amount_low > 0 and not trial:
        return []
    rows = advise.recommendations_table(run)
    advice = set()
    for row in rows[advise.asks_for_action(rows)].itertuples():
        if row.changed:
            advice.add(f"{row.product}: {row.design}")
        if row.display in advise.LESS_SHOWN:
            advice.add(f"{row.product}: {row.display}")
    return [*tried, *sorted(advice)]


def _not_as_adopted(answer: advise.Answer) -> list[str]:
    return [
        f"{code}: {kind} {state}"
        for state in (NOT_APPLIED, STILL_APPLIED)
        for kind, codes in answer.changes_that_are(state).items()
        for code in codes
    ]


def _ending(answer: advise.Answer) -> list[str]:
    """It comes first, so that no message leaves it out."""
    if answer.trial and answer.trial_verdict:
        return [f"{answer.trial_verdict} {answer.trial.facts['change']}"]
    return ["take back what is likely to lose money"] * answer.takes_back
