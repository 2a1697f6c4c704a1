"""From a problem and a method to estimates: the cures, the variance reduction and the steps."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from ..engine import Array, Caution, Estimate, Job, PointSet, Sampler, checks, means
from ..methods.approximate import BIAS_IN_STDERRS
from ..methods.bias import WeakOrder
from ..methods.gaussian import GaussianPayoff, antithetic
from ..methods.grid import TimeGrid
from ..methods.mixture import Mixture, UndefinedOnWidePaths, search
from ..methods.multilevel import multilevel_mean
from ..methods.steps import choose_steps
from . import probes, tails
from .paths import Paths
from .problem import ROUGH_BIAS, Problem, own_paths, stepped_paths
from .protocols import missing_for_steps
from .sobol_paths import sobol_paths

METHODS = ("adaptive", "plain", "antithetic", "sobol", "multilevel")

_FIRST_STEPS = 4  # from which the steps of a single grid are doubled
_COARSER = 16  # the ratio of two grids' biases: at weak order 2, one has four times the steps
_STRICTER_IN_A_TAIL = 4  # which is more sensitive to the steps than a bound allows for
_MOST_REFINEMENTS = 2  # a scheme that needs more does not converge as it claims
_FALSE_ALARMS = 0.003  # the chance that two runs with the same means are said to differ


def checked_method(problem: Problem, method: str | None, steps: int | None) -> str:
    """The method's name, if it makes sense for this model."""
    method = checks.choice("method", METHODS[0] if method is None else method, METHODS)
    name = type(problem.model).__name__
    if not problem.is_stepped and (method not in ("adaptive", "plain") or steps is not None):
        wanted = "steps" if steps is not None else f"method={method!r}"
        raise ValueError(f"{wanted} needs {normals_are_missing(problem)}; use method='plain'")
    if method != "multilevel":
        return method
    if steps is not None:
        raise ValueError("multilevel chooses its own steps; with steps, use 'plain' or 'sobol'")
    if problem.model.weak_order == math.inf:
        raise ValueError(f"{name} has exact steps, so multilevel has no bias to cut; use 'sobol'")
    if problem.grid_within(ROUGH_BIAS):
        raise ValueError(
            f"{name}'s long and short steps do not follow each other, so multilevel gains nothing; "
            "use 'plain' or 'sobol'"
        )
    if problem.rows > 1:
        raise ValueError("multilevel estimates one mean at a time; use 'plain' or 'sobol'")
    return method


def normals_are_missing(problem: Problem) -> str:
    return (
        f"a model that is driven by normals, a SteppedModel, and this "
        f"{type(problem.model).__name__} has no {', '.join(missing_for_steps(problem.model))}"
    )


def solve(
    job: Job,
    problem: Problem,
    method: str,
    steps: int | None,
    deviations: Array | float = 0.0,
    coarse_steps: int | None = None,
    paired: bool = False,
) -> list[Estimate]:
    """An unfinished estimate of each row. ``deviations`` are theirs before any control.

    ``coarse_steps`` pins the coarsest grid, if multilevel is used. ``paired`` adds antithetic
    pairs to the "adaptive" method, unless they leave a payoff with a rare or a heavy tail.
    """
    typical = probes.typical_paths(job, problem)
    if method == "adaptive":
        problem, typical = _hedged(job, problem, typical)
    is_random = probes.is_random(job, problem, typical)
    paired |= method == "antithetic"
    solver = Solver(job, problem, method, steps, coarse_steps, paired, deviations, not is_random)
    if not tails.has_moment(2, problem, typical):  # no search can cure that, and it would be long
        return [replace(result, caution=Caution.INFINITE_VARIANCE) for result in solver.run()]
    return _adaptive(solver) if method == "adaptive" and is_random else solver.run()


def _hedged(job: Job, problem: Problem, typical: Paths) -> tuple[Problem, Paths]:
    """By parity, if that gains a moment. Without a third, the central limit comes too slowly."""
    lacking = next((order for order in (2, 3) if not tails.has_moment(order, problem, typical)), 0)
    if lacking and (hedged := tails.by_parity(problem)):
        with suppress(*checks.UNDEFINED), np.errstate(all="ignore"):
            paths = probes.typical_paths(job, hedged)
            if np.isfinite(hedged.values(paths)).all() and tails.has_moment(lacking, hedged, paths):
                return hedged, paths
    return problem, typical


def _adaptive(solver: "Solver") -> list[Estimate]:
    """Importance sampling, if a wide search finds that a row has a rare or a heavy tail."""
    job, problem = solver.job, solver.problem
    if not problem.is_stepped:
        return solver.knowing(probes.stretched_constants(job, problem)).run()
    grid = problem.rough_grid()
    if solver.steps is not None and solver.steps < grid.steps:
        grid = problem.grid(solver.steps)
    payoff = problem.integrand(grid)
    try:
        with np.errstate(all="ignore"):
            mixture, constants = search(job, antithetic(payoff) if solver.paired else payoff, grid)
        # Pairs that nearly always cancel leave a rare event, which need not lie in any tail.
        if solver.paired and (mixture or not np.isnan(constants).all()):
            return _adaptive(replace(solver, paired=False))
        return replace(solver.knowing(constants), mixture=mixture).run()
    except UndefinedOnWidePaths:  # the reader's functions need only hold where plain paths go
        return replace(solver, paired=False).run()


@dataclass(frozen=True)
class Solver:
    """Runs a problem by one method, on the steps that were given or that its bias calls for."""

    job: Job
    problem: Problem
    method: str
    steps: int | None
    coarse_steps: int | None
    paired: bool
    deviations: Array | float
    constant: np.ndarray | bool  # the rows that need no caution if all their samples are equal
    mixture: Mixture | None = None

    def knowing(self, constants: Array) -> "Solver":
        """Believe the rows that a wide search found constant (the others are NaN).

        A price of 0 is not believed, since it may be all that was missed. A Greek of 0 is.
        """
        believed = ~np.isnan(constants)
        is_price = np.arange(believed.size) < (1 if len(self.problem.models) > 1 else believed.size)
        return replace(self, constant=believed & ~(is_price & (constants == 0)))

    def run(self) -> list[Estimate]:
        problem = self.problem
        if self.steps is not None:
            return self._means(self._on(problem.grid(self.steps)))
        if not problem.is_stepped or problem.grid_within(ROUGH_BIAS):
            return self._with_stated_bias()
        if self.method == "multilevel" or (self.method == "adaptive" and problem.rows == 1):
            return [self._multilevel()]
        base = problem.grid(max(_FIRST_STEPS, len(problem.dates)))
        levels, order = partial(self._level, base), WeakOrder(problem.model.weak_order)
        steps, biases = choose_steps(self.job, levels, base.steps, order)
        return self._means(self._on(base.split(steps // base.steps)), biases)

    def _multilevel(self) -> Estimate:
        # A mixture was fitted on the rough grid. Longer steps can miss its tail, or overshoot it.
        first = self.problem.rough_grid().steps if self.mixture else len(self.problem.dates)
        base = self.problem.grid(self.coarse_steps or first)
        levels, pinned = partial(self._level, base), self.coarse_steps and base.steps
        constant = bool(np.all(self.constant))
        return multilevel_mean(self.job, levels, pinned, base_steps=base.steps, constant=constant)

    def _with_stated_bias(self) -> list[Estimate]:
        """For a model that is exact, or bounds its own bias in standard deviations of a payoff."""
        job, problem = self.job, self.problem
        if problem.is_stepped and problem.model.weak_order == math.inf:
            return self._means(self._within(0.0))
        rough = self._within(ROUGH_BIAS)
        if isinstance(rough, Sampler) and rough.exact:
            return self._means(rough)
        # Variance reduction shrinks the noise and not the bias, so both are measured.
        plain = job.pilot(problem.sampler(problem.rough_paths))
        deviations = np.maximum(np.sqrt([e.variance for e in plain]), self.deviations)
        if self.mixture:
            deviations = np.maximum(deviations, self.mixture.deviations)
        if job.tol:
            stderrs = np.full(len(deviations), job.tol / 2)
        else:
            reduced = job.pilot(rough) if isinstance(rough, Sampler) else plain
            stderrs = np.sqrt([e.variance / job.samples for e in reduced])
        shown = (stderrs > 0) & (deviations > 0)
        # Never more than plain sampling would allow, nor than a pilot's.
        most = BIAS_IN_STDERRS / math.sqrt(job.samples) if job.samples else ROUGH_BIAS
        bias = float(np.min(BIAS_IN_STDERRS * stderrs[shown] / deviations[shown], initial=most))
        biases = (bias * deviations).tolist()
        if not problem.is_stepped:
            return self._means(self._within(bias), biases)
        return self._checked(bias / _STRICTER_IN_A_TAIL if self.mixture else bias, biases)

    def _checked(self, bias: float, biases: list[float]) -> list[Estimate]:
        """Test a scheme's bound on its bias against a coarser grid, and refine until it holds.

        Such a bound can fail in a far tail, or where the price's law ends abruptly.
        """
        fine = self._means(self._within(bias), biases)
        if self._within(_COARSER * bias).cost == self._within(bias).cost:
            return fine  # the payoff's own dates are already more than the scheme needs
        coarse = self._means(self._within(_COARSER * bias))
        refinements = 0
        while not _agree(coarse, fine):
            if refinements == _MOST_REFINEMENTS:
                return [replace(result, caution=Caution.UNSETTLED) for result in fine]
            bias, refinements = bias / _COARSER, refinements + 1
            coarse, fine = fine, self._means(self._within(bias), biases)
        return fine

    def _within(self, bias: float) -> Sampler | PointSet:
        problem, is_plain = self.problem, self.method != "sobol" and not self._needs_normals
        if is_plain and problem.takes_own_paths:
            return problem.sampler(lambda model: own_paths(model, problem.dates, bias))
        return self._on(problem.grid_within(bias) or problem.grid())

    def _on(self, grid: TimeGrid) -> Sampler | PointSet:
        """The method, on one grid."""
        if self.method == "sobol":
            return sobol_paths(self.problem.integrand(grid), self.problem.model, grid)
        return self._independent(grid)

    @property
    def _needs_normals(self) -> bool:
        """Whether the method acts on all of a path's normals at once."""
        return self.paired or self.mixture is not None

    def _independent(self, grid: TimeGrid) -> Sampler:
        if self._needs_normals:
            return self._reduced(self.problem.integrand(grid), grid, is_correction=False)
        return self.problem.sampler(lambda model: stepped_paths(model, grid))

    def _level(self, base: TimeGrid, fine: int, coarse: int) -> Sampler:
        """As ``multilevel`` asks, for numbers of steps that are multiples of the base grid's."""
        grid = base.split(fine // base.steps)
        if not coarse:
            return self._independent(grid)
        coarse_grid = base.split(coarse // base.steps)
        if self._needs_normals:
            return self._reduced(self.problem.correction(coarse_grid), grid, is_correction=True)
        return self.problem.plain_correction(coarse_grid)

    def _reduced(self, payoff: GaussianPayoff, grid: TimeGrid, is_correction: bool) -> Sampler:
        if self.mixture:
            return self.mixture.sampler(payoff, grid, centred=is_correction)
        return antithetic(payoff)

    def _means(
        self, sampler: Sampler | PointSet, biases: list[float] | None = None
    ) -> list[Estimate]:
        return means(self.job, sampler, biases, constant=self.constant)


def _agree(coarse: list[Estimate], fine: list[Estimate]) -> bool:
    """Whether two independent runs differ by no more than their noise explains."""
    stderrs = -ndtri(_FALSE_ALARMS / 2 / len(fine))
    return all(
        math.isclose(a.value, b.value, abs_tol=stderrs * math.hypot(a.stderr, b.stderr))
        for a, b in zip(coarse, fine, strict=True)
    )
