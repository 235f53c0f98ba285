"""What to show each customer, once the designs are fixed.

Names are imported on first use, so that reading settings or stored results compiles nothing.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
