"""Makes a run its job's plan in force, and undoes that."""

import datetime
import difflib
import shlex
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from shelfwise import advise, ingest
from shelfwise.advise import tracking
from shelfwise.advise.answer.reading import Answer
from shelfwise.advise.answer.rows import asked_rows
from shelfwise.advise.gain.result import Gain
from shelfwise.advise.stored import Decision
from shelfwise.base.progress import counting, progress_line
from shelfwise.base.text import counted, day, listing, money, terminal_text
from shelfwise.errors import InputError
from shelfwise.jobs.lifecycle import amend, promote
from shelfwise.jobs.naming import is_misplaced
from shelfwise.jobs.paths import batch_meant, open_runs
from shelfwise.jobs.state import JobState, last_day_read, proposes
from shelfwise.store.adoptions import Adoption, record_adoptions
from shelfwise.store.batches import StoredBatch
from shelfwise.store.files import write_tables
from shelfwise.store.locks import exclusive
from shelfwise.store.manifest import now
from shelfwise.store.run import Run, StoredRun
from shelfwise.store.seals import read_seal, seal

# Finds the styles that a user rejects, and stores what is left of a run's advice without them.


def find_rejections(
    runs: Sequence[StoredRun], names: Sequence[str | Path]
) -> tuple[dict[StoredRun, pd.DataFrame], list[str]]:
    """The `rejections` table of each run that has any, less its column `kept`; and the names that reject nothing.

    Args:
        names: of products, styles, or files that list those.
    """
    if not names:
        return {}, []
    planned = {run: run.table("problem", "planned_products") for run in runs}
    named = _codes_named(pd.concat(planned.values()), names)
    codes = set().union(*named.values())
    found = {
        run: _rejections(run, codes) for run, table in planned.items() if table["product"].isin(codes).any()
    }
    rejected = {code for table in found.values() for code in table["product"]}
    idle = [name for name, meant in named.items() if not meant & rejected]
    return {run: table for run, table in found.items() if len(table)}, idle


def _codes_named(planned: pd.DataFrame, names: Sequence[str | Path]) -> dict[str, set[str]]:
    """A product's code goes before a style's name, and both before a file's."""
    meanings: dict[str, set[str]] = defaultdict(set)
    for code, style in zip(planned["product"], planned["style"], strict=True):
        meanings[style or code].add(code)
    meanings = dict(meanings) | {code: {code} for code in planned["product"]}
    respelled = defaultdict(list)
    for known in meanings:
        respelled[_loosely(known)].append(known)

    def meaning(name: str) -> set[str] | None:
        alike = respelled.get(_loosely(name), [])
        return meanings.get(name) or (meanings[alike[0]] if len(alike) == 1 else None)

    named: dict[str, set[str] | None] = {}
    for name in names:
        is_file = isinstance(name, Path) or (not meaning(name) and _is_readable(name))
        listed = ingest.read_product_list(Path(name).expanduser(), meanings) if is_file else [str(name)]
        if not listed:
            remedy = "List the products in it, or leave it out to adopt every change."
            raise InputError("Nothing was adopted: this file names no product", remedy, file=name)
        named |= {each: meaning(each) for each in listed}
    if unknown := [name for name, meant in named.items() if not meant]:
        close = difflib.get_close_matches(unknown[0], meanings, n=1)
        raise InputError(
            f"Nothing was adopted: the plan has no product or style {listing(map(repr, unknown))}",
            f"Did you mean {close[0]!r}?"
            if close
            else "Give its code as in recommendations.csv, or a file of codes.",
        )
    return {name: meant for name, meant in named.items() if meant}


def _is_readable(name: str) -> bool:
    with suppress(OSError, RuntimeError, ValueError):
        return Path(name).expanduser().is_file()
    return False


def _loosely(name: str) -> str:
    """As our own files and a spreadsheet may spell it."""
    return terminal_text(name).removeprefix("'").casefold()


def _rejections(run: StoredRun, codes: set[str]) -> pd.DataFrame:
    if "styles" not in run.table_names("problem"):
        raise InputError(
            "An earlier release made this run, so it can only be adopted whole",
            "Run the job again, and adopt that run.",
            file=run.folder,
        )
    rows = asked_rows(advise.Answer(run), advise.recommendations_table(run))
    is_named, style = rows["product"].isin(codes), rows["first_size"]
    rows = rows[is_named.groupby(style).transform("any") & rows["is_asked"].groupby(style).transform("any")]
    rows = rows.assign(
        gain=rows.groupby("first_size")["gain"].transform("sum"),
        was_shown_less=rows["is_asked"] & rows["display"].isin(advise.LESS_SHOWN),
    )
    table = rows[["product", "design", "gain", "was_shown_less"]].drop_duplicates("product")
    return table.sort_values("product", ignore_index=True)


def store_the_rest(run: StoredRun, adoption: Adoption, rejections: pd.DataFrame) -> None:
    """The caller holds the folder's lock."""
    from threadpoolctl import threadpool_limits

    folder = run.folder / adoption.folder
    if read_seal(folder):
        return
    with threadpool_limits(1, user_api="blas"):
        write_tables(folder, tracking.the_rest(run, rejections))
    seal(folder, "adopted")


def shown_again(run: Run, adoption: Adoption) -> list[str]:
    """The products that are no longer shown less, since the display now counts on less substitution."""
    adopted = advise.Decision.adopted(run, adoption)
    if adopted.rejections is None or not adopted.rejections["was_shown_less"].any():
        return []
    rows = advise.recommendations_table(run)
    is_back = rows["display"].isin(advise.LESS_SHOWN) & ~rows["product"].map(adopted.display).isin(
        advise.LESS_SHOWN
    )
    return sorted(set(rows.loc[is_back, "product"]) - set(adoption.rejected))


# A job's adoptions from now on, and what to tell the user.
Outcome = tuple[tuple[Adoption, ...], str]


def adopt(
    run: Path | str | Sequence[Path | str],
    *,
    undo: bool = False,
    reject: Path | str | Iterable[Path | str] = (),
) -> str:
    """Makes a stored run its job's plan in force, as `shelfwise adopt` does.

    Until the season's last day, the job's later runs keep the plan's designs and dates, and compare it with the
    sales. Adopting one of those runs puts its proposal in force, and changes nothing if it has none.

    Args:
        run: a run's folder, as `PlanResult.save` returns it, or a folder of runs for whatever ran last. A list adopts
            one run each of several jobs, and a batch's folder all that its front page counts; if any is refused,
            none is adopted.
        undo: take back the last adoption of the run's job instead.
        reject: products or styles whose change is not adopted, or a file that lists them, as in `--except`. One
            size stands for its style.

    Returns:
        What was done, in a line for each run, or one for a batch; and what the rest is worth, if any was rejected.

    Raises:
        InputError: if the run is held, a what-if or from an earlier release, if its season is over, if
            another plan's season is under way, or if it does not plan a product that is rejected.
    """
    paths = [run] if isinstance(run, Path | str) else run
    if (
        not isinstance(paths, Sequence)
        or not paths
        or not all(isinstance(each, Path | str) for each in paths)
    ):
        raise InputError(
            "Only a stored run can be adopted", "Give its folder, as `PlanResult.save` returns it."
        )
    given = reject if isinstance(reject, Iterable) and not isinstance(reject, str) else [reject]
    names = [each if isinstance(each, Path) else str(each) for each in given if each is not None]
    if undo and names:
        raise InputError("An adoption is taken back whole", "Give either --undo or --except.")
    if len(paths) == 1 and (batch := batch_meant(paths[0])):
        return adopt_batch(batch, undo, names)
    return "\n".join(adopt_runs(open_runs(paths)[0], undo, names))


def adopt_batch(batch: StoredBatch, undo: bool = False, reject: Sequence[Path | str] = ()) -> str:
    """Adopts the plans that its front page counts, or takes back the adoptions that came from it."""
    (runs, left_out), folder = batch.to_act_on(), batch.runs_folder

    def from_this_batch() -> list[StoredRun]:
        return [
            run
            for run in runs
            if [each.run for each in JobState.now(folder, run.manifest.job).adoptions[-1:]] == [run.name]
        ]

    if undo:
        if not (before := from_this_batch()):
            raise InputError(
                "No plan in force comes from this batch", "There is nothing to undo.", file=batch.folder
            )
        adopt_runs(before, undo=True)
        return f"Took back the adoption of {counted(len(before), 'plan')} of {batch.folder.name}."
    standing = [JobState.now(folder, run.manifest.job).adoptions for run in runs]
    of_the_rest = adopt_runs(runs, reject=reject)[len(runs) :]
    new = sum(
        JobState.now(folder, run.manifest.job).adoptions != old
        for run, old in zip(runs, standing, strict=True)
    )
    words = [f"Adopted {counted(new, 'plan')} of {batch.folder.name}."]
    had_exceptions = any(
        old and old[-1].run == run.name and old[-1].rejected for run, old in zip(runs, standing, strict=True)
    )
    words += ["This replaces your earlier exceptions."] * bool(new and had_exceptions)
    words += [f"For {len(runs) - new:,}, the plan in force stays."] * (len(runs) > new)
    words += [f"Left out, as its front page explains: {listing(left_out)}."] * bool(left_out)
    return "\n".join([" ".join(words), *of_the_rest])


def adopt_runs(runs: Sequence[StoredRun], undo: bool = False, reject: Sequence[Path | str] = ()) -> list[str]:
    """A line for each run, and then any on what was rejected. All are checked before any is recorded."""
    if len({run.runs_folder for run in runs}) > 1 or len({run.manifest.job for run in runs}) < len(runs):
        raise InputError(
            "These runs cannot be adopted together", "Give one run of each job, from one folder of runs."
        )
    with exclusive(runs[0].runs_folder), progress_line() as show:
        for run in () if undo else counting(runs, "Checking the plan", show):
            _check(run)
        rejections, idle = find_rejections(runs, reject)
        codes = {run: tuple(table["product"]) for run, table in rejections.items()}
        outcomes = {run: _undone(run) if undo else _adopted(run, codes.get(run, ())) for run in runs}
        in_part = {run: outcomes[run][0][-1] for run in rejections}
        for run in counting(list(in_part), "Valuing the rest", show):
            store_the_rest(run, in_part[run], rejections[run])
        for run, (adopted, _) in outcomes.items():
            record_adoptions(run.runs_folder, run.manifest.job, adopted)
    for run in runs:
        if run.manifest.aside and not undo:
            promote(amend(run, aside=False))
    lines = [words for _, words in outcomes.values()]
    lines += [f"No change was advised for {listing(idle)}, so none was rejected."] * bool(idle)
    return [*lines, *_of_the_rest(runs, in_part)] if in_part else lines


def _of_the_rest(runs: Sequence[StoredRun], in_part: dict[StoredRun, Adoption]) -> list[str]:
    rejected = [code for each in in_part.values() for code in each.rejected]
    lines = [f"Rejected {counted(len(rejected), 'product')}: {listing(rejected)}."]
    for run, adoption in in_part.items():
        if back := listing(shown_again(run, adoption)):
            lines.append(f"The display follows one rule, so it now shows {back} again too.")
        if Decision.asked(run).trial and not Decision.adopted(run, adoption).trial:
            lines.append(f"That empties a group of the trial in {run.manifest.job}, so it is no longer one.")
    advising = [(run, answer) for run in runs if (answer := Answer(run)).asked]
    for objective in dict.fromkeys(answer.objective for _, answer in advising):
        alike = [run for run, answer in advising if answer.objective == objective]
        parts = [
            Decision.adopted(run, in_part[run]) if run in in_part else Decision.asked(run) for run in alike
        ]
        rest = Gain.total([each.gain for each in parts if each.gain], [each.draws for each in parts])
        whole = sum(gain.amount for run in alike if (gain := Decision.asked(run).gain))
        amount, low, high = (
            money(each, signed=True) for each in (rest.amount, rest.amount_low, rest.amount_high)
        )
        lines.append(
            f"The rest is worth {amount} in {objective} (90% range {low} to {high}), where all was worth "
            f"{money(whole, signed=True)}. The chance of a loss is {rest.risk_words}."
        )
    return lines


def _undone(run: StoredRun) -> Outcome:
    job = run.manifest.job
    if not (adopted := JobState.now(run.runs_folder, job).adoptions):
        raise InputError(
            f"The job {job} has adopted nothing", "There is nothing to undo.", file=run.runs_folder
        )
    *kept, last = adopted
    is_back = kept and kept[-1].last_day >= last.from_day
    then = f"The plan of {kept[-1].run} is in force again" if is_back else "Planning starts afresh"
    return tuple(kept), f"{last.run} is no longer adopted. {then} with the next run of {job}."


def _adopted(run: StoredRun, rejected: tuple[str, ...]) -> Outcome:
    folder, job = run.runs_folder, run.manifest.job
    state = JobState.now(folder, job)
    adopted, current = tuple(state.adoptions), state.in_force
    planned = run.table("problem", "planned_season").iloc[0]
    first, last = (f"{planned[name]:%Y-%m-%d}" for name in ("first_day", "last_day"))
    seen = max(last_day_read(each) for each in (state.last_run or run, run))
    unseen = f"{seen + datetime.timedelta(days=1):%Y-%m-%d}"
    current = current if current and unseen <= current.last_day else None
    if run.manifest.aside and (missed := replace(state, run=run).in_force) and unseen > missed.first_day:
        cause = f"It was made without the season of {missed.opening} as it stands"
        raise _refusal(run, cause, "Plan again with `runs=` this folder of runs, and adopt that run.")
    if current and current.run == run.name:
        if current.rejected == rejected:
            return adopted, f"{run.name} is already the plan in force of {job}."
        if unseen > current.from_day:
            cause = f"It has been in force with other exceptions since {day(current.from_day)}"
            raise _refusal(run, cause, "Adopt a proposal, or first give it up with `shelfwise adopt --undo`.")
        again = replace(current, rejected=rejected, time=now())
        which = "these exceptions in place of the earlier ones" if rejected else "all of its changes now"
        return (*adopted[:-1], again), f"{run.name} stays the plan in force of {job}, with {which}."
    if unseen > last:
        raise _refusal(run, f"Its season ended on {day(last)}", "Adopt the job's latest run.")
    if JobState.found_by(run).in_force:
        if current is None or not state.is_known_to(run):
            raise _refusal(run, "The plan in force has changed since this run", "Run the job again.")
        if not proposes(run):
            return adopted, f"{run.name} proposes no change, so the plan in force stays.{_open(run)}"
        new = Adoption(
            run.name, current.opening, current.first_day, last, max(first, unseen), now(), rejected
        )
        changes = counted(len(Answer(run).proposed.keys() - set(rejected)), "design")
        return (
            *adopted,
            new,
        ), f"The proposal of {run.name} is in force until {day(last)}. It changes {changes}."
    if current and unseen > current.first_day:
        cause = f"The season of {current.opening} is under way until {day(current.last_day)}"
        raise _refusal(
            run, cause, "Adopt a proposal, or first give that plan up with `shelfwise adopt --undo`."
        )
    new = Adoption(run.name, run.name, first, last, max(first, unseen), now(), rejected)
    # A plan that is replaced before its first day was never followed.
    kept = tuple(each for each in adopted if not current or each.opening != current.opening)
    return (*kept, new), f"{run.name} is the plan in force of {job}, from {day(first)} to {day(last)}."


def _check(run: StoredRun) -> None:
    manifest = run.manifest
    if manifest.kind != "run":
        raise _refusal(run, "A problem file has no sales to follow", "Adopt a run made by `shelfwise run`.")
    if manifest.what_if:
        raise _refusal(
            run, "It only tries something out", "Put the change in the job's settings, and run the job."
        )
    if manifest.held:
        raise _refusal(
            run, "It is held", "Mend the input and run again, or `shelfwise accept` it if it is right."
        )
    if not manifest.finished or not run.folder.is_dir():
        raise _refusal(run, "It did not finish", "Run the job again.")
    if not run.has("tracking"):
        cause = "An earlier release made it, and stored no forecast to track"
        raise _refusal(run, cause, "Run the job again, and adopt that run.")
    if is_misplaced(run):
        cause = f"The job {manifest.job} now plans other stores or products"
        raise _refusal(run, cause, "Run it again with its own settings, and adopt that run.")
    for stage in ("problem", "decision", "tracking"):
        run.tables(stage)


def _open(run: StoredRun) -> str:
    _, name = JobState.found_by(run).last_proposal
    return (
        f" An earlier one is open: shelfwise adopt {shlex.quote(str(run.runs_folder / name))}" if name else ""
    )


def _refusal(run: StoredRun, cause: str, remedy: str) -> InputError:
    return InputError(f"This run cannot be adopted. {cause}", remedy, file=run.folder)
