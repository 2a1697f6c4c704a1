"""What multilevel's cross-check and the pilot for a tail cost, on an ordinary call and one core."""

from functools import partial

import numpy as np

import mcsupport as mc
from mcsupport import sde
from mcsupport.sde.euler import Euler, euler_level
from mcsupport.sde.tails import fitted_shift

from .timing import Row, fastest

SHARE = sde.Diffusion(lambda t, x: 0.02 * x, lambda t, x: 0.2 * x, initial=100)


def measure() -> list[Row]:
    problem = SHARE, lambda x: np.maximum(x[0] - 100, 0), 1
    scheme = partial(Euler, *problem)
    run = partial(mc.multilevel, partial(euler_level, *problem), rng=0, workers=1)
    short, long = partial(run, tol=0.1), run(tol=0.005)
    # With no finer grid allowed, there is nothing to check against.
    bare = partial(short, max_steps=short().levels[-1].steps)
    checked, unchecked, pilot = fastest(short, bare, partial(fitted_shift, scheme))
    summed = sum(level.samples * (level.steps + level.coarse_steps) for level in long.levels)
    return [
        Row(
            "Multilevel call to ±0.1: milliseconds that the cross-check adds",
            1e3 * (checked - unchecked),
            note=f"to {1e3 * unchecked:.0f} ms",
        ),
        Row("Milliseconds of the pilot that looks for a tail", 1e3 * pilot),
        Row("The same to ±0.005: % of path-steps outside the sum", 100 - 100 * summed / long.cost),
    ]
