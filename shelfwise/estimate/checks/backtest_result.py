"""The result of the backtest."""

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
