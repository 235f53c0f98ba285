"""Python's search for garbage, in the processes that are ours."""

import gc


def collect_less_often() -> None:
    """Loading Prefect and the numerical libraries makes a million objects, and no garbage to speak of."""
    gc.set_threshold(50_000, 5, 5)
