"""Turns the estimates, the stock and the user's rules into the `Problem` of the season to plan.

Names are imported on first use, so that reading a settings file does not load pandas.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
