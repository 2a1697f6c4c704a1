"""Payoffs and a model together: a sampler, or a function of normals, of the present values."""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np

from ..engine import Array, Sampler, checks
from ..methods.coupling import coarsen
from ..methods.gaussian import GaussianPayoff
from ..methods.grid import TimeGrid
from ..methods.steps import on_stable_grid
from .paths import WIDE_ENOUGH, Paths, Walk, batch_size, fresh_noise, noise_blocks, walk
from .payoffs import CashFlows, PathPayoff, Payoff
from .protocols import SampledModel, missing_for_steps

Values = Callable[[Paths], Array]

ROUGH_BIAS = 1 / 128  # in standard deviations: a quarter of a pilot run's standard error
_ROUGH_STEPS = 32  # of a pilot, for a model whose bias has not been measured yet
_TRIAL_PATHS = 256  # that must not blow up on them, or else they are made shorter


@dataclass(frozen=True)
class Problem:
    """The means to estimate.

    Attributes
    ----------
    dates : array
        All the dates that any payoff looks at.
    values : callable
        From paths on those dates to their present values: one row, or a row for each payoff.
    models : tuple
        The model. For Greeks it is followed by its bumped copies, which all get the same noise.
    combine : callable
        From the values under each model to the rows that are estimated.
    rows : int
        How many those are.
    """

    dates: Array
    values: Values
    models: tuple[Any, ...]
    combine: Callable[[list[Array]], Array] = itemgetter(0)
    rows: int = 1

    @classmethod
    def of(cls, payoffs: Sequence[Payoff], model: Any) -> "Problem":
        for payoff in payoffs:
            checks.instance("payoff", payoff, PathPayoff, CashFlows)
        missing = missing_for_steps(model)
        if isinstance(model, type) or (missing and not isinstance(model, SampledModel)):
            raise TypeError(
                "model must be a SampledModel, with methods discount and paths, or inherit from "
                f"SteppedModel; {model!r} is neither"
            )
        dates = np.unique(np.concatenate([payoff.times for payoff in payoffs]))
        if len(payoffs) == 1:
            return cls(dates, payoffs[0].present_values, (model,))
        places = [np.searchsorted(dates, payoff.times) for payoff in payoffs]

        def values(paths: Paths) -> Array:
            pairs = zip(payoffs, places, strict=True)
            return np.array([payoff.present_values(paths.on(own)) for payoff, own in pairs])

        return cls(dates, values, (model,), rows=len(payoffs))

    @property
    def model(self) -> Any:
        return self.models[0]

    @cached_property
    def is_stepped(self) -> bool:
        return not missing_for_steps(self.model)

    @cached_property
    def takes_own_paths(self) -> bool:
        """A model's own paths are the fastest. But a bump can change how many numbers they draw."""
        is_bumped = len(self.models) > 1
        return isinstance(self.model, SampledModel) and not (is_bumped and self.is_stepped)

    @cached_property
    def breaks(self) -> Sequence[float]:
        return self.model.breaks(float(self.dates[-1]))

    def grid(self, steps: int = 1) -> TimeGrid:
        """About so many steps, through the dates and the model's breaks."""
        return TimeGrid.through(self.dates, steps, self.breaks)

    def grid_within(self, bias: float) -> TimeGrid | None:
        """The grid that the scheme vouches for at this bias; None if its bias must be measured."""
        grid = self.grid()
        if self.model.weak_order == math.inf:
            return grid
        if (counts := self.model.steps_between(grid.times, bias)) is None:
            return None
        checks.path_length("a path", sum(counts))
        return grid.split(counts)

    def integrand(self, grid: TimeGrid) -> GaussianPayoff:
        """The rows as a function of the normals of all steps, each step's factors together."""
        steps, factors = grid.steps, checks.whole("the model's factors", self.model.factors)

        def function(z: Array) -> Array:
            noise, count = z.reshape(steps, factors, -1), z.shape[1]
            paths = (walk(model, grid, noise, count) for model in self.models)
            return self.combine([self.values(some) for some in paths])

        cost, dim = steps * len(self.models), steps * factors
        return GaussianPayoff(function, dim, cost=cost, batch=batch_size(dim))

    def correction(self, coarse: TimeGrid) -> GaussianPayoff:
        """The rows with each step halved, minus those on the coarse grid, as in ``integrand``."""
        fine, factors = coarse.split(2), self.model.factors

        def function(z: Array) -> Array:
            return self._difference(fine, coarse, [z.reshape(fine.steps, factors, -1)], z.shape[1])

        cost, dim = (fine.steps + coarse.steps) * len(self.models), fine.steps * factors
        return GaussianPayoff(function, dim, cost=cost, batch=self._coupled_batch(dim))

    def plain_correction(self, coarse: TimeGrid) -> Sampler:
        """Plain samples of ``correction``. No normals are kept, so long paths fit a wide batch."""
        fine, factors = coarse.split(2), self.model.factors

        def draw(rng: np.random.Generator, n: int) -> Array:
            return self._difference(fine, coarse, noise_blocks(rng, fine.steps, factors, n), n)

        cost = (fine.steps + coarse.steps) * len(self.models)
        sampler = Sampler(draw, cost=cost, batch=self._coupled_batch())
        sampler.wide = min(sampler.batch, WIDE_ENOUGH)
        return sampler

    def _coupled_batch(self, normals: int = 0) -> int:
        """Each model's two walks keep their prices at once, beside so many normals a path."""
        return batch_size(max(normals, 2 * len(self.models) * len(self.dates) * self.model.factors))

    def _difference(
        self, fine: TimeGrid, coarse: TimeGrid, blocks: Iterable[Array], paths: int
    ) -> Array:
        walks = [(Walk(model, fine, paths), Walk(model, coarse, paths)) for model in self.models]
        for block in blocks:
            summed = coarsen(block)
            for on_fine, on_coarse in walks:
                on_fine.advance(block)
                on_coarse.advance(summed)
        fine_rows, coarse_rows = (
            self.combine([self.values(each.paths()) for each in on_grid])
            for on_grid in zip(*walks, strict=True)
        )
        return fine_rows - coarse_rows

    def sampler(self, source: Callable[[Any], "PathSource"]) -> Sampler:
        """Plain samples of the rows, on paths from ``source(model)``."""
        first, *bumped = (source(model) for model in self.models)

        def draw(rng: np.random.Generator, n: int) -> Array:
            # Common random numbers: each bumped model starts from a copy of the generator.
            others = [self.values(paths.draw(copy.deepcopy(rng), n)) for paths in bumped]
            return self.combine([self.values(first.draw(rng, n)), *others])

        cost = first.cost * len(self.models)
        sampler = Sampler(draw, cost=cost, batch=first.batch, exact=first.exact)
        sampler.rarity = first.rarity
        return sampler

    def rough_grid(self) -> TimeGrid:
        """A grid that is cheap, and good enough for a pilot."""
        return self.grid_within(ROUGH_BIAS) or self._stable_grid

    @cached_property
    def _stable_grid(self) -> TimeGrid:
        def tried(steps: int) -> TimeGrid:
            grid = self.grid(steps)
            stepped_paths(self.model, grid).draw(np.random.default_rng(0), _TRIAL_PATHS)
            return grid

        return on_stable_grid(tried, _ROUGH_STEPS)

    def rough_paths(self, model: Any) -> "PathSource":
        """Paths that are cheap, and good enough for a pilot."""
        if self.takes_own_paths:
            return own_paths(model, self.dates, ROUGH_BIAS)
        return stepped_paths(model, self.rough_grid())


@dataclass(frozen=True)
class PathSource:
    """Like a ``Sampler``, but ``draw(rng, n)`` gives ``Paths``."""

    draw: Callable[[np.random.Generator, int], Paths]
    cost: float
    batch: int
    exact: bool = False
    rarity: float = 0.0


def own_paths(model: SampledModel, dates: Array, bias: float) -> PathSource:
    """The paths that a sampled model draws for itself."""
    made = model.paths(dates, bias)
    sampler = made if isinstance(made, Sampler) else Sampler(made, cost=dates.size)
    discounts = [[checks.real("the model's discount", model.discount(t))] for t in dates.tolist()]
    deflators = np.array(discounts)

    def draw(rng: np.random.Generator, n: int) -> Paths:
        prices = np.asarray(sampler.draw(rng, n))
        shape = (dates.size, *prices.shape[1:-1][:1], n)  # with an axis of assets, if it has one
        if np.isnan(prices := checks.returned("the model's paths", prices, shape)).any():
            raise checks.NotFinite("the model's paths hold NaN")
        return Paths(prices, deflators)

    return PathSource(draw, sampler.cost, sampler.batch, sampler.exact, sampler.rarity)


def stepped_paths(model: Any, grid: TimeGrid) -> PathSource:
    """The paths of a stepped model on a grid."""

    def draw(rng: np.random.Generator, n: int) -> Paths:
        return walk(model, grid, fresh_noise(rng, grid.steps, model.factors, n), n)

    return PathSource(draw, grid.steps, batch_size(len(grid.dates) * model.factors))
