"""A reader's own payoffs on prices that jump, by the general default."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from support import assert_agrees

import mcsupport as mc
from mcsupport import levy

MARKET = mc.BlackScholes(spot=100, rate=0.02, vol=0.2)
CRASHES = levy.Merton(0.05, -0.5, 0.1)
DAY = 1 / 252


def terminal(option):
    sign = 1 if option.kind == "call" else -1
    return levy.TerminalPayoff(lambda s: np.maximum(sign * (s - option.strike), 0), option.maturity)


@pytest.mark.parametrize("goal", [{"tol": 0.005}, {"samples": 2**14}], ids=str)
@pytest.mark.parametrize(
    "jumps",
    [
        CRASHES,
        levy.Kou(0.05, 0.2, 5, 2),
        levy.PowerLaw(1.2, 0.01),
        SimpleNamespace(exponent=CRASHES.exponent),
        SimpleNamespace(exponent=CRASHES.exponent, increments=CRASHES.increments),
    ],
    ids=["Merton", "Kou", "power law", "by its exponent", "by its increments"],
)
def test_a_run_does_not_stop_before_it_has_seen_a_jump(jumps, goal):
    put, model = mc.European(97.5, DAY, "put"), levy.LevyModel(MARKET, jumps)
    for seed in range(3):
        result = levy.simulate(terminal(put), model, rng=seed, **goal)
        assert_agrees(result, levy.analytic(put, model))


def test_a_terminal_payoff_is_a_path_payoff_with_one_date():
    model, goal = levy.LevyModel(MARKET, CRASHES), {"tol": 0.005, "rng": 0}
    result = mc.simulate(mc.PathPayoff(lambda s: np.maximum(97.5 - s[0], 0), [DAY]), model, **goal)
    assert_agrees(result, 0.017202)
    put = terminal(mc.European(97.5, DAY, "put"))
    assert result == levy.simulate(put, model, antithetic=False, **goal)


def test_a_terminal_payoff_on_mertons_jumps_takes_pairs():
    model = levy.LevyModel(MARKET, levy.Merton(2, -0.1, 0.15))
    digital = levy.TerminalPayoff(lambda s: s > 100, 1)
    below, above = levy.analytic(mc.European([99.99, 100.01], 1), model)
    paired = levy.simulate(digital, model, samples=2**16, rng=0)
    assert_agrees(paired, (below - above) / 0.02)
    plain = levy.simulate(digital, model, antithetic=False, samples=2**16, rng=0)
    assert 4 * paired.variance < plain.variance  # two independent paths would only halve it


@pytest.mark.parametrize("intensity", [0, 1e-4])
def test_pairs_that_nearly_always_cancel_give_no_false_certainty(intensity):
    model = levy.LevyModel(MARKET, levy.Merton(intensity, -0.5, 0.1))
    digital = levy.TerminalPayoff(lambda s: s > 100.003, 1)  # just off the median
    below, above = levy.analytic(mc.European([99.993, 100.013], 1), model)
    for seed in range(5):
        assert_agrees(levy.simulate(digital, model, tol=0.01, rng=seed), (below - above) / 0.02)


@pytest.mark.parametrize("intensity", [0, 1e-4, 1e-2])
def test_pairs_that_cancel_all_but_a_rare_jump_still_see_it(intensity):
    model = levy.LevyModel(MARKET, levy.Merton(intensity, -0.5, 0.1))
    logs = levy.TerminalPayoff(lambda s: -2 * np.log(s / MARKET.spot), 1)
    result = levy.simulate(logs, model, samples=4096, rng=0)
    exact = levy.analytic(levy.LogContract(1), model)
    assert abs(result.value - exact) <= 4 * result.stderr + 1e-12


@pytest.mark.parametrize(
    ("option", "jumps", "exact"),
    [
        (mc.European(100, 1), levy.Kou(1, 0.4, 1.5, 5), 45.029),  # it has no variance
        (mc.European(30, 0.25, "put"), levy.Merton(1, -0.1, 0.15), 4.0742e-6),
    ],
)
def test_heavy_and_far_tails(option, jumps, exact):
    result = levy.simulate(terminal(option), levy.LevyModel(MARKET, jumps), samples=20_000, rng=0)
    assert_agrees(result, exact)
    assert result.stderr < 0.05 * exact


@pytest.mark.parametrize("goal", [{"tol": 0.05}, {"samples": 10**4}], ids=str)
@pytest.mark.parametrize("strike", [0, 90])
@pytest.mark.parametrize(
    "jumps",
    [levy.Kou(1, 0.4, 1.5, 5), levy.PowerLaw(1.5, 0.05), levy.PowerLaw(1.5, 0.05, cutoff=0.01)],
    ids=["Kou", "power law", "truncated"],
)
def test_a_forward_with_no_variance_is_priced_by_its_hedge(jumps, strike, goal):
    forward = levy.TerminalPayoff(lambda s: s - strike, maturity=1)
    result = levy.simulate(forward, levy.LevyModel(MARKET, jumps), rng=0, **goal)
    assert result.value == pytest.approx(100 - strike * np.exp(-0.02), rel=1e-12)


def test_jumps_of_one_size_are_all_large():
    assert levy.Merton(0.3, -0.5, 0).rate_of_large_jumps == pytest.approx(0.3)


def test_a_bump_of_the_intensity_keeps_the_random_numbers_common():
    def price(intensity):
        return levy.analytic(put, levy.LevyModel(MARKET, replace(jumps, intensity=intensity)))

    put, jumps = mc.European(100, 1, "put"), levy.Kou(4, 0.5, 3, 6)
    payoff = mc.PathPayoff(lambda s: np.maximum(100 - s[0], 0), [1])
    greeks = mc.greeks(payoff, levy.LevyModel(MARKET, jumps), "intensity", samples=2**14, rng=0)
    assert_agrees(greeks.first["intensity"], (price(4.001) - price(3.999)) / 0.002)
    assert greeks.first["intensity"].stderr < 0.2  # on separate numbers it is five times that


def test_a_gamma_that_no_bumped_path_shows_is_cautioned():
    call, model = mc.European(110, 1 / 52), levy.LevyModel(MARKET, levy.Merton(1, -0.1, 0.15))
    with pytest.warns(mc.CautionWarning):
        assert levy.greeks(call, model, method="bump", samples=10**4, rng=0).gamma.caution
    assert_agrees(levy.greeks(call, model, samples=10**4, rng=0).gamma, 7.61e-4, allowance=1e-6)


def test_a_rare_jump_is_found_in_every_period():
    model = levy.LevyModel(replace(MARKET, vol=0.6), levy.Kou(0.3, 0.85, 10, 13))
    put = mc.PathPayoff(lambda s: np.maximum(62 - s[-1], 0), [0.023, 0.03])
    exact = levy.analytic(mc.European(62, 0.03, "put"), model)
    for seed in range(5):
        assert_agrees(mc.simulate(put, model, samples=8192, rng=seed), exact)
