import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_agrees, references

import mcsupport as mc
from mcsupport import sde
from mcsupport.methods.fields import Field
from mcsupport.sde.euler import euler

REFERENCES = references("romberg")


def first(x):
    return x[0]


def unit(t, x):
    return np.ones_like(x)[:, None]


def gbm(drift=0.5, vol=0.5):
    return sde.Diffusion(lambda t, x: drift * x, lambda t, x: vol * x[:, None], [1.0])


def circle(theta=0.7):
    def turn(t, x):
        return np.stack([-x[1], x[0]])[:, None]

    return sde.Diffusion(lambda t, x: -x / 2, turn, [math.cos(theta), math.sin(theta)])


def off_circle(x):
    return abs(x[0] ** 2 + x[1] ** 2 - 1)


def correction(process, f, horizon, fine, coarse):
    return euler(process, Field("f", lambda t, x: f(x)), horizon, fine, coarse)


def slope(x, y):
    return np.polyfit(np.log(x), np.log(np.abs(y)), 1)[0]


def test_strong_order_is_one_half_and_weak_order_one():
    steps = [16, 32, 64, 128]
    runs = [mc.estimate(correction(gbm(), first, 1.0, 2 * n, n), samples=1e5, rng=n) for n in steps]
    assert slope(steps, [math.sqrt(e.variance) for e in runs]) == pytest.approx(-0.5, abs=0.03)
    assert slope(steps, [e.value for e in runs]) == pytest.approx(-1, abs=0.15)
    for n, e in zip(steps, runs, strict=True):
        assert_agrees(e, (1 + 0.25 / n) ** (2 * n) - (1 + 0.5 / n) ** n)


@given(st.integers(2, 60), st.integers(1, 59))
def test_any_two_grids_share_their_brownian_path(fine, coarse):
    brownian = sde.Diffusion(lambda t, x: 0 * x, unit, [0.0])
    gaps = correction(brownian, first, 2.0, fine, coarse)(np.random.default_rng(0), 10)
    assert np.abs(gaps).max() < 1e-13


@pytest.mark.parametrize(("n", "m"), [(7, 3), (13, 5), (12, 8)])
def test_correction_has_the_right_mean_when_m_does_not_divide_n(n, m):
    def second_moment(steps):
        return ((1 + 0.5 / steps) ** 2 + 0.25 / steps) ** steps

    e = mc.estimate(correction(gbm(), lambda x: x[0] ** 2, 1.0, n, m), samples=4e5, rng=0)
    assert_agrees(e, second_moment(n) - second_moment(m))


@pytest.mark.parametrize("method", ["euler", "romberg"])
def test_time_dependent_coefficients_with_two_states_and_three_noises(method):
    loadings = np.array([[1.0, 2.0, 0.0], [0.5, -1.0, 3.0]])
    process = sde.Diffusion(
        drift=lambda t, x: np.full(x.shape, t),
        diffusion=lambda t, x: np.broadcast_to(t * loadings[..., None], (2, 3, x.shape[1])),
        initial=[0, 0],
    )
    t = np.arange(11) * 2 / 11  # Euler reads the coefficients at the start of each step
    exact = (t.sum() * 2 / 11) ** 2 - 1.5 * (t**2).sum() * 2 / 11
    e = sde.simulate(process, lambda x: x[0] * x[1], 2, method=method, steps=11, tol=0.05, rng=1)
    assert_agrees(e, exact)


@pytest.mark.parametrize("name", ["circle_bias_n60", "circle_bias_n250"])
def test_bias_on_the_circle(name):
    n = REFERENCES[name]["params"]["n"]
    e = sde.simulate(circle(), off_circle, 1, steps=n, samples=5e4, rng=2)
    assert_agrees(e, REFERENCES[name]["value"])


@pytest.mark.parametrize("horizon", [0.5, 1.0, 2.0])
def test_bias_constant_on_the_circle(horizon):
    limit, n = REFERENCES[f"circle_bias_const_T{horizon}"]["value"], 1024
    e = sde.simulate(circle(), off_circle, horizon, steps=n, samples=8000, rng=3)
    assert_agrees(e, limit / math.sqrt(n))


@pytest.mark.parametrize("horizon", [1.0, 2.0])
def test_limit_variance_of_romberg_on_the_circle(horizon):
    def g(x):
        return off_circle(x) + x[0]

    n, m = 8192, 512
    base = sde.simulate(circle(), g, horizon, steps=m, samples=4000, rng=4)
    gap = mc.estimate(correction(circle(), g, horizon, n, m), samples=2000, rng=5)
    # A variance from 2,000 samples of kurtosis about 6 has a relative standard error of 5%.
    limit = REFERENCES[f"circle_sigma2sq_T{horizon}"]["value"]
    assert base.variance + m * gap.variance == pytest.approx(limit, rel=0.2)


def test_multilevel_meets_its_tolerance_over_many_seeds():
    exact, process = float(mc.black(math.exp(0.5), 1.5, 0.5)), gbm()
    errors = [
        sde.simulate(process, lambda x: np.maximum(x[0] - 1.5, 0), 1, tol=0.01, rng=seed).value
        - exact
        for seed in range(40)
    ]
    assert np.sum(np.abs(errors) > 0.01) <= 2


@pytest.mark.parametrize(
    ("process", "f", "exact", "tol"),
    [
        (circle(), lambda x: off_circle(x) + x[0], math.cos(0.7) * math.exp(-0.5), 0.05),
        (gbm(0.125), lambda x: x[0] > 1, 0.5, 0.01),
        (gbm(vol=0), first, math.exp(0.5), 1e-3),
        (sde.Diffusion(lambda t, x: -50 * x, unit, [1]), lambda x: x[0] ** 2, 0.01, 1e-3),
    ],
    ids=["weak order one half", "digital", "no noise", "stiff"],
)
def test_multilevel_on_hard_cases(process, f, exact, tol):
    assert sde.simulate(process, f, 1, tol=tol, rng=6).value == pytest.approx(exact, abs=tol)


def test_same_bits_on_any_number_of_threads():
    one, two = (
        sde.simulate(gbm(), first, 1, method="romberg", steps=23, samples=3e5, rng=7, workers=w)
        for w in (1, 2)
    )
    assert one == two


@pytest.mark.parametrize(
    ("drift", "diffusion", "f", "message"),
    [
        (lambda t, x: x.T, unit, first, r"drift must return an array of shape \(1, paths\)"),
        (lambda t, x: -x.mean(), unit, first, "drift must return one value for each path"),
        (lambda t, x: x, lambda t, x: x.T[:, None], first, "diffusion must return"),
        (lambda t, x: x, unit, lambda x: x.T, r"f must return an array of shape \(paths,\)"),
        (lambda t, x: x, unit, lambda x: np.log(-abs(x[0])), "f returned NaN"),
        (lambda t, x: -(x**3), unit, first, "blew up on 10 steps"),
        (lambda t, x: -20 * x, lambda t, x: np.sqrt(x)[:, None], first, "blew up"),
        (lambda t, x: np.negative(x, out=x), unit, first, "read-only"),
    ],
)
def test_bad_callbacks_are_named(drift, diffusion, f, message):
    with pytest.raises(ValueError, match=message):
        sde.simulate(
            sde.Diffusion(drift, diffusion, [10]), f, 1, method="euler", steps=10, samples=50, rng=8
        )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "euler"}, "needs steps"),
        ({"method": "milstein"}, "method must be one of"),
        ({"method": "multilevel", "steps": 8}, "steps applies to euler and romberg"),
        ({"steps": 8, "coarse_steps": 2}, "coarse_steps applies to"),
        ({"allocation": "report"}, "allocation applies to romberg"),
        ({"steps": 2.5}, "steps must be a whole number"),
        ({"horizon": 0}, "horizon must be above 0"),
    ],
)
def test_bad_keywords_are_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        sde.simulate(gbm(), first, **{"horizon": 1, "tol": 0.1, **keywords})


def test_bad_fields_are_named():
    with pytest.raises(TypeError, match="drift must be a function"):
        sde.Diffusion(0.5, unit, [1])
    with pytest.raises(ValueError, match="initial must hold"):
        sde.Diffusion(unit, unit, [])


@pytest.mark.parametrize("method", [None, "euler"])
@pytest.mark.parametrize(
    ("drift", "f", "name"),
    [
        (lambda t, x: x - x.mean(), first, "drift"),
        (lambda t, x: x, lambda x: (x.min() < 0.8) * x[0], "f"),
    ],
)
def test_a_function_that_mixes_the_paths_is_refused(drift, f, name, method):
    with pytest.raises(TypeError, match=f"^{name} of one path depends on other paths"):
        sde.simulate(sde.Diffusion(drift, unit, 1), f, 1, method=method, steps=4, samples=100)


@pytest.mark.parametrize(
    "keywords",
    [{"steps": 1e12}, {"coarse_steps": 1e12}, {"method": "romberg", "steps": 1e12}],
)
def test_absurd_steps_are_refused_at_once(keywords):
    with pytest.raises(ValueError, match="budget"):
        sde.simulate(gbm(), first, 1, samples=100, **keywords)


def test_the_general_verbs_see_the_whole_state_undiscounted():
    process = sde.Diffusion(lambda t, x: [1, x[0]], lambda t, x: [[1], [0]], [0, 0])
    payoff = mc.PathPayoff(lambda s: s[0, 0] + s[1, 1], times=[1, 2])
    assert_agrees(mc.simulate(payoff, process, tol=0.05, rng=0), 1 + 2**2 / 2)


@pytest.mark.parametrize("goal", [{"samples": 100}, {"tol": 1e-3}])
def test_no_noise_is_answered_with_its_bias(goal):
    e = sde.simulate(gbm(drift=1, vol=0), first, 1, **goal)
    assert abs(e.value - math.e) <= e.half_width() <= 1e-3


@pytest.mark.parametrize("seed", range(5))
def test_the_interval_covers_the_bias_when_there_is_little_noise(seed):
    rate = sde.Diffusion(lambda t, x: 0.8 * (0.06 - x), lambda t, x: 0.001, 0.01)
    e = sde.simulate(rate, first, 3, tol=1e-3, rng=seed)
    assert e.half_width() <= 1e-3
    assert_agrees(e, 0.0554641)
