"""Two grids that step along one Brownian path, whether or not one of them holds the other."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..engine import Array
from .levels import union_grid


def coarsen(z: Array) -> Array:
    """The normals of the same Brownian paths on half as many steps, which are the first axis."""
    return (z[0::2] + z[1::2]) * math.sqrt(0.5)


class Coupling:
    """A grid of ``fine`` steps and, unless ``coarse`` is 0, one of so many steps too.

    Each grid spends as many steps between any two neighbouring ``knots``, which rise from 0 to the
    horizon. ``steps`` counts the steps of the union of the two, each of which needs normals.
    """

    def __init__(self, knots: Array, fine: int, coarse: int) -> None:
        shares, self.places = union_grid(fine, coarse)
        self.times = np.interp(shares, np.linspace(0, 1, len(knots)), knots)
        self.steps = len(shares) - 1

    def walk(self, noise: Iterable[Array]) -> Iterator[tuple[int, float, float, Array]]:
        """Each step of either grid: which grid (0 is the fine one), its time, dt and normals."""
        times, places = self.times.tolist(), [set(grid.tolist()) for grid in self.places]
        starts = [0] * len(places)
        moves: list[Array | float] = [0.0] * len(places)  # of W, since the grid's last time
        for k, z in enumerate(noise):
            for grid, start in enumerate(starts):
                dt, ends = times[k + 1] - times[start], k + 1 in places[grid]
                if ends and start == k:
                    yield grid, times[start], dt, z
                else:
                    moves[grid] += math.sqrt(times[k + 1] - times[k]) * z
                    if ends:
                        yield grid, times[start], dt, np.divide(moves[grid], math.sqrt(dt))
                if ends:
                    starts[grid], moves[grid] = k + 1, 0.0
