"""Estimates seasons, the choice model and the return hazard from transactions, and tests them on later sales.

Names are imported on first use, so that reading a stored fit loads neither scikit-learn nor statsmodels.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shelfwise.estimation.backtest_result import Backtest as Backtest
    from shelfwise.estimation.backtesting import backtest as backtest
    from shelfwise.estimation.choice import fit_choice as fit_choice
    from shelfwise.estimation.choice_fit import ChoiceFit as ChoiceFit
    from shelfwise.estimation.choice_fit import Season as Season
    from shelfwise.estimation.hazard import fit_hazard as fit_hazard
    from shelfwise.estimation.hazard_fit import HazardFit as HazardFit
    from shelfwise.estimation.sample import write_sample as write_sample
    from shelfwise.estimation.settings import ChoiceSettings as ChoiceSettings
    from shelfwise.estimation.settings import HazardSettings as HazardSettings

_HOME = {
    "Backtest": "backtest_result",
    "backtest": "backtesting",
    "fit_choice": "choice",
    "ChoiceFit": "choice_fit",
    "Season": "choice_fit",
    "fit_hazard": "hazard",
    "HazardFit": "hazard_fit",
    "write_sample": "sample",
    "ChoiceSettings": "settings",
    "HazardSettings": "settings",
}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name in _HOME:
        return getattr(import_module(f".{_HOME[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
