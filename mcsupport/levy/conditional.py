"""The default for calls, puts and their Greeks: Black's formula given the jumps, under a tilt.

The jumps are drawn from an Esscher transform of their law, which leads them to the strike. If they
are still rare, every path is given one, and the paths with none enter by formula.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import xlogy

from ..engine import Array, Sampler
from ..fast import exp
from ..market.greeks import black_slopes
from ..methods import tilting
from ..methods.pairing import Pairing
from .law import JumpLaw
from .model import LevyModel

_RARE = 1.0  # jumps a path: with fewer, those that have none are not worth drawing
_FEWEST_FURTHER = 0.05  # so that a small sample sees second jumps too, however rare they are
_DEEP = 300.0  # log-moneyness beyond which Black's formula is linear, and could overflow

GivenJumps = Callable[[Array, Array | float], Array]  # of J, and of the log of a weight


def best_power(model: LevyModel, time: float, strike: float) -> tuple[float, float]:
    """``tilting.best_power`` for the paths that jump, which are all that must be drawn."""
    law, variance = model.law, model.market.vol**2 * time
    if law.is_zero or not strike:  # there is nothing to tilt
        return 0.0, 0.0
    powers = np.array([p for p in law.powers.tolist() if law.has_moment(p)])
    with np.errstate(all="ignore"):  # a power so large that it overflows is not chosen
        jumps = time * law.exponent(-1j * powers).real
        others = variance * powers * (powers - 1) / 2 - powers * model.compensator * time
        # Under a tilt, the chance of a jump is at most 1, and at most the mean number of them.
        log_chance = np.minimum(law.log_tilted_intensity(powers) + math.log(time), 0)
        log_moments = jumps + others + log_chance
    return tilting.best_power(powers, log_moments, strike / model.market.forward(time))


def black_given_jumps(
    model: LevyModel, time: float, strike: float, power: float, tilt: float
) -> GivenJumps:
    """Three rows, V, S ∂V/∂S and S² ∂²V/∂S², for the discounted payoff that ``power`` suits.

    Each is weighted by exp(ratio − tilt × J).
    """
    std, unit = model.market.vol * math.sqrt(time), model.discount(time) * strike
    start = math.log(model.market.spot / strike) + model.drift * time

    def rows(jumps: Array, ratio: Array | float) -> Array:
        moneyness = exp(np.clip(start + jumps, -_DEEP, _DEEP))
        values = black_slopes(moneyness, 1.0, std, 1.0 if power >= 1 else -1.0)
        if power >= 1:  # in shares, since a huge jump and its tiny weight must cancel exactly
            return values * (unit * exp(ratio + start + (1 - tilt) * jumps) / moneyness)
        if power > 0:
            values[0] -= 1
        return values * (unit * exp(ratio - tilt * jumps if tilt else ratio))

    return rows


def tilted_sampler(
    law: JumpLaw, time: float, given_jumps: GivenJumps, power: float, antithetic: bool
) -> Sampler:
    """Draw J from the law tilted by this power. ``given_jumps`` must weight by exp(−power × J)."""
    drawn = law.tilted(power) if power else law
    log_moment = time * float(law.exponent(-1j * power).real) if power else 0.0
    count = drawn.intensity * time
    rare = count < _RARE
    further = max(count / 2, _FEWEST_FURTHER)  # near the mean number of jumps after a first one
    no_jump = given_jumps(np.zeros(1), -law.intensity * time) if rare else 0.0
    pairing, sums = Pairing(antithetic), drawn.antithetic_sums if antithetic else drawn.sums

    def draw(rng: np.random.Generator, n: int) -> Array:
        if rare:
            # Draw 1 + Poisson(further) jumps, and weight by the two chances of that number.
            counts = 1 + rng.poisson(further, n)
            ratio = xlogy(counts, count / further) + np.log(further / counts) + further - count
            values = given_jumps(sums(rng, counts), pairing.shared(ratio) + log_moment)
        elif antithetic:
            values = given_jumps(sums(rng, rng.poisson(count, n)), log_moment)
        else:
            values = given_jumps(drawn.increments(rng, time, n), log_moment)
        return no_jump + pairing.mean(values)

    return Sampler(draw, cost=pairing.paths + drawn.cost(time))
