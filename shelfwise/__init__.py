"""Product designs and assortment policies for a retailer with limited stock and returns.

The names below are the whole public interface; the modules behind them may change. Each is imported on
first use, so that loading a stored policy does not load a solver.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOME = {
    "InputError": "errors",
    "ShelfwiseError": "errors",
    "SolverError": "errors",
    "Offer": "offers",
    "Problem": "problem",
    "Quota": "problem",
    "DesignRules": "rules",
    "ChoiceModel": "choice.model",
    "read_problem": "problem_file",
    "write_problem": "problem_file",
    "solve_relaxation": "design",
    "choose_designs": "design",
    "evaluate_designs": "design",
    "explain_designs": "design",
    "build_policy": "policies",
    "load_policy": "policies",
    "save_policy": "policies",
    "optimal_revenue": "policies",
    "expected_revenue": "policies",
    "simulate": "simulation",
    "compare_policies": "simulation",
}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
