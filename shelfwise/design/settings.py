"""Settings of the design stage."""

from pydantic import Field

from shelfwise.section import Section


class DesignSettings(Section):
    """How designs are chosen."""

    method: str = Field("best", description="The design method.")
    gap: float = Field(1e-3, gt=0, lt=1, description="Stop once the proved relative gap is this small.")
    effort: float = Field(1.0, ge=0, description="Scales the work that `best` may spend on closing the gap.")
    time_limit: float | None = Field(
        None,
        gt=0,
        description="Seconds after which `best` stops searching; results then depend on the machine.",
    )
