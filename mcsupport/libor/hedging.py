"""A swaption's price as a closed form plus the mean error of hedging by it.

Let V(gap, variance to come) be the closed form. Under the annuity's measure the swap rate is a
martingale, and over a short step it is lognormal. So V would be a martingale too, but that the
variance to come has to be revised on each date, since the swap rate's volatility depends on the
curve. The price is therefore today's V, plus the mean of what those revisions add to V on the paths
that are alive (El Karoui, Jeanblanc-Picqué and Shreve, 1998). Only that sum has noise or bias, and
it is small if the swap rate is nearly lognormal.
"""

import math
from dataclasses import replace

import numpy as np

from ..barrier.formulas import TINY, survival
from ..engine import Array, Estimate, Job, Sampler, mean
from ..methods.bias import WeakOrder
from ..methods.coupling import coarsen
from ..methods.pairing import ANTITHETIC
from .contracts import BarrierSwaption
from .drifts import drifted
from .grids import Grids
from .model import LiborModel
from .paths import SwapRate, variance_to_come

_GRADING = 2  # the steps shrink towards the expiry, where V is most curved
_ROUND_OFF = 1e-14  # of the swap's floating leg: the closed form has no finer digits
_FEWEST_PAIRS = 3  # of paths, in a sample of the first correction


def price_by_hedging_error(job: Job, swaption: BarrierSwaption, model: LiborModel) -> Estimate:
    grids = Grids(swaption, model, job.budget, _GRADING)
    swap = grids.swap(grids.first)
    if len(swap.start) == 1 or not swap.end_point.is_random:
        return job.certain(swap.closed_form)

    def levels(fine: int, coarse: int) -> Sampler:
        pairs = grids.paths_in_sample(coarse, _FEWEST_PAIRS)
        return _errors(grids.swap(fine), grids.swap(coarse) if coarse else None, pairs)

    # If neither strike nor barrier is within reach, the option is a swap, and the hedge is perfect.
    round_off = _ROUND_OFF * model.discount * (1 - model.bonds()[-1])
    [pilot] = job.pilot(levels(grids.first, 0))
    if pilot.half_width() + abs(pilot.value) < min(round_off, job.tol or math.inf):
        return replace(job.certain(swap.closed_form), bias=round_off)

    steps, [bias] = grids.choose(job, levels, pilot, WeakOrder(most=2))
    error = mean(job, levels(steps, 0), bias)
    return error + max(grids.swap(steps).closed_form, -error.value)  # a price is never negative


def _errors(fine: SwapRate, coarse: SwapRate | None, pairs: int) -> Sampler:
    """The hedging error on one grid, less that on half as many steps of the same path.

    Revisions matter where V is curved, which is near the strike and near the barrier. So some paths
    are shifted towards each, and some are left alone. Paths come in pairs whose swap rates move
    alike, while the rest of the noise, which bends the curve, is opposite.
    """
    units = fine.loads / np.sqrt(fine.variances + TINY)

    def along_swap_rate(z: Array) -> Array:
        return units[:, :, None] * np.einsum("ki,kip->kp", units, z)[:, None]

    def errors(z: Array, ratios: Array) -> Array:
        # A gain's ratio is that of the steps before it, so it is spared the noise of later ones.
        error = (ratios[:-1] * _gains(fine, z)).sum(axis=0)
        if coarse:
            error -= (ratios[1:-1:2] * _gains(coarse, coarsen(z))).sum(axis=0)
            error += fine.closed_form - coarse.closed_form
        return error

    shifts = fine.end_point.low, 0.0, fine.end_point.high
    cost = len(fine.stds) * (1.5 if coarse else 1)
    return drifted(
        fine, shifts, errors, cost=cost, draws=pairs, pairing=ANTITHETIC, common=along_swap_rate
    )


def _gains(swap: SwapRate, z: Array) -> Array:
    """Today's value of the revision on each date after today, on the paths of these normals."""
    path = swap.whole_path(z)
    gap, to_come = path.gap[:-1], variance_to_come(swap)[:-1]
    scales = path.variance / (swap.variances + TINY)  # as a multiple of today's figure
    before = scales[:-1] * to_come
    # The trapezoid rule: the new scale also held for half of the step that has just ended.
    after = np.maximum(before + np.diff(scales, axis=0) * (to_come + swap.variances[:-1] / 2), 0)
    gains = swap.formula.value(gap[1:], after) - swap.formula.value(gap[1:], before)
    alive = survival(gap[:-1], gap[1:], path.variance[:-1]).cumprod(axis=0)
    return swap.scale * path.annuity[1:-1] * alive * gains
