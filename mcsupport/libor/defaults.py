"""What ``simulate`` chooses by itself: where to send the paths, and how many steps to take."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np

from ..barrier.contract import BarrierOption
from ..barrier.endpoint import EndPoint
from ..barrier.formulas import TINY
from ..engine import BUDGET, PILOT, Array, Estimate, Options, check_budget, estimate_many
from ..market import BlackScholes
from .contracts import BarrierSwaption
from .formulas import analytic
from .model import LiborModel, integrals
from .paths import ForwardRate, SwapRate
from .schemes import METHODS, price_gain, sampler


def end_point(rate: ForwardRate | SwapRate) -> EndPoint:
    """The same option on a share with no drift, and with the rate's standard deviation."""
    formula = rate.formula
    kind, spot = "call" if formula.sign > 0 else "put", formula.barrier * math.exp(-rate.gap)
    option = BarrierOption(formula.strike, formula.barrier, 1, "up-out", kind)
    return EndPoint(option, BlackScholes(spot, 0, rate.std))


def aimed(rate: SwapRate) -> SwapRate:
    """Take the annuity as numéraire, and shift the swap rate's noise to where the option pays."""
    rate.tilt = 1.0, end_point(rate).peak / (rate.std + TINY)
    return rate


def extrapolated(
    swaption: BarrierSwaption, model: LiborModel, steps: int, twins: int, **options: Unpack[Options]
) -> Estimate:
    """Two grids, from ``steps`` up, until the bias that is left is small beside the goal."""
    tol, samples = options.get("tol"), options.get("samples") or PILOT
    steps = math.ceil(steps * max(samples / PILOT, 1) ** (1 / 3))
    goal: Options = {"samples": samples, "tol": None}
    while True:
        plain, bias = _two_grids(swaption, model, steps, twins, **(options | goal))
        result = replace(plain, stderr=math.hypot(plain.stderr, bias))
        if tol is None or (result.half_width() <= tol and (goal["tol"] or not result.caution)):
            return result
        growth = max((bias / tol / 0.15) ** (2 / 3), 1)
        more = max(plain.half_width() / tol / 0.8, 1) ** 2
        budget = options.get("budget", BUDGET)
        check_budget(tol, more * plain.samples, more * growth * plain.cost, budget)
        steps, goal = math.ceil(steps * growth), {"samples": None, "tol": 0.8 * tol}


def _two_grids(
    swaption: BarrierSwaption, model: LiborModel, steps: int, twins: int, **options: Unpack[Options]
) -> tuple[Estimate, float]:
    """Richardson's extrapolation from ``steps`` and three times as many, and the bias it leaves."""
    grids = fine, coarse = [aimed(SwapRate(swaption, model, n)) for n in (3 * steps, steps)]
    for grid in grids:
        if grid.outlook[-2] > 0:  # the closed form takes the last step, where the payoff is sharp
            grid.stds = grid.stds[:-1]
    weights = np.array([[1.5, -0.5], [0.5, -0.5]])
    value, change = estimate_many(
        sampler(grids, METHODS["bridge"], price_gain, twins, weights), **options
    )
    # The change can vanish by chance, so also expect a step's share of the gap to the closed form.
    last = max(abs(change.value), abs(value.value - analytic(swaption, model)) / (3 * steps))
    # The next term is smaller than the last by about a step's size over the finest detail's.
    depth, std = 1 + abs(fine.tilt[1]) * fine.std, float(model.rebonato())
    detail = min(fine.gap, fine.formula.paying[1], std / depth)
    bias = last * min(std / math.sqrt(steps) / detail, 1)
    # A step also misses some covariance, if the volatilities change their proportions within it.
    return value, bias + abs(value.value * (coarse.std / std - 1)) * depth**2 / 2


def risk(model: LiborModel) -> float:
    """What the bridge's bias is in proportion to, besides 1/steps."""

    def rate(vols: Array) -> float:
        # Unequal volatilities make that of the swap rate vary within a step.
        return vols.max() ** 2 / 14 + (vols.max() ** 2 - vols.min() ** 2) / 2

    return float(integrals(model, rate, np.array([0, model.first_reset]))[0])


def bunching(model: LiborModel) -> int:
    """How many times more equal steps it takes, if the variance comes in a short spell."""

    def powers(vols: Array) -> Array:
        return np.mean(vols**2) ** np.array([1, 2])

    [(first, second)] = integrals(model, powers, np.array([0, model.first_reset]))
    return max(1, int(model.first_reset * second / (first**2 + 1e-300)))


def enough_steps(model: LiborModel, tol: float | None) -> int:
    """The bridge's bias is under floating leg × risk / steps. In trials it was half or less."""
    floating = model.discount * (1 - model.bonds()[-1])
    allowed = 1e-4 if tol is None else min(tol / 4 / floating, 1e-3)
    steps = max(8, math.ceil(risk(model) / allowed)) * bunching(model)
    if steps > 10**6:
        raise ValueError(
            f"tol={tol} needs about {steps:.2g} steps a path; raise tol, or give steps"
        )
    return steps
