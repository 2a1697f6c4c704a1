"""What the package asks of a jump law, and how a reader's own law is made to answer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..engine import Array, Complex, checks
from ..fast import exp
from ..methods import tilting
from . import poisson

NO_MEAN = "the price has no finite mean, so no drift makes it a martingale"

_EULER_STEPS = 100  # the bias is then a hundredth of that of one step
_SEGMENT = np.linspace(0, 1, 257)  # where a reader's exponent is tried
_ROUND_OFF = 1e-9  # of its largest value there
_CIRCLES = 0, 0.6, 5  # real parts of the centres of circles in the strip −1 < Im u < 0
_RADIUS = 0.45  # nearly the strip's half-width
_NEGATIVE_POWERS, _ANALYTIC = 8, 1e-7  # so many must be this small, beside the largest power


class Jumps(Protocol):
    """All that a Fourier price needs to know of the log-price's jump part J."""

    def exponent(self, u: Complex) -> Complex:
        """log E exp(iu J₁), for an array of complex u with −1 ≤ Im u ≤ 0."""


class JumpLaw(ABC):
    """The log-price's jump part J. The defaults draw it jump by jump, from ``quantile``."""

    intensity: float  # the mean number of jumps a year
    methods: ClassVar[tuple[str, ...]] = ("tilted", "conditional", "sum", "product", "euler")
    powers: ClassVar[Array] = tilting.POWERS  # those that ``tilted`` takes, if they have a moment
    has_antithetic: ClassVar[bool] = False  # whether it has ``antithetic_sums``

    @abstractmethod
    def exponent(self, u: ArrayLike) -> Complex:
        """log E exp(iu J₁), where J is the sum of the log-price's jumps."""

    @abstractmethod
    def has_moment(self, order: float) -> bool:
        """Whether exp(J) to this power has a finite mean."""

    @property
    def compensator(self) -> float:
        """The mean growth a year that the jumps cause."""
        return float(self.exponent(-1j).real)

    @property
    def is_zero(self) -> bool:
        """Whether J is always 0."""
        return not self.intensity

    @property
    def can_be_negative(self) -> bool:
        """Whether a jump can take the price below 0."""
        return False

    def negative_part(self, time: float) -> float:
        """The mean of max(−S, 0) at this time, as a share of the forward."""
        return 0.0

    @property
    def can_be_drawn(self) -> bool:
        """Whether ``increments`` works. If not, J is drawn by inverting the exponent."""
        return True

    @property
    def factors(self) -> int:
        """How many normals ``from_normals`` takes."""
        raise AttributeError("only Kou's and Merton's jumps can be written in normals")

    def from_normals(self, time: float, normals: Array) -> Array:
        """J at this time, as a function of normals of shape (factors, paths)."""
        raise NotImplementedError

    def quantile(self, level: ArrayLike) -> Array:
        """The inverse distribution function of a relative jump ΔS/S."""
        raise NotImplementedError

    def tilted(self, power: float) -> "JumpLaw":
        """Esscher's transform: this law with each jump y of J weighted by exp(power × y)."""
        raise NotImplementedError

    def log_tilted_intensity(self, powers: Array) -> Array:
        """The log of ``tilted(power).intensity``, for each power."""
        return np.log(self.intensity + self.exponent(-1j * powers).real)

    def cutoff_for(self, bias: float, time: float, vol: float, conditional: bool) -> float:
        """The size below which jumps must be left out if they are to be drawn, or else 0."""
        return 0.0

    def truncated(self, cutoff: float) -> tuple["JumpLaw", float]:
        """The law without its jumps below ``cutoff``, and the variance a year of those jumps."""
        raise ValueError("only a PowerLaw that has no cutoff yet can be truncated")

    def euler_step(self, time: float, drift: float, vol: float) -> float:
        """The longest step of Euler's scheme up to this time, if the reader names none."""
        return time / _EULER_STEPS

    def normal_jump(self) -> tuple[float, float]:
        """The mean and the standard deviation of a jump of J, for Merton's series."""
        raise ValueError("method 'series' needs Merton jumps; use 'cos' or 'fft'")

    @property
    def rate_of_large_jumps(self) -> float:
        """How many jumps a year carry the variance: (∫g)²/∫g², over all jumps y of J.

        g(y) = 1 − cos y is like y²/2, and the exponent gives both integrals. If all jumps have one
        size, this is their intensity.
        """
        first, second = -self.exponent(np.array([1.0, 2.0])).real
        squares = (4 * first - second) / 2
        return float(first * first / squares) if squares > 0 else math.inf

    def cost(self, time: float) -> float:
        """The path-steps that ``increments`` takes."""
        return self.intensity * time

    def sizes(self, rng: np.random.Generator, count: int) -> Array:
        """So many relative jumps ΔS/S."""
        return self.quantile(rng.random(count))

    def increments(self, rng: np.random.Generator, time: float, n: int) -> Array:
        """n copies of J at this time."""
        return self._log_product(poisson.owners(rng, self.intensity * time, n), rng, n)

    def sums(self, rng: np.random.Generator, counts: poisson.Indices) -> Array:
        """J on paths that have these numbers of jumps."""
        return self._log_product(poisson.owners_of(counts), rng, counts.size)

    def antithetic_sums(self, rng: np.random.Generator, counts: poisson.Indices) -> Array:
        """J on pairs of paths that have these numbers of jumps, laid out as in ``Pairing``."""
        raise NotImplementedError

    def _log_product(
        self, owners: Iterator[poisson.Indices], rng: np.random.Generator, n: int
    ) -> Array:
        signs, logs = poisson.product(self.sizes, owners, rng, n)
        return np.where(signs > 0, logs, -math.inf)  # a call or a put sees a negative price as 0

    def growth(self, rng: np.random.Generator, time: float, shift: Array) -> Array:
        """exp(shift + J) on each path, with the sign that the jumps give it."""
        return exp(shift + self.increments(rng, time, shift.size))

    def growth_by_product(self, rng: np.random.Generator, time: float, shift: Array) -> Array:
        """``growth`` by the Doléans-Dade formula, exp(shift) × Π(1 + x) over the jumps x."""
        owners = poisson.owners(rng, self.intensity * time, shift.size)
        signs, logs = poisson.product(self.sizes, owners, rng, shift.size)
        return signs * exp(shift + logs)


@dataclass(frozen=True)
class ReadersLaw(JumpLaw):
    """An object with an ``exponent``, and perhaps ``increments``. The rest is worked out."""

    jumps: Jumps
    intensity: float = math.inf  # for all that is known
    methods = ()

    def exponent(self, u: ArrayLike) -> Complex:
        u = np.asarray(u, dtype=complex)
        try:
            with np.errstate(all="ignore"):
                return np.broadcast_to(self.jumps.exponent(u), u.shape).astype(complex)
        except (AttributeError, TypeError) as error:
            raise TypeError(
                "jumps must be Kou, Merton, PowerLaw or an object whose exponent(u) takes an array "
                f"of complex numbers, not {self.jumps!r}"
            ) from error

    def has_moment(self, order: float) -> bool:
        """log E exp(pJ) is real and convex in p. A formula past its pole or branch point is not."""
        values = self.exponent(-1j * order * _SEGMENT)
        slack = _ROUND_OFF * (1 + np.abs(values).max())
        return math.isfinite(slack) and max(*abs(values.imag), *-np.diff(values.real, 2)) <= slack

    @property
    def compensator(self) -> float:
        if not self.has_moment(1):
            raise ValueError(f"jumps.exponent(−ip) is not real and convex for 0 ≤ p ≤ 1: {NO_MEAN}")
        values = self.exponent(-1j * _SEGMENT)
        if abs(values[0]) > _ROUND_OFF * (1 + np.abs(values).max()):
            raise ValueError(f"jumps.exponent(0) must be 0, the log of 1, not {values[0]:g}")
        # With a finite mean it is analytic in the strip: on a circle, it has no negative power.
        circle = _RADIUS * np.exp(2j * math.pi * _SEGMENT[1:]) - 0.5j
        for centre in _CIRCLES:
            powers = np.abs(np.fft.fft(self.exponent(centre + circle), norm="forward"))
            if not powers[-_NEGATIVE_POWERS:].max() <= _ANALYTIC * (powers.max() + 1e-5):
                raise ValueError(
                    "jumps.exponent is not analytic for −1 < Im u < 0. If it uses abs(u) or "
                    f"u.real, write it without them. If that cannot be done, {NO_MEAN}"
                )
        return float(values[-1].real)

    @property
    def can_be_drawn(self) -> bool:
        return hasattr(self.jumps, "increments")

    def cost(self, time: float) -> float:
        return 0.0

    def increments(self, rng: np.random.Generator, time: float, n: int) -> Array:
        drawn = self.jumps.increments(rng, time, n)  # type: ignore[attr-defined]
        return checks.returned("increments", drawn, (n,))
