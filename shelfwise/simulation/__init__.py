"""Seasons of random customers, the same ones for every policy.

Names are imported on first use, so that reading settings or stored results compiles nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shelfwise.simulation.results import Comparison, Estimate, SimulationResult
    from shelfwise.simulation.settings import SimulationSettings
    from shelfwise.simulation.simulator import compare_policies, simulate
    from shelfwise.simulation.tables import TABLES

__all__ = [
    "TABLES",
    "Comparison",
    "Estimate",
    "SimulationResult",
    "SimulationSettings",
    "compare_policies",
    "simulate",
]
_HOME = {
    "Comparison": "results",
    "Estimate": "results",
    "SimulationResult": "results",
    "SimulationSettings": "settings",
    "TABLES": "tables",
    "compare_policies": "simulator",
    "simulate": "simulator",
}


def __getattr__(name: str) -> Any:
    if name in _HOME:
        return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
