"""Small models of two shop systems: what they charge on a day, what they export, and what an import does to them.

WooCommerce's follows its source: the CSV importer and exporter, `WC_Data::set_props`, the product data store and
`wc_scheduled_sales`. Shopify's follows its help, at its harshest. docs/reference/export.md has the sources.
"""

import csv
import io
from dataclasses import dataclass, replace
from datetime import datetime, time
from itertools import groupby

import pandas as pd


@dataclass
class Variant:
    """What can be bought. `number` and `parent` are WooCommerce's ids, and `handle` is Shopify's."""

    number: int
    title: str
    regular: float
    sku: str = ""
    size: str = ""
    parent: int = 0
    parent_sku: str = ""
    handle: str = ""
    sale: float | None = None
    starts: datetime | None = None
    ends: datetime | None = None
    stock: int | None = 400
    sells_on: bool = False

    @property
    def name(self):
        return f"{self.title} - {self.size}" if self.size else self.title


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


class Shop:
    def __init__(self, variants):
        self.variants = {each.number: replace(each) for each in variants}

    def prices(self, day):
        """Each variant's tag, late in that day."""
        moment = datetime.combine(day, time(22))
        return {number: self._price(each, moment) for number, each in self.variants.items()}

    def wait_until(self, day):
        """Lets the shop's own housekeeping run."""

    @staticmethod
    def _price(variant, moment):
        is_running = (variant.starts or moment) <= moment <= (variant.ends or moment)
        return variant.sale if variant.sale is not None and is_running else variant.regular


class WooCommerce(Shop):
    form = "woocommerce"

    def __init__(self, variants, release, tax=None):
        """`tax` is the rate in its tags. Without it, the orders have no column of tax."""
        super().__init__(variants)
        self.release, self.tax = release, tax

    def order_line(self, variant, order, day, price):
        return {
            "Order Number": order,
            "Order Status": "Completed",
            "Order Date": f"{day} 10:00",
            "Product Id": variant.parent or variant.number,
            "Variation Id": variant.number if variant.parent else 0,
            "SKU": variant.sku or variant.parent_sku,
            "Item Name": variant.name,
            "Quantity": 1,
            "Item Cost": round(price / (1 + (self.tax or 0)), 2),
            **({"Order Total Tax Amount": round(price - price / (1 + self.tax), 2)} if self.tax else {}),
        }

    def product_export(self):
        rows = {}
        for each in self.variants.values():
            if each.parent:
                rows[each.parent] = {"Type": "variable", "SKU": each.parent_sku, "Name": each.title}
            is_out = each.stock is not None and each.stock <= 0
            rows[each.number] = {
                "Type": "variation" if each.parent else "simple",
                "SKU": each.sku,
                "Name": each.name,
                "Date sale price starts": each.starts,
                "Date sale price ends": each.ends,
                "In stock?": ("backorder" if each.sells_on else 0) if is_out else 1,
                "Stock": each.stock,
                "Backorders allowed?": int(each.sells_on),
                "Sale price": each.sale,
                "Regular price": each.regular,
                "Parent": (each.parent_sku or f"id:{each.parent}") if each.parent else "",
            }
        return pd.DataFrame(list(rows.values()), list(rows), dtype=object).to_csv(index_label="ID")

    def take(self, text):
        """A row that names nothing with a price of its own is skipped without a word."""
        by_sku = {each.sku: each for each in self.variants.values() if each.sku}
        for row in rows_of(text):
            if variant := self.variants.get(int(row["ID"])) if "ID" in row else by_sku.get(row["SKU"]):
                self._update(variant, row)

    def _update(self, variant, row):
        variant.regular = float(row.get("Regular price", variant.regular))
        sale = float(row["Sale price"] or "inf")
        variant.sale = sale if sale < variant.regular else None
        for name in ("starts", "ends"):
            if cell := row[f"Date sale price {name}"]:
                is_whole_day = name == "ends" and " " not in cell and self.release >= (11, 4)
                setattr(variant, name, datetime.fromisoformat(cell + " 23:59:59" * is_whole_day))
            elif self.release >= (11, 4):
                setattr(variant, name, None)

    def wait_until(self, day):
        """Older releases delete a sale when it ends. From 10.5 it stays, without effect."""
        for each in self.variants.values():
            if self.release < (10, 5) and each.sale and each.ends and each.ends.date() < day:
                each.sale = each.starts = each.ends = None


class Shopify(Shop):
    """It has no dates, so a sale is a price under a compare-at price."""

    form = "shopify"

    def __init__(self, variants, day):
        super().__init__(variants)
        for number, price in self.prices(day).items():
            each = self.variants[number]
            each.sale, each.starts, each.ends = (price if price < each.regular else None), None, None

    def order_line(self, variant, order, day, price):
        return {
            "Name": f"#{order}",
            "Financial Status": "paid",
            "Created at": f"{day} 10:00:00 +0000",
            "Lineitem quantity": 1,
            "Lineitem name": variant.name,
            "Lineitem price": price,
            "Lineitem sku": variant.sku,
        }

    def product_export(self):
        rows = []
        for handle, variants in groupby(self.variants.values(), lambda each: each.handle):
            for position, each in enumerate(variants):
                first = {"Title": each.title, "Option1 Name": "Size" if each.size else "Title"}
                rows.append(
                    {
                        "Handle": handle,
                        **(first | {"Status": "active"} if position == 0 else {}),
                        "Option1 Value": each.size or "Default Title",
                        "Variant SKU": each.sku,
                        "Variant Inventory Tracker": "" if each.stock is None else "shopify",
                        "Variant Inventory Qty": 1 if each.stock is None else each.stock,
                        "Variant Inventory Policy": "continue" if each.sells_on else "deny",
                        "Variant Price": f"{each.sale or each.regular:.2f}",
                        "Variant Compare At Price": f"{each.regular:.2f}" if each.sale else "",
                    }
                )
        return pd.DataFrame(rows).to_csv(index=False)

    def take(self, text):
        """A product keeps only the variants in the file, and an unknown handle or option makes a new one."""
        rows = rows_of(text)
        known = {(each.handle, each.size or "Default Title"): each for each in self.variants.values()}
        named = {row["Handle"] for row in rows}
        self.variants = {number: each for number, each in self.variants.items() if each.handle not in named}
        for row in rows:
            new = Variant(-len(self.variants), row["Title"], 0.0, handle=row["Handle"])
            each = known.get((row["Handle"], row["Option1 Value"]), new)
            price, was = float(row["Variant Price"]), float(row["Variant Compare At Price"] or 0)
            each.sku, each.regular, each.sale = (
                row["Variant SKU"],
                max(price, was),
                price if price < was else None,
            )
            self.variants[each.number] = each
        self.variants = dict(sorted(self.variants.items()))
