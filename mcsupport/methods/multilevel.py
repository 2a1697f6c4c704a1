"""Multilevel Monte Carlo (Giles, 2008): a coarse scheme, and ever finer corrections."""

import math
from dataclasses import replace
from typing import Unpack

from ..engine import Caution, Job, Options, checks
from .bias import FINE_ENOUGH, FOR_ANY_PAYOFF, LIKELY, ROUND_OFF, WeakOrder, is_shrinking
from .hierarchy import Hierarchy
from .levels import LevelledEstimate, Levels, draw_more
from .steps import MOST_STEPS, on_stable_grid

_LEAST_ROOM = 16  # the finest grid may have at least so many times the steps of the first


def multilevel(
    levels: Levels,
    *,
    coarse_steps: int | None = None,
    max_steps: int = MOST_STEPS,
    **options: Unpack[Options],
) -> LevelledEstimate:
    """Estimate the limit of the mean as the step shrinks, doubling the steps from level to level.

    The interval allows for the bias, and ``tol`` covers both. Levels are added until the bias takes
    about a quarter of the half-width, and the noise gets the rest. The same goes with ``samples``,
    which counts all levels together, and is exceeded a little when a level is added late. If they
    leave hardly any noise, the levels end at 4,096 steps, and the bias is most of the half-width.

    The bias is extrapolated from the last three corrections, at a weak order of 1/2 unless three in
    a row clearly show a higher one, and no finer ones rule it out. A correction that only rare
    paths show, as at a barrier, is easily missed or underrated. So each level's variance counts one
    more such path than was seen, and the levels reach at least 64 steps. Unless such corrections
    show an order near 1, they count for more than their means, and their bias may take half of the
    half-width.

    Coarse levels that agree prove nothing, since they can be blind or unstable together. So a few
    paths are also drawn on every finer level, up to 512 steps. If one of these corrections is
    larger than the others predict, its level joins the sum. This check cannot see what is shorter
    than its own step.

    Parameters
    ----------
    levels : callable
        ``levels(fine, coarse)`` returns a sampler of the payoff on ``fine`` steps minus the payoff
        on ``coarse`` steps of the same path, or of the first alone if ``coarse`` is 0.
    coarse_steps : int, optional
        Steps on the coarsest level. By default, the first power of two that is stable and
        pays for itself.
    max_steps : int
        The finest grid, for the check too. Missing ``tol`` there is a ``ValueError``, as is passing
        ``budget``. If the corrections are still large and not shrinking, there is a caution.
    **options
        As for ``estimate``.

    Examples
    --------
    The mean of ∫ W² dt over [0, 1] is 1/2. A sum over n right endpoints has bias 1/(2n).

    >>> def levels(fine, coarse):
    ...     def draw(rng, n):
    ...         squares = rng.standard_normal((fine, n)).cumsum(axis=0) ** 2 / fine
    ...         return squares.mean(axis=0) - (squares[1::2].mean(axis=0) if coarse else 0)
    ...     return draw
    >>> abs(multilevel(levels, tol=0.01, rng=0).value - 0.5) < 0.01
    True
    """
    job = Job(options)
    return job.finish(multilevel_mean(job, levels, coarse_steps, max_steps))


def multilevel_mean(
    job: Job,
    levels: Levels,
    coarse_steps: int | None = None,
    max_steps: int | None = None,
    *,
    base_steps: int = 1,
    order: WeakOrder = FOR_ANY_PAYOFF,
    constant: bool = False,
) -> LevelledEstimate:
    """``multilevel`` within a job, which is left to finish the result.

    With no ``coarse_steps``, it starts from ``base_steps`` times the power of two that suits best.
    If the payoff is known to be ``constant`` on each grid, equal samples are no reason for doubt.
    """
    first = base_steps if coarse_steps is None else checks.whole("coarse_steps", coarse_steps)
    # A grid of very many dates still needs room for its corrections.
    finest = max(MOST_STEPS, _LEAST_ROOM * first) if max_steps is None else max_steps
    finest = checks.whole("max_steps", finest, at_least=4 * first)

    def from_grid(steps: int) -> LevelledEstimate:
        hierarchy = Hierarchy(job, levels, order, steps, finest, may_restart=coarse_steps is None)
        result = _giles(job, hierarchy, constant)
        harmless = constant and result.caution != Caution.UNSETTLED
        return replace(result, caution=None) if harmless else result

    return on_stable_grid(from_grid, first, finest) if coarse_steps is None else from_grid(first)


def _giles(job: Job, hierarchy: Hierarchy, constant: bool) -> LevelledEstimate:
    """Draw samples until the noise is small enough, and add levels until the bias is."""
    while True:
        result = hierarchy.estimate()
        allowed = _allowed_bias(job, result, hierarchy)
        if hierarchy.revise(allowed):  # a safeguard: coarse grids can be blind or unstable
            continue
        bias = min(hierarchy.bias_left(), allowed)
        if draw_more(job, hierarchy.terms, hierarchy.variances, bias, patient=not constant):
            continue
        if hierarchy.bias_left(margin=LIKELY) > allowed:
            if hierarchy.is_full:
                return _on_finest_grid(job, hierarchy)
            hierarchy.add_level()
        elif job.tol and result.half_width() > job.tol:  # what passes for bias may be noise
            hierarchy.sharpen_bias()
        else:
            return result


def _allowed_bias(job: Job, result: LevelledEstimate, hierarchy: Hierarchy) -> float:
    """The bias's share of ``tol``, or else of the half-width that the samples give."""
    corrections = hierarchy.corrections
    share = hierarchy.order.share(corrections)
    if job.tol:
        return share * job.tol
    if result.levels[-1].steps >= FINE_ENOUGH and is_shrinking(corrections):
        return math.inf
    # Samples that were added in doubt do not raise the goal.
    noise = replace(result, bias=None).half_width() * math.sqrt(
        max(result.samples / job.samples, 1)
    )
    return share * noise / (1 - share) + ROUND_OFF * abs(result.value)


def _on_finest_grid(job: Job, hierarchy: Hierarchy) -> LevelledEstimate:
    """The bias is over its share, and no level is left. The interval may still allow for it."""
    result = hierarchy.estimate()
    if job.tol and result.half_width() > job.tol:
        raise ValueError(
            f"multilevel cannot bring the bias under its share of tol={job.tol:g}: it is about "
            f"{result.bias:.2g} at {hierarchy.terms[-1].steps} steps, where the estimate is "
            f"{result}; give a larger tol, or use a scheme of higher order"
        )
    settled = is_shrinking(hierarchy.corrections)
    return result if settled else replace(result, caution=Caution.UNSETTLED)
