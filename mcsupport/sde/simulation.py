"""``simulate``: the general default, or one of the textbook's methods for the Euler scheme."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

from ..engine import Array, Estimate, Job, Options, checks
from ..methods.fields import Field, near
from ..methods.stepping import Stepping
from ..methods.vectorised import check_paths_are_apart
from ..pricing import probes
from ..pricing.payoffs import PathPayoff
from ..pricing.problem import Problem
from ..pricing.solver import solve
from .diffusion import Diffusion
from .euler import euler

_METHODS = "euler", "romberg", "multilevel", "adaptive"


def simulate(
    process: Diffusion,
    f: Callable[[Array], Any],
    horizon: float,
    *,
    method: str | None = None,
    steps: int | None = None,
    coarse_steps: int | None = None,
    allocation: str | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the mean of f(X) at the horizon, undiscounted, with the Euler scheme.

    The scheme has strong order 1/2, and weak order 1 if the coefficients and ``f`` are smooth.

    Parameters
    ----------
    process : Diffusion
    f : callable
        Maps final states of shape ``(d, paths)`` to ``(paths,)``.
    horizon : float
    method : {"euler", "romberg", "multilevel", "adaptive"}, optional
        The first three are the textbook's, and warn if the error bar is in doubt. "euler" and
        "romberg" take equal ``steps``, and the interval is for that grid. The interval of
        "multilevel" allows for the bias, and its grids have a date wherever the coefficients jump
        in time. "romberg" and "multilevel" return a ``LevelledEstimate``.

        The default is that of ``mc.simulate``. It runs multilevel or, given ``steps``, Euler on one
        grid that holds those dates too. It adds importance sampling if a pilot finds that ``f`` has
        a rare or heavy tail, draws more than ``samples`` while a few carry the variance, and then
        raises ``UnreliableEstimate``. "adaptive" is the same, but warns where the default refuses.
    steps : int, optional
        Time steps for "euler", and on the fine grid of "romberg".
    coarse_steps : int, optional
        Time steps on the coarsest grid of "romberg" or of multilevel.
    allocation : {"fitted", "report"}, optional
        How "romberg" shares out its work; see ``romberg``.
    **options
        As for ``estimate``.

    Examples
    --------
    >>> import math
    >>> process = Diffusion(lambda t, x: -x, lambda t, x: 0.3 * x, initial=1)
    >>> e = simulate(process, lambda x: x[0], horizon=1, tol=1e-3, rng=0)
    >>> abs(e.value - math.exp(-1)) < 1e-3
    True
    """
    checks.instance("process", process, Diffusion)
    checks.function("f", f)
    horizon = checks.real("horizon", horizon, above=0)
    job = Job(options, strict=method is None)
    method = checks.choice("method", "adaptive" if method is None else method, _METHODS)
    stepping = Stepping(
        "euler", None if method == "adaptive" else method, steps, coarse_steps, allocation
    )
    payoff = Field("f", lambda t, x: f(x))
    check_paths_are_apart("f", partial(payoff, None), near(process.start(1)))

    if method in ("adaptive", "multilevel"):
        checks.path_length("a path", stepping.steps or stepping.coarse_steps or 1, job.budget)
        problem = Problem.of([PathPayoff(lambda x: payoff(None, x[0]), [horizon])], process)
        probes.check_payoffs(job, problem)
        [result] = solve(job, problem, method, stepping.steps, coarse_steps=stepping.coarse_steps)
        return job.finish(result)
    levels = partial(euler, process, payoff, horizon)
    return job.finish(stepping.run(job, levels, strong_order=0.5))
