"""The dates at which a diffusion's coefficients jump.

Grids that double can all miss such a date by the same amount, and so agree on a wrong mean.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..engine import Array, checks
from ..methods.fields import Field
from .diffusion import Diffusion

_DATES = 512  # two jumps that cancel between neighbouring ones go unseen
_NEAR = 1e-12  # of the horizon


def knots(dates: tuple[float, ...]) -> list[float]:
    """A grid of [0, 1] through these dates, fairly even, whose steps number a power of two."""
    if not dates:
        return [0, 1]
    ends = np.array([0, *dates, 1])
    ends = ends[np.diff(ends, append=2) > 1e3 * _NEAR]  # a shorter spell cannot be divided
    ends[0], counts = 0, np.ones(len(ends) - 1, dtype=int)
    for _ in range(2 ** (2 * len(counts) - 1).bit_length() - len(counts)):
        counts[(np.diff(ends) / counts).argmax()] += 1
    return np.interp(range(counts.sum() + 1), np.append(0, counts.cumsum()), ends).tolist()


def breaks(process: Diffusion, horizon: float) -> tuple[float, ...]:
    """The first moments after the jumps, as shares of the horizon."""
    d, x = len(process.initial), process.start(8)
    x = x + 0.01 * np.linspace(0, 1, 8) * (abs(x) + 1)  # at the start a coefficient may vanish
    x.flags.writeable = False
    fields = [Field("drift", process.drift, d)]
    fields.append(Field("diffusion", process.diffusion, d, process.noises()))

    def at(share: float) -> Array:
        return np.concatenate([field(share * horizon, x).ravel() for field in fields])

    with np.errstate(all="ignore"):
        with suppress(Exception):
            for field in fields:
                field(object(), x)
            return ()  # neither looks at the time
        with suppress(*checks.UNDEFINED):  # the run itself will say why
            dates = np.linspace(0, 1 - 2 * _NEAR, _DATES + 1).tolist()
            values = np.array([at(date) for date in dates])
            scale = abs(values).max(axis=0) + 1e-300
            spans = zip(dates, dates[1:], values / scale, values[1:] / scale, strict=False)
            found = (_jump(lambda share: at(share) / scale, *span) for span in spans)
            return tuple(share + _NEAR for share in found if share)
    return ()


def _jump(at: Callable[[float], Array], low: float, high: float, a: Array, b: Array) -> float:
    """Bisect for as long as one half holds nearly all the change. 0 if it is spread out."""
    while (change := abs(b - a).max()) > 1e-9:
        if high - low < _NEAR:
            return high
        value = at(middle := (low + high) / 2)
        if abs(value - a).max() > 0.9 * change:
            high, b = middle, value
        elif abs(b - value).max() > 0.9 * change:
            low, a = middle, value
        else:
            break
    return 0.0
