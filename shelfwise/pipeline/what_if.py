"""The handful of things that a merchant tries out, as changes to a plan's settings."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from shelfwise.base.section import Section
from shelfwise.errors import InputError
from shelfwise.pipeline import setup
from shelfwise.pipeline.settings.reading import changed, without_defaults
from shelfwise.pipeline.settings.schema import Settings
from shelfwise.store import StoredRun
from shelfwise.store.run import latest_run

Allowed = Literal["as now", "allowed", "not allowed"]


def _optional(title: str, description: str | None = None, **limits: Any) -> Any:
    return Field(None, title=title, description=description, json_schema_extra=_one_empty_box, **limits)


def _one_empty_box(schema: dict[str, Any]) -> None:
    """Prefect's form would else hide the box behind a choice between its type and "None"."""
    schema.update(schema.pop("anyOf")[0])
    del schema["default"]


class WhatIf(Section):
    """Leave a field empty to keep it as it is in the current plan."""

    category: str | None = _optional("Category", "Which plan, if the job makes one for each category.")
    days: int | None = _optional("Season in days", ge=1, le=731)
    discount: float | None = _optional(
        "Discount in %", "What a product may get; 0 allows none.", ge=0, lt=100
    )
    most_discounted: int | None = _optional("Most products with a discount", ge=0)
    final_sale: Allowed = Field("as now", title="Final sale")
    two_for_one: Allowed = Field("as now", title="Two-for-one")
    demand: float | None = _optional("Demand in % of the forecast", "120 is a fifth more.", gt=0, le=10_000)
    stock_table: str | None = _optional(
        "Stock table", "Another file of stock, prices and costs, on the server."
    )

    def current_plan(self, job: Settings) -> tuple[Settings, StoredRun | None]:
        """The settings of the plan that is meant, and its latest run if it has one."""
        candidates = [job]
        if job.batch.is_used:
            if not (name := (self.category or "").strip()):
                raise InputError("This job makes several plans", "Name one under Category.")
            selections: list[dict[str, Any]] = [{"categories": [name]}, {"match": name}]
            if name.casefold() in map(str.casefold, job.batch.matches):
                selections.reverse()
            candidates = [changed(job, {"ingest": selection}) for selection in selections]
        elif self.category and self.category.strip():
            raise InputError("This job makes only one plan", "Leave Category empty.")
        for settings in candidates:
            if run := latest_run(setup.runs_folder(job.out), setup.job_of(settings)):
                stored = Settings.model_validate(run.manifest.settings | {"out": settings.out})
                # A manifest does not say which defaults were chosen on purpose, and the job's settings do.
                is_same = stored.model_dump() == settings.model_dump()
                return (settings if is_same else without_defaults(stored)), run
        return candidates[0], None

    def applied_to(self, settings: Settings) -> Settings:
        table = (self.stock_table or "").strip()
        planning: dict[str, Any] = {
            "days": self.days,
            "max_discounted": self.most_discounted,
            "demand_factor": self.demand and self.demand / 100,
            "stock_table": Path(table).expanduser().absolute() if table else None,
        }
        if self.discount is not None:
            planning |= {"discounts": sorted({0.0, self.discount / 100}), "price_menu": []}
        if self.final_sale != "as now":
            planning["return_terms"] = ["returnable", *["final-sale"] * (self.final_sale == "allowed")]
        if self.two_for_one != "as now":
            planning["bundle"] = self.two_for_one == "allowed"
        given = {name: value for name, value in planning.items() if value is not None}
        return changed(settings, {"planning": given})
