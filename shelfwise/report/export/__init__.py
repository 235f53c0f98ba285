"""Turns runs into files that carry their changes into a shop, and files that undo them. It contacts nothing."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
