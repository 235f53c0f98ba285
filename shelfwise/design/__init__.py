"""Choosing each product's design before the season, with a proved bound on the best possible choice."""

from importlib import import_module
from typing import Any

# Imported on first use, so that reading a stored plan loads no solver.
_HOME = {
    "DESIGN_METHODS": "registry",
    "DesignPlan": "results",
    "Relaxation": "results",
    "DesignSettings": "settings",
    "check_rules": "rulebook",
    "choose_designs": "choose",
    "evaluate_designs": "relaxation",
    "explain_designs": "explain",
    "solve_relaxation": "relaxation",
}
__all__ = list(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
