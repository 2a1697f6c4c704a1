"""A jump law with infinitely many small jumps, and its truncation (Rubenthaler, 2003)."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import loggamma

from ..engine import Array, Complex, checks
from ..fast import exp, kernel, log
from .law import NO_MEAN, JumpLaw

NO_LOG = "with symmetric=True the price may turn negative, so it has no log"

_LARGEST_CUTOFF = 0.5
_SHRINK = 0.9  # from one trial cutoff to the next: a quarter more jumps, at most
_HUGE = 1e300  # a jump is held below this, so that it stays a number
_SERIES_TERMS = 120  # enough for 1e-16 at the largest cutoff and the limit below
_LAGUERRE_NODES = 24  # enough for 1e-12 past that limit
_SERIES_LIMIT = 8.0  # of |u| × cutoff: past it the binomial series loses digits by cancellation


@dataclass(frozen=True)
class PowerLaw(JumpLaw):
    """Relative jumps x = ΔS/S that arrive with density scale × abs(x)^(−1−alpha), on x > −1.

    Parameters
    ----------
    alpha : float
        Between 0 and 2. The price has a mean only if ``alpha`` > 1, and never has a variance.
    scale : float
        Multiplies the number of jumps of every size.
    symmetric : bool
        Allow x < −1 too. The price may then turn negative, so it has no Fourier price.
    cutoff : float
        Jumps smaller than this, which is at most 0.5, are left out. See ``LevyModel.truncated``.

    Examples
    --------
    >>> jumps = PowerLaw(alpha=1.5, scale=0.05, cutoff=0.01)
    >>> print(f"{jumps.intensity:.1f} jumps a year; those left out add {jumps.small_variance:.2f}")
    66.6 jumps a year; those left out add 0.02
    """

    alpha: float
    scale: float
    _: KW_ONLY
    symmetric: bool = False
    cutoff: float = 0.0
    methods = ("tilted", "conditional", "product", "euler")
    powers = np.array([0.0, 1.0])  # cash or the share as numeraire

    def __post_init__(self) -> None:
        checks.store(
            self,
            alpha=checks.real("alpha", self.alpha, above=0, below=2),
            scale=checks.real("scale", self.scale, above=0),
            symmetric=checks.flag("symmetric", self.symmetric),
            cutoff=checks.real("cutoff", self.cutoff, at_least=0, at_most=_LARGEST_CUTOFF),
        )

    @cached_property
    def intensity(self) -> float:  # type: ignore[override]
        """The mean number of jumps a year, θ. It is infinite with no cutoff."""
        power = self.cutoff**self.alpha
        side = 1 / power if power else math.inf
        return self.scale * (2 * side - (0 if self.symmetric else 1)) / self.alpha

    @property
    def small_variance(self) -> float:
        """The variance a year of the jumps below the cutoff; 1/w², if w is the scheme's rate."""
        return 2 * self.scale * self.cutoff ** (2 - self.alpha) / (2 - self.alpha)

    def steps_per_year(self, drift: float, vol: float) -> int:
        """Rubenthaler's k: with steps of at most 1/k, Euler's error is no larger than order 1/w."""
        self._need_cutoff()
        rate = self.small_variance**-0.5
        needed = max(drift**2 * rate, vol**4 * rate**2)
        return 1 if self.intensity >= needed else math.ceil(needed)

    def quantile(self, level: ArrayLike) -> Array:
        """The inverse distribution function of a relative jump ΔS/S above the cutoff."""
        self._need_cutoff()
        level, missing = np.asarray(level, dtype=float), 0.0 if self.symmetric else 1.0
        total = 2 * self.cutoff**-self.alpha - missing
        return _quantile(level.ravel(), missing, total, self.alpha).reshape(level.shape)[()]

    def exponent(self, u: ArrayLike) -> Complex:
        """log E exp(iu J₁), where J is the sum of the log-price's jumps."""
        if self.symmetric:
            raise ValueError(NO_LOG)
        if self.alpha == 1:
            raise ValueError("the exponent's closed form has a pole at alpha=1")
        z = 1j * np.asarray(u)
        if not self.cutoff:
            return self.scale * _all_jumps(z, self.alpha)
        near, value = np.abs(z.imag) * self.cutoff <= _SERIES_LIMIT, np.empty(z.shape, complex)
        small = _small_jumps(z[near], self.alpha, self.cutoff)
        value[near] = self.scale * (_all_jumps(z[near], self.alpha) - small)
        value[~near] = self.scale * _large_jumps(z[~near], self.alpha, self.cutoff) - self.intensity
        return value

    def has_moment(self, order: float) -> bool:
        return -1 < order < self.alpha

    @property
    def compensator(self) -> float:
        if self.alpha <= 1:
            raise ValueError(f"alpha must be above 1, not {self.alpha}: otherwise {NO_MEAN}")
        return 0.0 if self.symmetric else self.scale / (self.alpha - 1)

    @property
    def can_be_negative(self) -> bool:
        return self.symmetric

    @property
    def rate_of_large_jumps(self) -> float:
        if self.symmetric:  # it has no exponent, and hardly more large jumps
            return replace(self, symmetric=False).rate_of_large_jumps
        return super().rate_of_large_jumps

    def negative_part(self, time: float) -> float:
        if not self.symmetric:
            return 0.0
        # |S| has the mean forward × exp(growth), and S⁻ is (|S| − S)/2.
        growth = 2 * self.scale * time / (self.alpha * (self.alpha - 1))
        if growth > math.log(_HUGE):
            raise ValueError("the option's value overflows: alpha is too near 1 for this scale")
        return math.expm1(growth) / 2

    def growth(self, rng: np.random.Generator, time: float, shift: Array) -> Array:
        return self.growth_by_product(rng, time, shift)

    def tilted(self, power: float) -> JumpLaw:
        return {0: self, 1: _InShares(self)}[round(power)]

    def truncated(self, cutoff: float) -> tuple[JumpLaw, float]:
        if self.cutoff:
            return super().truncated(cutoff)
        kept = replace(self, cutoff=checks.real("cutoff", cutoff, above=0))
        return kept, kept.small_variance

    def euler_step(self, time: float, drift: float, vol: float) -> float:
        if not self.cutoff:
            return super().euler_step(time, drift, vol)
        return 1 / self.steps_per_year(drift, vol)

    def cutoff_for(self, bias: float, time: float, vol: float, conditional: bool) -> float:
        """The largest cutoff that moves a payoff's mean by under ``bias`` standard deviations.

        The Gaussian correction matches three cumulants. By Edgeworth's expansion and
        Cauchy–Schwarz, the fourth moves the mean by at most about kurtosis/√24 of them. A
        ``conditional`` estimator keeps only a share of the variance, so it needs more care.
        """
        if self.cutoff:
            return 0.0
        kept = replace(self, cutoff=_LARGEST_CUTOFF)
        while True:
            cutoff, variance = kept.cutoff, vol**2 + kept.small_variance
            fourth = 2 * self.scale * cutoff ** (4 - self.alpha) / (4 - self.alpha)
            # In the logarithm it also moves the lower cumulants, which count over a wide range.
            std = math.sqrt(variance * time)
            fourth *= max(1, 3 * std, 3 * std**2, 1.2 * std**3)
            large = kept.small_variance * (cutoff ** (self.alpha - 2) - 1)  # from the cutoff to 1
            share = large / (large + variance) * min(kept.intensity * time, 1) if conditional else 1
            if fourth / math.sqrt(24) <= bias * math.sqrt(share) * variance**2 * time:
                return cutoff
            kept = replace(kept, cutoff=_SHRINK * cutoff)

    def _need_cutoff(self) -> None:
        if not self.cutoff:
            raise ValueError("with cutoff=0 there are infinitely many jumps; give a cutoff")


class _InShares(JumpLaw):
    """A power law with the share as numeraire, which weights each jump x by 1 + x.

    Below 1, that turns a fall of |x| into a rise with probability |x|. Above 1, it adds jumps with
    the density scale × x^(−alpha), whose intensity is the compensator.
    """

    def __init__(self, law: PowerLaw) -> None:
        self.law, self.intensity = law, law.intensity + law.compensator

    def exponent(self, u: ArrayLike) -> Complex:
        return self.law.exponent(np.asarray(u) - 1j) - self.law.compensator

    def has_moment(self, order: float) -> bool:
        return self.law.has_moment(order + 1)

    def sizes(self, rng: np.random.Generator, count: int) -> Array:
        sizes = self.law.sizes(rng, count)
        sizes[rng.random(count) < -sizes] *= -1
        added = rng.binomial(count, self.law.compensator / self.intensity)
        logs = np.minimum(rng.standard_exponential(added) / (self.law.alpha - 1), math.log(_HUGE))
        sizes[rng.choice(count, added, replace=False)] = np.exp(logs)
        return sizes


@kernel
def _quantile(levels: Array, missing: float, total: float, alpha: float) -> Array:
    """The jump at each of the ``levels``. The mass beyond ±|x| is |x|^(−``alpha``) on each side.

    In those units, ``total`` is the mass of all jumps, and ``missing`` that left out below −1.
    """
    sizes, power = np.empty(levels.size), -1 / alpha
    for i in range(levels.size):
        left, right = missing + total * levels[i], total * (1 - levels[i])
        sizes[i] = math.copysign(exp(power * log(min(left, right))), left - right)
    return sizes


def _all_jumps(z: Complex, alpha: float) -> Complex:
    """∫ ((1 + x)^z − 1) |x|^(−1−alpha) dx over x > −1, a principal value at 0."""
    # Γ(z+1)/Γ(z+1−α) and Γ(α−z)/Γ(−z), by 1/Γ(w) = w(w+1)/Γ(w+2), which avoids the poles.
    w = z + 1 - alpha
    down = w * (w + 1) * np.exp(loggamma(z + 1) - loggamma(w + 2))
    up = z * (z - 1) * np.exp(loggamma(alpha - z) - loggamma(2 - z))
    return math.gamma(-alpha) * (down + up) + 1 / alpha


def _small_jumps(z: Complex, alpha: float, cutoff: float) -> Complex:
    """The same integral over |x| < cutoff, from the binomial series, whose odd terms cancel."""
    term, total = np.ones_like(z), np.zeros_like(z)
    for power in range(2, _SERIES_TERMS, 2):
        term *= (z - power + 2) * (z - power + 1) * (cutoff**2 / (power * (power - 1)))
        total += term / (power - alpha)
    return 2 * total * cutoff**-alpha


def _large_jumps(z: Complex, alpha: float, cutoff: float) -> Complex:
    """∫ (1 + x)^z |x|^(−1−alpha) dx over |x| > cutoff, where it oscillates fast.

    In y = log(1 + x), each half-line is turned about its end until exp(zy) decays like exp(−t).
    """
    total = np.zeros_like(z)
    rule = list(zip(*np.polynomial.laguerre.laggauss(_LAGUERRE_NODES), strict=True))
    for end in cutoff, -cutoff:
        integral = np.zeros_like(z)
        for t, weight in rule:
            factor = (1 + end) * np.exp(-t / z)
            integral += weight * factor * (np.sign(end) * (factor - 1)) ** (-1 - alpha)
        total -= np.sign(end) * (1 + end) ** z * integral / z
    return total
