"""The base of every group of settings."""

from dataclasses import dataclass

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """One table of the settings file. Unknown keys are errors, so that a typo is never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class IfUnset:
    """Marks a setting that does something else when it is left out than when its default is written out."""

    words: str
