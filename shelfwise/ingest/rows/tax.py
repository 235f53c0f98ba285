"""Works out whether a sheet's prices include tax, and at what rate each line was taxed."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.base.findings import Finding, Severity
from shelfwise.base.labels import fold
from shelfwise.ingest.rows.discounts import SheetLines
from shelfwise.ingest.rows.money import money_role
from shelfwise.ingest.sheets.headers import Habit
from shelfwise.ingest.tax import CURRENCIES_WITHOUT, USUAL_RATES, usual_rate

# The values of the rows' `tax_basis`. The last are prices without tax that the shop may show with it.
UNTAXED, INCLUDED, ADDED, TAKEN_OUT = range(4)
_SAYS_INCLUDED = re.compile(r"(?<![a-z])(incl?|inkl|including|with)[\W_]*(tax|vat|gst|mwst)|brutto|\bttc\b")
_MOST = 0.8
# American rates that are added at the till are lower, and one of them can always pass for an included one.
_LEAST_INCLUDED = 0.1


def with_tax_in_amount(lines: SheetLines) -> tuple[SheetLines, bool]:
    """Where the price has tax in it and the line's total has not, puts it into the total. Says whether it did."""
    numbers, role, tax = lines.numbers, money_role(lines.numbers), lines.size("tax")
    is_taxed = lines.is_sale & (tax > 0.02)
    if role == "amount" or "amount" not in numbers or not is_taxed.any():
        return lines, False
    total = lines.size(role) * (1 if role == "gross" else lines.units)
    net, discount = lines.size("amount"), lines.size("discount")
    is_paid, is_before = (lines.agree(total - off, net + tax) for off in (0, discount))
    if (is_paid | is_before)[is_taxed].mean() < _MOST:
        return lines, False
    changed = {"amount": np.copysign(net + tax, numbers["amount"])}
    if (is_off := is_taxed & (discount > 0)).any() and is_paid[is_off].mean() > _MOST:
        # The discount is already out of the total, and is stated without tax.
        changed["discount"] = discount * (net + tax) / np.where(net > 0, net, 1)
        changed[role] = numbers[role] * (1 + changed["discount"] / np.where(total > 0, total, 1))
    return replace(lines, numbers={**numbers, **changed}), True


def read_tax(
    lines: SheetLines, price: FloatArray, is_included: bool, warnings: list[Finding]
) -> tuple[int, FloatArray]:
    """The sheet's `tax_basis`, and each line's rate: NaN where the sheet does not tell."""
    sheet, role = lines.sheet, money_role(lines.numbers)
    is_included |= role in sheet.columns and bool(_SAYS_INCLUDED.search(fold(sheet.heading(role))))
    without = TAKEN_OUT if sheet.has(Habit.WITHOUT_TAX) else ADDED
    if not lines.numbers.keys() & {"tax", "line_tax", "price_with_tax"}:
        if is_included:
            cause = f"{sheet.label}: {sheet.heading(role)!r} includes tax, which is counted as yours."
            warnings.append(
                Finding("tax_missing", Severity.CAVEAT, f"{cause} Export the tax too, in a column `tax`.")
            )
        return (TAKEN_OUT if without == TAKEN_OUT and not is_included else UNTAXED), price * np.nan
    taxed = _taxed_amounts(lines, np.abs(price) * lines.units)
    is_taxed = lines.is_sale & (taxed.tax > 0)
    if not is_included and without == ADDED and is_taxed.any():
        is_included = _is_included(lines, is_taxed, taxed.rates(False), taxed.rates(True), warnings)
    rate = taxed.rates(is_included)
    if is_included or without == TAKEN_OUT:
        return INCLUDED if is_included else TAKEN_OUT, rate
    may_be_shown = (rate >= _LEAST_INCLUDED).any() and not sheet.has(Habit.AS_SHOWN)
    return ADDED if may_be_shown else UNTAXED, rate


class _Taxed(NamedTuple):
    """For each line, the amounts of the line or of its order. Rounding explains up to `slack` of the tax."""

    tax: FloatArray
    goods: FloatArray
    shipping: FloatArray | float
    slack: FloatArray | float

    def rates(self, is_included: bool) -> FloatArray:
        """Of the goods. Shipping is taxed like them, at the commonest rate or not at all, whichever fits best."""

        def rate_of(tax: FloatArray, amount: FloatArray) -> FloatArray:
            net = (amount - is_included * tax).clip(1e-9)
            return np.where(np.isnan(usual := usual_rate(tax, net, self.slack)), tax / net, usual)

        readings = [rate_of(self.tax, self.goods), rate_of(self.tax, self.goods + self.shipping)]
        for main in pd.Series(readings[1][np.isin(readings[1], USUAL_RATES)]).mode():
            readings.append(rate_of(self.tax - self.shipping * main / (1 + is_included * main), self.goods))
        # Chance fits are spread over many rates, and true ones over a few.
        best = max(
            readings,
            key=lambda rates: (pd.Series(rates[np.isin(rates, USUAL_RATES)]).value_counts() ** 2).sum(),
        )
        return np.where(best < 1, best.clip(0), np.nan)


def _taxed_amounts(lines: SheetLines, paid: FloatArray) -> _Taxed:
    orders, paid = lines.orders, np.nan_to_num(paid)
    slack = 0.0051 + 0.0015 * np.nan_to_num(lines.units)
    if "price_with_tax" in lines.numbers:
        price = lines.size(money_role(lines.numbers))
        return _Taxed((lines.size("price_with_tax") - price).clip(0), price, 0.0, 0.0115)
    if "line_tax" in lines.numbers:
        return _Taxed(lines.size("line_tax"), paid, 0.0, slack)
    if not lines.sheet.has(Habit.ORDER_CELLS):
        return _Taxed(lines.size("tax"), paid, lines.size("shipping"), slack)
    tax, shipping = (orders.stated(lines.size(role)) for role in ("tax", "shipping"))
    return _Taxed(tax, orders.total(paid), shipping, orders.total(slack) + 0.005)


def _is_included(
    lines: SheetLines, is_taxed: BoolArray, added: FloatArray, included: FloatArray, warnings: list[Finding]
) -> bool:
    """By an order's total, else by the currency, else by which reading gives a usual rate."""
    sheet = lines.sheet
    if {"order_total", "subtotal"} <= lines.numbers.keys():
        total, goods, shipping, tax = (
            lines.orders.stated(lines.size(role)) for role in ("order_total", "subtotal", "shipping", "tax")
        )
        return bool((total - goods - shipping < tax / 2)[is_taxed].mean() > 0.5)
    currencies = {name.upper() for name in sheet.names("currency").categories} - {""}
    if currencies & CURRENCIES_WITHOUT or (currencies and sheet.has(Habit.AS_SHOWN)):
        return not currencies & CURRENCIES_WITHOUT
    fits = (np.isin(included, USUAL_RATES) & (included >= _LEAST_INCLUDED))[is_taxed].mean()
    if fits < _MOST or fits < np.isin(added, USUAL_RATES)[is_taxed].mean() + 0.2:
        return False
    warnings.append(
        Finding(
            "tax_included",
            Severity.CAVEAT,
            f"{sheet.label}: the prices seem to include {np.nanmedian(included[is_taxed]):.1%} tax, which was left "
            "out of the revenue. If they do not, delete the column of tax.",
        )
    )
    return True
