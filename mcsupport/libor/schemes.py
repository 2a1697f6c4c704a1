"""Noise, barrier rule, control and antithetics: four separate choices, and the loop they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..barrier.formulas import TINY, survival
from ..engine import CACHE, Array, Sampler
from ..fast import coins, downwards, exp, kernel, normals
from ..methods.coupling import coarsen
from ..methods.pairing import ANTITHETIC, UNPAIRED, Pairing
from .drifts import FEWEST_PATHS, drifted
from .formulas import Formula
from .paths import ForwardRate, Stretch, SwapRate, variance_to_come

OVERSHOOT = 0.5825971579390107  # −ζ(1/2) / √(2π), of Broadie, Glasserman and Kou (1997)

_NUMBERS = 4 * CACHE  # in a stretch: enough to make the time in Python negligible
_CONTROL_NUMBERS = 6  # that a control holds for each step of a path
_SHORTEST, _LONGEST = 8, 64  # steps in a first stretch, after which dead paths are dropped
_LONGEST_BATCH = 2**24  # path-steps, which Ctrl-C has to wait for

Rate = ForwardRate | SwapRate

# A barrier rule gives each path's chance of surviving each step.


def at_dates(path: Stretch) -> np.ndarray:
    return path.gap[1:] > 0


def shifted(path: Stretch) -> np.ndarray:
    return path.gap[1:] > OVERSHOOT * np.sqrt(path.variance)


def bridged(path: Stretch) -> np.ndarray:
    return survival(path.gap[:-1], path.gap[1:], path.variance)


# A control gives the gain of a hedge over each step. Given the past, that gain has mean zero.
# ``later`` is the variance after the step, and ``ratio`` is the step's likelihood ratio.


def delta_gain(path: Stretch, formula: Formula, later: Array, ratio: Array | float) -> Array:
    """−F·ΔW: the first-order change of the closed-form price, with its volatility held still."""
    gap, variance = path.gap[:-1], path.variance + later
    gain = formula.rate(gap) * formula.delta(gap, variance) * path.shock()
    if path.annuity_moves is not None:
        gain += formula.value(gap, variance) * path.annuity_moves[0]
    return ratio * path.annuity[:-1] * gain


def price_gain(path: Stretch, formula: Formula, later: Array, ratio: Array | float) -> Array:
    """The whole change of that price, were rate and annuity lognormal for this one step."""
    moves = (0, 0, 0) if path.annuity_moves is None else path.annuity_moves
    annuity_shock, annuity_variance, covariance = moves
    gap, variance = path.gap[:-1], path.variance
    end = gap - path.shock() + variance / 2 + covariance
    growth = exp(annuity_shock - annuity_variance / 2)
    after = growth * survival(gap, end, variance) * formula.value(end, later)
    return path.annuity[:-1] * (ratio * after - formula.value(gap, variance + later))


@dataclass(frozen=True)
class Scheme:
    """All the choices. A method makes them, and the reader can change the last two."""

    rule: Callable[[Stretch], np.ndarray] = at_dates
    walk: str | None = None  # "stopped", "wide" or "rotated", for ±1 steps in place of normals
    importance: bool = False  # whether a swap rate's noise is shifted to where the option pays
    control: Callable[[Stretch, Formula, Array, Array | float], Array] | None = None
    pairing: Pairing = UNPAIRED


CONTROLS = {"delta": delta_gain, "price": price_gain}
METHODS = {
    "bridge": Scheme(bridged),
    "importance": Scheme(bridged, importance=True, control=price_gain, pairing=ANTITHETIC),
    "shift": Scheme(shifted),
    "euler": Scheme(),
    "stopped-walk": Scheme(walk="stopped"),
    "walk": Scheme(walk="wide"),
    "rotated-walk": Scheme(walk="rotated"),
}


def sampler(rates: Sequence[Rate], scheme: Scheme) -> Sampler:
    """The sum of the discounted payoffs on these rates, each on paths of its own."""
    if scheme.importance and isinstance(rates[0], SwapRate):
        return importance_sampler(scheme, rates[0])
    steps = len(rates[0].variances)
    width = len(rates[0].start) + (_CONTROL_NUMBERS if scheme.control else 0)

    def draw(rng: np.random.Generator, n: int) -> Array:
        return sum((_payoffs(rate, scheme, rng, n, width) for rate in rates), np.zeros(n))

    cost = scheme.pairing.paths * steps * len(rates)
    fits = _NUMBERS // (scheme.pairing.paths * width * min(max(steps, _SHORTEST), _LONGEST))
    batch = max(FEWEST_PATHS, min(fits, _LONGEST_BATCH // (cost * width)))
    return Sampler(draw, cost=cost, batch=batch)


def importance_sampler(scheme: Scheme, fine: SwapRate, coarse: SwapRate | None = None) -> Sampler:
    """The payoff on paths sent to where it pays, less that on any coarse grid of the same paths."""

    def payoff(swap: SwapRate, z: Array, ratios: Array) -> Array:
        ratios = np.vstack([ratios[0], ratios[1:] / (ratios[:-1] + TINY)])  # of each step alone
        path = swap.whole_path(z)
        weight, gains = _weight_and_gains(swap, scheme, path, slice(None), ratios)
        return swap.scale * (weight * path.annuity[-1] * swap.formula.payoff(path.gap[-1]) - gains)

    def sample(z: Array, ratios: Array) -> Array:
        return payoff(fine, z, ratios) - (payoff(coarse, coarsen(z), ratios[1::2]) if coarse else 0)

    cost = len(fine.stds) * (1.5 if coarse else 1)
    return drifted(fine, [fine.end_point.peak], sample, cost=cost, pairing=scheme.pairing)


def _payoffs(rate: Rate, scheme: Scheme, rng: np.random.Generator, n: int, width: int) -> Array:
    """``n`` samples of the discounted payoff. Paths go a stretch at a time, and the dead leave."""
    steps, pairing, rotated = len(rate.variances), scheme.pairing, scheme.walk == "rotated"
    full = bool(scheme.control or rotated or scheme.rule is not at_dates)
    draw, paths = coins if scheme.walk else normals, pairing.paths * n
    state = np.repeat(rate.start[:, None], paths, axis=1)
    live, weight, total = np.arange(paths), np.ones(paths), np.zeros(paths)
    # A uniform number of 1 stops a walk at its first boundary step.
    uniforms = 1 - rng.random(paths) if scheme.walk in ("wide", "rotated") else np.ones(paths)
    done = 0
    while live.size:
        count = min(steps - done, max(1, _NUMBERS // (live.size * width)))
        span, done = slice(done, done + count), done + count
        noise = pairing.mirrored(draw(rng, (count, len(state), live.size // pairing.paths)))
        path = rate.advance(state, span, noise, (uniforms, rotated) if scheme.walk else None, full)
        survives, gains = _weight_and_gains(rate, scheme, path, span)
        if scheme.control:
            np.subtract.at(total, live, weight * gains)
        weight *= survives
        if done == steps:
            np.add.at(total, live, weight * path.annuity[-1] * rate.formula.payoff(path.gap[-1]))
            break
        keep = np.flatnonzero(pairing.shared(pairing.mean(weight) > 0))  # partners leave together
        live, weight, uniforms = live[keep], weight[keep], uniforms[keep]
        state = state.take(keep, axis=1)
    return rate.scale * pairing.mean(total)


def _weight_and_gains(
    rate: Rate, scheme: Scheme, path: Stretch, span: slice, ratios: Array | float = 1.0
) -> tuple[Array, Array | float]:
    """Each path's weight at the end of a stretch, and the gains of the control within it."""
    survives = scheme.rule(path) * ratios if scheme.importance else scheme.rule(path)
    weight: Any = survives.all(axis=0) if survives.dtype == bool else survives.prod(axis=0)
    if not scheme.control:
        return weight, 0.0
    # The later steps' variances are expected to differ from today's figures as this one's does.
    later = path.variance * (variance_to_come(rate)[span] / (rate.variances[span] + TINY))
    gains = scheme.control(path, rate.formula, later, ratios)
    return weight, _while_alive(gains, 1.0 * survives)


@kernel
def _while_alive(gains: Array, survives: Array) -> Array:
    """Each path's sum of gains, each times the chance of surviving the steps before it."""
    total = np.zeros(gains.shape[1])
    for k in downwards(len(gains)):
        for p in range(total.size):
            total[p] = gains[k, p] + survives[k, p] * total[p]
    return total
