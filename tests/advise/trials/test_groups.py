"""The groups of a trial, against generated counts whose truth is known."""

import numpy as np
import pytest

from shelfwise.advise.trials.groups import (
    BASELINE_DAYS,
    Comparison,
    compare_groups,
    draw_groups,
    usual_rates,
)


def generated_trial(chance, styles, count, factor=1.0, days=21, spread=0.3, own_response=0.0):
    """Lines by day and style, usual rates and groups. Styles stray from their past, and not as a gamma would."""
    popularity = np.exp(chance.normal(0, 1.2, styles))
    before = chance.poisson(popularity, (BASELINE_DAYS, styles)).astype(float)
    rates = usual_rates(before, np.ones_like(before))
    is_changed = draw_groups(rates, count, chance)
    response = factor * np.exp(chance.normal(-(own_response**2) / 2, own_response, styles))
    level = popularity * np.exp(chance.normal(0, spread, styles)) * np.where(is_changed, response, 1)
    return chance.poisson(chance.gamma(10, 0.1, (days, 1)) * level).astype(float), rates, is_changed


def holds(comparison, truth, part_done=1.0):
    low, high = comparison.range(part_done)
    return low <= truth <= high


def test_one_style_is_drawn_from_each_block_of_neighbours():
    chance = np.random.default_rng(0)
    orders = chance.permutation(12).astype(float)
    for _ in range(20):
        assert sorted(orders[draw_groups(orders, 4, chance)] // 3) == [0, 1, 2, 3]


@pytest.mark.parametrize(("styles", "count"), [(12, 3), (14, 4), (17, 7), (5, 4), (5, 5), (5, 0)])
def test_every_style_has_the_same_chance(styles, count):
    chance = np.random.default_rng(1)
    draws = np.array([draw_groups(np.arange(float(styles)), count, chance) for _ in range(4000)])
    assert (draws.sum(axis=1) == count).all()
    assert draws.mean(axis=0) == pytest.approx(count / styles, abs=0.025)


def test_more_styles_than_there_are_cannot_be_drawn():
    with pytest.raises(ValueError, match="4 of 3"):
        draw_groups(np.ones(3), 4, np.random.default_rng(0))


def test_usual_rates_allow_for_days_off_the_shelf_and_for_traffic():
    truth, traffic = np.array([50.0, 10, 5, 20]), np.linspace(1, 4, 56)
    on_shelf = np.ones((56, 4))
    on_shelf[40:, 0], on_shelf[:30, 1], on_shelf[::2, 2] = 0, 0, 0.5
    rates = usual_rates(traffic[:, None] * truth * on_shelf, on_shelf)
    assert rates / rates.sum() == pytest.approx(truth / truth.sum(), rel=0.02)


@pytest.mark.parametrize("days", [0, 1, 200])
@pytest.mark.parametrize("lines", [[0.0, 0, 0], [9.0, 0, 0]])
@pytest.mark.parametrize("on_shelf", [[0.0, 0, 0], [1.0, 1, 0]])
def test_usual_rates_are_positive_without_sales_or_a_shelf(days, lines, on_shelf):
    rates = usual_rates(np.tile(lines, (days, 1)), np.tile(on_shelf, (days, 1)))
    assert rates.shape == (3,)
    assert (np.isfinite(rates) & (rates > 0)).all()


@pytest.mark.parametrize(("styles", "count", "spread"), [(12, 3, 0.0), (12, 3, 0.6), (60, 20, 0.3)])
def test_nightly_looks_seldom_find_an_effect_that_is_not_there(styles, count, spread):
    chance, alarms = np.random.default_rng(2), []
    for _ in range(150):
        lines, rates, is_changed = generated_trial(chance, styles, count, spread=spread)
        nights = [compare_groups(sold, rates, is_changed) for sold in lines.cumsum(axis=0)]
        alarms.append(any(c and not holds(c, 0, day / len(nights)) for day, c in enumerate(nights, 1)))
    assert np.mean(alarms) <= 0.12


@pytest.mark.parametrize("factor", [0.6, 1.4])
@pytest.mark.parametrize(("styles", "count", "least_found"), [(12, 3, 0.1), (200, 60, 0.95)])
def test_a_known_effect_is_recovered(factor, styles, count, least_found):
    # The mean of a small trial needs many draws to settle.
    chance, trial_count = np.random.default_rng(3), 1000 if styles < 50 else 200
    trials = (generated_trial(chance, styles, count, factor, own_response=0.2) for _ in range(trial_count))
    comparisons = [compare_groups(lines.sum(axis=0), *design) for lines, *design in trials]
    assert np.mean([c.effect for c in comparisons]) == pytest.approx(np.log(factor), abs=0.06)
    assert np.mean([holds(c, np.log(factor)) for c in comparisons]) >= 0.88
    assert np.mean([not holds(c, 0) for c in comparisons]) >= least_found


def test_the_range_holds_a_random_walk_on_every_night_of_a_trial_that_goes_on():
    planned, days = 21, np.arange(1, 211)
    means = np.random.default_rng(4).normal(size=(20_000, len(days))).cumsum(axis=1) / days
    reach = [Comparison(0.0, day**-0.5, 1e6).range(day / planned)[1] for day in days]
    is_outside = np.abs(means) > reach
    assert is_outside[:, :planned].any(axis=1).mean() > 0.06
    assert is_outside.any(axis=1).mean() < 0.1


def test_the_error_is_never_below_that_of_poisson_counts():
    comparison = compare_groups(np.full(8, 25.0), np.ones(8), np.arange(8) < 4)
    assert comparison.effect == pytest.approx(0)
    assert comparison.standard_error >= 0.99 * np.sqrt(1 / 100 + 1 / 100)


def test_the_scale_of_what_is_expected_does_not_matter():
    lines, rates, is_changed = generated_trial(np.random.default_rng(5), 20, 5)
    small, large = (compare_groups(lines.sum(axis=0), rates * scale, is_changed) for scale in (1e-6, 1e6))
    assert small.range() == pytest.approx(large.range())


def test_a_group_that_sold_nothing_has_a_finite_range():
    is_changed = np.arange(12) < 3
    low, high = compare_groups(np.where(is_changed, 0.0, 40), np.ones(12), is_changed).range()
    assert -np.inf < low < high < 0
    low, high = compare_groups(np.where(is_changed, 40.0, 0), np.ones(12), is_changed).range()
    assert 0 < low < high < np.inf


def test_there_is_no_comparison_without_two_styles_in_each_group_and_a_sale():
    ones, is_changed = np.ones(6), np.arange(6) < 2
    assert compare_groups(ones, ones, np.arange(6) < 1) is None
    assert compare_groups(ones, np.arange(6.0), is_changed) is None
    assert compare_groups(0 * ones, ones, is_changed) is None
