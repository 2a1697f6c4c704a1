"""The derivative of a price in each of today's forward rates."""

import math
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from ..barrier import BarrierOption
from ..barrier.sensitivities import sampler
from ..engine import BUDGET, Array, Estimate, Options, Sampler, certain, checks, estimate_many
from ..market import BlackScholes
from ..methods.gaussian import GaussianPayoff, mean_shift
from ..methods.greeks import samples_needed
from .adjoint import payoff_and_deltas
from .contracts import BarrierCap, BarrierCaplet, BarrierSwaption, Contract, caplets
from .defaults import bunching, end_point, risk
from .formulas import knock_out, knock_out_delta
from .model import LiborModel
from .paths import ForwardRate, SwapRate


@dataclass(frozen=True)
class CurveGreeks:
    """A price, and in ``delta`` its derivative in each forward rate, all from the same paths."""

    price: Estimate
    delta: tuple[Estimate, ...]


def greeks(
    contract: Contract, model: LiborModel, *, steps: int | None = None, **options: Unpack[Options]
) -> CurveGreeks:
    """The price, and a delta for each forward rate, by the adjoint of the "bridge" scheme.

    ``price`` is an ``Estimate`` and ``delta`` a tuple of them. A delta is per unit of the rate:
    divide by 10,000 for a basis point. It holds ``discount`` and ``vols`` fixed. A rate on or above
    the barrier has touched it, and a small move does not undo that. A rate that is already fixed,
    exactly at the strike, gets the mean of the slopes on either side.

    Parameters
    ----------
    steps : int, optional
        Equal time steps to a swaption's expiry, whose bias has order 1. By default a rule of thumb
        keeps it under a third of a standard error, and the closed form takes the last step, so
        that a strike just under the barrier still pays. A caplet takes one exact step regardless.
    **options
        The keywords of ``estimate``. ``tol`` applies to the price and to each delta.

    Examples
    --------
    >>> model = LiborModel(forwards=[0.05] * 3, vols=0.2, first_reset=1)
    >>> g = greeks(BarrierCaplet(strike=0.04, barrier=0.1, index=1), model, tol=2e-4, rng=0)
    >>> print(*(f"{e.value:.2f}" for e in g.delta))  # the first rate only discounts
    -0.01 0.63 0.00
    """
    checks.instance("contract", contract, BarrierCaplet, BarrierCap, BarrierSwaption)
    checks.instance("model", model, LiborModel)
    steps = None if steps is None else checks.whole("steps", steps)
    if isinstance(contract, BarrierSwaption):
        swap = SwapRate(contract, model, steps or _enough_steps(contract, model, options))
        paths, random = _swaption(swap, model, smooth=steps is None)
    else:
        paths, random = _caplets(caplets(contract, len(model.forwards)), model)
    # Only the first rows are random: a caplet does not depend on the rates after its own.
    rest = [certain(v, **options) for v in paths.draw(np.random.default_rng(0), 1)[random:, 0]]
    first = Sampler(lambda rng, n: paths.draw(rng, n)[:random], cost=paths.cost, batch=paths.batch)
    price, *deltas = *(estimate_many(first, **options) if random else ()), *rest
    return CurveGreeks(price, tuple(deltas))


def _enough_steps(swaption: BarrierSwaption, model: LiborModel, options: Options) -> int:
    """In trials a row's bias was under ``size / steps`` of its standard deviation."""
    fewest = (8 + int(8 * risk(model))) * bunching(model)
    swap = SwapRate(swaption, model, fewest)
    # An error in the drift counts for more in the tail.
    depth = end_point(swap).peak if swap.std and _can_pay(swap) else 0
    size = (0.02 + risk(model) / 4 * (1 + 2 * depth**2)) * bunching(model)
    samples = samples_needed(_swaption(swap, model, smooth=True)[0], options)
    steps = max(fewest, math.ceil(3 * math.sqrt(samples) * size))
    if steps * samples > options.get("budget", BUDGET):
        raise ValueError(
            f"about {samples:.2g} paths of {steps:.2g} steps are over the budget; "
            "ask for less accuracy, give steps, or raise the budget"
        )
    return steps


def _can_pay(rate: ForwardRate | SwapRate) -> bool:
    return bool(rate.gap > 0 and rate.formula.paying[0] < rate.formula.paying[1])


def _caplets(contracts: list[BarrierCaplet], model: LiborModel) -> tuple[Sampler, int]:
    """The sampler, and how many of its rows are random. Each rate is a share with no drift."""
    forwards, count = np.array(model.forwards), len(model.forwards)
    known, samplers = np.zeros((2, count, 1)), {}
    for caplet in contracts:
        i, terms = caplet.index, (caplet.strike, caplet.barrier)
        rate = ForwardRate(caplet, model, 1)
        if rate.std and _can_pay(rate):
            option = BarrierOption(*terms, 1, "up-out", caplet.kind)
            samplers[i] = sampler(option, BlackScholes(forwards[i], 0, rate.std))
        else:
            known[:, i, 0] = [
                f(forwards[i], *terms, 0, caplet.kind) for f in (knock_out, knock_out_delta)
            ]
    scales = model.discount * model.accrual * model.bonds()[:, None]

    def draw(rng: np.random.Generator, n: int) -> Array:
        rows = np.repeat(known, n, axis=2)
        for i, each in samplers.items():
            rows[:, i] = each.draw(rng, n)[:2]
        # Backwards through the bonds: a rate discounts its own caplet and all later ones.
        later = np.cumsum((scales * rows[0])[::-1], axis=0)[::-1]
        return np.vstack(
            [later[0], scales * rows[1] - later / (1 / model.accrual + forwards[:, None])]
        )

    return Sampler(draw, cost=count), max(samplers, default=-2) + 2


def _swaption(swap: SwapRate, model: LiborModel, smooth: bool) -> tuple[Sampler, int]:
    steps, count = swap.stds.shape
    drawn = (steps - smooth) * count
    payoff = GaussianPayoff(lambda z: payoff_and_deltas(swap, z), drawn, cost=steps)
    if not (swap.std and _can_pay(swap)):
        return payoff, 0
    # Shift the normals along today's loads of the swap rate, as far as suits a lognormal one.
    lag = np.subtract.outer(range(count), range(count))
    factors = np.tril(swap.link ** abs(lag)) * np.sqrt(1 - swap.link**2 * (np.arange(count) > 0))
    loads = ((swap.stds * model.bonds() * swap.start) @ factors).ravel()
    drift = end_point(swap).peak * loads / np.linalg.norm(loads)
    return mean_shift(payoff, drift[:drawn]), count + 1
