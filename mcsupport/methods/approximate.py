"""Paths that are not exact: choose how fine they are from the accuracy that is asked for."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

from ..engine import BUDGET, Estimate, Options, Sampler, Streams, check_budget, check_goal, estimate

Approximation = Callable[[float], Sampler]  # from a bias that is allowed, to a sampler

_PILOT = 4096


def estimate_with_bias(
    sampler: Approximation, for_pilot: Approximation | None, **options: Unpack[Options]
) -> Estimate:
    """Run ``sampler(bias)``, with a bias in standard deviations that is 1/4 of a standard error."""
    began, pilot_cost, budget = time.perf_counter(), 0, options.get("budget", BUDGET)
    samples, tol, budget = check_goal(options.get("samples"), options.get("tol"), budget)
    needed = max(samples, 1.0)
    if tol and for_pilot:  # a cheap pilot tells how many samples there will be
        rough, streams = for_pilot(0.25 / math.sqrt(_PILOT)), Streams.of(options.get("rng"))
        check_budget(tol, _PILOT, _PILOT * rough.cost, budget)
        pilot = estimate(rough, samples=_PILOT, rng=streams[0], workers=1)
        options["rng"], pilot_cost = streams[1], pilot.cost
        excess = max(pilot.half_width() / tol, 1)
        needed = _PILOT * excess * excess
        check_budget(tol, needed, needed * rough.cost, budget)
    chosen = sampler(0.25 / math.sqrt(needed))
    if needed * chosen.cost > budget:
        raise ValueError(
            f"about {needed:.2g} paths of {chosen.cost:.2g} jumps and steps each are over "
            f"budget={budget:.2g}; ask for less accuracy, or raise the budget"
        )
    result = estimate(chosen, **options)
    return replace(result, cost=result.cost + pilot_cost, seconds=time.perf_counter() - began)
