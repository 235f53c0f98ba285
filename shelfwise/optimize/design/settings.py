"""Settings of the design stage."""

from typing import Annotated

from pydantic import Field, field_validator

from shelfwise.base.section import IfUnset, Section
from shelfwise.errors import InputError

# The design methods by name, each with its module in `methods`.

DESIGN_METHODS = {
    "best": "best",
    "rounding": "rounding",
    "ignore-returns": "ignore_returns",
    "ignore-stock": "ignore_stock",
    "enumeration": "enumeration",
    "submodular": "submodular",
    "coordinate": "coordinate",
}


def check_method(method: str) -> None:
    if method not in DESIGN_METHODS:
        raise InputError(
            f"There is no design method {method!r}", f"Choose among {', '.join(DESIGN_METHODS)}."
        )


class DesignSettings(Section):
    """How designs are chosen."""

    method: Annotated[str, IfUnset("`best`; `rounding` under `paper`")] = Field(
        "best", description=f"The design method: {', '.join(DESIGN_METHODS)}."
    )
    revise: Annotated[bool, IfUnset("true; false under `paper`")] = Field(
        True,
        description="Whether the scenarios have the last word on the designs and the policy, wherever the method is "
        "`best`. If not, the estimates are taken as exact.",
    )
    gap: Annotated[
        float, IfUnset("0.005 to 0.02, by the doubt about the gain; 0.001 under `paper` and in `solve`")
    ] = Field(1e-3, gt=0, lt=1, description="Stop once the proved relative gap is this small.")
    effort: Annotated[
        float, IfUnset("0.1, scaled in a batch and by the last advice; 1 under `paper` and in `solve`")
    ] = Field(1.0, ge=0, description="Scales the work that `best` may spend on closing the gap.")
    time_limit: float | None = Field(
        None,
        gt=0,
        description="Seconds after which `best` stops searching; results then depend on the machine.",
    )

    @field_validator("method")
    @classmethod
    def _known(cls, method: str) -> str:
        check_method(method)
        return method
