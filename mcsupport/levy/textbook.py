"""The named methods: a price at maturity by a sum, a product or Euler's scheme, and its payoff."""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from ..engine import Array, Sampler, checks
from ..fast import exp, log, normals
from ..market import SIGNS, European, black
from ..methods.pairing import Pairing
from . import poisson
from .contracts import LogContract, TerminalPayoff
from .model import LevyModel

Contract = European | LogContract | TerminalPayoff
Payoff = Callable[[Array, float], Array]  # the mean payoff on a lognormal price: (mean, log's std)


def payoff_of(contract: Contract, model: LevyModel, power: float) -> Payoff:
    """The undiscounted payoff to simulate. A ``power`` of 1 is the call, and 0 the put."""
    if isinstance(contract, TerminalPayoff):
        return lambda price, _: checks.returned("the payoff", contract.function(price), price.shape)
    if isinstance(contract, LogContract):
        return lambda price, std: std * std - 2 * _log(price / model.market.spot)
    strike, kind = cast(float, contract.strike), "call" if power else "put"

    def vanilla(price: Array, std: float) -> Array:
        price = np.maximum(price, 0)
        if std:
            return black(price, strike, std, kind)
        return np.maximum(SIGNS[kind] * (price - strike), 0)

    return vanilla


def _log(growth: Array) -> Array:
    if growth.min() <= 0:
        raise ValueError("a simulated price fell to 0 or below, so it has no log; use analytic")
    return log(growth)


def textbook_sampler(
    payoff: Payoff, model: LevyModel, time: float, method: str, antithetic: bool, step: float
) -> Sampler:
    """The four textbook methods. ``step`` is Euler's longest, and infinite for the others."""
    law, market = model.law, model.market
    std, shift = market.vol * math.sqrt(time), model.drift * time
    # With "sum", each of the two paths of a pair has a partner with the opposite Brownian motion.
    by_jumps, by_noise = Pairing(antithetic), Pairing(antithetic and method == "sum")

    def growths(rng: np.random.Generator, n: int) -> Array:
        if method == "euler":
            between, counts = poisson.euler(
                rng, n, law.intensity, time, model.drift, market.vol, step
            )
            # The equation is linear, so the jumps' factors can be applied afterwards.
            signs, logs = poisson.product(law.sizes, poisson.owners_of(counts), rng, n)
            return between * signs * exp(logs)
        noise = np.zeros(n) if method == "conditional" else std * normals(rng, n)
        centre = shift if method == "conditional" else shift - std * std / 2
        if antithetic:
            jumps = centre + law.antithetic_sums(rng, rng.poisson(law.intensity * time, n))
            return exp(by_noise.shared(jumps) + by_noise.mirrored(by_jumps.shared(noise)))
        growth = law.growth_by_product if method == "product" else law.growth
        return growth(rng, time, centre + noise)

    def draw(rng: np.random.Generator, n: int) -> Array:
        spread = std if method == "conditional" else 0.0
        values = payoff(market.spot * growths(rng, n), spread)
        return market.discount(time) * by_jumps.mean(by_noise.mean(values))

    if method in ("conditional", "sum"):
        return Sampler(draw, cost=by_jumps.paths * by_noise.paths + law.cost(time))
    # Each wait for a jump takes ⌈wait/step⌉ steps, and this is their mean number a year.
    per_year = law.intensity / -math.expm1(-law.intensity * step) if law.intensity else 1 / step
    return Sampler(draw, cost=1 + per_year * time)
