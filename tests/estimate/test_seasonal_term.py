"""Last year's change between month clusters, for each month of the coming year."""

import numpy as np
import pandas as pd
import pytest

from shelfwise.estimate import fit_choice, fit_demand, fit_hazard


@pytest.mark.parametrize("last_day", ["2024-07-01", "2024-07-05", "2024-07-20", "2024-07-31"])
def test_the_month_in_which_the_data_ends_gets_this_years_term(transactions_of, last_day):
    """A has half of the sales until October 2023, and three quarters from then on."""
    days = pd.date_range("2023-01-01", last_day).repeat(8)
    is_a = np.where(days < "2023-11-01", np.arange(len(days)) % 2 < 1, np.arange(len(days)) % 4 < 3)
    sales = transactions_of({"day": days, "product": np.where(is_a, "A", "B"), "price": 5})
    fit = fit_demand(sales, fit_choice(sales), fit_hazard(sales))
    change = fit.seasonal_changes.pivot(index="month", columns="product", values="change")
    odds = change["A"] - change["B"]
    assert list(odds[[7, 8, 9, 10]]) == pytest.approx([0] * 4, abs=1e-9)
    assert list(odds[[11, 12, 1, 6]]) == pytest.approx([np.log(3)] * 4, abs=0.1)
