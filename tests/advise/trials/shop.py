"""A generated shop whose past shows no response to any change. It keeps books of what each day's terms gained."""

import numpy as np
import pandas as pd

import shelfwise as sw
from shelfwise.advise import Decision
from shelfwise.store import open_run

FIRST_DAY, HISTORY, SEASON = pd.Timestamp("2024-01-01"), 112, 105
STYLES, LEAVE, RETURNED = 16, 0.8, 0.35
CODES = pd.Index([f"P{style:02d}" for style in range(STYLES)], name="product")
PLANNING = {"days": SEASON, "discounts": [0], "bundle": False, "no_purchase_share": LEAVE}
PLANNING |= {"resalable_share": 1, "return_cost_share": 0.1}


class Shop:
    """`kept` is the share of its weight that a product keeps on final sale."""

    elasticity, second_unit, cost, visits = 2.5, 0.3, 0.4, 400

    def __init__(self, runs, kept, seed=0, **planning):
        self.runs, self.kept, self.planning = runs, kept, PLANNING | planning
        self.rng, self.day, self.rows, self.gain = np.random.default_rng(seed), 0, [], 0.0
        self.price = np.linspace(20, 50, STYLES).round() - 0.01
        self.weight = self.rng.uniform(0.6, 1.4, STYLES)
        self.weight *= (1 / LEAVE - 1) / self.weight.sum()
        self.today = self.terms = (np.ones(STYLES), np.ones(STYLES, dtype=int), np.zeros(STYLES, dtype=bool))
        self.trade(HISTORY)

    def _rates(self, ratio, items, is_final):
        felt = ratio - (items - 1) * self.second_unit
        weight = self.weight * felt**-self.elasticity * np.where(is_final, self.kept, 1)
        return self.visits * weight / (1 + weight.sum())

    def _margin(self, ratio, items, is_final):
        back = RETURNED * ~is_final
        margin = self.price * ((ratio - items * self.cost) * (1 - back) - 0.1 * items * back)
        return self._rates(ratio, items, is_final) @ margin

    def trade(self, days):
        ratio, items, is_final = self.terms
        paid = (self.price * ratio / items).round(2)
        for day in range(self.day, self.day + days):
            self.gain += self._margin(*self.terms) - self._margin(*self.today)
            for style in np.repeat(range(STYLES), self.rng.poisson(self._rates(*self.terms))):
                line = (f"c{len(self.rows)}", CODES[style], paid[style])
                self.rows.append((day, *line, items[style]))
                if not is_final[style] and self.rng.random() < RETURNED:
                    self.rows.append((day + self.rng.integers(1, 8), *line, -items[style]))
        self.day += days

    @property
    def sales(self):
        table = pd.DataFrame(self.rows, columns=["date", "customer", "product", "price", "quantity"])
        table = table[table["date"] < self.day].sort_values("date", kind="stable")
        return table.assign(date=FIRST_DAY + pd.to_timedelta(table["date"], "D"))

    def night(self, days=0, sales=None, **settings):
        """Trades, plans and stores the run."""
        self.trade(days)
        stock = pd.DataFrame({"stock": 5000, "price": self.price, "unit cost": self.cost * self.price}, CODES)
        settings |= {"job": "shop", "planning": self.planning, "simulation": {"paths": 2}}
        result = sw.plan(
            self.sales if sales is None else sales,
            stock=stock.reset_index(),
            settings=settings | {"nightly": {"stale_after_days": 0}},
            runs=self.runs,
        )
        return Night(result, open_run(result.save(self.runs)), self.gain)

    def adopt(self, night):
        sw.adopt(night.run.folder)
        terms = Decision.asked(night.run).terms.set_index("product").reindex(CODES)
        items = 1 + terms["second_unit_price"].notna().to_numpy()
        self.terms = (terms["price"].to_numpy() / self.price, items, ~terms["returnable"].to_numpy(bool))
        return night


class Night:
    def __init__(self, result, run, true_gain):
        self.run, self.true_gain, self.rows, self.text = run, true_gain, result.recommendations, repr(result)
        self.result = result
        self.summary, self.season = run.summary, run.summary["season"]
        self.page = (run.folder / "report.html").read_text("utf-8")
