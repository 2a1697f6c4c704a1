"""Draws of a compound Poisson process. Memory stays flat however many jumps a path has."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..engine import CACHE, Array, checks
from ..fast import count_below, helper, kernel, log, ndtr

Indices = NDArray[np.int64]
Sizes = Callable[[np.random.Generator, int], Array]  # draws so many relative jumps ΔS/S

_CHUNK = CACHE // 2  # jumps drawn at a time; each needs several working arrays
_REACH = 37.0  # standard deviations: the chance of a normal beyond them is near the least float
_MARGIN = 250  # counts, for the Poisson law's upper tail, which is longer than the normal's
_SETTLED = 1e-4  # of a gamma law's relative width: a step of Halley's leaves its cube as the error
_ROUND_OFF = 1e-16


def counts_from_normals(mean: float, normals: Array) -> tuple[Indices, Indices]:
    """Poisson counts by inversion: the paths that jump, and how often each of them does."""
    least, thresholds = _thresholds(mean)
    jumping = np.flatnonzero(normals > (-math.inf if least else thresholds[0]))
    return jumping, least + count_below(thresholds, normals[jumping])


@lru_cache(maxsize=64)
def _thresholds(mean: float) -> tuple[int, Array]:
    """The least count that can occur, and the normals above which it and each next are exceeded."""
    checks.path_length("the jumps of one step", mean)
    reach = _REACH * math.sqrt(mean)
    least = max(0, math.floor(mean - reach))
    each = np.arange(least, mean + reach + _MARGIN)
    below, above = special.pdtr(each, mean), special.pdtrc(each, mean)
    # Each tail is inverted from its own side, where it has all its digits.
    return least, np.where(below < above, special.ndtri(below), -special.ndtri(above))


@kernel
def gamma_from_normals(shapes: Indices, normals: Array) -> Array:
    """Sums of ``shapes[i]`` standard exponentials, by inversion. A large normal gives a large sum.

    SciPy's ``gammaincinv`` gives the same, several times more slowly.
    """
    sums = np.empty(shapes.size)
    for i in range(shapes.size):
        sums[i] = log(ndtr(-min(abs(normals[i]), _REACH)))
    for i in range(shapes.size):
        if shapes[i] > 1:
            sums[i] = _gamma_quantile(shapes[i], min(max(normals[i], -_REACH), _REACH), sums[i])
        else:
            sums[i] = -sums[i] if normals[i] > 0 else -math.log1p(-math.exp(sums[i]))
    return sums


@helper
def _gamma_quantile(n: int, z: float, log_tail: float) -> float:
    """Where the tail on z's side has this logarithm, by Halley's method in log x."""
    log_gamma = math.lgamma(n)
    x = n * (1 - 1 / (9 * n) + z / (3 * math.sqrt(n))) ** 3  # Wilson and Hilferty's approximation
    if z < -1:  # it can be negative far down, where the tail is nearly x^n/n!
        x = max(x, math.exp((log_tail + log_gamma + math.log(n)) / n))
    while True:
        # The tail over x × density, by the series for a whole shape n.
        term = ratio = 1 / x if z > 0 else 1 / n
        j = 1
        while term > _ROUND_OFF * ratio:
            term *= (n - j) / x if z > 0 else x / (n + j)
            ratio, j = ratio + term, j + 1
        slope = -1 / ratio if z > 0 else 1 / ratio
        newton = (log_tail - (n * math.log(x) - x - log_gamma + math.log(ratio))) / slope
        x *= math.exp(newton / max(1 + newton * (n - x - slope) / 2, 0.5))
        if not n * newton * newton > _SETTLED**2:
            return x


def owners(rng: np.random.Generator, mean: float, n: int) -> Iterator[Indices]:
    """The path of each jump, a chunk at a time, when each of n paths expects ``mean`` jumps."""
    # Dealing a Poisson total at random gives independent Poisson counts.
    return (rng.integers(n, size=b - a) for a, b in _chunks(rng.poisson(n * mean)))


def owners_of(counts: Indices) -> Iterator[Indices]:
    """``owners``, when each path's count is known."""
    ends = np.cumsum(counts)
    return (np.searchsorted(ends, np.arange(a, b), side="right") for a, b in _chunks(ends[-1]))


def _chunks(total: int) -> Iterator[tuple[int, int]]:
    return ((start, min(start + _CHUNK, total)) for start in range(0, total, _CHUNK))


def product(
    sizes: Sizes, chunks: Iterator[Indices], rng: np.random.Generator, n: int
) -> tuple[Array, Array]:
    """Π(1 + x) over each path's jumps x, as a sign and a logarithm, since it can overflow."""
    signs, logs = np.ones(n), np.zeros(n)
    for paths in chunks:
        _multiply_at(signs, logs, paths, sizes(rng, paths.size))
    return signs, logs


@kernel
def _multiply_at(signs: Array, logs: Array, paths: Indices, sizes: Array) -> None:
    """Multiply the product of ``paths[i]``, held in ``signs`` and ``logs``, by 1 + ``sizes[i]``."""
    factors = np.empty(sizes.size)
    for i in range(sizes.size):
        factors[i] = log(abs(1 + sizes[i]))
    for i in range(sizes.size):
        logs[paths[i]] += factors[i]
        if sizes[i] < -1:
            signs[paths[i]] *= -1


@kernel
def add_at(totals: Array, paths: Indices, values: Array, scale: float) -> None:
    """``np.add.at(totals, paths, scale * values)``, free of the GIL."""
    for i in range(paths.size):
        totals[paths[i]] += scale * values[i]


@kernel
def euler(
    rng: np.random.Generator,
    n: int,
    intensity: float,
    time: float,
    drift: float,
    vol: float,
    step: float,
) -> tuple[Array, Indices]:
    """Euler's scheme between the jumps: each of n paths' growth, and its number of jumps.

    Jumps come ``intensity`` times a year until ``time``. Between them dS/S = ``drift`` dt + ``vol``
    dW, on a grid that holds every jump time and has no gap above ``step``.
    """
    growth, counts = np.empty(n), np.zeros(n, np.int64)
    for path in range(n):
        left, product = time, 1.0
        while left > 0:
            wait = rng.standard_exponential() / intensity if intensity > 0 else math.inf
            counts[path] += wait < left
            gap = min(wait, left)
            left -= gap
            while gap > 0:
                h = min(step, gap)
                product *= 1 + drift * h + vol * math.sqrt(h) * rng.standard_normal()
                gap -= h
        growth[path] = product
    return growth, counts
