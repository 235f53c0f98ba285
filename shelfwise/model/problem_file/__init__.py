"""Problems as JSON files and as tables, and the checks that every problem passes.

Names are imported on first use, so that the description of the tables loads no compiler.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
