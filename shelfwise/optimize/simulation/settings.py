"""Settings of the simulation stage."""

from typing import Annotated

from pydantic import Field

from shelfwise.base.section import IfUnset, Section


class SimulationSettings(Section):
    """How policies are scored."""

    paths: Annotated[
        int, IfUnset("200, or down to 10 for a large season; always 200 under `paper` and in `solve`")
    ] = Field(
        200,
        ge=2,
        le=10_000_000,
        description="Paths simulated for each policy. Four times as many halve the intervals.",
    )
    rivals: Annotated[bool, IfUnset("false; true under `paper`, and always in `solve`")] = Field(
        False,
        description="Also simulate `show-all`, `myopic`, `balance` and `vfa` on the recommended designs.",
    )
