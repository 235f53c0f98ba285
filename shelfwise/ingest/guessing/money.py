"""Finds the quantity, the price, the discount and the line's total by the arithmetic between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shelfwise.base.arrays import BoolArray, FloatArray
from shelfwise.ingest.guessing.columns import Column, counts_lines, neighbours, share

_HOLDS = 0.9
_MOST_TRIED = 10
# Readings whose scores are closer than this fit equally well.
_TIE = 0.3
_NO_GOODS = ("charge", "fee", "other", "discount", "return", "id", "cancel")


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to read a line's money. `paid` is each line's total, without its sign."""

    score: float
    paid: FloatArray
    quantity: Column | None
    price: Column | None = None
    amount: Column | None = None
    discount: Column | None = None
    is_rate: bool = False

    def roles(self) -> dict[str, Column]:
        roles = {"quantity": self.quantity, "price": self.price, "amount": self.amount}
        roles["discount_rate" if self.is_rate else "discount"] = self.discount
        return {role: column for role, column in roles.items() if column}


class Money:
    """The numeric columns of a table, on the rows that name a product.

    In a reading's score, a header that fits counts 2 or 3, and arithmetic that holds 4 or more.
    """

    def __init__(self, columns: Sequence[Column], product: Column | None, order: Column | None) -> None:
        self.rows = product.filled if product else np.ones(len(columns[0].filled), dtype=bool)
        alone = np.arange(self.rows.sum())
        self._product = product.codes[self.rows] if product else alone
        self._order = np.unique(order.codes[self.rows], return_inverse=True)[1] if order else alone
        self._same_product, self._same_order = neighbours(self._product), neighbours(self._order)
        self.values = {
            each: np.nan_to_num(np.abs(each.numbers[self.rows]))
            for each in columns
            if each not in (product, order) and each.numbers is not None and each.days is None
        }
        self.values = {
            each: values
            for each, values in self.values.items()
            if 0 < values.max(initial=0) < 1e9
            and not (counts_lines(each, order) and not each.says("quantity", "price"))
            and not _is_code(each)
        }

    def readings(self) -> list[Reading]:
        """The best reading, then any that fit as well and give other totals."""
        counts = sorted(self.values, key=self._as_quantity, reverse=True)[:6]
        found = [
            reading
            for quantity in (*(each for each in counts if self._as_quantity(each) > -3), None)
            for reading in self._with_quantity(quantity)
        ]
        found.sort(key=lambda reading: -reading.score)
        if not found or found[0].score <= -2:
            return []
        top = found[0]
        for other in found:
            if other.quantity is top.quantity and other.score > 0 and self._is_nearer_paid(other, top):
                top = other
        if top is not found[0]:
            return [top]
        is_unnamed = not any(each.says("price", "total", "net") for each in (top.price, top.amount) if each)
        rivals: dict[tuple[float, float], Reading] = {}
        for other in found:
            # A cost is steadier than a price, so without a telling header that is no reason to prefer it.
            may_be_cost = (
                is_unnamed and share(other.paid > 1.15 * top.paid) > _HOLDS and other.quantity is top.quantity
            )
            is_tie = other.score > top.score - (1 if may_be_cost else _TIE)
            if is_tie and not self._is_nearer_paid(top, other):
                rivals.setdefault((self.units(other.quantity).sum(), round(other.paid.sum())), other)
        return list(rivals.values())[:3] or [top]

    def units(self, quantity: Column | None) -> FloatArray:
        return self.values[quantity] if quantity else np.ones(len(self._order))

    def of_order(self, values: FloatArray) -> FloatArray:
        """For each line, the sum over its order."""
        return np.bincount(self._order, values).astype(float)[self._order]

    def is_of_order(self, column: Column) -> bool:
        """Whether it is the same on an order's lines of different products, or on the first line only."""
        later, earlier = self._same_order
        values, differs = self.values[column], self._product[later] != self._product[earlier]
        is_alike = (values[later] == values[earlier]) | ~column.filled[self.rows][later]
        return bool(differs.sum() >= 2 and share(is_alike[differs]) > 0.95 and len(np.unique(values)) > 2)

    def _as_quantity(self, column: Column) -> float:
        values = self.values[column]
        if column.says("return", "cancel", "discount") or share(values > 0) < 0.6:
            return -9
        if column.says("quantity") and not column.says("price", "other"):
            return 3 + (column.role == "quantity") + 0.5 * column.says("placed") - 0.5 * column.says("later")
        if not column.is_whole:
            return -9
        later, earlier = self._same_product
        is_fixed = share(values[later] == values[earlier]) > 0.9 and share(values == 1) < 0.5
        # Only arithmetic can make a quantity of what is headed as something else, or never varies.
        if (
            column.hints - {"total", "product", "placed", "order", "later", "net"}
            or is_fixed
            or values.max() == 1
        ):
            return -2.5
        return (1.0 if share(values == 1) > 0.2 else 0.4) - 1.5 * column.says("total")

    def _as_money(self, column: Column, role: str) -> float:
        is_unit = column.says("unit") or (column.says("price") and not column.says("total"))
        named = column.says("price", "total", "cost", "net", "gross")
        fits = is_unit if role == "price" else column.says("total") and not column.says("unit")
        return (
            (2 if fits else 0.5 if named else 0)
            + 0.5 * (column.role == role)
            + 0.5 * (column.says("net") - column.says("gross"))
            + 0.6 * (column.says("product", "line") - column.says("order")) * (role == "amount" and fits)
            - 3 * column.says("cost")
            - 3
            * (column.says("quantity", "customer", "store", "date", "type", "percent", "line") and not named)
            - 3 * (self.values[column].max() == 1 and column.is_whole)
        )

    def _with_quantity(self, quantity: Column | None) -> Iterator[Reading]:
        units, base = self.units(quantity), self._as_quantity(quantity) if quantity else 0.0
        money = [
            each
            for each, values in self.values.items()
            if each is not quantity and not each.says(*_NO_GOODS) and share(values > 0) > 0.5
        ]
        money.sort(key=lambda each: -max(self._as_money(each, role) for role in ("price", "amount")))
        of_orders = {each for each in money if self.is_of_order(each)}
        money = money[:_MOST_TRIED]
        # Any total that grows in step with it proves the quantity, even a total of costs.
        base += max((self._evidence(self.values[each], units, "amount")[1] for each in money), default=0)
        for column in money:
            if column in of_orders or share(column.filled[self.rows]) < 0.8:
                continue
            values = self.values[column]
            for role, total in (("price", values * units), ("amount", values)):
                score = base + self._as_money(column, role) + self._evidence(total, units, role)[0]
                # The arithmetic also holds with the quantity and the total swapped, at a price of a few cents.
                score -= share(total < 0.2 * units)
                alone = Reading(score, total, quantity, **{role: column})  # type: ignore[arg-type]
                yield alone
                for stated in money:
                    if stated is not column:
                        yield from self._checked(alone, stated, stated in of_orders)

    def _evidence(self, total: FloatArray, units: FloatArray, role: str) -> tuple[float, float]:
        """A product's unit price is steady. Gives what that says for the column, and for the quantity."""
        later, earlier = self._same_product
        is_known = (total[later] * total[earlier] * units[later] * units[earlier]) > 0
        later, earlier = later[is_known], earlier[is_known]
        more = np.log(units[later] / units[earlier])
        drift = np.log(total[later] / total[earlier]) - more
        is_steady, varies = np.abs(drift) < 0.002, np.abs(more) > 0.1
        if varies.sum() < 2:
            return share(is_steady) + 0.1 * (role == "price"), 0.0
        # How far the price would move if the column were read the other way.
        otherwise = drift + (more if role == "amount" else -more)
        is_worse = share((np.abs(otherwise) < np.abs(drift))[varies])
        proof = 3 * share(is_steady[varies]) if role == "amount" else 0
        return share(is_steady) - 8 * max(is_worse - 0.5, 0), proof

    def _checked(self, alone: Reading, stated: Column, is_of_order: bool) -> Iterator[Reading]:
        """The reading with a column that states its total, after a discount if one makes them agree."""
        units, total = self.units(alone.quantity), self.values[stated]
        rows = (total > 0) & (alone.paid > 0)
        amount = alone.amount if is_of_order else stated
        score = alone.score + (0 if is_of_order else self._as_money(stated, "amount"))
        if alone.amount and not is_of_order:
            # The column that is checked is then no part of the reading.
            score -= (
                self._as_money(alone.amount, "amount") + self._evidence(alone.paid, units, "amount")[0] / 2
            )

        def agrees(paid: FloatArray) -> BoolArray:
            return _agree(self.of_order(paid) if is_of_order else paid, total, units)[rows]

        is_plain = agrees(alone.paid)
        if share(is_plain) > _HOLDS and alone.price and share(units[rows] != 1) > 0.02:
            yield replace(alone, score=score + 4, amount=amount, paid=alone.paid if is_of_order else total)
        if is_plain.all() or (not is_of_order and share((alone.paid > total - 0.02)[rows]) < _HOLDS):
            return
        for discount, given in self.values.items():
            is_named = discount.says("discount", "promotion")
            if discount in (stated, alone.price, alone.amount, alone.quantity) or not (
                is_named or (share(given > 0) < 0.8 and not discount.says(*_NO_GOODS, "cost"))
            ):
                continue
            for at, off in enumerate((given, given * units, given * alone.paid, given * alone.paid / 100)):
                holds = agrees(alone.paid - off)
                if share(holds) > _HOLDS and share(holds[~is_plain]) > 0.7:
                    paid = alone.paid - off if is_of_order else total
                    yield Reading(
                        score + 5.5 + is_named, paid, alone.quantity, alone.price, amount, discount, at > 1
                    )
                    break

    def _is_nearer_paid(self, lower: Reading, higher: Reading) -> bool:
        """Whether `higher` is `lower` before an occasional discount, or with tax and postage."""
        units, rows = self.units(lower.quantity), (higher.paid > 0)
        is_same = _agree(lower.paid, higher.paid, units)[rows]
        if lower.quantity is not higher.quantity or is_same.all() or (lower.paid[rows] == 0).any():
            return False
        # Equal only on single units is a price mistaken for a total.
        if (lower.paid <= higher.paid + 0.02)[rows].all() and share(is_same) > 0.2:
            several = units[rows] > 1
            return share(is_same[several], 1) > 0.1
        charges = [values for each, values in self.values.items() if each.says("charge")]
        extras = [*charges, sum(charges)] if charges else []
        return any(share(_agree(lower.paid + extra, higher.paid, units)[rows]) > _HOLDS for extra in extras)


def _is_code(column: Column) -> bool:
    """A product's number is as steady as its price, but it is long, of one length, and seldom ends in 0."""
    if not column.is_whole or column.says("price", "total", "cost", "net", "gross", "discount", "quantity"):
        return False
    lengths = set(map(len, column.words))
    is_round = all(word.endswith("0") for word in column.words)
    return min(lengths) >= 4 and not is_round and (len(lengths) == 1 or column.says("product", "id"))


def _agree(first: FloatArray, second: FloatArray, units: FloatArray) -> BoolArray:
    return np.asarray(np.abs(first - second) <= 0.011 + np.minimum(0.005 * units, 0.01 * second))
