"""Estimates seasons, the choice model and the return hazard from transactions, and tests them on later sales.

Names are imported on first use, so that reading a stored fit loads neither scikit-learn nor statsmodels.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
