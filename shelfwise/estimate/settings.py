"""Settings of the choice-model and return-hazard stages."""

from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from shelfwise.base.section import IfUnset, Section

HazardForm: TypeAlias = Literal["flexible", "paper", "constant"]


class ChoiceSettings(Section):
    """How month clusters and the choice model are estimated."""

    estimator: Annotated[Literal["pooled", "paper"], IfUnset("`pooled`; `paper` under that approach")] = (
        Field(
            "pooled",
            description="Whose estimates the LP is solved on: those of the demand stage, which pools the products' "
            "evidence and around which the scenarios are drawn, or the paper's logit by month cluster.",
        )
    )
    price_table: Path | None = Field(
        None,
        description="Your own table of shelf prices and availability by product and date. "
        "What it leaves out is rebuilt from the sales.",
    )
    price_fill: Literal["shelf", "paper"] = Field(
        "shelf",
        description="`shelf` uses each day's shelf prices. `paper` gives the bought product its paid price "
        "and the others their average; it reproduces the paper but does not measure price sensitivity.",
    )
    min_product_sales: Annotated[int, IfUnset("11 for the paper's logit, and every product is planned")] = (
        Field(
            11,
            ge=1,
            description="Styles, and products that stand alone, with fewer order lines are left out.",
        )
    )
    min_season_sales: int = Field(
        100, ge=1, description="No year is split so as to leave a cluster with fewer order lines."
    )
    folds: int = Field(5, ge=2, le=20, description="Folds of the cross-validation that chooses clusters.")
    utility_spread: float = Field(
        0.5,
        gt=0,
        le=100,
        description="How far a product's utility in a cluster is expected to stray from its usual level "
        "(a prior standard deviation). Smaller values shrink thin cells harder.",
    )


class HazardSettings(Section):
    """How the return curve is estimated."""

    form: HazardForm = Field(
        "flexible",
        description="`flexible` has a level for each band of days and a price effect. `paper` is "
        "1/(1 + exp(b1·price + b2·day)). `constant` is one rate for every day and price.",
    )
    windows: tuple[Annotated[int, Field(ge=0, le=3650)], ...] = Field(
        tuple(range(50, 501, 50)),
        min_length=1,
        description="Candidates for the last day after a sale on which it can be returned.",
    )
    assumed_delay_days: float = Field(
        12, ge=1, le=180, description="Mean days from a sale to its return, where the data do not show them."
    )
    year: int | None = Field(None, description="Learn only from the sales of this year, as the paper does.")
