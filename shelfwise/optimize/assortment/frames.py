"""A policy as plain tables, and back."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, IntArray, Tables
from shelfwise.errors import InputError
from shelfwise.model.offers import Offer
from shelfwise.model.policy.margins import margin_table, stock_at_level
from shelfwise.model.policy.policy import MarginPolicy
from shelfwise.model.problem_file import problem_from_tables, problem_to_tables
from shelfwise.model.problem_file.frames import TABLES as PROBLEM_TABLES

# The meaning of the tables that hold a policy.
#
#     margin = base − share × unit value at (stock + out_weight × out)
#
# They need nothing else to be loaded: the `season_` tables repeat the problem, with only the offers on sale.

FORMAT = 2
SEASON = "season_"

_PERIOD = {"first_period": "The row holds from this period until the next that the table lists."}
_POOL = {"pool": "The product and design, numbered from 0 as they first appear in `season_offers`."}

OWN_TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "policy": (
        "One row: which policy this is.",
        {
            "format": "The version of the policy format, now 2.",
            "method": "The method that was asked for.",
            "rule": "The method that made the margins: for `best`, the one that it picked.",
            "by_popularity": "Whether it shows all that fits at regular prices, whatever the margins.",
            "estimate": "For `vfa`, its own estimate of its revenue; otherwise empty.",
            "switching": "The share of the model's substitution that it counts on.",
        },
    ),
    "margins": (
        "An offer's margin is `base` − `share` × the value of the unit that a sale takes.",
        _PERIOD
        | {
            "offer": "The offer's row in `season_offers`, from 0.",
            "base": "The margin before the value of the unit.",
            "share": "The share of that value which a sale uses up.",
        },
    ),
    "unit_values": (
        "The value of the last unit in stock. Empty where margins do not depend on stock.",
        _PERIOD
        | _POOL
        | {
            "stock": "Stock in sales, with the credit for units that are out. Values between rows are "
            "interpolated, and the last holds for any larger stock.",
            "value": "The unit's value.",
        },
    ),
    "units_out": (
        "The credit for units that are sold and may still come back. Empty where the policy gives none.",
        _PERIOD
        | _POOL
        | {
            "out_weight": "What each such unit adds to the stock at which the unit value is read.",
            "usual_out": "How many there usually are; used when a shop does not say.",
        },
    ),
}

TABLES = OWN_TABLES | {
    SEASON + name: (f"As `{name}` in the problem stage, for the designs on sale. {about}", columns)
    for name, (about, columns) in PROBLEM_TABLES.items()
}


# Decisions do not read the return curves, so long ones are stored in this many steps.
_MOST_RETURN_STEPS = 512
RESTORE = "Restore the folder, or build the policy again."


def policy_to_tables(policy: MarginPolicy) -> Tables:
    """The tables that `shelfwise.optimize.assortment.frames` describes."""
    table, firsts = policy.table, policy.table.edges[:-1]
    widths = np.diff(table.starts)
    pools = np.repeat(np.arange(len(widths)), widths)
    stock = stock_at_level(np.arange(len(pools), dtype=np.float64) - table.starts[pools])
    credited = np.flatnonzero(table.out_weight.any(axis=0))
    estimate = np.nan if policy.estimate is None else policy.estimate
    about = (FORMAT, policy.method, policy.rule, policy.by_popularity, estimate, float(policy.switching))
    season = replace(policy.problem, offers=tuple(map(_with_short_curve, policy.problem.offers)))
    return {
        "policy": pd.DataFrame([about], columns=list(OWN_TABLES["policy"][1])),
        "margins": _long(firsts, offer=np.arange(table.base.shape[1]), base=table.base, share=table.share),
        "unit_values": _long(firsts, pool=pools, stock=stock, value=table.unit_value),
        "units_out": _long(
            firsts,
            pool=credited,
            out_weight=table.out_weight[:, credited],
            usual_out=table.usual_out[:, credited],
        ),
    } | {SEASON + name: frame for name, frame in problem_to_tables(season).items()}


def _long(firsts: IntArray, **columns: np.ndarray) -> pd.DataFrame:
    arrays = np.broadcast_arrays(firsts[:, None], *columns.values())
    return pd.DataFrame(
        {name: each.ravel() for name, each in zip(["first_period", *columns], arrays, strict=True)}
    )


def _with_short_curve(offer: Offer) -> Offer:
    merged = -(-len(offer.return_pmf) // _MOST_RETURN_STEPS)
    if merged <= 1:
        return offer
    curve = np.add.reduceat(offer.return_pmf, np.arange(0, len(offer.return_pmf), merged))
    return replace(offer, return_pmf=curve, return_step=offer.return_step * merged)


def margin_policy_from_tables(tables: Tables) -> MarginPolicy:
    """The inverse of `policy_to_tables`."""
    if "policy" in tables and (stored := tables["policy"]["format"].max()) > FORMAT:
        raise InputError(
            f"The policy has format {stored}, and this release reads {FORMAT}", "Upgrade shelfwise."
        )
    if missing := sorted(OWN_TABLES.keys() - tables.keys()):
        raise InputError(f"The policy's tables {missing} are missing", RESTORE)
    problem = problem_from_tables(
        {name.removeprefix(SEASON): frame for name, frame in tables.items() if name.startswith(SEASON)}
    )
    # Compiled code checks no index, so tables that do not belong together must stop here.
    try:
        (about,) = tables["policy"].itertuples()
        firsts, pools = np.unique(tables["margins"]["first_period"]), len(problem.pools)
        if firsts[0] != 0 or firsts[-1] >= problem.periods:
            raise ValueError("the margins are for another season")

        def wide(name: str, column: str) -> FloatArray:
            frame = tables[name]
            if not (frame["first_period"].to_numpy().reshape(len(firsts), -1) == firsts[:, None]).all():
                raise ValueError(f"the periods of {name} differ from those of the margins")
            return frame[column].to_numpy().reshape(len(firsts), -1)

        widths = np.bincount(wide("unit_values", "pool")[0], minlength=pools).reshape(pools)
        credit = {column: np.zeros((len(firsts), pools)) for column in ("out_weight", "usual_out")}
        for column, values in credit.items():
            values[:, wide("units_out", "pool")[0]] = wide("units_out", column)
            if not (np.isfinite(values) & (values >= 0)).all():
                raise ValueError(f"{column} is negative or missing")
        table = margin_table(
            problem,
            np.append(firsts, problem.periods),
            wide("margins", "base").reshape(len(firsts), len(problem.offers)),
            share=wide("margins", "share"),
            unit_value=wide("unit_values", "value"),
            starts=np.concatenate([[0], np.cumsum(widths)]),
            **credit,
        )
        if not all(np.isfinite(term).all() for term in table):
            raise ValueError("a number is missing")
    except (ValueError, KeyError, IndexError) as error:
        raise InputError(f"The policy's tables do not fit together: {error}", RESTORE) from error
    estimate = None if pd.isna(about.estimate) else float(about.estimate)
    return MarginPolicy(
        problem,
        about.method,
        about.rule,
        table,
        bool(about.by_popularity),
        estimate,
        switching=float(about.switching),
    )
