"""The trapezoid scheme for the continuous average (Lapeyre and Temam, 2001).

The price is exact on the grid, and a step of length h adds S (1 + (r − q) h/2 + σ ΔW/2) h to its
integral. The geometric average takes the trapezoid rule on log S. Strong order 1, weak order 2.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import exprel

from ..engine import Array, Estimate, Job, checks
from ..fast import exp, kernel
from ..market import SIGNS, BlackScholes
from ..methods.bias import WeakOrder
from ..methods.gaussian import GaussianPayoff
from ..methods.levels import union_grid
from ..methods.stepping import Stepping
from ..methods.steps import choose_steps
from .contract import AsianOption
from .formulas import continuous_forward, continuous_price
from .tails import HEAVY_SPREAD, check_reach

_FIRST_STEPS = 2  # on one step the bias does not yet show its order

# The payoff is continuous and no boundary is watched, so the order is the scheme's own. Multilevel
# counts on less, since its fine corrections are noisy, and one more level costs it little.
_ORDER, _MULTILEVEL_ORDER = WeakOrder(most=2, least=2), WeakOrder(most=2, least=1)


def simulate(job: Job, option: AsianOption, market: BlackScholes, stepping: Stepping) -> Estimate:
    if stepping.steps is None and market.vol == 0:
        return job.certain(continuous_price(option, market, job.budget))
    spread, parity = market.vol * math.sqrt(option.maturity), 0.0
    if option.average == "geometric":
        spread /= math.sqrt(3)
    # A default prices a heavy call by its put, unless the strike is so far that the call pays less.
    near = option.strike < continuous_forward(option, market) * math.exp(spread)
    if job.strict and option.kind == "call" and spread > HEAVY_SPREAD and near:
        forward = _forward(option, market, checks.whole("steps", stepping.steps))
        parity = market.discount(option.maturity) * (forward - option.strike)
        option = replace(option, kind="put")

    levels, bias = partial(trapezoid_level, option, market), None
    if stepping.steps is None and stepping.method != "multilevel":
        first = checks.whole("coarse_steps", stepping.coarse_steps or _FIRST_STEPS)
        checks.path_length(f"coarse_steps={first}", first, job.budget)
        steps, [bias] = choose_steps(job, levels, first, _ORDER)
        stepping = replace(stepping, steps=steps)
    with job.aiming(samples=job.samples, tol=job.tol and job.tol - (bias or 0.0)):
        result = stepping.run(job, levels, strong_order=1.0, order=_MULTILEVEL_ORDER)
    result = result if bias is None else replace(result, bias=bias)
    if market.vol == 0 or (option.kind == "put" and option.strike == 0):  # equal samples are right
        return job.finish(replace(result, caution=None))
    return job.finish(check_reach(result, spread) if option.kind == "call" else result + parity)


def _forward(option: AsianOption, market: BlackScholes, steps: int) -> float:
    """The mean of the scheme's average."""
    h, growth = option.maturity / steps, (market.rate - market.dividend) * option.maturity
    if option.average == "geometric":  # its logarithm lacks the variance σ²T / 12 steps²
        return continuous_forward(option, market) * math.exp(-(market.vol**2) * h / steps / 24)
    left_ends = market.spot * float(exprel(growth) / exprel(growth / steps))
    return left_ends * (1 + growth / steps / 2)


def trapezoid_level(
    option: AsianOption, market: BlackScholes, fine: int, coarse: int
) -> GaussianPayoff:
    """The discounted payoff on ``fine`` steps, minus that on ``coarse`` steps unless that is 0."""
    T, vol, sign = option.maturity, market.vol, SIGNS[option.kind]
    times, grids = union_grid(fine, coarse)
    gaps = T * np.diff(times)
    drifts, stds = (market.rate - market.dividend - vol**2 / 2) * gaps, vol * np.sqrt(gaps)

    def arithmetic(logs: Array) -> list[Array]:
        # σ ΔW is the step of log S less its drift, which leaves σ²h/4 in place of (r − q) h/2.
        return [_average(logs, grid, vol**2 * T / (len(grid) - 1) / 4) for grid in grids]

    def geometric(logs: Array) -> list[Array]:
        return [np.exp(np.trapezoid(logs[grid], times[grid], axis=0)) for grid in grids]

    def payoff(z: Array) -> Array:
        logs = log_path(math.log(market.spot), drifts, stds, z)
        averages = geometric(logs) if option.average == "geometric" else arithmetic(logs)
        paid = [np.maximum(sign * (average - option.strike), 0.0) for average in averages]
        return market.discount(T) * (paid[0] - paid[1] if coarse else paid[0])

    return GaussianPayoff(payoff, len(gaps), cost=fine + coarse)


@kernel
def log_path(start: float, drifts: Array, stds: Array, z: Array) -> Array:
    """A row for ``start``, and one after each step of ``drifts[k] + stds[k] × z[k]``."""
    logs = np.empty((z.shape[0] + 1, z.shape[1]))
    for path in range(z.shape[1]):
        logs[0, path] = start
    for k in range(z.shape[0]):
        drift, std, before, after, noise = drifts[k], stds[k], logs[k], logs[k + 1], z[k]
        for path in range(z.shape[1]):
            after[path] = before[path] + drift + std * noise[path]
    return logs


@kernel
def _average(logs: Array, grid: np.ndarray, lift: float) -> Array:
    """The scheme's average on the rows ``grid`` of the log-prices. ``lift`` is σ²h/4."""
    steps, total = len(grid) - 1, np.zeros(logs.shape[1])
    for k in range(steps):
        before, after = logs[grid[k]], logs[grid[k + 1]]
        for path in range(len(total)):
            total[path] += exp(before[path]) * (1 + lift + (after[path] - before[path]) / 2)
    return total / steps
