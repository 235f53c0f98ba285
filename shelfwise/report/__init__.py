"""Tells a stored run's result to people: on the terminal, as CSV, as Prefect artifacts and as one web page.

Names are imported on first use. Only `draw_charts` loads matplotlib.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
