"""The time steps of a swaption: those that a reader gives, and those that the package tries."""

import math
from functools import cache

import numpy as np

from ..barrier.formulas import TINY
from ..engine import Array, Estimate, Job, checks
from ..methods.bias import WeakOrder
from ..methods.grid import TimeGrid
from ..methods.levels import Levels
from ..methods.steps import Choice, choose_steps
from .contracts import BarrierSwaption
from .model import LiborModel, integrals, vol_jumps
from .paths import SwapRate

# Only paths near the barrier may show a correction, but the bridge keeps it of order 1.
BRIDGE_ORDER = WeakOrder(most=1, least=1)

_LONGEST_STEP = 2  # in deviations of a log-rate: beyond, one log-Euler step can explode
# On fewer steps, or longer ones, the corrections do not yet shrink as they will.
_FEWEST_STEPS, _FIRST_STEP = 4, 0.5
# Given samples, the steps are chosen as if a sample had at least this deviation, as a part of the
# price. An error that is tiny anyway is not worth ever finer grids.
_LEAST_NOISE = 0.2
_TIME_SPANS = 32  # equal spans of time, at whose ends the variance so far is tabulated


class Grids:
    """A swaption's rate on any grid. ``swap(steps)`` is for ``first`` steps times a power of 2.

    Those grids hold the jumps of the volatilities, and measure time by the variance so far. On
    equal steps, a short spell of high volatility could fall within one step of every grid, and all
    would agree on a wrong price. The variance still to come is a power, ``grading``, of the steps
    still to come, so a power above 1 shortens the steps towards the expiry.
    """

    def __init__(
        self, swaption: BarrierSwaption, model: LiborModel, budget: float, grading: float = 1
    ) -> None:
        self.swaption, self.model, self.budget, self.grading = swaption, model, budget, grading
        self.jumps = vol_jumps(model, model.first_reset)
        self.times = np.union1d(np.linspace(0, model.first_reset, _TIME_SPANS + 1), self.jumps)
        variances = integrals(model, lambda vols: vols.max() ** 2, self.times, self.jumps)
        self.elapsed = np.append(0, np.cumsum(variances)) / (variances.sum() + TINY)
        to_come = np.maximum(1 - np.interp(self.jumps, self.times, self.elapsed), 0)
        steps = max(_FEWEST_STEPS, math.ceil(variances.sum() / _FIRST_STEP**2))
        self.coarsest = TimeGrid.through([1], steps, breaks=1 - to_come ** (1 / grading))
        self.first = self.coarsest.steps
        self.swap = cache(self._refined)

    def equal_steps(self, steps: int) -> SwapRate:
        checks.path_length(f"steps={steps} for each rate", steps * self.model.factors, self.budget)
        swap = self._on(np.linspace(0, self.model.first_reset, steps + 1))
        if swap.stds.max() > _LONGEST_STEP:
            raise ValueError(f"steps={steps} is too few: vols × √(time step) must be at most 2")
        return swap

    def choose(self, job: Job, levels: Levels, pilot: Estimate, order: WeakOrder) -> Choice:
        """``choose_steps`` for a price. ``pilot`` has the noise that its samples will have."""
        noise = math.hypot(
            math.sqrt(pilot.variance), _LEAST_NOISE * self.swap(self.first).closed_form
        )
        with job.aiming(tol=job.tol or 2 * noise / math.sqrt(job.samples)):
            return choose_steps(job, levels, self.first, order)

    def paths_in_sample(self, coarse: int, fewest: int = 1) -> int:
        """How many paths a sample averages, if it is the correction to a grid of so many steps.

        Near the barrier a correction can be as noisy as the quantity itself, on any grid. So that
        its noise does not pass for bias for ever, a sample takes more paths as the grids get finer.
        """
        return round(fewest * math.sqrt(coarse / self.first)) if coarse else 1

    def _refined(self, steps: int) -> SwapRate:
        to_come = (1 - self.coarsest.split(steps // self.first).times) ** self.grading
        return self._on(np.interp(1 - to_come, self.elapsed, self.times))

    def _on(self, times: Array) -> SwapRate:
        variances = integrals(self.model, np.square, times, self.jumps)
        return SwapRate(self.swaption, self.model, np.sqrt(variances))
