"""The derivative of a price in each of today's forward rates."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Unpack, get_args

import numpy as np

from ..barrier.formulas import TINY
from ..engine import Array, Estimate, Job, Options, Sampler, checks, means
from ..methods.coupling import coarsen
from ..methods.steps import choose_steps
from .adjoint import payoff_and_deltas
from .caplets import OneStep
from .contracts import BarrierSwaption, Contract
from .drifts import drifted
from .grids import BRIDGE_ORDER, Grids
from .model import LiborModel
from .paths import SwapRate


@dataclass(frozen=True)
class CurveGreeks:
    """What ``greeks`` returns: a price and its sensitivities, all from the same paths.

    Attributes
    ----------
    price : Estimate
        The present value.
    delta : tuple of Estimate
        Its derivative in each of today's forward rates, in their order and per unit of the rate.
    """

    price: Estimate
    delta: tuple[Estimate, ...]


def greeks(
    contract: Contract,
    model: LiborModel,
    *,
    method: str | None = None,
    steps: int | None = None,
    **options: Unpack[Options],
) -> CurveGreeks:
    """The price, and a delta for each forward rate, by the adjoint of the "bridge" scheme.

    A delta is per unit of the rate: divide by 10,000 for a basis point. It holds ``discount`` and
    ``vols`` fixed. A rate on or above the barrier has touched it, and a small move does not undo
    that. A rate that is already fixed, exactly at the strike, gets the mean of the slopes on either
    side.

    Parameters
    ----------
    method : {"adjoint"}, optional
        The only one. Named, it returns a doubtful result with a warning, and does not refuse.
    steps : int, optional
        Equal time steps to a swaption's expiry, whose bias has order 1. By default the steps are
        doubled until the bias, measured on coupled grids, is small, and each interval allows for
        it. The closed form then takes the last step, so that a strike just under the barrier still
        pays. A caplet takes one exact step regardless.
    **options
        The keywords of ``estimate``. ``tol`` applies to the price and to each delta.

    Examples
    --------
    >>> from mcsupport.libor import BarrierCaplet
    >>> model = LiborModel(forwards=[0.05] * 3, vols=0.2, first_reset=1)
    >>> g = greeks(BarrierCaplet(strike=0.04, barrier=0.1, index=1), model, tol=2e-4, rng=0)
    >>> print(*(f"{e.value:.2f}" for e in g.delta))  # the first rate only discounts
    -0.01 0.63 0.00
    """
    checks.instance("contract", contract, *get_args(Contract))
    checks.instance("model", model, LiborModel)
    job = Job(options, strict=method is None)
    checks.choice("method", "adjoint" if method is None else method, ["adjoint"])
    steps = None if steps is None else checks.whole("steps", steps)
    if isinstance(contract, BarrierSwaption):
        rows = _swaption(job, Grids(contract, model, job.budget), steps)
    else:
        rows = OneStep(job, contract, model).price_and_deltas()
    price, *deltas = job.finish_all(rows)
    return CurveGreeks(price, tuple(deltas))


def _swaption(job: Job, grids: Grids, steps: int | None) -> list[Estimate]:
    swap = grids.equal_steps(steps) if steps else grids.swap(grids.first)
    if not swap.end_point.is_random:
        no_steps = np.empty((0, len(swap.start), 1))
        return [job.certain(row[0]) for row in payoff_and_deltas(swap, no_steps)]
    if steps:
        return means(job, _sampler(swap, partial(payoff_and_deltas, swap), steps))

    def levels(fine: int, coarse: int) -> Sampler:
        swap, rough = grids.swap(fine), grids.swap(coarse or fine)

        def correction(z: Array) -> Array:
            # What the fine path does within each coarse step, along the swap rate's loads.
            within = np.concatenate([(z[:-1:2] - z[1::2]) / math.sqrt(2), z[-1:]])
            along = np.einsum("ki,kip->kp", rough.loads, within) / np.sqrt(rough.variances + TINY)
            return payoff_and_deltas(swap, z) - payoff_and_deltas(rough, coarsen(z[:-1]), along)

        rows = correction if coarse else partial(payoff_and_deltas, swap)
        return _sampler(swap, rows, fine - 1, grids.paths_in_sample(coarse))

    steps, biases = choose_steps(job, levels, grids.first, BRIDGE_ORDER)
    return means(job, levels(steps, 0), biases)


def _sampler(swap: SwapRate, rows: Callable[[Array], Array], steps: int, draws: int = 1) -> Sampler:
    """``rows`` on the normals of the first so many steps, sent to where the option pays."""

    def weighted(z: Array, ratios: Array) -> Array:
        return ratios[steps - 1] * rows(z[:steps])

    return drifted(swap, [swap.end_point.peak], weighted, cost=steps, draws=draws)
