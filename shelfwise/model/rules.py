"""A merchant's rules on which designs may be chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class DesignRules:
    """Limits on the choice of designs.

    Attributes:
        fixed: the design that a product must have.
        forbidden: the designs that a product must not have.
        max_products: by tag of offers, such as "discounted", the most products with such a design.
        designs_per_product: K, the most designs of a product on sale at once, each with its own stock. One
            number for all products, or a number by product (1 for those not named).
        styles: by name, products that must all have the design of one name, such as the sizes of a shirt. Each
            keeps its own stock and display, and counts by itself in `max_products`.
    """

    fixed: Mapping[str, str] = field(default_factory=dict)
    forbidden: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    max_products: Mapping[str, int] = field(default_factory=dict)
    designs_per_product: int | Mapping[str, int] = 1
    styles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def most_designs(self, product: str) -> int:
        """K for one product."""
        if isinstance(self.designs_per_product, int):
            return self.designs_per_product
        return self.designs_per_product.get(product, 1)
