"""The standard tags, for offers that come without any."""

from collections import defaultdict
from collections.abc import Sequence

from shelfwise.model.offers import BUNDLE, DISCOUNTED, FINAL_SALE, Offer

STANDARD_TAGS = (BUNDLE, DISCOUNTED, FINAL_SALE)


def infer_tags(offers: Sequence[Offer]) -> list[frozenset[str]]:
    """Tags each design by how it differs from the other designs of its product.

    It is a final sale if it is never returned while another is, a bundle if a sale takes more items than
    another's, and discounted if its highest price is below that of another with as many items per sale.
    """
    designs: dict[str, dict[str, list[Offer]]] = defaultdict(lambda: defaultdict(list))
    for offer in offers:
        designs[offer.product][offer.design].append(offer)
    tags = {}
    for product, menus in designs.items():
        dearest = [max(menu, key=lambda offer: offer.price) for menu in menus.values()]
        returned = [any(offer.return_pmf.any() for offer in menu) for menu in menus.values()]
        for own, is_returned in zip(dearest, returned, strict=True):
            alike = [other.price for other in dearest if other.items_per_sale == own.items_per_sale]
            applies = {
                FINAL_SALE: any(returned) and not is_returned,
                BUNDLE: any(other.items_per_sale < own.items_per_sale for other in dearest),
                DISCOUNTED: any(price > own.price for price in alike),
            }
            tags[product, own.design] = frozenset(tag for tag in applies if applies[tag])
    return [tags[offer.product, offer.design] for offer in offers]
