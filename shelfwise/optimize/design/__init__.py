"""Choosing each product's design before the season, with a proved bound on the best possible choice.

From the top: `methods`, `search`, `proofs`, `lp`, then the design `space` and `highs`.
Names are imported on first use, so that reading a stored plan loads no solver.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
