"""The choice of a time step, by measuring the bias on coupled levels."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..engine import PILOT, Array, Caution, Job, Run, caution, checks
from ..engine.moments import Moments
from .bias import (
    CLEAR,
    FINE_ENOUGH,
    FOR_ANY_PAYOFF,
    LIKELY,
    ROUND_OFF,
    Correction,
    WeakOrder,
    corrections_of,
    is_shrinking,
)
from .levels import Levels

T = TypeVar("T")

MOST_STEPS = 2**16
_QUANTILE = 1.96  # standard errors in a half-width


class Choice(NamedTuple):
    """The steps to take, and the size of their bias in each row of the sampler."""

    steps: int
    biases: list[float]


def on_stable_grid(run: Callable[[int], T], steps: int, max_steps: int = MOST_STEPS) -> T:
    """``run(steps)``, tried again on a finer grid whenever a long step blows up."""
    while True:
        try:
            return run(steps)
        except checks.NotFinite:
            steps *= 4
            if 16 * steps > max_steps:  # no room is left for the finer levels
                raise


def choose_steps(job: Job, levels: Levels, first: int, order: WeakOrder = FOR_ANY_PAYOFF) -> Choice:
    """Double the steps, from ``first``, until the bias is small beside the job's error bar.

    ``levels(fine, coarse)`` is as for ``multilevel``, and may have several rows. The bias of a grid
    is the sum of all the corrections beyond it, which is extrapolated. To finish, run
    ``mean(job, levels(steps, 0), bias)``.
    """
    return on_stable_grid(lambda steps: _choose(job, levels, steps, order), first)


def _choose(job: Job, levels: Levels, steps: int, order: WeakOrder) -> Choice:
    history: list[list[Correction]] = []
    while True:
        # The variance can change with the step, so each grid has a pilot of its own.
        pilot = _pilot(job, job.start(levels(steps, 0), many=True))
        samples, widths = _goal(job, pilot)
        run = job.start(levels(2 * steps, steps), many=True)
        job.afford(samples * run.sampler.cost, f"a small enough bias, at over {steps} steps,")
        history.append(_measured(run, pilot, samples, widths, order))
        steps *= 2
        rows = list(zip(*history, strict=True))
        allowed = widths * [order.share(row) for row in rows]
        biases = np.array([order.bias_left(row) for row in rows])
        # Noise that passes for bias is no reason to go on, while the interval has room for it.
        beyond_noise = np.array([order.bias_left(row, margin=LIKELY) for row in rows])
        small = (beyond_noise <= allowed) & (biases <= (allowed + widths) / 2)
        small &= [not order.is_too_coarse(row, steps) for row in rows]
        if job.tol is None:  # a row that too few samples show has no error bar to aim at
            small |= [caution(row) in (Caution.NONE_PAID, Caution.FEW_CARRY) for row in pilot]
        if job.tol is None and steps >= FINE_ENOUGH:
            small |= [is_shrinking(row) for row in rows]
        if len(history) == 1:  # one correction shows no order
            continue
        if small.all():
            return Choice(steps, biases.tolist())
        if steps >= MOST_STEPS:
            raise ValueError(
                f"the bias is still about {biases.max():.2g} at {steps} steps; ask for less "
                "accuracy, or give steps to accept the bias of one grid"
            )


def _pilot(job: Job, run: Run) -> list[Moments]:
    """The payoff's moments, from a run that waits for a rare event as the job itself would."""
    run.extend(PILOT)
    while (owed := run.owed(job.budget)) and (job.tol or run.count < job.samples):
        run.extend(owed)
    return run.rows


def _goal(job: Job, pilot: list[Moments]) -> tuple[float, Array]:
    """The samples that the job will take, and the half-width that each row will have."""
    spreads = _QUANTILE * np.sqrt([row.variance for row in pilot])
    if job.tol is None:
        round_off = ROUND_OFF * np.abs([row.mean for row in pilot])
        return job.samples, spreads / math.sqrt(job.samples) + round_off
    return max((spreads.max() / job.tol) ** 2, pilot[0].count), np.full(len(pilot), job.tol)


def _measured(
    run: Run, pilot: list[Moments], most: float, widths: Array, order: WeakOrder
) -> list[Correction]:
    """Draw a correction until it is known to be small or large, or has cost as much as a price."""
    run.extend(PILOT)
    while True:
        pairs = zip(pilot, run.rows, strict=True)
        corrections = [corrections_of(pair)[0] for pair in pairs]
        means, errors, _ = np.transpose(corrections)
        allowed = widths * [order.share([correction]) for correction in corrections]
        doubt = order.amplification * CLEAR * errors
        small, large = doubt <= allowed, abs(means) - doubt > allowed
        if small.all() or large.any() or run.count >= most:
            return corrections
        run.extend(run.count)
