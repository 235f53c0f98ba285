"""Carries an adopted plan through its season.

Names are imported on first use, so that a job without one loads none of this.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
