"""From a stepped model's normals to its paths."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..engine import CACHE, Array, Sampler, checks
from ..fast import normals
from ..methods.grid import TimeGrid
from .protocols import SteppedModel

# Each step costs microseconds of Python, so a batch of long paths outgrows the cache, up to this.
_MOST_NUMBERS = 32 * CACHE
WIDE_ENOUGH = 8192  # paths, over which those microseconds are spread
_NOISE_AT_A_TIME = CACHE // 4


class Paths(NamedTuple):
    """What a payoff needs of some paths, date by date. The paths are on the last axis."""

    prices: Array  # (dates, paths) or (dates, assets, paths)
    deflators: Array  # (dates, paths), or (dates, 1) if they are not random

    def on(self, dates: np.ndarray) -> "Paths":
        """A copy with only the dates of these indices."""
        return Paths(self.prices[dates], self.deflators[dates])


class Walk:
    """Paths on their way from today along a grid. They are looked at on each of its dates."""

    def __init__(self, model: SteppedModel, grid: TimeGrid, paths: int) -> None:
        self.model, self.grid = model, grid
        self.state = np.asarray(model.start(paths), dtype=float)
        if self.state.shape[-1:] != (paths,):
            raise ValueError(
                f"the model's start must have a column for each path, not {self.state.shape}"
            )
        self.prices = np.empty((len(grid.date_index), *np.shape(model.price(self.state))))
        self.deflators: list[Array | float] = []
        is_date = np.zeros(len(grid.times), dtype=bool)
        is_date[grid.date_index] = True
        starts, ends_on_date = grid.times[:-1].tolist(), is_date[1:].tolist()
        self._steps = zip(starts, grid.gaps.tolist(), ends_on_date, strict=True)
        if is_date[0]:
            self._look()

    @np.errstate(all="ignore")  # a blow-up gets one clear error, from ``paths``
    def advance(self, noise: Iterable[Array]) -> None:
        """Take the next steps. ``noise`` gives the normals of each, as (factors, paths)."""
        for z, (time, dt, ends_on_date) in zip(noise, self._steps, strict=False):
            self.state = checked_step(self.model, self.state, time, dt, z)
            if ends_on_date:
                self._look()

    def paths(self) -> Paths:
        """What was seen, once the last step is taken."""
        if not (np.isfinite(self.state).all() and np.isfinite(self.prices).all()):
            raise checks.NotFinite(
                f"a path became infinite or NaN on {self.grid.steps} steps. Either the step is "
                "unstable, so raise steps, or the model is not defined wherever a step can land (a "
                "square root below 0, for example)"
            )
        deflators = self.deflators
        if any(np.ndim(deflator) for deflator in deflators):
            deflators = [np.broadcast_to(each, self.state.shape[-1]) for each in deflators]
        return Paths(self.prices, np.array(deflators, dtype=float).reshape(len(self.prices), -1))

    def _look(self) -> None:
        date = len(self.deflators)
        self.prices[date] = self.model.price(self.state)
        time = float(self.grid.times[self.grid.date_index[date]])
        self.deflators.append(self.model.deflator(self.state, time))


def checked_step(model: SteppedModel, state: Array, time: float, dt: float, z: Array) -> Array:
    return checks.returned("the model's step", model.step(state, time, dt, z), state.shape)


def walk(model: SteppedModel, grid: TimeGrid, noise: Iterable[Array], paths: int) -> Paths:
    """All of a ``Walk`` at once."""
    whole = Walk(model, grid, paths)
    whole.advance(noise)
    return whole.paths()


def noise_blocks(rng: np.random.Generator, steps: int, factors: int, paths: int) -> Iterator[Array]:
    """Normals of shape (steps, factors, paths), in as many pairs of steps as fit the cache."""
    length = 2 * max(1, _NOISE_AT_A_TIME // (2 * factors * paths))
    for done in range(0, steps, length):
        yield normals(rng, (min(length, steps - done), factors, paths))


def fresh_noise(rng: np.random.Generator, steps: int, factors: int, paths: int) -> Iterator[Array]:
    """Each step's normals in turn."""
    return chain.from_iterable(noise_blocks(rng, steps, factors, paths))


def batch_size(numbers: int) -> int:
    """How many paths to step together, if each keeps so many numbers in memory."""
    wanted = min(max(CACHE // numbers, WIDE_ENOUGH), CACHE // 4)
    return max(1, min(wanted, _MOST_NUMBERS // numbers))


def sampled(model: SteppedModel, grid: TimeGrid, *, exact: bool = False) -> Sampler:
    """The prices on the grid's dates, as ``SampledModel.paths`` returns them."""

    def draw(rng: np.random.Generator, n: int) -> Array:
        return walk(model, grid, fresh_noise(rng, grid.steps, model.factors, n), n).prices

    batch = batch_size(len(grid.dates) * model.factors)
    return Sampler(draw, cost=grid.steps, batch=batch, exact=exact)
