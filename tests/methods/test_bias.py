"""The bias that multilevel and the choice of steps allow for, on levels with known means."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import mcsupport as mc
from mcsupport.engine import Job, mean
from mcsupport.engine.moments import Moments
from mcsupport.methods.bias import Correction, WeakOrder, corrections_of
from mcsupport.methods.steps import choose_steps

FOUR_STANDARD_ERRORS = 3.2e-5  # the chance of so much bad luck


def one_grid(levels, **options):
    job = Job(options)
    steps, biases = choose_steps(job, levels, 4)
    return job.finish(mean(job, levels(steps, 0), biases[0]))


def barrier(fine, coarse):
    """A chance of 1%, whose errors of orders 1/2 and 1 cancel in the correction at 16 steps."""

    def chance(steps):
        return 0.01 - 0.018 / math.sqrt(steps + 1) + 0.03 / (steps + 0.5)

    gain = chance(fine) - (chance(coarse) if coarse else 0)
    differs = max(0.0075 / math.sqrt(fine) + 0.02 / fine, abs(gain)) if coarse else gain

    def draw(rng, n):
        u = rng.random(n)
        return 1.0 * (u < (differs + gain) / 2) - (u > 1 - (differs - gain) / 2)

    return mc.Sampler(draw, cost=fine + coarse, batch=2**15)


def quiet(fine, coarse):
    """Hardly any noise, and a bias whose order falls from 1 to 1/2."""
    means = [1 / steps + 0.05 / math.sqrt(steps) if steps else -0.01 for steps in (fine, coarse)]
    return lambda rng, n: rng.normal(means[0] - means[1], 1e-6 / fine, n)


@given(st.floats(0.5, 2), st.floats(-10, 10), st.integers(2, 6))
def test_the_bias_of_a_power_law_is_bounded_and_not_by_far(order, constant, count):
    errors = constant * 2.0 ** (-order * np.arange(count + 1))
    corrections = [Correction(change, 0.0) for change in np.diff(errors)]
    assert (
        abs(errors[-1]) - 1e-12
        <= WeakOrder(2).bias_left(corrections)
        <= 2.2 * abs(errors[-1]) + 1e-12
    )


def rare(*means, stderr=0.02):
    return [Correction(mean, stderr, absolute=5.0) for mean in means]


def test_an_order_that_coarse_corrections_show_stands_until_finer_ones_rule_it_out():
    halving = [4, 2, 1, 0.5, 0.25, 0.125, 0.06]
    assert not WeakOrder().may_hide_barrier(rare(*halving, 0.04, -0.01))
    assert WeakOrder().may_hide_barrier(rare(4, 2, 1, 0.7, 0.5, 0.35))
    assert WeakOrder().may_hide_barrier(rare(4, 2, 1, 0.1, -0.3))


def test_corrections_that_fall_faster_than_order_one_may_be_cancelling():
    assert WeakOrder().may_hide_barrier(rare(4, 1.5, 0.4, 0.03, -0.02))


def test_round_off_does_not_hide_that_no_rare_path_has_come():
    rng = np.random.default_rng(0)
    payoff = 1.0 * (rng.random(1000) < 0.3) + rng.random(1000)
    drift_alone = (payoff + 1e-3) - payoff
    assert 0 < drift_alone.var() < 1e-30
    moments = [Moments.of(values[None]).rows()[0] for values in (payoff, drift_alone)]
    assert WeakOrder().may_hide_barrier(corrections_of(moments))


def test_an_order_that_noise_could_explain_is_not_believed():
    means = 1.2 * 2.0 ** (-np.arange(3) / 2)  # of order 1/2, so the rest add up to 1.45
    lucky = rare(*(means + 0.1 * np.array([1.5, 0, -1.5])), stderr=0.1)
    assert WeakOrder().bias_left(lucky) > means[-1] / (math.sqrt(2) - 1)
    assert WeakOrder().may_hide_barrier(lucky)
    assert not WeakOrder(least=1).may_hide_barrier(lucky)


@pytest.mark.parametrize("method", [mc.multilevel, one_grid])
@pytest.mark.parametrize(("levels", "tol"), [(barrier, 0.002), (barrier, 0.004), (quiet, 0.003)])
@pytest.mark.filterwarnings("ignore::mcsupport.CautionWarning")
def test_the_interval_covers_the_limit(method, levels, tol):
    runs = [method(levels, tol=tol, rng=seed, workers=1) for seed in range(40)]
    assert all(e.half_width() <= tol for e in runs)
    misses = sum(abs(e.value - 0.01) > e.half_width() for e in runs)
    assert misses <= binom.isf(FOUR_STANDARD_ERRORS, len(runs), 0.05)
    value, stderr, bias = np.mean([(e.value, e.stderr, e.bias) for e in runs], axis=0)
    assert abs(value - 0.01) <= bias + 4 * stderr / math.sqrt(len(runs))


@pytest.mark.parametrize("method", [mc.multilevel, one_grid])
def test_with_hardly_any_noise_the_finest_grid_is_answered_with_its_bias(method):
    e = method(quiet, samples=2048, rng=0)
    assert abs(e.value - 0.01) <= e.half_width() < 2 * abs(e.value - 0.01) < 0.003


def test_corrections_that_never_shrink_are_cautioned():
    def levels(fine, coarse):
        return lambda rng, n: rng.normal(1, 0.01, n)

    with pytest.warns(mc.CautionWarning, match="not settled"):
        mc.multilevel(levels, samples=2048, coarse_steps=1, max_steps=64, rng=0)
