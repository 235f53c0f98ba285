"""Works out what a discount column means, from its header and from the other columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray, IntArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.ingest.rows.order_cells import Orders
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.sheets.sheet import Sheet


@dataclass(frozen=True, eq=False)
class SheetLines:
    """What the readers of money need to know of a sheet's rows."""

    sheet: Sheet
    numbers: Mapping[str, FloatArray]  # by role, for the roles that the sheet has
    units: FloatArray  # without their sign
    product: IntArray
    orders: Orders
    is_sale: BoolArray  # as far as can be told before the money is read

    def size(self, role: str) -> FloatArray:
        """The role's numbers without their sign; 0 where there are none."""
        return np.nan_to_num(np.abs(self.numbers.get(role, np.zeros(len(self.units)))))

    def agree(self, first: FloatArray, second: FloatArray) -> BoolArray:
        """Whether two totals of a line differ by no more than rounding."""
        # Half a cent a unit, unless units are so many and cheap, like millilitres of fuel, that it is no rounding.
        rounding = np.minimum(0.005 * self.units, 0.01 * np.abs(second))
        return np.asarray(np.abs(first - second) <= 0.011 + rounding)


def apply_discount(
    lines: SheetLines, total: FloatArray, is_net: bool, warnings: list[Finding]
) -> tuple[FloatArray, FloatArray]:
    """Each line's total before and after its own discount.

    `total` is one of the two. `is_net` says which, unless the numbers show otherwise.
    """
    role = "discount" if lines.size("discount").any() else "discount_rate"
    given = lines.size(role)
    if lines.sheet.has(Habit.DISCOUNT_HAS_SHIPPING) and role == "discount":
        given = _without_free_shipping(given, lines.size("shipping"), total)
        lines = replace(lines, numbers={**lines.numbers, role: given})
    is_discounted = (given > 0) & lines.is_sale & (total > 0)
    if not is_discounted.any():
        return total, total
    readings = {
        name: (total / (1 - rate).clip(1e-9) + amount, (total * (1 - rate) - amount))
        for name, (rate, amount) in _readings(lines, role, total, is_discounted).items()
    }

    def share(holds: BoolArray) -> float:
        return float(holds[is_discounted].mean())

    # Another column settles both the reading and which side of the discount `total` is on.
    stated_net, stated_gross = (
        np.where(lines.agree(stated, total), np.nan, stated)
        for stated in (
            lines.size("amount"),
            np.fmax(lines.size("gross"), lines.size("list_price") * lines.units),
        )
    )
    for before, after in readings.values():
        if share(lines.agree(after, stated_net) | lines.agree(after + lines.size("tax"), stated_net)) > 0.8:
            return total, after
        if share(lines.agree(before, stated_gross)) > 0.8:
            return before, total

    name = _likeliest(lines, role, readings, total, is_net, is_discounted, warnings)
    before, after = readings[name]
    if lines.sheet.has(Habit.HOME_MADE):
        usual = _undiscounted_price(lines, total, given) * lines.units
        is_net = share(lines.agree(before, usual)) + 0.2 * (is_net - 0.5) > share(lines.agree(total, usual))
    return (np.where(total > 0, before, total), total) if is_net else (total, after)


def _without_free_shipping(discount: FloatArray, shipping: FloatArray, total: FloatArray) -> FloatArray:
    """Shipping was given back if the discount is just that, or is round only without it."""

    def is_round(amount: FloatArray) -> BoolArray:
        step = np.where(total > 0, total / 20, 1)
        return (np.abs(amount - np.rint(amount)) < 0.005) | (
            np.abs(amount - np.rint(amount / step) * step) < 0.0051
        )

    rest = discount - shipping
    is_free = (np.abs(rest) < 0.005) | (
        (rest > 0) & ((is_round(rest) & ~is_round(discount)) | (discount > total))
    )
    return np.where(is_free, rest.round(8), discount)


def _readings(
    lines: SheetLines, role: str, total: FloatArray, is_discounted: BoolArray
) -> dict[str, tuple[FloatArray, FloatArray]]:
    """The meanings that the column can have, likeliest first, each as a rate and an amount off the line."""
    sheet, given, none = lines.sheet, lines.size(role), np.zeros(len(total))
    weight = np.where(lines.is_sale, total, 0)
    amounts = {"line": (none, given), "unit": (none, given * lines.units)}
    of_order = {"order": (none, lines.orders.spread(lines.orders.stated(given), weight))}
    if sheet.has(Habit.DISCOUNT_OF_ORDER):
        return {"line": amounts["line"]} if lines.orders.repeats(given, total) is False else of_order
    if not sheet.has(Habit.HOME_MADE) and not sheet.has(Habit.CLOSED_IS_REFUNDED) and role == "discount":
        return {"line": amounts["line"]}

    largest, heading = given[is_discounted].max(), fold(sheet.heading(role))
    has_sign = sheet.cells(role).where(lambda cell: "%" in str(cell))
    rates = {"percent": (given / 100, none)} if largest <= 100 else {}
    if largest <= 1 and not has_sign.any():
        rates = {"fraction": (given, none), **rates}
    if has_sign.any() and not has_sign[is_discounted].all():
        return {"mixed": (given / 100 * has_sign, given * ~has_sign)}
    if rates and (role == "discount_rate" or has_sign.any()):
        return rates
    if re.search("unit|each", heading):
        amounts = {"unit": amounts["unit"], "line": amounts["line"]}
    amounts = {**of_order, **amounts} if lines.orders.repeats(given, total) else amounts
    has_currency = sheet.cells(role).where(lambda cell: re.search("[$£€¥₹]", str(cell))).any()
    if has_currency or role in sheet.header.layout.mapped or re.search("amount|value|total|retail", heading):
        return amounts
    return {**rates, **amounts} if "fraction" in rates else {**amounts, **rates}


def _likeliest(
    lines: SheetLines,
    role: str,
    readings: dict[str, tuple[FloatArray, FloatArray]],
    total: FloatArray,
    is_net: bool,
    is_discounted: BoolArray,
    warnings: list[Finding],
) -> str:
    """Shops discount by round percentages, and not by more than the price."""
    scores = {}
    for name, (before, after) in readings.items():
        before, after = (before, total) if is_net else (total, after)
        rounded = np.rint(20 * after / before.clip(1e-9)) / 20
        is_round = np.abs(after - rounded * before) <= 0.006 * lines.units
        scores[name] = is_round[is_discounted].mean() - 10 * (after[is_discounted] < -0.01).mean()
    first = next(iter(readings))
    if first == "order" and not (scores.get("percent", -1) > 0.9 > scores["order"]):
        return first
    best = next(name for name in readings if scores[name] > max(scores.values()) - 0.3)
    is_rate = best in ("percent", "fraction")
    rivals = [name for name in readings if (name in ("percent", "fraction")) != is_rate]
    # Whole numbers such as 5 and 10 are as likely money as percentages.
    rival = max((scores[name] for name in rivals), default=-np.inf)
    if best != "fraction" and rival > (-0.1 if best == "percent" else max(scores[best] - 0.3, -0.1)):
        heading = lines.sheet.heading(role)
        warnings.append(
            Finding(
                "ambiguous_discount",
                Severity.CAUTION,
                f"{lines.sheet.label}: {heading!r} could be money or a percentage, and was read as "
                f"{'a percentage' if is_rate else 'money'}. To decide, name it as `discount` (money) or "
                "`discount_rate` under [ingest.columns].",
            )
        )
    return best


def _undiscounted_price(lines: SheetLines, total: FloatArray, discount: FloatArray) -> FloatArray:
    """For each row, the product's price on its nearest earlier, or else later, line without a discount."""
    is_plain = lines.is_sale & (discount == 0) & (lines.units > 0)
    price = pd.Series(np.where(is_plain, total / lines.units.clip(1e-9), np.nan))
    return price.groupby(lines.product).ffill().groupby(lines.product).bfill().to_numpy()


def order_discount(
    lines: SheetLines, before: FloatArray, after: FloatArray, as_rows: FloatArray
) -> FloatArray:
    """Each line's share of what its order got off besides. `as_rows` has discounts that are rows of their own."""
    if "order_discount" not in lines.numbers and not as_rows.any():
        return np.zeros(len(after))
    orders = lines.orders
    extra = np.nan_to_num(orders.stated(lines.size("order_discount")))
    if lines.sheet.has(Habit.ORDER_CELLS):
        # Shopify's figure includes the lines' own discounts and free shipping. Its subtotal is after discounts.
        whole, on_lines, left = extra, orders.total(before - after), orders.total(after)
        extra = (whole - on_lines).clip(0)
        gap = left - orders.stated(lines.numbers.get("subtotal", np.full(len(after), np.nan)))
        is_shipping = np.abs(extra - gap - orders.stated(lines.size("shipping"))) < 0.011
        is_net = ((gap + on_lines > 0.011) & (whole > 0)).any()
        extra = np.where((gap > -0.011) & (gap < whole + 0.011) & (is_net | is_shipping), gap.clip(0), extra)
        extra[extra < 0.005] = 0
        return orders.spread(extra, np.nan_to_num(after).clip(0))
    return orders.spread(extra + orders.total(as_rows), np.where(lines.is_sale, after, 0))
