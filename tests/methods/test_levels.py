"""Romberg and multilevel on made-up levels, whose means and variances are known exactly."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_agrees

import mcsupport as mc
from mcsupport import multilevel, romberg
from mcsupport.methods.bias import Correction, WeakOrder
from mcsupport.methods.levels import union_grid


def toy(order=1.0, noise=1.0):
    """The payoff on n steps has mean 2 + n^-order; a correction has variance noise (1/m - 1/n)."""

    def levels(fine, coarse):
        if not coarse:
            return lambda rng, n: rng.normal(2 + fine**-order, 1, n)
        std = math.sqrt(noise * (1 / coarse - 1 / fine))
        return lambda rng, n: rng.normal(fine**-order - coarse**-order, std, n)

    return levels


@given(st.integers(1, 200), st.integers(1, 200))
def test_union_grid_holds_each_time_of_both_grids_once(fine, coarse):
    times, grids = union_grid(fine, coarse)
    assert len(times) == fine + coarse - math.gcd(fine, coarse) + 1
    for grid, steps in zip(grids, (fine, coarse), strict=True):
        np.testing.assert_allclose(times[grid], np.linspace(0, 1, steps + 1), atol=1e-15)


@pytest.mark.parametrize(("order", "m", "corrections"), [(0.5, 8, 512), (1.0, 4, 256)])
def test_report_allocation_is_that_of_the_theorem(order, m, corrections):
    e = romberg(
        toy(), steps=64, allocation="report", strong_order=order, samples=4096 + corrections, rng=0
    )
    assert [(level.steps, level.samples) for level in e.levels] == [(m, 4096), (64, corrections)]
    assert e.cost == 4096 * m + corrections * (64 + m)
    assert_agrees(e, 2 + 1 / 64)


@pytest.mark.parametrize("noise", [0.02, 1.0, 9.0])
def test_fitted_allocation_comes_near_the_least_cost(noise):
    n, m, tol = 400, np.arange(1, 400), 0.004
    effort = np.sqrt(m) + np.sqrt(noise * (1 / m - 1 / n) * (n + m))
    e = romberg(toy(noise=noise), steps=n, tol=tol, rng=1)
    assert e.half_width() <= tol
    assert e.cost == pytest.approx((effort.min() * 1.96 / tol) ** 2, rel=0.15)
    assert_agrees(e, 2 + 1 / n)


@pytest.mark.parametrize("allocation", ["fitted", "report"])
@pytest.mark.filterwarnings("ignore::mcsupport.CautionWarning")
def test_romberg_interval_covers_95_percent(allocation):
    runs = [
        romberg(toy(), steps=30, allocation=allocation, samples=400, rng=seed, workers=1)
        for seed in range(600)
    ]
    covered = np.mean([abs(e.value - 2 - 1 / 30) <= e.half_width() for e in runs])
    assert covered == pytest.approx(0.95, abs=4 * math.sqrt(0.95 * 0.05 / 600))


@pytest.mark.parametrize("order", [0.5, 1.0, 2.0])
def test_multilevel_meets_its_tolerance_over_many_seeds(order):
    runs = [multilevel(toy(order), tol=0.1, rng=seed, workers=1) for seed in range(100)]
    assert np.mean([abs(e.value - 2) <= 0.1 for e in runs]) >= 0.95
    assert all(e.half_width() <= 0.1 for e in runs)
    assert np.median([e.levels[-1].steps ** -order for e in runs]) <= 0.1 / 4


def test_multilevel_cost_grows_little_faster_than_one_over_tol_squared():
    tols, seeds = np.array([0.02, 0.01, 0.005]), range(8)  # one run's finest level is random
    costs = [np.mean([multilevel(toy(), tol=tol, rng=s).cost for s in seeds]) for tol in tols]
    assert 1.9 < -np.polyfit(np.log(tols), np.log(costs), 1)[0] < 2.6  # one level would give 3


def test_multilevel_with_samples_keeps_the_bias_under_the_noise():
    e = multilevel(toy(), samples=1e5, rng=3)
    assert 1e5 <= e.samples < 1.5e5
    assert 1 / e.levels[-1].steps < e.half_width() / 2
    assert_agrees(e, 2 + 1 / e.levels[-1].steps)


def test_multilevel_skips_coarse_levels_that_do_not_pay():
    assert multilevel(toy(noise=0.01), tol=0.05, rng=4).levels[0].steps == 1
    assert multilevel(toy(noise=4.0), tol=0.05, rng=4).levels[0].steps >= 16
    assert multilevel(toy(noise=4.0), tol=0.05, coarse_steps=3, rng=4).levels[0].steps == 3


def test_multilevel_says_when_it_cannot_get_there():
    with pytest.raises(ValueError, match="cannot bring the bias under"):
        multilevel(toy(order=0.5), tol=0.05, max_steps=64, rng=5)
    with pytest.raises(ValueError, match="over budget"):
        multilevel(toy(), tol=1e-9, rng=5)


@pytest.mark.parametrize("method", [multilevel, lambda *a, **k: romberg(*a, steps=8, **k)])
def test_a_first_round_of_zeros_does_not_end_the_run(method):
    def levels(fine, coarse):
        return lambda rng, n: 1e3 * (rng.random(n) < (0 if coarse else 1e-4))

    e = method(levels, tol=0.05, rng=6)
    assert 0 < e.half_width() <= 0.05
    assert_agrees(e, 0.1)


def test_same_seed_same_bits_wherever_the_work_runs():
    alone = multilevel(toy(), tol=0.01, rng=7, workers=1)
    assert multilevel(toy(), tol=0.01, rng=7, workers=3) == alone
    with ThreadPoolExecutor(2) as pool:
        assert multilevel(toy(), tol=0.01, rng=7, executor=pool) == alone
    assert multilevel(toy(), tol=0.01, rng=8) != alone


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"steps": 1}, "steps must be at least 2"),
        ({"steps": 8, "coarse_steps": 8}, "coarse_steps must be below"),
        ({"steps": 8, "allocation": "best"}, "allocation must be one of"),
        ({"steps": 8, "tol": 0.1}, "either samples or tol"),
    ],
)
def test_bad_romberg_arguments(keywords, message):
    with pytest.raises(ValueError, match=message):
        romberg(toy(), samples=100, **keywords)


def test_levels_must_return_independent_samplers():
    payoff = mc.GaussianPayoff(lambda z: z[0], 1)
    with pytest.raises(TypeError, match="what levels returns"):
        multilevel(lambda fine, coarse: 1.0, tol=0.1)
    with pytest.raises(ValueError, match="independent samples"):
        multilevel(lambda fine, coarse: mc.stratified(payoff, [1]), tol=0.1)


def test_corrections_lost_in_noise_keep_the_order_that_coarser_ones_show():
    """Of order 1, so the bias is the last correction. An order of 1/2 would make it 3.5 times."""
    corrections = [Correction(2.0**-level, stderr=2.0**-8) for level in range(9)]
    assert 2.0**-8 < WeakOrder().bias_left(corrections) < 2 * 2.0**-8
