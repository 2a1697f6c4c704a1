"""Deterministic prices: by Fourier inversion, by Merton's series, and of the log contract."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from ..engine import Array, Complex, checks
from ..market import European, black, fourier
from .contracts import LogContract
from .model import LevyModel, log_cf

_CONTROL_VOL = 0.2  # of the Black–Scholes call that the FFT subtracts; any value is valid
_COMPLEX_STEP = 1e-20  # differentiates the exponent with no cancellation
_SLOW_DECAY = 1e5, -10  # a transform whose log is above the second at the first decays slowly
_MANY_JUMPS = 30  # with so many expected, the chance of none is lost in round-off
_NEARLY_ALL = 0.999  # if paths with no jump hold more of the forward, the rest has no digits left
_BAND = 14  # frequency × std, past which the Brownian motion's transform is under 1e-42
_SERIES_STDS, _SERIES_MARGIN = 10, 30  # the counts that Merton's series covers, around their mean
_LARGEST_LOG = 700  # of a float, nearly


def analytic(
    contract: European | LogContract, model: LevyModel, *, method: str | None = None
) -> Any:
    """The price of a call, a put or a log contract; an array of prices for a sequence of strikes.

    The Fourier methods choose their range and their number of terms. They aim for 1e-11 of the
    forward, settle for 1e-8 when the price's law is rough, and otherwise raise ``ValueError``.

    Parameters
    ----------
    contract : European or LogContract
    model : LevyModel
    method : str, optional
        For calls and puts. ``"cos"`` is Fang and Oosterlee's cosine series. ``"fft"`` inverts the
        transform of the call minus a Black–Scholes call, after Tankov and Voltchkova. ``"series"``
        is Merton's sum of Black–Scholes prices, for his jumps only. The default is ``"cos"``.
        Where that fails, or the transform decays as slowly as variance gamma's over a few days,
        it is Lewis's integral on a geometric grid.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> import mcsupport as mc
    >>> from mcsupport.levy import Kou
    >>> model = LevyModel(mc.BlackScholes(spot=100, rate=0.05, vol=0.16), Kou(1, 0.4, 10, 5))
    >>> print(f"{analytic(mc.European(strike=98, maturity=0.5), model):.5f}")  # Kou (2002)
    9.14732
    """
    checks.instance("contract", contract, European, LogContract)
    checks.instance("model", model, LevyModel)
    market, maturity = model.market, contract.maturity
    if isinstance(contract, LogContract):
        if method is not None:
            raise ValueError("a LogContract has one closed form, and takes no method")
        # The exponent is iu E J₁ + O(u²), and its imaginary part suffers no cancellation.
        jump_mean = (
            float(model.law.exponent(np.array([_COMPLEX_STEP + 0j]))[0].imag) / _COMPLEX_STEP
        )
        growth = model.drift - market.vol**2 / 2 + jump_mean
        return -2 * growth * maturity * market.discount(maturity)
    if method is not None:
        method = checks.choice("method", method, ["cos", "fft", "series"])
    forward = market.forward(maturity)
    strikes = np.atleast_1d(contract.strike) / forward
    if method == "series":
        capped = _merton_series(model, maturity, strikes)
    elif method is None:
        capped = _by_default(model, maturity, strikes)
    else:
        capped = _inverted(model, maturity, strikes, method)
    capped = np.clip(capped, 0, np.minimum(strikes, 1))  # or round-off could make a price negative
    whole = 1 if contract.kind == "call" else strikes
    prices = market.discount(maturity) * forward * (whole - capped)
    return prices if isinstance(contract.strike, tuple) else float(prices[0])


def _by_default(model: LevyModel, maturity: float, strikes: Array) -> Array:
    """The cosine series is the faster for many strikes, and the integral the more robust."""
    logs, k = partial(log_cf, model, maturity), fourier.log_strikes(strikes)
    routes = [partial(_inverted, model, maturity, strikes), partial(fourier.integral, logs, k)]
    frequency, height = _SLOW_DECAY
    if model.law.intensity == math.inf and logs(np.array([frequency]))[0].real > height:
        routes.reverse()  # the series would need millions of terms
    try:
        return routes[0]()
    except ValueError:
        return routes[1]()


def _inverted(model: LevyModel, maturity: float, strikes: Array, method: str = "cos") -> Array:
    """E min(S_T, strike), in units of the forward."""
    std, shift = model.market.vol * math.sqrt(maturity), -model.compensator * maturity
    count = model.law.intensity * maturity
    if count == 0:
        return _capped(1.0, strikes, std)
    # Paths with no jump are priced apart: with no volatility they are an atom, which no sum fits.
    no_jump, no_jump_forward = 0.0, 0.0  # their probability and their forward
    level = 1.0  # the forward of the others
    if count < _MANY_JUMPS and shift < _NEARLY_ALL * count:
        no_jump, no_jump_forward = math.exp(-count), math.exp(shift)
        level = math.expm1(shift - count) / math.expm1(-count)

    def cf(u: np.ndarray) -> Complex:
        if not no_jump:
            return np.exp(log_cf(model, maturity, u))
        rest = 1j * u * (shift - math.log(level)) - std**2 * u * (u + 1j) / 2
        jumps = maturity * model.law.exponent(u + 0j)
        return np.exp(rest) * np.expm1(jumps + count) / math.expm1(count)

    k, band = fourier.log_strikes(strikes / level), _BAND / std if std else math.inf
    if method == "cos":
        capped = fourier.cos(cf, k, band)
    else:
        capped = fourier.fft(cf, k, band, _CONTROL_VOL * math.sqrt(maturity))
    return no_jump * _capped(no_jump_forward, strikes, std) + (1 - no_jump) * level * capped


def _merton_series(model: LevyModel, maturity: float, strikes: Array) -> Array:
    """E min(S_T, strike), in units of the forward. Given the number of jumps, S_T is lognormal."""
    jump_mean, jump_std = model.law.normal_jump()
    mean, total = model.law.intensity * maturity, np.zeros(strikes.size)
    checks.path_length("Merton's series", mean)
    margin = _SERIES_STDS * math.sqrt(mean) + _SERIES_MARGIN
    for n in range(max(0, int(mean - margin)), int(mean + margin)):
        log_forward = n * (jump_mean + jump_std**2 / 2) - model.compensator * maturity
        std = math.sqrt(model.market.vol**2 * maturity + n * jump_std**2)
        weight = math.exp(xlogy(n, mean) - mean - gammaln(n + 1))
        total += weight * _capped(math.exp(min(log_forward, _LARGEST_LOG)), strikes, std)
    return total


def _capped(forward: float, strikes: Array, std: float) -> Array:
    """E min(S, strike) for a lognormal S, from whichever option is out of the money."""
    calls, puts = black(forward, strikes, std), black(forward, strikes, std, "put")
    return np.where(strikes < forward, strikes - puts, forward - calls)
