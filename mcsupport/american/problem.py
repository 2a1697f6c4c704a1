"""An optimal stopping problem: how its state moves from date to date, and what it then pays."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine import Array, checks
from ..methods.grid import TimeGrid
from ..methods.pairing import ANTITHETIC
from ..pricing.paths import checked_step, fresh_noise
from ..pricing.protocols import SteppedModel
from .contract import Exercisable, finite
from .drifted import Drifted

OfState = Callable[[float, Array], Any]
# Each step's normals from the date before to this one, for the paths with these numbers.
Noise = Callable[[int, NDArray[np.intp]], Iterable[Array]]


@dataclass(frozen=True)
class StoppingProblem:
    """A reward and a model, on a grid whose dates all lie after today."""

    option: Exercisable
    model: SteppedModel
    basis: OfState | None
    grid: TimeGrid

    @property
    def dates(self) -> range:
        return range(len(self.grid.date_index))

    def steps_to(self, date: int) -> slice:
        """The steps from the date before, or from today, to this one."""
        return slice(self.grid.date_index[date - 1] if date else 0, self.grid.date_index[date])

    def noise(self, rng: np.random.Generator) -> Noise:
        """New normals, whichever paths ask for them."""
        counts = np.diff(self.grid.date_index, prepend=0).tolist()
        return lambda date, paths: fresh_noise(rng, counts[date], self.model.factors, len(paths))

    def advance(self, date: int, state: Array, noise: Iterable[Array]) -> Array:
        """The state on this date, from that on the date before."""
        steps = self.steps_to(date)
        times = self.grid.times[steps.start : steps.stop + 1]
        with np.errstate(all="ignore"):  # a blow-up gets one clear error, below
            for (time, end), z in zip(pairwise(times.tolist()), noise, strict=True):
                state = checked_step(self.model, state, time, end - time, z)
        if not np.isfinite(state).all():
            raise checks.NotFinite(
                f"a path became infinite or NaN by t={times[-1]:g}. Either the step is unstable, "
                "so raise steps, or the model is not defined wherever a step can land"
            )
        return state

    def advance_with_mirrors(self, date: int, state: Array, noise: Iterable[Array]) -> Array:
        """The same, followed by as many columns for the mirrors."""
        return self.advance(date, ANTITHETIC.shared(state), map(ANTITHETIC.mirrored, noise))

    def time(self, date: int) -> float:
        return float(self.grid.times[self.grid.date_index[date]])

    def pays(self, time: float, state: Array) -> tuple[Array, Array]:
        """Each path's reward at this time, not discounted, and its deflator."""
        rewards = self.option.pays(time, self.model.price(state))
        return rewards, np.broadcast_to(self.model.deflator(state, time), rewards.shape)

    def variables(self, time: float, state: Array, rewards: Array | float = 0.0) -> Array:
        """What the regression sees, a row each: the reader's basis, or the default's variables."""
        own, paths = (
            state[self.model.own] if isinstance(self.model, Drifted) else state,
            state.shape[-1],
        )
        if self.basis is None:
            # An option on several assets often turns on their ranks, which no polynomial finds.
            prices = self.model.price(state)
            ranked = [np.sort(prices, axis=0)[::-1]] if prices.ndim > 1 else []
            return np.vstack([rewards, *ranked, own])
        with checks.array_hints():
            rows = self.basis(time, own.copy())
        if isinstance(rows, list | tuple) and rows:
            rows = [np.full(paths, row) if np.ndim(row) == 0 else row for row in rows]
            rows = np.vstack([checks.rows("an entry of the basis", row, paths) for row in rows])
        if np.shape(rows)[-1:] != (paths,):
            raise ValueError(
                f"the basis must return shape (functions, paths), here (functions, {paths}), "
                f"not {np.shape(rows)}"
            )
        return finite("the basis", np.atleast_2d(checks.rows("the basis", rows, paths)), time)
