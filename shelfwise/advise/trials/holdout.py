"""Keeps a random share of the styles on today's terms."""

from dataclasses import replace

import numpy as np
import pandas as pd

from shelfwise.advise.scenarios.arrays import DRAWING_HOLDOUT
from shelfwise.advise.trials.groups import draw_groups
from shelfwise.advise.trials.trial import HOLDOUT
from shelfwise.base.arrays import Tables
from shelfwise.base.findings import Finding, Severity
from shelfwise.formulate.assembly import SeasonInputs
from shelfwise.formulate.menu import TODAY

_FEWEST = 2


def with_holdout(inputs: SeasonInputs, seed: int) -> tuple[SeasonInputs, Tables]:
    """Also the `holdout` table. A style whose rules forbid today's terms is in neither group."""
    if not (share := inputs.settings.holdout_share):
        return inputs, {}
    style, codes = inputs.style_of, inputs.products.index
    is_barred = np.bincount(style, [TODAY not in inputs.designs[code] for code in codes]) > 0
    styles = np.flatnonzero(~is_barred)
    if len(styles) < 2 * _FEWEST:
        warning = Finding(
            "no_holdout",
            Severity.NOTE,
            f"No style is held out: that takes at least {2 * _FEWEST} which may keep today's terms.",
        )
        return replace(inputs, warnings=(*inputs.warnings, warning)), {}
    orders = np.bincount(style, inputs.products["expected_orders"]).astype(float)[styles]
    count = max(round(share * len(styles)), _FEWEST)
    is_held = np.isin(
        style, styles[draw_groups(orders, count, np.random.default_rng([seed, DRAWING_HOLDOUT]))]
    )
    table = pd.DataFrame({"product": codes, "group": np.where(is_held, HOLDOUT, "")})[~is_barred[style]]
    designs = inputs.designs | {code: [TODAY] for code in codes[is_held]}
    return replace(inputs, designs=designs, has_holdout=True), {"holdout": table.reset_index(drop=True)}
