"""The reader's own payoff, on any model that can supply paths."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Protocol, Unpack, runtime_checkable

import numpy as np

from ..engine import (
    BUDGET,
    Array,
    Draw,
    Estimate,
    Options,
    Sampler,
    Streams,
    check_budget,
    check_goal,
    checks,
    estimate,
)

Approximation = Callable[[float], Sampler]  # from a bias that is allowed, to a sampler

INFINITE_VARIANCE = "the payoff's variance is infinite"
_PILOT = 4096
_PROBES, _FAR = 256, 1e6  # paths that test a payoff's growth, and the factor that moves them
_HUGE = 2.0**80  # a rise beside which any strike is lost in round-off
_HEDGED_DATES = 256  # parity calls the payoff once for each


@dataclass(frozen=True)
class PathPayoff:
    """Pays ``function(s)`` at the last of ``times``, where ``s`` holds the prices at those times.

    Parameters
    ----------
    function : callable
        Maps an array of shape ``(dates, paths)`` to one of shape ``(paths,)``.
    times : sequence of float
        In years, increasing, and not necessarily even. If the first is 0, ``s[0]`` is the spot.
    """

    function: Callable[[Array], Array]
    times: Sequence[float] | Array

    def __post_init__(self) -> None:
        checks.function("function", self.function)
        checks.store(self, times=checks.times("times", self.times, at_least=0))
        if not any(self.times):
            raise ValueError("times must hold at least one time above 0")


@runtime_checkable
class PathModel(Protocol):
    """What ``simulate`` asks of a model. Its docstring gives the details."""

    def discount(self, time: float) -> float: ...

    def paths(self, times: Array, bias: float) -> Draw | Sampler: ...


def simulate(payoff: PathPayoff, model: PathModel, **options: Unpack[Options]) -> Estimate:
    """Price a payoff on the path of a share, by plain Monte Carlo.

    If a heavy tail leaves the payoff with no variance, the package's own models try parity: they
    subtract the gains from holding the shares that it is worth when the price is very high. That
    cures a call on the last price, on an average or on a return. Other such payoffs are cautioned.

    Parameters
    ----------
    payoff : PathPayoff
    model : BlackScholes, LevyModel, Heston, or your own
        A model has two methods. ``discount(time)`` is today's value of 1 paid then.
        ``paths(times, bias)`` returns a function ``draw(rng, n)`` that gives prices of shape
        ``(dates, n)``, or a ``Sampler`` of it that states a path's cost. If the paths are not
        exact, they may move a payoff's mean by ``bias`` times its standard deviation, which
        is a quarter of the run's standard error.

        It may have a third: ``has_moment(order, time)`` says whether the price to that power
        has a finite mean. A payoff that grows too fast to have a variance is then cautioned.
    **options
        ``samples`` or ``tol``, ``rng`` and the other keywords of ``estimate``.

    Examples
    --------
    >>> import mcsupport as mc
    >>> forward_start = mc.PathPayoff(lambda s: np.maximum(s[1] - s[0], 0), times=[0.5, 1.5])
    >>> e = mc.simulate(forward_start, mc.BlackScholes(spot=100, rate=0, vol=0.2), tol=0.05, rng=0)
    >>> abs(e.value - 7.9656) < 4 * e.stderr
    True
    """
    checks.instance("payoff", payoff, PathPayoff)
    if not isinstance(model, PathModel) or isinstance(model, type):
        raise TypeError(f"model must have methods discount and paths, which {model!r} has not")
    times, discount = np.array(payoff.times), model.discount(payoff.times[-1])

    _check_paths_are_apart(payoff, model)
    heavy = has_no_variance(payoff, model)
    if heavy and (cured := _by_parity(payoff, model)) and not has_no_variance(cured, model):
        payoff, heavy = cured, False

    def sampler(bias: float) -> Sampler:
        paths = _paths(model, times, bias)

        def draw(rng: np.random.Generator, n: int) -> Array:
            if n == times.size:  # on a square array, a sum over the wrong axis would go unseen
                return draw(rng, n + 1)[:n]
            prices = checks.returned("the model's paths", paths.draw(rng, n), (times.size, n))
            return discount * checks.returned("the payoff", payoff.function(prices), (n,))

        return Sampler(draw, cost=paths.cost, batch=paths.batch)

    result = estimate_with_bias(sampler, sampler, **options)
    return replace(result, caution=INFINITE_VARIANCE) if heavy else result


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


def has_no_variance(payoff: PathPayoff, model: PathModel) -> bool:
    """Does the payoff grow like a power of the price whose square has no mean in this model?"""
    if not hasattr(model, "has_moment"):
        return False
    times = np.array(payoff.times)
    rough = _paths(model, times, bias=1.0)
    paths = rough.draw(np.random.default_rng(0), min(rough.batch, _PROBES))
    paths = paths[:, np.arange(_PROBES) % paths.shape[1]]
    # Each path is sent far up, or far down, from a date of its own onwards.
    moved = np.arange(times.size)[:, None] >= np.linspace(0, times.size, _PROBES, False, dtype=int)
    moved[times == 0] = False
    signs = [1, -1] if getattr(model, "_changes_sign", False) else [1]
    for sign, far in product(signs, [_FAR, 1 / _FAR]):
        # A payoff that is not defined so far out, such as a table, tells us nothing.
        with suppress(ValueError, ArithmeticError, IndexError), np.errstate(all="ignore"):
            for rise in far, far**0.25:  # the first can overflow a product over the dates
                values = (payoff.function(paths * (sign * x) ** moved) for x in (rise, rise * rise))
                small, large = (float(np.nan_to_num(np.abs(1.0 * v)).max()) for v in values)
                if large < 1e308:
                    break
            growth = round(math.log(large / small, rise), 2)
            if large > small and not model.has_moment(2 * growth, times[-1]):
                return True
    return False


def _by_parity(payoff: PathPayoff, model: PathModel) -> PathPayoff | None:
    """The payoff less the gains of a hedge, whose mean is 0: each holding is fixed in advance."""
    # A reader's model may have a forward without being a martingale around it.
    forward, times = getattr(model, "_martingale_around", None), payoff.times
    if not forward or len(times) > _HEDGED_DATES or model.has_moment(2, times[-1]):  # type: ignore[attr-defined]
        return None
    forwards = np.array([[forward(time)] for time in times])

    def hedged(s: Array) -> Array:
        moves, high = np.diff(s / forwards, axis=0, prepend=1), s.copy()
        value = 1.0 * payoff.function(s)
        for k in reversed(range(len(s))):
            high[k:] = _HUGE * forwards[k:]
            value = value - payoff.function(high.copy()) / _HUGE * moves[k]
        return value

    with suppress(ValueError, ArithmeticError, IndexError), np.errstate(all="ignore"):
        if np.isfinite(hedged(np.tile(forwards, len(times) + 1))).all():
            return PathPayoff(hedged, times)
    return None


def _check_paths_are_apart(payoff: PathPayoff, model: PathModel) -> None:
    """Refuse ``s.max() - s[-1]`` and its like, which have the right shape and mix the paths."""
    rough = _paths(model, np.array(payoff.times), bias=1.0)
    count = len(payoff.times) + 16  # never square
    prices = rough.draw(np.random.default_rng(0), count)
    prices = checks.returned("the model's paths", prices, (len(payoff.times), count))

    def paid(others: float) -> Array:
        """On the even paths, when the odd ones are scaled."""
        scaled = prices * np.resize([1, others], count)
        return checks.returned("the payoff", payoff.function(scaled), (count,))[::2]

    base, again = paid(1), paid(1)
    # A payoff with noise of its own cannot be judged, nor one that is not defined so far out.
    with suppress(ValueError, ArithmeticError, IndexError), np.errstate(all="ignore"):
        if not np.array_equal(base, again) or np.allclose([paid(0.5), paid(2)], base, atol=0):
            return
        raise TypeError(
            "the payoff of one path depends on other paths. s has a row for each date and a "
            "column for each path, so write s.max(axis=0) or s.mean(axis=0), with the axis"
        )


def _paths(model: PathModel, times: Array, bias: float) -> Sampler:
    made = model.paths(times, bias)
    return made if isinstance(made, Sampler) else Sampler(made, cost=times.size)
