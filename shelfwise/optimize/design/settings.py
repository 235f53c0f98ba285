"""Settings of the design stage."""

from pydantic import Field, field_validator

from shelfwise.base.section import Section
from shelfwise.optimize.design.registry import DESIGN_METHODS, check_method


class DesignSettings(Section):
    """How designs are chosen."""

    method: str = Field("best", description=f"The design method: {', '.join(DESIGN_METHODS)}.")
    gap: float = Field(1e-3, gt=0, lt=1, description="Stop once the proved relative gap is this small.")
    effort: float = Field(1.0, ge=0, description="Scales the work that `best` may spend on closing the gap.")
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
