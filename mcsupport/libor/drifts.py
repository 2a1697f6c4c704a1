"""Importance sampling of a swaption's paths, by a mixture of drifts.

A constant drift reaches a far strike. It cannot help if the option pays only just under the
barrier, as it does when the strike is there or the variance is high. A path must then keep off the
barrier until the expiry, and end next to it. So some paths are steered, step by step. The best tilt
of ln(swap rate) is the slope of ln(value), which is Doob's h-transform. For such an option, with
a variance v to come, the value is nearly proportional to

    gap × exp(−gap / 2 − gap² / 2(v + w)),

where √w is the final gap at which it pays most. The steered gap is then like a Bessel bridge.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..barrier.formulas import TINY
from ..engine import CACHE, Array, Sampler
from ..fast import exp, kernel, log, normals
from ..methods.pairing import UNPAIRED, Pairing
from .kernels import Curve, inner, load, step, value_swap
from .paths import SwapRate, variance_to_come

FEWEST_PATHS = 32  # in a batch, to fill the processor's vectors
_JUST_UNDER = 0.5  # deviations from the barrier. Further off, steering costs more than it saves


def drifted(
    swap: SwapRate,
    shifts: Sequence[float],
    function: Callable[[Array, Array], Array],
    *,
    cost: float,
    draws: int = 1,
    pairing: Pairing = UNPAIRED,
    common: Callable[[Array], Array] | None = None,
) -> Sampler:
    """Samples of ``function(z, ratios)``, on paths that each have a drift chosen at random.

    Parameters
    ----------
    shifts
        The constant drifts, in standard deviations of the final ln(swap rate). Steering is one more
        choice, if the option needs it.
    function
        Of the normals, with shape (steps, rates, paths), and the likelihood ratio after each step.
    cost
        The path-steps that it takes for one path.
    draws
        How many independent paths a sample averages.
    pairing
        Gives each of them an antithetic partner, with the same drift.
    common
        The part of a path's normals that its partner shares. By default all are opposite.
    """
    best_gap = swap.std * (swap.end_point.level - swap.end_point.peak)
    steers = bool(best_gap < _JUST_UNDER * swap.std)
    horizons = 1 + variance_to_come(swap)[:, 0] / (swap.variances[:, 0] + TINY)
    elapsed = swap.variances.cumsum(axis=0) / swap.std**2
    direction, barrier = swap.loads / swap.std, swap.formula.terms.barrier

    def draw(rng: np.random.Generator, n: int) -> Array:
        z = normals(rng, (*swap.stds.shape, draws * n))
        if common:
            z = pairing.shared(part := common(z)) + pairing.mirrored(z - part)
        else:
            z = pairing.mirrored(z)
        choices = pairing.shared(rng.integers(len(shifts) + steers, size=draws * n))
        z += direction[:, :, None] * np.append(shifts, 0)[choices]
        log_densities = []
        if steers:
            curve, chosen = swap.todays_curve(choices.size), 1.0 * (choices == len(shifts))
            log_densities.append(_steer(curve, swap.stds, z, horizons, barrier, best_gap, chosen))
        so_far = np.einsum("ki,kip->kp", direction, z).cumsum(axis=0)
        log_densities += [shift * (so_far - shift / 2 * elapsed) for shift in shifts]
        values = function(z, 1 / np.mean([exp(each) for each in log_densities], axis=0))
        return pairing.mean(values).reshape(*values.shape[:-1], draws, n).mean(axis=-2)

    batch = math.ceil(max(FEWEST_PATHS, CACHE // swap.stds.size) / draws)
    return Sampler(draw, cost=cost * draws * pairing.paths, batch=batch)


@kernel
def _steer(
    curve: Curve,
    stds: Array,
    z: Array,
    horizons: Array,
    barrier: float,
    best_gap: float,
    chosen: Array,
) -> Array:
    """Step ``curve``, and add the tilt's drift to ``z`` on the paths where ``chosen`` is 1.

    ``horizons`` are the variances up to the expiry, as multiples of that of each step. Returns, for
    every path after each step, the logarithm of its density with that drift over that without.
    """
    log_density = np.zeros((len(z) + 1, chosen.size))
    variance, tilt, shock = np.empty((3, chosen.size))
    for k in range(len(z)):
        value_swap(curve)
        load(curve, stds[k])
        inner(curve.rate_loads, curve.rate_loads, variance)
        for p in range(chosen.size):
            # The slope is infinite on the barrier, so it is taken at least one step away.
            gap = log(barrier * curve.annuity[p] / curve.floating[p])
            gap = max(gap, math.sqrt(variance[p] + TINY))
            tilt[p] = 0.5 + gap / (horizons[k] * variance[p] + best_gap**2 + TINY) - 1 / gap
        for i in range(z.shape[1]):
            for p in range(chosen.size):
                z[k, i, p] += chosen[p] * tilt[p] * curve.rate_loads[i, p]
        inner(curve.rate_loads, z[k], shock)
        for p in range(chosen.size):
            gain = tilt[p] * (shock[p] - tilt[p] * variance[p] / 2)
            log_density[k + 1, p] = log_density[k, p] + gain
        step(curve, stds[k], z[k])
    return log_density[1:]
