"""Product designs and assortment policies for a retailer with limited stock and returns.

The names in `__init__.pyi` are the whole public interface; the modules behind them may change. Each is imported on
first use, so that loading a stored policy does not load a solver.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
