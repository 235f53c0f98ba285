"""The result of the backtest, and the meaning of the tables that the checks stage stores."""

from dataclasses import dataclass
from typing import Self

from shelfwise.base.arrays import Tables
from shelfwise.estimate.records import from_frame, text_frame, to_frame


@dataclass(frozen=True)
class ShareForecast:
    """One product's share of the order lines in the last four weeks."""

    product: str
    observed: float
    model: float
    naive: float


@dataclass(frozen=True)
class ForecastError:
    """How far the two forecasts of one measure were off, on average over the cut-offs; smaller is better."""

    measure: str  # "product shares" or "returns"
    model_error: float
    naive_error: float


@dataclass(frozen=True)
class CutError:
    """The same for the four weeks after one cut-off."""

    cut: str
    measure: str
    model_error: float
    naive_error: float


@dataclass(frozen=True)
class ReturnForecast:
    """Units that came back in the last four weeks."""

    observed: float
    model: float
    naive: float


@dataclass(frozen=True)
class Backtest:
    """Forecasts of four weeks by fits that have not seen them, beside repeating the four before."""

    shares: tuple[ShareForecast, ...] = ()
    returns: ReturnForecast | None = None
    errors: tuple[ForecastError, ...] = ()  # leaves out a measure that the data cannot test
    verdicts: tuple[str, ...] = ()  # the result in plain sentences, or why there is none
    cuts: tuple[CutError, ...] = ()

    def to_tables(self) -> Tables:
        return {
            "backtest_shares": to_frame(ShareForecast, self.shares),
            "backtest_returns": to_frame(ReturnForecast, [self.returns] if self.returns else []),
            "backtest_errors": to_frame(ForecastError, self.errors),
            "backtest_cuts": to_frame(CutError, self.cuts),
            "backtest_verdicts": text_frame("verdict", self.verdicts),
        }

    @classmethod
    def from_tables(cls, tables: Tables) -> Self:
        return cls(
            shares=from_frame(ShareForecast, tables["backtest_shares"]),
            returns=next(iter(from_frame(ReturnForecast, tables["backtest_returns"])), None),
            errors=from_frame(ForecastError, tables["backtest_errors"]),
            verdicts=tuple(tables["backtest_verdicts"]["verdict"]),
            cuts=from_frame(CutError, tables["backtest_cuts"]) if "backtest_cuts" in tables else (),
        )


_PRODUCT = "The product's code."
_ERRORS = {
    "measure": "`product shares`: the share of lines given to the wrong product. `returns`: units.",
    "model_error": "The model's error; smaller is better.",
    "naive_error": "The error of repeating the four weeks before.",
}
_REPLAY = {
    "observed": "Money paid for the sales, less the refunds seen for them.",
    "replayed": "The same as the model expects it.",
}

TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "backtest_shares": (
        "Each style's share of the order lines after the latest cut-off, and two forecasts. One size stands for it.",
        {
            "product": _PRODUCT,
            "observed": "The share that it had.",
            "model": "The forecast of a fit that has not seen those four weeks.",
            "naive": "Its share in the four weeks before.",
        },
    ),
    "backtest_returns": (
        "Units returned after the latest cut-off (very large lines capped), and the two forecasts.",
        {
            "observed": "Units that came back.",
            "model": "The forecast of a fit that has not seen those four weeks, given what was sold.",
            "naive": "Units sold, times the returns per unit sold of the four weeks before.",
        },
    ),
    "backtest_cuts": (
        "How far each forecast was off in the four weeks after each cut-off.",
        {"cut": "The last day that the fit saw."} | _ERRORS,
    ),
    "backtest_errors": ("The means of those. A measure that the data cannot test has no row.", _ERRORS),
    "backtest_verdicts": (
        "The backtest in plain words.",
        {"verdict": "One result, or why a measure could not be tested."},
    ),
    "calibration": (
        "The last quarter of the data, replayed under the practice of the time.",
        {"first_day": "The quarter's first day.", "last_day": "Its last day."}
        | _REPLAY
        | {
            "error": "replayed / observed − 1.",
            "covered_share": "The share of the quarter's takings that came from products in the model.",
        },
    ),
    "calibration_products": ("The replayed quarter by product.", {"product": _PRODUCT} | _REPLAY),
}
