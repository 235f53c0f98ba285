"""A generated shop that trades day by day on the terms that it is given, and keeps its own books."""

import numpy as np
import pandas as pd

FIRST_DAY = pd.Timestamp("2024-01-01")
HISTORY, SEASON = 140, 28
ELASTICITY, FINAL_SALE_DEMAND, RETURN_DAYS = 3.0, 0.7, 10


class Shop:
    def __init__(self, seed=0):
        self.rng, self.day, self.rows = np.random.default_rng(seed), 0, []
        self.products = pd.DataFrame(
            {
                "price": [19.99, 24.99, 29.99, 39.99, 49.99],
                "unit cost": [8.0, 10.0, 12.0, 16.0, 20.0],
                "rate": [10.0, 8.0, 8.0, 8.0, 6.0],
                "returned": [0.05, 0.05, 0.05, 0.05, 0.6],
            },
            pd.Index(list("ABCDE"), name="product"),
        )
        self.tags, self.is_final = self.products["price"].copy(), pd.Series(False, self.products.index)
        self.stock, self.margin, self.coming_back = pd.Series(10**6, self.products.index), 0.0, []
        for week in range(HISTORY // 7):
            # One product in turn has a quiet week at a lower price, which shows the elasticity.
            self.tags = self.products["price"].copy()
            if 0 < week < HISTORY // 7 - 3:
                self.tags.iloc[week % 5] *= [0.9, 0.7, 0.8][week % 3]
            self.trade(7)
        self.stock, self.margin = pd.Series([320, 700, 250, 150, 200], self.products.index), 0.0

    def date(self, day):
        return FIRST_DAY + pd.Timedelta(days=day)

    @property
    def sales(self):
        table = pd.DataFrame(self.rows, columns=["date", "customer", "product", "price", "quantity"])
        return table[table["date"] < self.date(self.day)].sort_values("date", kind="stable")

    @property
    def stock_table(self):
        return self.products[["price", "unit cost"]].assign(stock=self.stock).reset_index()

    def follow(self, terms):
        """`terms` has the columns product, design and price."""
        terms = terms.set_index("product")
        self.tags.update(terms["price"])
        self.is_final.update(terms["design"].str.contains("final sale"))

    def trade(self, days):
        """Returns are on sale again at once. `margin` counts a return with its sale, whenever it comes."""
        for _ in range(days):
            for code, product in self.products.iterrows():
                price, is_final = round(self.tags[code], 2), self.is_final[code]
                appeal = (price / product["price"]) ** -ELASTICITY * (FINAL_SALE_DEMAND if is_final else 1)
                sold = min(self.rng.poisson(product["rate"] * appeal), self.stock[code])
                self.stock[code] += self.coming_back.count((code, self.day)) - sold
                for _ in range(sold):
                    customer = f"c{len(self.rows)}"
                    self.rows.append((self.date(self.day), customer, code, price, 1))
                    if is_final or self.rng.random() >= product["returned"]:
                        self.margin += price - product["unit cost"]
                    else:
                        back = self.day + int(self.rng.integers(1, RETURN_DAYS))
                        self.rows.append((self.date(back), customer, code, price, -1))
                        self.coming_back.append((code, back))
            self.day += 1
