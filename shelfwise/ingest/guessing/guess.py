"""A guess for one table, as it is built up."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from shelfwise.base.findings import Finding, Severity
from shelfwise.ingest.guessing.columns import Column

RETURN_ROLES = frozenset({"returned", "return_date", "refund", "order_refund", "net_quantity"})
DISCOUNT_ROLES = frozenset({"discount", "discount_rate", "order_discount", "included_discount"})


@dataclass
class Guess:
    """`choices` has the readings that fit each open question, and `lists` what to add to the settings' lists.

    `notes` are doubts that no reading can try out, each with the role that silences it if set to "".
    """

    columns: Sequence[Column]
    roles: dict[str, Column] = field(default_factory=dict)
    choices: list[list[dict[str, Column]]] = field(default_factory=list)
    lists: dict[str, list[str]] = field(default_factory=dict)
    notes: list[tuple[str, Finding]] = field(default_factory=list)
    further_statuses: list[Column] = field(default_factory=list)

    @property
    def known(self) -> dict[str, Column]:
        """The roles that the layout gives."""
        return {each.role: each for each in self.columns if each.role}

    @property
    def free(self) -> list[Column]:
        open_ = [each for choice in self.choices for reading in choice for each in reading.values()]
        return [
            each
            for each in self.columns
            if each not in (*self.roles.values(), *open_, *self.further_statuses)
        ]

    def has(self, *roles: str) -> bool:
        return any(role in self.roles or role in self.known for role in roles)

    def take(self, role: str, column: Column | None) -> Column | None:
        if column:
            self.roles[role] = column
        return column

    def offer(self, readings: Sequence[dict[str, Column]]) -> None:
        """Takes what the readings agree on, and leaves the rest open."""
        for role, column in readings[0].items() if readings else ():
            if all(other.get(role) is column for other in readings):
                self.roles[role] = column
        if len(readings) > 1:
            self.choices.append(
                [{role: each[role] for role in each if role not in self.roles} for each in readings]
            )

    def note(
        self, role: str, text: str, code: str = "doubtful_column", severity: Severity = Severity.CAVEAT
    ) -> None:
        self.notes.append((role, Finding(code, severity, text)))

    def list_as(self, setting: str, words: Sequence[str]) -> None:
        # Long values are notes, which could name a customer.
        self.lists.setdefault(setting, []).extend(
            word for word in words if len(word) <= 24 and "@" not in word
        )
