"""Figures printed in the online appendix of Wang, Zhang, Rusmevichientong and Shen, "Optimizing Offline Product
Design and Online Assortment Policy". Each CSV file beside this one is named for the table that it comes from.
"""

from pathlib import Path

import pandas as pd

# Appendix I: the seasons of 2002, and their price sensitivities.
SEASONS_2002 = {"jan_feb": (1, 2), "mar_apr": (3, 4), "may": (5,), "jun_dec": (6, 7, 8, 9, 10, 11, 12)}
SENSITIVITIES_2002 = (0.008, 0.0289, 0.0537, 0.0263)
RETURN_WINDOW = 200


def printed(name: str) -> pd.DataFrame:
    """One table, such as "ec3_effectiveness", laid out as in the paper."""
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"))
