"""What to show each customer, once the designs are fixed.

Names are imported on first use, so that reading settings or stored results compiles nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shelfwise.policies.display import Display, Shown
    from shelfwise.policies.exact import expected_revenue, optimal_revenue
    from shelfwise.policies.policy import Policy
    from shelfwise.policies.registry import POLICY_METHODS, build_policy
    from shelfwise.policies.settings import PolicySettings
    from shelfwise.policies.storage import load_policy, offer_from_run, policy_from_tables, save_policy
    from shelfwise.policies.tables import TABLES

__all__ = [
    "POLICY_METHODS",
    "TABLES",
    "Display",
    "Policy",
    "PolicySettings",
    "Shown",
    "build_policy",
    "expected_revenue",
    "load_policy",
    "offer_from_run",
    "optimal_revenue",
    "policy_from_tables",
    "save_policy",
]
_HOME = {
    "POLICY_METHODS": "registry",
    "build_policy": "registry",
    "Display": "display",
    "Shown": "display",
    "Policy": "policy",
    "PolicySettings": "settings",
    "TABLES": "tables",
    "expected_revenue": "exact",
    "optimal_revenue": "exact",
    "load_policy": "storage",
    "save_policy": "storage",
    "offer_from_run": "storage",
    "policy_from_tables": "storage",
}


def __getattr__(name: str) -> Any:
    if name in _HOME:
        return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
