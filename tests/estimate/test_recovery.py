"""Twenty seeds of 20,000 generated sales."""

import numpy as np
import pytest

from benchmarks.recovery import SEASONAL, STEADY, recover
from shelfwise.estimate import ChoiceSettings


@pytest.mark.parametrize("shop", [SEASONAL, STEADY], ids=["three seasons", "no seasons"])
def test_known_parameters_are_recovered(generated, shop):
    result = recover(shop, ChoiceSettings(), lambda shop, seed: generated(seed, **vars(shop))[1])
    assert np.median(np.abs(result.sensitivity_errors)) < 0.1
    assert result.seasons_found >= 18
    assert np.abs(result.return_errors).max() < 0.01
    assert min(result.sensitivity_covered.mean(), result.return_covered.mean()) >= 0.8
