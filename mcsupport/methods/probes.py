"""What a few trial paths reveal of a reader's payoff: mixed paths, a heavy tail, and its hedge."""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Protocol, runtime_checkable

import numpy as np

from ..engine import Array, Draw, Sampler, checks

Payoff = Callable[[Array], Array]

_PROBES, _FAR = 256, 1e6  # paths that test a payoff's growth, and the factor that moves them
_HUGE = 2.0**80  # a rise beside which any strike is lost in round-off
_HEDGED_DATES = 256  # parity calls the payoff once for each


@runtime_checkable
class PathModel(Protocol):
    """What ``simulate`` asks of a model. Its docstring gives the details.

    The package's own models say two more things: ``_martingale_around(time)`` is the forward, if
    the price over it is a martingale, and ``_changes_sign`` is true if the price can be negative.
    """

    def discount(self, time: float) -> float: ...

    def paths(self, times: Array, bias: float) -> Draw | Sampler: ...


def has_no_variance(payoff: Payoff, times: Array, model: PathModel) -> bool:
    """Does the payoff grow like a power of the price whose square has no mean in this model?"""
    if not hasattr(model, "has_moment"):
        return False
    rough = paths_of(model, times, bias=1.0)
    paths = rough.draw(np.random.default_rng(0), min(rough.batch, _PROBES))
    paths = paths[:, np.arange(_PROBES) % paths.shape[1]]
    # Each path is sent far up, or far down, from a date of its own onwards.
    moved = np.arange(times.size)[:, None] >= np.linspace(0, times.size, _PROBES, False, dtype=int)
    moved[times == 0] = False
    signs = [1, -1] if getattr(model, "_changes_sign", False) else [1]
    for sign, far in product(signs, [_FAR, 1 / _FAR]):
        # A payoff that is not defined so far out, such as a table, tells us nothing.
        with suppress(*checks.UNDEFINED), np.errstate(all="ignore"):
            for rise in far, far**0.25:  # the first can overflow a product over the dates
                values = (payoff(paths * (sign * x) ** moved) for x in (rise, rise * rise))
                small, large = (float(np.nan_to_num(np.abs(1.0 * v)).max()) for v in values)
                if large < 1e308:
                    break
            growth = round(math.log(large / small, rise), 2)
            if large > small and not model.has_moment(2 * growth, times[-1]):
                return True
    return False


def by_parity(payoff: Payoff, times: Array, model: PathModel) -> Payoff | None:
    """The payoff less the gains of a hedge, whose mean is 0: each holding is fixed in advance."""
    # A reader's model may have a forward without being a martingale around it.
    forward = getattr(model, "_martingale_around", None)
    if not forward or len(times) > _HEDGED_DATES or model.has_moment(2, times[-1]):  # type: ignore[attr-defined]
        return None
    forwards = np.array([[forward(time)] for time in times])

    def hedged(s: Array) -> Array:
        moves, high = np.diff(s / forwards, axis=0, prepend=1), s.copy()
        value = 1.0 * payoff(s)
        for k in reversed(range(len(s))):
            high[k:] = _HUGE * forwards[k:]
            value = value - payoff(high.copy()) / _HUGE * moves[k]
        return value

    with suppress(*checks.UNDEFINED), np.errstate(all="ignore"):
        if np.isfinite(hedged(np.tile(forwards, len(times) + 1))).all():
            return hedged
    return None


def check_paths_are_apart(payoff: Payoff, times: Array, model: PathModel) -> None:
    """Refuse ``s.max() - s[-1]`` and its like, which have the right shape and mix the paths."""
    rough = paths_of(model, times, bias=1.0)
    count = len(times) + 16  # never square
    prices = rough.draw(np.random.default_rng(0), count)
    prices = checks.returned("the model's paths", prices, (len(times), count))

    def paid(others: float) -> Array:
        """On the even paths, when the odd ones are scaled."""
        scaled = prices * np.resize([1, others], count)
        return checks.returned("the payoff", payoff(scaled), (count,))[::2]

    base, again = paid(1), paid(1)
    # A payoff with noise of its own cannot be judged, nor one that is not defined so far out.
    with suppress(*checks.UNDEFINED), np.errstate(all="ignore"):
        if not np.array_equal(base, again) or np.allclose([paid(0.5), paid(2)], base, atol=0):
            return
        raise TypeError(
            "the payoff of one path depends on other paths. s has a row for each date and a "
            "column for each path, so write s.max(axis=0) or s.mean(axis=0), with the axis"
        )


def paths_of(model: PathModel, times: Array, bias: float) -> Sampler:
    made = model.paths(times, bias)
    return made if isinstance(made, Sampler) else Sampler(made, cost=times.size)
