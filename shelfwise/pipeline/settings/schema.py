"""Every setting of a run: the settings file's top-level keys, and one section for each stage."""

import zoneinfo
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from shelfwise.base.section import Section
from shelfwise.estimate.settings import ChoiceSettings, HazardSettings
from shelfwise.experiments.settings import ExperimentSettings
from shelfwise.formulate.settings import PlanningSettings
from shelfwise.ingest.settings import IngestSettings
from shelfwise.optimize.assortment.settings import PolicySettings
from shelfwise.optimize.design.settings import DesignSettings
from shelfwise.optimize.simulation.settings import SimulationSettings
from shelfwise.store.upgrades import without_retired

Text = Annotated[str, Field(min_length=1)]
CRON_EXAMPLE = '"30 2 * * *" means 02:30 every day'
# What `approach = "paper"` stands for. Nothing else asks which approach was chosen.
_PAPER: dict[str, dict[str, Any]] = {
    "choice": {"estimator": "paper", "min_product_sales": 11, "folds": 5},
    "planning": {"discounts": (0.0, 0.1)},
    "design": {"method": "rounding", "revise": False, "gap": 1e-3, "effort": 1.0},
    "policy": {"method": "vfa"},
    "simulation": {"paths": 200, "rivals": True},
}


class BatchSettings(Section):
    """Several plans in one run, and where they are computed."""

    each_category: bool = Field(False, description="Make one plan for every category in the transactions.")
    categories: tuple[Text, ...] = Field((), description="Make one plan for each of these categories.")
    matches: tuple[Text, ...] = Field(
        (), description="Make one plan for each of these texts, of the products that match it."
    )
    workers: int | None = Field(
        None,
        ge=1,
        description="Local processes that make plans side by side; by default one per core, up to 4.",
    )
    dask_address: str | None = Field(
        None,
        description="A Dask scheduler, such as `tcp://127.0.0.1:8786`, to use in place of local processes.",
    )

    @property
    def is_used(self) -> bool:
        return bool(self.each_category or self.categories or self.matches)


class NightlySettings(Section):
    """When `shelfwise serve` runs the job, when any run doubts its input, and how many runs are kept."""

    cron: str = Field("0 2 * * *", description="When to run: minute, hour, day of month, month, day of week.")
    timezone: str | None = Field(
        None, description="The schedule's time zone, such as `Europe/London`; by default this machine's."
    )
    wait_minutes: float = Field(
        0,
        ge=0,
        le=1380,
        description="How long to wait for an export that is still being written, and on a scheduled night for one "
        "that is missing or the same as last night's.",
    )
    keep_runs: int | None = Field(
        None,
        ge=1,
        description="After each run, delete all but this many of the job's runs, from the folder of runs and "
        "from Prefect's database. By default all are kept.",
    )
    proposal_days: int = Field(
        7, ge=1, description="The fewest days of sales between two proposals to change an adopted plan."
    )
    stale_after_days: int = Field(
        7, ge=0, description="Warn if the newest transaction is more than this many days old; 0 never warns."
    )
    shrink_warning: float = Field(
        0.2,
        gt=0,
        le=1,
        description="Warn if rows or sales fall by more than this share of the most in the job's last "
        "seven runs.",
    )

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, cron: str) -> str:
        # What the fields may hold is for Prefect to say, which `serve` asks.
        if len(cron.split()) != 5:
            raise ValueError(f"{cron!r} is not a schedule (it needs five fields); {CRON_EXAMPLE}")
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_timezone(cls, name: str | None) -> str | None:
        if name is None:
            return None
        known = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
        if name.lower() not in known:
            raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/London or UTC")
        return known[name.lower()]


def _section(title: str, model: type[Section]) -> Any:
    return Field(model(), title=title, description=model.__doc__)


class Settings(Section):
    """What to read, where to store the run, and how each stage works."""

    files: tuple[Path, ...] = Field(
        (), description="Transaction files, or folders of them. With none, the generated sample is used."
    )
    out: Path | None = Field(
        None, description="The folder of runs; by default `data/runs` in a checkout, else `shelfwise-runs`."
    )
    job: Text | None = Field(
        None,
        description="Runs of one job are compared with each other. By default, the same paths and the same "
        "product filters and stores make the same job; name it if the export's name changes from night to night.",
    )
    seed: int = Field(
        0, ge=0, lt=2**32, description="Seeds every random choice, so that a run can be repeated."
    )
    approach: Literal["cautious", "paper"] = Field(
        "cautious",
        description="`cautious` learns demand with its uncertainty, and makes only the changes that survive it. "
        "`paper` is a preset of the settings below, which plans for the paper's estimates as if they were exact. "
        "What you set wins over it.",
    )
    # The Prefect UI's form follows this order, so what people change most comes first.
    planning: PlanningSettings = _section("Planning", PlanningSettings)
    ingest: IngestSettings = _section("Ingest", IngestSettings)
    choice: ChoiceSettings = _section("Choice", ChoiceSettings)
    hazard: HazardSettings = _section("Hazard", HazardSettings)
    design: DesignSettings = _section("Design", DesignSettings)
    policy: PolicySettings = _section("Policy", PolicySettings)
    simulation: SimulationSettings = _section("Simulation", SimulationSettings)
    batch: BatchSettings = _section("Batch", BatchSettings)
    nightly: NightlySettings = _section("Nightly", NightlySettings)
    experiment: SkipJsonSchema[ExperimentSettings] = _section("Experiment", ExperimentSettings)

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        values = without_retired(values)
        for name, preset in _PAPER.items() if values.get("approach") == "paper" else ():
            if isinstance(section := values.get(name, {}), dict):
                values[name] = section | {
                    key: each for key, each in preset.items() if section.get(key) is None
                }
        return values
