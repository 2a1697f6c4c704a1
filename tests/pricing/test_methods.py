"""Every model with every method: an independent value, or the stated refusal."""

import math
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from distributed import Client
from support import assert_agrees

import mcsupport as mc
from mcsupport import heston, levy, libor, sde
from mcsupport.pricing.paths import fresh_noise
from mcsupport.pricing.problem import Problem

MARKET = mc.BlackScholes(100, 0.03, 0.3, 0.01)
OPTION = mc.European(105, 2, "put")
BLACK = MARKET.discount(2) * float(mc.black(MARKET.forward(2), 105, 0.3 * math.sqrt(2), "put"))
METHODS = [None, "plain", "antithetic", "sobol", "multilevel"]


def put(select=lambda s: s):
    return mc.PathPayoff(lambda s: np.maximum(105 - select(s[-1]), 0), [0, 0.5, 2])


@dataclass
class Vasicek(mc.SteppedModel):
    """A reader's own: the short rate and its integral, by Euler's scheme."""

    factors = 1

    def start(self, paths):
        return np.repeat([[0.01], [0.0]], paths, axis=1)

    def step(self, state, time, dt, normals):
        rate, integral = state
        moved = rate + 0.8 * (0.06 - rate) * dt + 0.03 * math.sqrt(dt) * normals[0]
        return np.array([moved, integral + rate * dt])

    def deflator(self, state, time):
        return np.exp(-state[1])


def vasicek_bond(time):
    b = -math.expm1(-0.8 * time) / 0.8
    return math.exp((0.06 - 0.03**2 / 1.28) * (b - time) - 0.03**2 * b * b / 3.2 - 0.01 * b)


class OnlySampled:
    discount, paths = MARKET.discount, MARKET.paths


def with_formula(topic, model):
    return put(), model, topic.analytic(OPTION, model)


def case(name):
    """The payoff, the model and the right value."""
    match name:
        case "BlackScholes":
            return put(), MARKET, BLACK
        case "only sampled":
            return put(), OnlySampled(), BLACK
        case "MultiBlackScholes":
            shares = mc.MultiBlackScholes([50, 100], 0.03, [0.1, 0.3], -0.4, [0, 0.01])
            return put(lambda s: s[1]), shares, BLACK
        case "LocalVolatility":
            return put(), mc.LocalVolatility(100, 0.03, lambda t, s: 0.3 * t**0.5, 0.01), BLACK
        case "Diffusion":
            process = sde.Diffusion(lambda t, x: 0.02 * x, lambda t, x: 0.3 * x, 100)
            return put(lambda s: s[0]), process, BLACK / MARKET.discount(2)
        case "Merton":
            return with_formula(levy, levy.LevyModel(MARKET, levy.Merton(1, -0.1, 0.2)))
        case "Kou":
            return with_formula(levy, levy.LevyModel(MARKET, levy.Kou(2, 0.3, 8, 5)))
        case "PowerLaw":
            return with_formula(levy, levy.LevyModel(MARKET, levy.PowerLaw(1.5, 0.02)))
        case "Heston":
            return with_formula(heston, heston.Heston(100, 0.03, 0.09, 1.5, 0.06, 0.6, -0.7))
        case "LiborModel":  # a caplet on the last rate, whose value is known at its reset
            rates = libor.LiborModel([0.04, 0.05, 0.06], 0.3, first_reset=1, discount=0.96)
            caplet = mc.PathPayoff(lambda s: np.maximum(s[0, 2] - 0.05, 0) / (1 + s[0, 2]), [3])
            return caplet, rates, 0.96 * rates.bonds()[2] * mc.black(0.06, 0.05, 0.3 * 3**0.5)
        case "a reader's own":
            return mc.CashFlows(np.ones_like, [1, 3]), Vasicek(), vasicek_bond(1) + vasicek_bond(3)


NO_BIAS, NO_NORMALS = {"multilevel": "exact steps.*use 'sobol'"}, "SteppedModel.*factors.*'plain'"
REFUSALS = {
    "BlackScholes": NO_BIAS,
    "MultiBlackScholes": NO_BIAS,
    "Merton": NO_BIAS,
    "Kou": NO_BIAS,
    "PowerLaw": dict.fromkeys(METHODS[2:], NO_NORMALS),
    "only sampled": dict.fromkeys(METHODS[2:], NO_NORMALS),
    "Heston": {"multilevel": "gains nothing; use 'plain'"},
    "LocalVolatility": {},
    "Diffusion": {},
    "LiborModel": {},
    "a reader's own": {},
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", REFUSALS)
def test_every_model_by_every_method(name, method):
    payoff, model, exact = case(name)
    tol = exact * (0.002 if name == "a reader's own" else 0.015)
    if message := REFUSALS[name].get(method):
        with pytest.raises(ValueError, match=message):
            mc.simulate(payoff, model, method=method, tol=tol)
    else:
        e = mc.simulate(payoff, model, method=method, tol=tol, rng=0)
        assert e.half_width() <= tol
        assert_agrees(e, exact)
        assert (e.bias is None) == (REFUSALS[name] is NO_BIAS or name == "only sampled")


@pytest.mark.parametrize("method", METHODS[:4])
def test_given_steps_the_interval_is_for_that_grid(method):
    process = sde.Diffusion(lambda t, x: x, lambda t, x: 0.1 * x, 1)
    last = mc.PathPayoff(lambda s: s[-1, 0], [0.5, 2])
    e = mc.simulate(last, process, method=method, steps=4, samples=4096, rng=1)
    assert e.bias is None
    assert_agrees(e, 1.5**4)


def test_an_integrand_serves_the_gaussian_methods():
    payoff = mc.integrand(put(), MARKET)
    assert payoff.dim == 2
    assert_agrees(mc.estimate(mc.stratified(payoff, [1, 3**0.5]), samples=10**4, rng=2), BLACK)
    assert mc.integrand(*case("Heston")[:2], steps=8).dim == 16
    with pytest.raises(ValueError, match="give steps"):
        mc.integrand(*case("Heston")[:2])
    with pytest.raises(ValueError, match="driven by normals"):
        mc.integrand(*case("PowerLaw")[:2])


def test_many_payoffs_have_their_own_dates_and_share_their_paths():
    early, late = (mc.PathPayoff(lambda s: s[-1], [time]) for time in (0.5, 2))
    both = mc.CashFlows(lambda s: s, [0.5, 2])
    a, b, total = mc.simulate_many([early, late, both], MARKET, samples=10**4, rng=3)
    assert total.value == pytest.approx(a.value + b.value, rel=1e-12)
    assert_agrees(a, 100 * math.exp(-0.005))
    assert_agrees(b, 100 * math.exp(-0.02))


def test_same_bits_on_threads_processes_and_dask():
    far = mc.PathPayoff(lambda s: np.maximum(s[-1] - 500, 0), [0.5, 2])  # so, importance sampling
    runs = [(far, MARKET, None), (*case("Diffusion")[:2], None), (*case("Kou")[:2], "sobol")]

    def results(**options):
        options |= {"samples": 70_000, "rng": 4}
        return [mc.simulate(payoff, model, method=m, **options) for payoff, model, m in runs]

    expected = results(workers=1)
    assert results(workers=3) == expected
    with ProcessPoolExecutor(2) as pool:
        assert results(executor=pool, workers=2) == expected
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert results(executor=client.get_executor(pure=False), workers=2) == expected


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("ignore::mcsupport.CautionWarning")  # 32 paths give no error bar
def test_thousands_of_dates_and_of_rows_need_no_square_of_memory():
    average = mc.PathPayoff(lambda s: s.mean(axis=0), np.arange(1, 3001) / 3000)
    options = {"samples": 32, "rng": 5, "workers": 1}
    mc.simulate(put(), MARKET, method="sobol", samples=1024)  # compiling takes memory too
    # One matrix of dates by dates would be 72 MB.
    assert peak_megabytes(lambda: mc.simulate(average, MARKET, method="sobol", **options)) < 36
    options["samples"] = 10**4
    rows = mc.Sampler(lambda rng, n: rng.random((3000, n)))
    assert peak_megabytes(lambda: mc.estimate_many(rows, **options)) < 100


def test_a_correction_is_the_difference_of_two_grids_on_one_brownian_path():
    model = mc.LocalVolatility(100, 0.02, lambda t, s: 2 / np.sqrt(s))
    problem = Problem.of([mc.PathPayoff(lambda s: s.max(axis=0), [0.3, 1])], model)
    coarse = problem.grid(300)
    z = np.concatenate(list(fresh_noise(np.random.default_rng(0), 2 * coarse.steps, 1, 500)))
    on_coarse = problem.integrand(coarse).at((z[::2] + z[1::2]) / np.sqrt(2))
    expected = problem.integrand(coarse.split(2)).at(z) - on_coarse
    assert expected.any()
    drawn = problem.plain_correction(coarse).draw(np.random.default_rng(0), 500)
    np.testing.assert_allclose(drawn, expected, atol=1e-10)
    np.testing.assert_allclose(problem.correction(coarse).at(z), expected, atol=1e-10)
