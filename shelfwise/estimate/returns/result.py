"""The result of the return-hazard stage."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from shelfwise.base.arrays import FloatArray, Tables
from shelfwise.base.findings import Finding, findings_in, findings_table
from shelfwise.estimate.records import from_frame, to_frame

_PRICE_COLUMNS = (
    "price_effect",
    "price_curvature",
    "log_price",
    "middle_price",
    "lowest_price",
    "highest_price",
)


@dataclass(frozen=True, eq=False)
class HazardCurve:
    """The log-odds of a return on day d, for a unit still kept: baseline[d] + effect · x + curvature · x²."""

    baseline: FloatArray  # days 0 to the window; −inf where no unit comes back
    price_effect: float
    log_price: bool  # x is log(price / middle_price), the price held within the range below; else the price
    lowest_price: float
    highest_price: float
    middle_price: float = 1.0
    price_curvature: float = 0.0

    def log_odds(self, prices: FloatArray) -> FloatArray:
        """Prices × days."""
        if self.log_price:
            prices = np.log(prices.clip(self.lowest_price, self.highest_price) / self.middle_price)
        return self.baseline + (prices * (self.price_effect + self.price_curvature * prices))[:, None]

    def hazard(self, prices: FloatArray) -> FloatArray:
        """Prices × days."""
        return np.exp(-np.logaddexp(0.0, -self.log_odds(prices)))

    def return_pmf(self, prices: FloatArray) -> FloatArray:
        """Prices × days."""
        pmf = self.hazard(prices)
        pmf[:, 1:] *= np.cumprod(1 - pmf[:, :-1], axis=1)
        return pmf


@dataclass(frozen=True)
class WindowScore:
    """How well one candidate window predicts the same held-out sales as the others."""

    window: int
    log_likelihood: float
    chosen: bool


@dataclass(frozen=True)
class FormScore:
    """One form of the hazard, at the chosen window."""

    form: str
    log_likelihood: float  # per held-out sale; NaN where too few sales could be held out
    return_probability: float


@dataclass(frozen=True)
class ReturnTotals:
    """The fit in a few numbers. `tables.TABLES["return_totals"]` explains the fields."""

    form: str
    window: int
    sales: int
    returns: int
    return_probability: float
    standard_error: float
    observed_probability: float
    quantity_cap: int


@dataclass(frozen=True, eq=False)
class HazardFit:
    """When a sold unit comes back. Day 0 is the day of the sale."""

    totals: ReturnTotals
    curves: dict[str, HazardCurve]  # every form, at the chosen window
    kaplan_meier: FloatArray  # observed share of units back by the end of each day
    fitted: FloatArray  # the same from the chosen form, averaged over the sales
    at_risk: FloatArray  # sales still watched and not returned, on each day
    windows: tuple[WindowScore, ...]
    scores: tuple[FormScore, ...]
    warnings: tuple[Finding, ...]
    delay_assumed: bool = False  # the data gave the chance of a return, but not its day

    @property
    def delay(self) -> FloatArray:
        """The chance of each day up to the window, for a unit that does come back."""
        return np.diff(self.fitted, prepend=0) / self.fitted[-1] if self.fitted[-1] > 0 else np.ones(1)

    def hazard(self, price: float, form: str | None = None) -> FloatArray:
        """The chance that a unit still kept is returned on each day up to the window."""
        return self.curves[form or self.totals.form].hazard(np.array([price], dtype=float))[0]

    def return_pmf(self, price: float, form: str | None = None) -> FloatArray:
        """f: the chance that a unit sold at `price` is returned on each day up to the window."""
        return self.curves[form or self.totals.form].return_pmf(np.array([price], dtype=float))[0]

    def to_tables(self) -> Tables:
        forms = to_frame(FormScore, self.scores)
        for column in _PRICE_COLUMNS:
            forms[column] = [getattr(self.curves[form], column) for form in forms["form"]]
        baselines = [
            pd.DataFrame({"form": form, "day": range(len(curve.baseline)), "log_odds": curve.baseline})
            for form, curve in self.curves.items()
        ]
        return {
            "return_totals": to_frame(ReturnTotals, [self.totals]).assign(delay_assumed=self.delay_assumed),
            "return_curve": pd.DataFrame(
                {"at_risk": self.at_risk, "kaplan_meier": self.kaplan_meier, "fitted": self.fitted}
            ).reset_index(names="day"),
            "hazard_forms": forms,
            "hazard_baselines": pd.concat(baselines, ignore_index=True),
            "hazard_windows": to_frame(WindowScore, self.windows),
            "hazard_warnings": findings_table(self.warnings),
        }

    @classmethod
    def from_tables(cls, tables: Tables) -> Self:
        baselines, curve = tables["hazard_baselines"], tables["return_curve"]
        return cls(
            totals=from_frame(ReturnTotals, tables["return_totals"])[0],
            curves={
                row["form"]: HazardCurve(
                    baselines.loc[baselines["form"] == row["form"], "log_odds"].to_numpy(),
                    **{column: row[column] for column in _PRICE_COLUMNS},
                )
                for row in tables["hazard_forms"].to_dict("records")
            },
            kaplan_meier=curve["kaplan_meier"].to_numpy(),
            fitted=curve["fitted"].to_numpy(),
            at_risk=curve["at_risk"].to_numpy(),
            windows=from_frame(WindowScore, tables["hazard_windows"]),
            scores=from_frame(FormScore, tables["hazard_forms"]),
            warnings=findings_in(tables["hazard_warnings"]),
            delay_assumed=bool(any(tables["return_totals"].get("delay_assumed", ()))),
        )
