"""Settings of the policy stage."""

from typing import Annotated

from pydantic import Field, field_validator

from shelfwise.base.section import IfUnset, Section
from shelfwise.optimize.assortment.registry import check_method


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
