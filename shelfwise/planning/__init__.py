"""Turns estimates into the season that a retailer has to plan, and tests how far the plan can be trusted.

Names are imported on first use, so that reading a settings file does not load pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shelfwise.planning.build import build_planning
    from shelfwise.planning.calibration import Calibration, calibrate
    from shelfwise.planning.result import Planning
    from shelfwise.planning.settings import PlanningSettings
    from shelfwise.planning.stress import StressTest, stress_test

__all__ = [
    "Calibration",
    "Planning",
    "PlanningSettings",
    "StressTest",
    "build_planning",
    "calibrate",
    "stress_test",
]
_HOME = {
    "build_planning": "build",
    "Calibration": "calibration",
    "calibrate": "calibration",
    "Planning": "result",
    "PlanningSettings": "settings",
    "StressTest": "stress",
    "stress_test": "stress",
}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
