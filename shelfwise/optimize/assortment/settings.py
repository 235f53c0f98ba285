"""Settings of the policy stage."""

from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Annotated

from pydantic import Field, field_validator

from shelfwise.base.section import IfUnset, Section
from shelfwise.errors import InputError

if TYPE_CHECKING:
    from shelfwise.model.policy.policy import MarginPolicy
    from shelfwise.model.problem import Problem


# The policy methods by name. A new method is a module in `methods` with `build(problem, seed)`, and a line here.

# Modules are named rather than imported, so that checking a setting compiles nothing.
POLICY_METHODS = {
    "best": "shelfwise.optimize.assortment.methods.best",
    "decomposition": "shelfwise.optimize.assortment.methods.decomposition",
    "vfa": "shelfwise.optimize.assortment.methods.vfa",
    "balance": "shelfwise.optimize.assortment.methods.balance",
    "myopic": "shelfwise.optimize.assortment.methods.myopic",
    "show-all": "shelfwise.optimize.assortment.methods.show_all",
}


def check_method(method: str) -> None:
    """Raises `InputError` unless `method` names a policy."""
    if method not in POLICY_METHODS:
        raise InputError(f"There is no policy {method!r}", f"Choose among {', '.join(POLICY_METHODS)}.")


def run_method(on_sale: "Problem", method: str, seed: int) -> "MarginPolicy":
    """A method's policy, for a problem that has only the offers on sale."""
    check_method(method)
    for model in on_sale.customer_types:
        model.check_limits(on_sale.limits)
    return replace(import_module(POLICY_METHODS[method]).build(on_sale, seed), method=method)


class PolicySettings(Section):
    """How the assortment for each customer is chosen."""

    method: Annotated[str, IfUnset("`best`; `vfa` under `paper`")] = Field(
        "best",
        description="The policy: best, decomposition, vfa, balance, myopic or show-all (today's practice).",
    )

    @field_validator("method")
    @classmethod
    def _known(cls, method: str) -> str:
        check_method(method)
        return method
