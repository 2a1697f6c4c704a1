"""Jump laws with finitely many jumps a year: Kou's and Merton's."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..engine import Array, Complex, checks
from ..fast import exp, kernel, log, normals
from ..methods.pairing import ANTITHETIC
from . import poisson
from .law import NO_MEAN, JumpLaw


@dataclass(frozen=True)
class Kou(JumpLaw):
    """Kou's (2002) jumps: the log-price moves up or down by an exponential amount.

    Parameters
    ----------
    intensity : float
        Mean number of jumps a year.
    p_up : float
        Probability that a jump is upwards.
    eta_up, eta_down : float
        One over the mean size of each kind. The price has moments below order ``eta_up`` only.
    """

    intensity: float
    p_up: float
    eta_up: float
    eta_down: float

    def __post_init__(self) -> None:
        checks.store(
            self,
            intensity=checks.real("intensity", self.intensity, at_least=0),
            p_up=checks.real("p_up", self.p_up, at_least=0, at_most=1),
            eta_up=checks.real("eta_up", self.eta_up, above=0),
            eta_down=checks.real("eta_down", self.eta_down, above=0),
        )

    def exponent(self, u: ArrayLike) -> Complex:
        """log E exp(iu J₁), where J is the sum of the log-price's jumps."""
        z = 1j * np.asarray(u)
        return sum((rate * z / (eta - z) for rate, eta in self._sides), 0 * z)

    @property
    def _sides(self) -> list[tuple[float, float]]:
        """The intensity and the signed eta of the jumps up and down, if there are any.

        Tossing a coin for each jump splits a Poisson process into two independent ones.
        """
        sides = (self.p_up, self.eta_up), (1 - self.p_up, -self.eta_down)
        return [(share * self.intensity, eta) for share, eta in sides if share * self.intensity]

    def has_moment(self, order: float) -> bool:
        return all(order / eta < 1 for _, eta in self._sides)

    @property
    def compensator(self) -> float:
        if self.eta_up <= 1:
            raise ValueError(f"eta_up must be above 1, not {self.eta_up}: otherwise {NO_MEAN}")
        return super().compensator

    def tilted(self, power: float) -> "Kou":
        # A side with no jumps sets no limit to the power, and keeps its eta.
        up, eta_up, down, eta_down = 0.0, self.eta_up, 0.0, self.eta_down
        for rate, eta in self._sides:
            if eta > 0:
                up, eta_up = rate * eta / (eta - power), eta - power
            else:
                down, eta_down = rate * eta / (eta - power), power - eta
        return Kou(up + down, up / (up + down) if up else 0.0, eta_up, eta_down)

    def increments(self, rng: np.random.Generator, time: float, n: int) -> Array:
        logs = np.zeros(n)
        for rate, eta in self._sides:
            for paths in poisson.owners(rng, rate * time, n):
                poisson.add_at(logs, paths, rng.standard_exponential(paths.size), 1 / eta)
        return logs

    def sums(self, rng: np.random.Generator, counts: poisson.Indices) -> Array:
        logs = np.zeros(counts.size)
        for paths in poisson.owners_of(counts):
            sizes = _kou_logs(rng.random(paths.size), self.p_up, self.eta_up, self.eta_down)
            poisson.add_at(logs, paths, sizes, 1.0)
        return logs

    @property
    def factors(self) -> int:
        """Four: the number of jumps up and their sum, and the same for those down."""
        return 4

    def from_normals(self, time: float, normals: Array) -> Array:
        logs = np.zeros(normals.shape[1])
        for rate, eta in self._sides:
            for_count, for_sum = normals[:2] if eta > 0 else normals[2:]
            jumping, counts = poisson.counts_from_normals(rate * time, for_count)
            logs[jumping] += poisson.gamma_from_normals(counts, for_sum[jumping]) / eta
        return logs

    def quantile(self, level: ArrayLike) -> Array:
        """The inverse distribution function of a relative jump ΔS/S."""
        level = np.asarray(level, dtype=float)
        logs = _kou_logs(level.ravel(), self.p_up, self.eta_up, self.eta_down)
        return (exp(logs) - 1).reshape(level.shape)[()]


@kernel
def _kou_logs(levels: Array, p_up: float, eta_up: float, eta_down: float) -> Array:
    """The quantiles of one jump of the log-price at these ``levels``. The rest is as in ``Kou``."""
    sizes = np.empty(levels.size)
    for i in range(levels.size):
        down = levels[i] < 1 - p_up
        beyond = levels[i] / (1 - p_up) if down else (1 - levels[i]) / p_up  # of that side's jumps
        sizes[i] = log(beyond) / (eta_down if down else -eta_up)
    return sizes


@dataclass(frozen=True)
class Merton(JumpLaw):
    """Merton's (1976) jumps: ``intensity`` times a year, the log-price moves by N(mean, std²)."""

    intensity: float
    mean: float
    std: float
    has_antithetic = True

    def __post_init__(self) -> None:
        checks.store(
            self,
            intensity=checks.real("intensity", self.intensity, at_least=0),
            mean=checks.real("mean", self.mean),
            std=checks.real("std", self.std, at_least=0),
        )

    def exponent(self, u: ArrayLike) -> Complex:
        """log E exp(iu J₁), where J is the sum of the log-price's jumps."""
        z = 1j * np.asarray(u)
        return self.intensity * np.expm1(self.mean * z + (self.std * z) ** 2 / 2)

    def quantile(self, level: ArrayLike) -> Array:
        """The inverse distribution function of a relative jump ΔS/S."""
        return np.expm1(self.mean + self.std * ndtri(level))

    def has_moment(self, order: float) -> bool:
        return True

    @property
    def is_zero(self) -> bool:
        return not self.intensity or self.mean == self.std == 0

    def tilted(self, power: float) -> "Merton":
        weight = math.exp(power * self.mean + (power * self.std) ** 2 / 2)
        return Merton(self.intensity * weight, self.mean + power * self.std**2, self.std)

    def log_tilted_intensity(self, powers: Array) -> Array:
        """In closed form, since the intensity itself can be lost in round-off."""
        return math.log(self.intensity) + powers * self.mean + (powers * self.std) ** 2 / 2

    def normal_jump(self) -> tuple[float, float]:
        return self.mean, self.std

    def cost(self, time: float) -> float:
        """Nothing: given their number, all of a path's jumps add up to one normal."""
        return 0.0

    def increments(self, rng: np.random.Generator, time: float, n: int) -> Array:
        return self.sums(rng, rng.poisson(self.intensity * time, n))

    def sums(self, rng: np.random.Generator, counts: poisson.Indices) -> Array:
        return self._sum(counts, normals(rng, counts.size))

    def antithetic_sums(self, rng: np.random.Generator, counts: poisson.Indices) -> Array:
        return self._sum(ANTITHETIC.shared(counts), ANTITHETIC.mirrored(normals(rng, counts.size)))

    @property
    def factors(self) -> int:
        """Two: the number of jumps, and their sum."""
        return 2

    def from_normals(self, time: float, normals: Array) -> Array:
        logs = np.zeros(normals.shape[1])
        jumping, counts = poisson.counts_from_normals(self.intensity * time, normals[0])
        logs[jumping] = self._sum(counts, normals[1, jumping])
        return logs

    def _sum(self, counts: poisson.Indices, normals: Array) -> Array:
        return self.mean * counts + self.std * np.sqrt(counts) * normals
