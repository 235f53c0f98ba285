"""Learns from the transactions what customers saw, chose and sent back, and tests it.

Names are imported on first use, so that a command loads only the libraries that it needs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
