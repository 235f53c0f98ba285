"""The figures that every form of the answer shares, read from a stored run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps

import pandas as pd

from shelfwise.advise import thresholds
from shelfwise.advise.gain.result import Gain
from shelfwise.advise.stored import Decision
from shelfwise.advise.tracking.tables import RUNNING, STILL_APPLIED
from shelfwise.advise.trials.trial import EXTEND, HOLDOUT, TAKE_BACK, Trial
from shelfwise.base.findings import Finding, Severity, findings_in, gravest_first
from shelfwise.formulate.menu import TODAY as TODAYS_DESIGN
from shelfwise.formulate.menu import Design, designs_in
from shelfwise.formulate.stock import write_down_if_unsold
from shelfwise.optimize.simulation.results import Estimate
from shelfwise.store.run import Run

TODAY, SHOW_ALL = "today", "show-all"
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

    # What was planned

    @cached_property
    def season(self) -> pd.Series | None:
        """The row of `planned_season`; None where the problem came from a file."""
        table = self.optional("problem", "planned_season")
        return None if table is None else table.iloc[0]

    @cached_property
    def products(self) -> pd.DataFrame:
        """`planned_products` by product."""
        return self.run.table("problem", "planned_products").set_index("product")

    @cached_property
    def menu(self) -> pd.DataFrame:
        return self.run.table("problem", "design_menu")

    @cached_property
    def assumptions(self) -> pd.DataFrame:
        """By setting."""
        return self.run.table("problem", "assumptions").set_index("setting")

    @property
    def objective(self) -> str:
        """What the money is: "revenue" or "margin"."""
        return "revenue" if self.season is None else self.season["objective"]

    @cached_property
    def currency(self) -> str:
        totals = self.optional("ingest", "sales_totals")
        return "" if totals is None else totals.at[0, "currency"]

    def in_objective(self, revenue: float) -> float:
        """A figure of the LP or the simulator, counted as the gain's baseline is."""
        return revenue - (0.0 if self.season is None else write_down_if_unsold(self.products))

    @cached_property
    def is_limited(self) -> bool:
        """Whether some products may have to stay off the display."""
        limits = self.run.table("problem", "problem")[["max_assortment_size", "space_budget"]]
        # A product in lots has a quota of its own, which never hides it.
        own_quotas = 0 if self.season is None else (self.products["lots"] > 1).sum()
        return limits.notna().any(axis=None) or len(self.run.table("problem", "quotas")) > own_quotas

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

    # What was decided

    @cached_property
    def decision(self) -> Decision | None:
        return Decision.planned(self.run)

    @cached_property
    def proposal(self) -> Decision | None:
        return Decision.proposed(self.run)

    @property
    def asked(self) -> Decision | None:
        """Under a plan in force, only a proposal asks for anything."""
        return self.proposal if self.is_in_season else self.decision

    def decided(self, name: str) -> pd.DataFrame | None:
        """A table of the run's own decision, if it has that."""
        return self.decision.optional(name) if self.decision else None

    @property
    def gain(self) -> Gain | None:
        """Over today's practice."""
        return self.decision.gain if self.decision else None

    @property
    def asked_gain(self) -> Gain | None:
        return self.asked.gain if self.asked else None

    @cached_property
    def proposed(self) -> dict[str, str]:
        """The new design of each product that the run's proposal changes."""
        return self.proposal.changed_from(self.decision) if self.proposal and self.decision else {}

    @property
    def trial(self) -> Trial | None:
        """The one that the run's own designs hold: advised before a season, and in force during it."""
        return self.decision.trial if self.decision else None

    @property
    def new_trial(self) -> Trial | None:
        """The one that adopting the run would start."""
        return self.asked.trial if self.asked else None

    @cached_property
    def lasting_designs(self) -> dict[tuple[str, str], Design]:
        """The run's own by product and name, as they are outside a trial that it starts."""
        if not self.decision:
            return {}
        usual = self.trial.usual if self.trial and not self.is_in_season else {}
        terms, menu = self.decision.terms, self.menu
        outside = menu[menu["design"] == menu["product"].map(usual)]
        return designs_in(terms[~terms["product"].isin(list(usual))]) | designs_in(outside)

    @cached_property
    def asked_kinds(self) -> dict[str, set[str]]:
        """By product, the kinds of change in the design that the run asks for."""
        designs = self.asked.designs if self.asked else {}
        codes = self.proposed if self.is_in_season else designs
        return {code: {kind for design in designs[code] for kind in design.kinds} for code in codes}

    @property
    def takes_back(self) -> bool:
        """Whether the proposal only puts products back on today's terms."""
        designs = self.proposal.designs if self.proposal else {}
        return {design for code in self.proposed for design in designs[code]} == {TODAYS_DESIGN}

    @cached_property
    def groups(self) -> pd.Series:
        """By product: `trial`, `control` or `holdout`, for those that are in one."""
        groups = self.trial.groups if self.trial else pd.Series(dtype="str")
        if (drawn := self.optional("problem", "holdout")) is None:
            return groups
        held = drawn.set_index("product")["group"]
        return groups.combine_first(held[held == HOLDOUT])

    # The adopted season

    @cached_property
    def tracked(self) -> pd.Series | None:
        """The row of `season`, during an adopted season and in its review."""
        table = self.optional("tracking", "season")
        return None if table is None else table.iloc[0]

    @property
    def is_in_season(self) -> bool:
        """Whether the run follows a plan in force."""
        return self.tracked is not None and self.tracked["state"] == RUNNING

    @cached_property
    def trial_verdict(self) -> str:
        """`extend` or `take back`, if the run proposes to end the trial in force."""
        if not (self.trial and self.proposal):
            return ""
        results = self.optional("tracking", "group_results")
        verdicts = [] if results is None else list(results["verdict"])
        return EXTEND if EXTEND in verdicts else TAKE_BACK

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

    # The LP and the simulator, which take the estimates as exact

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
        return self.run.table("policy", "policy").at[0, "method"]

    @property
    def baseline(self) -> str | None:
        """What gains are measured from."""
        return next((name for name in (TODAY, SHOW_ALL) if name in self.policies.index), None)

    @property
    def baseline_words(self) -> str:
        if self.is_in_season:
            return "the regular terms"
        return "showing everything" if self.season is None else "today's practice"

    @property
    def today_words(self) -> str:
        """Today's practice, which keeps to the limits on the display like every policy."""
        return f"today's prices, all returnable, {'the most popular that fit' if self.is_limited else 'all'} shown"

    def policy_words(self, policy: str) -> str:
        if policy == self.chosen:
            rule = self.run.table("policy", "policy").at[0, "rule"]
            return POLICY_WORDS.get(rule, "") if rule == policy else f"{rule}: {POLICY_WORDS.get(rule, '')}"
        return self.today_words if policy == TODAY else POLICY_WORDS.get(policy, "")

    def revenue(self, policy: str) -> float:
        return self.in_objective(float(self.policies.loc[policy, "revenue"]))

    def difference(self, policy: str, baseline: str) -> Estimate:
        """Paired on the same customers."""
        return Estimate.of((self.paths[policy] - self.paths[baseline]).to_numpy())

    @property
    def simulated_gain(self) -> Estimate | None:
        """At the estimates. It stands in for `gain` only in a run that has none."""
        return self.difference(self.chosen, self.baseline) if self.baseline else None

    def share_of_baseline(self, amount: float) -> float:
        return ratio(amount, self.revenue(self.baseline or self.chosen))

    # Warnings

    @cached_property
    def findings(self) -> list[Finding]:
        """Of all stages. Among equally grave ones, those nearest to the recommendation come first."""
        found = [each for stage in reversed(self.run.stage_names) for each in self.findings_of(stage)]
        calibration = self.optional("checks", "calibration")
        if (
            calibration is not None
            and abs(error := calibration.at[0, "error"]) > thresholds.CALIBRATION_TOLERANCE
        ):
            text = (
                f"Replaying the last quarter, the model is off by {error:+.0%}. Trust its totals no further."
            )
            found.insert(0, Finding("poor_calibration", Severity.SERIOUS, text))
        return gravest_first(found)

    def findings_of(self, stage: str) -> list[Finding]:
        names = [name for name in self.run.table_names(stage) if name.endswith("_warnings")]
        return [each for name in names for each in findings_in(self.run.table(stage, name))]

    @property
    def warnings(self) -> list[str]:
        """Those on the input as a whole, and then the findings."""
        return list(dict.fromkeys([*self.run.manifest.warnings, *(each.text for each in self.findings)]))

    @property
    def altered_rows(self) -> list[str]:
        return [each.text for each in self.findings if each.severity == Severity.ALTERED]


def once(make: Callable[[Answer], pd.DataFrame]) -> Callable[[Answer], pd.DataFrame]:
    """For a table that several parts of a report need. Each gets a copy."""

    @wraps(make)
    def copy(answer: Answer) -> pd.DataFrame:
        if make not in answer.made:
            answer.made[make] = make(answer)
        return answer.made[make].copy()

    return copy


def ratio(part: float, whole: float) -> float:
    """NaN unless the whole is positive, since a share of a loss or of nothing means nothing."""
    return part / whole if whole > 0 else float("nan")
