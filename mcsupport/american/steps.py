"""The steps between exercise dates, for a model whose steps have a bias."""

import math
from dataclasses import replace

from ..engine import Array, Job, Sampler
from ..methods.approximate import BIAS_IN_STDERRS
from ..methods.bias import WeakOrder
from ..methods.coupling import coarsen
from ..methods.gaussian import GaussianPayoff
from ..methods.grid import TimeGrid
from ..methods.steps import choose_steps
from ..pricing import probes
from ..pricing.paths import batch_size
from ..pricing.problem import ROUGH_BIAS, Problem
from .drifted import Drifted
from .policy import Policy, follow, lower
from .problem import StoppingProblem

_ROUGH_SAMPLES = 16  # a first fit can bear a bias as large as the error bar of so few
_FEWEST_PARTS = 4  # ``choose_steps`` doubles the steps at least twice


def rough_grid(job: Job, hindsight: Problem) -> TimeGrid:
    """A grid that is stable, and fine enough for a first fit."""
    if stated := hindsight.grid_within(ROUGH_BIAS):
        return stated
    base = hindsight.grid(len(hindsight.dates))
    if not probes.is_random(job, hindsight, probes.typical_paths(job, hindsight)):
        return base.split(_FEWEST_PARTS)

    def levels(fine: int, coarse: int) -> Sampler:
        grid = base.split((coarse or fine) // base.steps)
        return hindsight.correction(grid) if coarse else hindsight.integrand(grid)

    with job.aiming(samples=_ROUGH_SAMPLES):
        steps, _ = choose_steps(job, levels, base.steps, WeakOrder(hindsight.model.weak_order))
    return base.split(steps // base.steps)


def final_grid(
    job: Job, hindsight: Problem, rough: StoppingProblem, policy: Policy
) -> tuple[TimeGrid, float]:
    """A grid whose bias, in what the policy earns, is small beside the error bar; and that bias."""
    mixture = rough.model.mixture if isinstance(rough.model, Drifted) else None
    if hindsight.grid_within(ROUGH_BIAS):
        # The model states its bias in deviations of a payoff, which the hedge does not shrink.
        [hedged] = job.pilot(lower(rough, policy))
        [plain] = job.pilot(hindsight.sampler(hindsight.rough_paths))
        stderr = job.tol / 2 if job.tol else math.sqrt(hedged.variance / job.samples)
        deviation = float(mixture.deviations[0]) if mixture else math.sqrt(plain.variance)
        share = BIAS_IN_STDERRS * stderr / deviation if stderr and deviation else ROUGH_BIAS
        share = min(share, ROUGH_BIAS)
        return hindsight.grid_within(share) or rough.grid, share * deviation

    base = hindsight.grid(len(hindsight.dates))

    def levels(fine: int, coarse: int) -> Sampler:
        grid = base.split(fine // base.steps)
        if not coarse:
            return lower(replace(rough, grid=grid), policy)
        # A pick among drifts would pull coupled paths apart, so here whole paths are weighted.
        on_coarse = replace(rough, model=hindsight.model, grid=base.split(coarse // base.steps))
        correction = _correction(replace(on_coarse, grid=grid), on_coarse, policy)
        return mixture.sampler(correction, grid, centred=True) if mixture else correction

    first = rough.grid.steps // _FEWEST_PARTS
    steps, [bias] = choose_steps(job, levels, first, WeakOrder(hindsight.model.weak_order))
    return base.split(steps // base.steps), bias


def _correction(fine: StoppingProblem, coarse: StoppingProblem, policy: Policy) -> GaussianPayoff:
    """What the policy earns on a fine grid, less that on half the steps with the same noise."""
    factors = fine.model.factors

    def earned(problem: StoppingProblem, z: Array) -> Array:
        start = problem.model.start(z.shape[-1])
        return follow(
            problem, policy, 0, start, lambda k, some: z[problem.steps_to(k)].take(some, -1)
        )

    def function(normals: Array) -> Array:
        z = normals.reshape(fine.grid.steps, factors, -1)
        return earned(fine, z) - earned(coarse, coarsen(z))

    dim, cost = fine.grid.steps * factors, 2 * (fine.grid.steps + coarse.grid.steps)
    return GaussianPayoff(function, dim, cost=cost, batch=batch_size(dim))
