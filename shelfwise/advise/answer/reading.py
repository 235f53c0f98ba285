"""The figures that every form of the answer shares, read from a stored run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps

import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.gain.result import Gain
from shelfwise.advise.tracking.tables import RUNNING, STILL_APPLIED
from shelfwise.advise.trials.trial import EXTEND, HOLDOUT, TAKE_BACK, Trial
from shelfwise.optimize.simulation.results import Estimate
from shelfwise.store.run import Run

TODAY, SHOW_ALL = "today", "show-all"
LESS_SHOWN = ("hide", "hold back")
POLICY_WORDS = {
    SHOW_ALL: "shows whatever is in stock",
    "myopic": "shows what earns most from each customer, and ignores the stock left",
    "balance": "holds back products whose stock is running low",
    "vfa": "values each unit by what it is expected to earn later",
    "decomposition": "values each unit by the time and the stock left, and by the returns that are due",
}


@dataclass(frozen=True)
class Answer:
    """Reads each figure when it is first asked for, so a stage can be described before later ones exist."""

    run: Run
    made: dict[object, pd.DataFrame] = field(default_factory=dict, init=False, repr=False, compare=False)

    def optional(self, stage: str, name: str) -> pd.DataFrame | None:
        """The table, or None if the run has none or it is empty."""
        if not self.run.has(stage) or name not in self.run.table_names(stage):
            return None
        table = self.run.table(stage, name)
        return None if table.empty else table

    @cached_property
    def season(self) -> pd.Series | None:
        """The row of `planned_season`; None where the problem came from a file."""
        table = self.optional("problem", "planned_season")
        return None if table is None else table.iloc[0]

    @cached_property
    def tracked(self) -> pd.Series | None:
        """The row of `season`, during an adopted season and in its review."""
        table = self.optional("tracking", "season")
        return None if table is None else table.iloc[0]

    @property
    def is_in_season(self) -> bool:
        """Whether the run follows a plan in force."""
        return self.tracked is not None and self.tracked["state"] == RUNNING

    @property
    def objective(self) -> str:
        """What the money is: "revenue" or "margin"."""
        return "revenue" if self.season is None else self.season["objective"]

    @cached_property
    def is_limited(self) -> bool:
        """Whether some products may have to stay off the display."""
        limits = self.run.table("problem", "problem")[["max_assortment_size", "space_budget"]]
        products = self.optional("problem", "planned_products")
        # A product in lots has a quota of its own, which never hides it.
        own_quotas = 0 if products is None else (products["lots"] > 1).sum()
        return limits.notna().any(axis=None) or len(self.run.table("problem", "quotas")) > own_quotas

    @property
    def today_words(self) -> str:
        """Today's practice, which keeps to the limits on the display like every policy."""
        return (
            f"today's prices, all returnable, {'the most popular that fit' if self.is_limited else 'all'} "
            "shown"
        )

    def policy_words(self, policy: str) -> str:
        if policy == self.chosen:
            rule = self.run.table("policy", "policy")["rule"].iloc[0]
            return POLICY_WORDS.get(rule, "") if rule == policy else f"{rule}: {POLICY_WORDS.get(rule, '')}"
        return self.today_words if policy == TODAY else POLICY_WORDS.get(policy, "")

    @cached_property
    def names(self) -> dict[str, str]:
        """Each product's code with its description, where it has one."""
        tables = self.optional("ingest", "products"), self.optional("problem", "planned_products")
        return {
            code: f"{code} {description}".strip()
            for table in tables
            if table is not None
            for code, description in zip(
                table["product"].tolist(), table["description"].tolist(), strict=True
            )
        }

    def name(self, product: str) -> str:
        return self.names.get(product, product)

    @cached_property
    def plan(self) -> pd.Series:
        return self.run.table("designs", "plan").iloc[0]

    @cached_property
    def policies(self) -> pd.DataFrame:
        """Revenue, stderr, low and high, by policy."""
        return self.run.table("simulation", "policies").set_index("policy")

    @cached_property
    def paths(self) -> pd.DataFrame:
        """Revenue, paths × policies."""
        return self.run.table("simulation", "paths").pivot(index="path", columns="policy", values="revenue")

    @cached_property
    def chosen(self) -> str:
        """The policy that the run recommends: the one asked for, never the one that scored highest."""
        asked = self.run.manifest.settings.get("policy", {}).get("method", "best")
        return asked if asked in self.policies.index else self.policies.index[-1]

    @property
    def baseline(self) -> str | None:
        """What gains are measured from."""
        return next((name for name in (TODAY, SHOW_ALL) if name in self.policies.index), None)

    @property
    def baseline_words(self) -> str:
        if self.is_in_season:
            return "the regular terms"
        return "today's practice" if self.baseline == TODAY else "showing everything"

    def revenue(self, policy: str) -> float:
        return float(self.policies.loc[policy, "revenue"])

    def difference(self, policy: str, baseline: str) -> Estimate:
        """Paired on the same customers."""
        return Estimate.of((self.paths[policy] - self.paths[baseline]).to_numpy())

    @cached_property
    def gain(self) -> Gain | None:
        """Over today's practice. A problem file has no estimates to doubt, and the first release did not."""
        return self._gain("stress", "gain")

    @cached_property
    def proposal_gain(self) -> Gain | None:
        """Over the plan in force."""
        return self._gain("tracking", "proposal_gain")

    @property
    def gain_of_acting(self) -> Gain | None:
        """Under a plan in force, only a proposal asks for anything."""
        return self.proposal_gain if self.is_in_season else self.gain

    def _gain(self, stage: str, name: str) -> Gain | None:
        table = self.optional(stage, name)
        return None if table is None else Gain.from_table(table)

    @property
    def simulated_gain(self) -> Estimate | None:
        """At the estimates. It stands in for `gain` only in a run that has none."""
        return self.difference(self.chosen, self.baseline) if self.baseline else None

    @cached_property
    def proposed(self) -> dict[str, str]:
        """The new design of each product that the run's proposal changes."""
        if (in_force := self.optional("tracking", "terms_in_force")) is None:
            return {}
        return changed_designs(in_force, self.run.table("tracking", "terms"))

    @cached_property
    def trial(self) -> Trial | None:
        """The one that the run's own designs hold: advised before a season, and in force during it."""
        return Trial.stored(
            self.run, *(("tracking", "trial_in_force") if self.is_in_season else ("designs",))
        )

    @cached_property
    def new_trial(self) -> Trial | None:
        """The one that adopting the run would start."""
        if not self.is_in_season:
            return self.trial
        return Trial.stored(self.run, "tracking") if self.proposal_gain else None

    @cached_property
    def trial_verdict(self) -> str:
        """`extend` or `take back`, if the run proposes to end the trial in force."""
        if not (self.trial and self.proposal_gain):
            return ""
        results = self.optional("tracking", "group_results")
        verdicts = [] if results is None else list(results["verdict"])
        return EXTEND if EXTEND in verdicts else TAKE_BACK

    @cached_property
    def groups(self) -> pd.Series:
        """By product: `trial`, `control` or `holdout`, for those that are in one."""
        groups = self.trial.groups if self.trial else pd.Series(dtype="str")
        if (drawn := self.optional("problem", "holdout")) is None:
            return groups
        held = drawn.set_index("product")["group"]
        return groups.combine_first(held[held == HOLDOUT])

    def changes_that_are(self, state: str) -> dict[str, list[str]]:
        """By kind, the products whose adopted change has this state in the shop. A review has the whole season's."""
        if (rows := self.optional("tracking", "changes_in_shop")) is None or self.tracked is None:
            return {}
        if self.is_in_season and state != STILL_APPLIED:
            rows = rows[rows["adopted_until"] >= self.tracked["seen_until"]]
        return {
            kind: sorted(set(codes))
            for kind, codes in rows[rows["state"] == state].groupby("change")["product"]
        }

    @property
    def takes_back(self) -> bool:
        """Whether the proposal only puts products back on today's terms."""
        if not self.proposed:
            return False
        terms = self.run.table("tracking", "terms").loc[lambda rows: rows["product"].isin(self.proposed)]
        return bool(
            ((terms["discount"] == 0) & terms["returnable"] & terms["second_unit_price"].isna()).all()
        )

    @cached_property
    def no_purchase_share(self) -> float:
        if self.season is not None and "no_purchase_share" in self.season:
            return float(self.season["no_purchase_share"])
        return float(
            self.run.table("problem", "assumptions").set_index("setting").at["no_purchase_share", "value"]
        )

    def share_of_baseline(self, amount: float) -> float:
        return ratio(amount, self.revenue(self.baseline or self.chosen))

    @cached_property
    def warnings(self) -> list[str]:
        """All of the run's warnings, those nearest to the recommendation first."""
        warnings = list(self.run.manifest.warnings)
        calibration = self.optional("checks", "calibration")
        if (
            calibration is not None
            and abs(error := calibration["error"].iloc[0]) > thresholds.CALIBRATION_TOLERANCE
        ):
            warnings.append(
                f"Replaying the last quarter, the model is off by {error:+.0%}. Trust its totals no further."
            )
        for stage in reversed(self.run.stage_names):
            warnings += self.stage_warnings(stage)
        return list(dict.fromkeys(warnings))

    def stage_warnings(self, stage: str) -> list[str]:
        names = [name for name in self.run.table_names(stage) if name.endswith("_warnings")]
        return [warning for name in names for warning in self.run.table(stage, name)["warning"]]


def once(make: Callable[[Answer], pd.DataFrame]) -> Callable[[Answer], pd.DataFrame]:
    """For a table that several parts of a report need. Each gets a copy."""

    @wraps(make)
    def copy(answer: Answer) -> pd.DataFrame:
        if make not in answer.made:
            answer.made[make] = make(answer)
        return answer.made[make].copy()

    return copy


def changed_designs(in_force: pd.DataFrame, terms: pd.DataFrame) -> dict[str, str]:
    """The design in `terms` of each product that has another in force."""
    old, new = (each.groupby("product")["design"].first() for each in (in_force, terms))
    return new[new != old].to_dict()


def ratio(part: float, whole: float) -> float:
    """NaN unless the whole is positive, since a share of a loss or of nothing means nothing."""
    return part / whole if whole > 0 else float("nan")
