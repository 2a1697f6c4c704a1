"""Variance reduction, as transformations of a function of Gaussian inputs."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..engine import CACHE, Array, Sampler, Seed, Streams, checks
from ..fast import dot, exp, normals
from .pairing import ANTITHETIC
from .vectorised import PROBES, check_paths_are_apart

PILOT_PATHS = 4096
_FEWEST_MOVES = 10  # of a control in its pilot, for a fitted coefficient to mean anything


class GaussianPayoff(Sampler):
    """A function of independent standard normals. It is a sampler, and every method accepts it.

    Parameters
    ----------
    function : callable
        Maps an array of shape ``(dim, paths)``, which it must not modify, to ``(paths,)``; or,
        for ``estimate_many``, to ``(k, paths)``.
    dim : int
        Normals per path.
    cost : float, optional
        Path-steps per sample, by default ``dim``.
    batch : int, optional
        Most paths in one call. By default their normals fit the cache.

    Examples
    --------
    >>> import mcsupport as mc
    >>> payoff = mc.GaussianPayoff(lambda z: z[0] ** 2 + 100 * z[1], dim=2)
    >>> print(mc.estimate(mc.antithetic(payoff), samples=10**4, rng=0))  # the odd part cancels
    1.009 ± 0.028
    """

    def __init__(
        self,
        function: Callable[[Array], Array],
        dim: int,
        *,
        cost: float | None = None,
        batch: int | None = None,
    ) -> None:
        self.function, self.dim = checks.function("function", function), checks.whole("dim", dim)
        super().__init__(
            lambda rng, n: self.at(normals(rng, (self.dim, n))),
            cost=self.dim if cost is None else cost,
            batch=min(max(16, CACHE // self.dim), CACHE // 4) if batch is None else batch,
        )
        # Only a reader's function is suspected of mixing the paths.
        self._trusted = str(getattr(function, "__module__", "")).startswith("mcsupport.")

    def at(self, z: Array) -> Array:
        """The payoff of each column of ``z``."""
        if not self._trusted:
            probe = normals(Streams.of(0)[0], (self.dim, PROBES + (self.dim == PROBES)))
            check_paths_are_apart("the payoff", self.function, probe)
            self._trusted = True
        return checks.rows("the payoff", self.function(z), z.shape[1])

    def _changed(self, function: Callable[[Array], Array], paths: int = 1) -> "GaussianPayoff":
        """Another function of the same normals, which gives this one so many paths a sample."""
        cost, batch = paths * self.cost, max(1, self.batch // paths)
        return GaussianPayoff(function, self.dim, cost=cost, batch=batch)


def antithetic(payoff: GaussianPayoff) -> GaussianPayoff:
    """Average the payoff at ``z`` and at ``-z``. A pair is one sample, at twice the cost."""
    checks.instance("payoff", payoff, GaussianPayoff)
    return payoff._changed(lambda z: ANTITHETIC.mean(payoff.at(ANTITHETIC.mirrored(z))), paths=2)


def control_variate(
    payoff: GaussianPayoff,
    control: GaussianPayoff,
    mean: float,
    *,
    coefficient: float | None = None,
    rng: Seed = 0,
) -> GaussianPayoff:
    """The payoff minus ``coefficient × (control − mean)``, where ``mean`` is the control's own.

    The coefficient is by default Cov/Var, fitted on 4,096 pilot paths from ``rng``. They are not
    used again, so the fit adds no bias. If the control hardly ever moves in the pilot, it is 1.
    """
    checks.instance("payoff", payoff, GaussianPayoff)
    checks.instance("control", control, GaussianPayoff)
    if control.dim != payoff.dim:
        raise ValueError(f"control must have the payoff's dim, {payoff.dim}, not {control.dim}")
    mean = checks.real("mean", mean)
    if coefficient is None:
        coefficient = _fitted_coefficient(payoff, control, rng)
    b = checks.real("coefficient", coefficient)
    return payoff._changed(lambda z: payoff.at(z) - b * (control.at(z) - mean))


def mean_shift(payoff: GaussianPayoff, drift: ArrayLike) -> GaussianPayoff:
    """Importance sampling: the payoff at ``z + drift``, times exp(−⟨drift, z⟩ − ‖drift‖²/2)."""
    mu = _column("drift", drift, payoff)
    half_square = (mu * mu).sum() / 2
    return payoff._changed(lambda z: payoff.at(z + mu) * exp(-dot(mu[:, 0], z) - half_square))


def stratified(payoff: GaussianPayoff, direction: ArrayLike, *, strata: int = 100) -> Sampler:
    """Draw the normals' component along ``direction`` once in each of ``strata`` equal slices.

    The error bar comes from the spread between whole sweeps of the strata, which are independent.
    """
    unit, strata = _column("direction", direction, payoff), checks.whole("strata", strata)
    if not unit.any():
        raise ValueError("direction must not be zero")
    unit /= np.abs(unit).max()  # or the norm of a tiny vector underflows
    unit /= np.linalg.norm(unit)

    def draw(rng: np.random.Generator, sweeps: int) -> Array:
        uniform = (np.arange(strata) + rng.random((sweeps, strata))) / strata
        component = ndtri(np.clip(uniform.ravel(), 2.0**-53, 1 - 2.0**-53))
        z = normals(rng, (payoff.dim, sweeps * strata))
        z += unit * (component - dot(unit[:, 0], z))
        values = payoff.at(z)
        return values.reshape(*values.shape[:-1], sweeps, strata).mean(axis=-1)

    return Sampler(draw, cost=payoff.cost, group=strata)


def _fitted_coefficient(payoff: GaussianPayoff, control: GaussianPayoff, rng: Seed) -> float:
    # A seed is turned into a Generator first, so that no run from the same seed shares this stream.
    stream = Streams.of(Streams.of(rng)[0])[0]
    pilot = (normals(stream, (payoff.dim, 256)) for _ in range(PILOT_PATHS // 256))
    x, y, *others = np.hstack([np.vstack([payoff.at(z), control.at(z)]) for z in pilot])
    if others:
        raise ValueError("a payoff or a control with several rows needs a coefficient")
    return control_coefficient(x, y)


def control_coefficient(x: Array, y: Array) -> float:
    """Cov/Var from pilot samples of a payoff and a control, or 1 if the control hardly moved."""
    if not np.isfinite([x, y]).all():
        raise ValueError("the payoff or the control returned NaN or an infinite value")
    if np.count_nonzero(y != np.median(y)) < _FEWEST_MOVES:
        return 1.0
    return float(np.mean((x - x.mean()) * (y - y.mean())) / y.var())


def _column(name: str, values: ArrayLike, payoff: GaussianPayoff) -> Array:
    checks.instance("payoff", payoff, GaussianPayoff)
    column = np.array(checks.vector(name, values))[:, None]
    if len(column) != payoff.dim:
        raise ValueError(f"{name} must have {payoff.dim} entries, one a normal, not {len(column)}")
    return column
