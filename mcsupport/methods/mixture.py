"""Importance sampling for any function of a path's normals, from a mixture fitted on pilot runs.

Some paths are drawn as usual, some far more widely, and some around fitted drifts. Each is weighted
by its likelihood ratio against the whole mixture, so the mean is right whatever the fit, and no
weight exceeds the inverse of the usual paths' share (Hesterberg, 1995). The drifts are fitted round
by round to the paths that carry the mean (population Monte Carlo: Cappé, Douc, Guillin, Marin and
Robert, 2008).
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..engine import Array, Job, Sampler, checks
from ..engine.moments import ROUND_OFF
from ..fast import count_below, exp, kernel, normals, product
from .gaussian import GaussianPayoff
from .grid import TimeGrid

_SEARCH_PATHS, _FIT_PATHS = 2048, 4096  # in the first pilot, which most payoffs stop at; and later
_HEAVY = 30  # the kurtosis from which importance sampling is worth its weights
_REACH = 4.0  # the standard deviation of a wide normal: a pilot then reaches beyond 10
_WIDENING = (1 - _REACH**-2) / 2  # what that adds to the log-density at z, over z²
_MOST_LOG_RATIO = 600.0  # such a ratio gives a weight of nothing, and can still be summed
_WIDE = 3  # the ways to draw widely: the path's end, its whole shape, and one single normal
_DRIFTS = 8  # enough for both tails of a few assets
_MOST_PERIODS, _MOST_COORDINATES = 8, 32  # of a drift. With more, the fit is mostly noise
_LAST_PARTS = np.array([2, 4])  # the last period is cut where a half and a quarter of it are left
_EFFECTIVE_PATHS = 400  # that a round's weights must leave, or the drifts would follow a few paths
_MOST_ROUNDS = 12  # each can move a drift by about two standard deviations
_EM_STEPS = 8
_USUAL_SHARE, _WIDE_SHARE = 1 / 8, 1 / 32  # the least that are kept, so that no other tail is lost
_USELESS_SHARE = 1e-3  # a copy of a drift that earns less is dropped, as each costs time


class UndefinedOnWidePaths(Exception):
    """The payoff or the model failed on a path that plain sampling might never have drawn."""


class Draws(NamedTuple):
    """Paths from a mixture."""

    values: Array  # (rows, paths)
    coordinates: Array  # the normalised increment of each factor over each period
    ratios: Array  # each component's density over the usual one, as (components, paths)
    weights: Array  # the usual density over the mixture's


class Periods:
    """A grid's steps, gathered into the few periods over which a drift is constant."""

    def __init__(self, grid: TimeGrid, factors: int) -> None:
        count = int(np.clip(_MOST_COORDINATES // factors, 1, _MOST_PERIODS))
        edges = np.unique(np.linspace(0, grid.steps, count + 1).astype(int))
        if len(grid.date_index) <= count:
            edges = np.union1d(edges, grid.date_index)
        if grid.steps > len(grid.date_index):
            # A process that reverts to its mean forgets all but its latest noise.
            edges = np.union1d(edges, grid.steps - (grid.steps - edges[-2]) // _LAST_PARTS)
        self.steps = [slice(a, b) for a, b in pairwise(edges)]
        self.times, self.factors = grid.times[edges], factors
        self.roots = np.sqrt(np.diff(self.times))[:, None, None]
        # Unit vectors: of a period's increment among its steps, and of the end among the periods.
        self.loadings = np.sqrt(grid.gaps / np.repeat(np.diff(self.times), np.diff(edges)))
        self.trend = self.roots / math.sqrt(self.times[-1])

    def coordinates(self, z: Array) -> Array:
        """From normals of shape (steps, factors, paths) to (periods, factors, paths)."""
        return np.array([np.einsum("k,kfp->fp", self.loadings[s], z[s]) for s in self.steps])

    def push(self, z: Array, by: Array) -> None:
        """Change ``z`` as little as will add ``by`` to its coordinates."""
        for steps, amount in zip(self.steps, by, strict=True):
            z[steps] += self.loadings[steps, None, None] * amount

    def convert(self, coordinates: Array, other: "Periods") -> Array:
        """The same drifts, from the coordinates of another grid's periods to ours."""
        ends = np.cumsum(np.pad(coordinates * other.roots, [(1, 0), (0, 0), (0, 0)]), axis=0)
        ends = np.apply_along_axis(lambda path: np.interp(self.times, other.times, path), 0, ends)
        return np.diff(ends, axis=0) / self.roots


@dataclass(frozen=True)
class Mixture:
    """A law for the normals. Its components are the wide ones, then one for each centre.

    Attributes
    ----------
    centres : array
        The coordinates' means, as (periods, factors, centres). The first is 0: the usual law.
    shares : array
        The chance of each component.
    medians : array
        Of each row. They are kept out of the weights, which would make them noisy.
    deviations : array
        Of each row, under the usual law.
    """

    periods: Periods
    centres: Array
    shares: Array
    medians: Array
    deviations: Array

    def sampler(self, payoff: GaussianPayoff, grid: TimeGrid, *, centred: bool = False) -> Sampler:
        """The same means as ``payoff``, on any grid. A correction is ``centred`` on 0 already."""
        periods = Periods(grid, self.periods.factors)
        mixture = replace(
            self, periods=periods, centres=periods.convert(self.centres, self.periods)
        )
        medians = 0.0 if centred else self.medians[:, None]

        def draw(rng: np.random.Generator, n: int) -> Array:
            draws = mixture.draw(payoff, rng, n)
            rows = medians + (draws.values - medians) * draws.weights
            return rows[0] if len(rows) == 1 else rows

        return Sampler(draw, cost=payoff.cost, batch=payoff.batch)

    def draw(self, payoff: GaussianPayoff, rng: np.random.Generator, n: int) -> Draws:
        periods, component = self.periods, count_below(self.shares.cumsum()[:-1], rng.random(n))
        wide_end, wide_shape, wide_single = (np.flatnonzero(component == i) for i in range(_WIDE))
        z = normals(rng, (payoff.dim, n))
        z[rng.integers(payoff.dim, size=wide_single.size), wide_single] *= _REACH

        by_step = z.reshape(-1, periods.factors, n)
        y = periods.coordinates(by_step)
        push = self.centres[..., np.maximum(component - _WIDE, 0)]
        ends = (periods.trend * y[..., wide_end]).sum(axis=0)
        push[..., wide_end] = (_REACH - 1) * periods.trend * ends
        push[..., wide_shape] = (_REACH - 1) * y[..., wide_shape]
        periods.push(by_step, push)
        y += push

        flat, centres = y.reshape(-1, n), self.centres.reshape(-1, self.centres.shape[-1])
        wide = [
            _wide_ratio(np.square((periods.trend * y).sum(axis=0)).sum(axis=0), periods.factors),
            _wide_ratio(np.square(flat).sum(axis=0), len(flat)),
            _single_wide_ratio(z),
        ]
        ratios = np.vstack([wide, _capped_exp(_log_shift_ratios(centres, flat))])
        weights = 1 / np.einsum("c,cp->p", self.shares, ratios)
        try:
            with np.errstate(all="ignore"):
                values = np.atleast_2d(payoff.at(z))
        except checks.UNDEFINED as error:
            raise UndefinedOnWidePaths from error
        if not np.isfinite(values).all():
            raise UndefinedOnWidePaths
        return Draws(values, flat, ratios, weights)


def search(job: Job, payoff: GaussianPayoff, grid: TimeGrid) -> tuple[Mixture | None, Array]:
    """A mixture, or None if plain sampling will do; and the rows' ``constants`` on wide paths."""
    periods, rng = Periods(grid, payoff.dim // grid.steps), job.generator()
    origin = np.zeros((len(periods.steps), periods.factors, 1))
    mixture = Mixture(periods, origin, np.full(_WIDE + 1, 1 / (_WIDE + 1)), *np.zeros((2, 1)))

    def pilot(paths: int) -> Draws:
        job.spend(paths * payoff.cost)
        sizes = (min(payoff.batch, paths - done) for done in range(0, paths, payoff.batch))
        batches = [mixture.draw(payoff, rng, size) for size in sizes]
        return Draws(*map(np.hstack, zip(*batches, strict=True)))

    draws = pilot(_SEARCH_PATHS)
    constant = constants(draws.values)
    medians = np.array([_median(row, draws.weights) for row in draws.values])
    if not np.any(_variance_and_kurtosis(draws)[1][np.isnan(constant)] > _HEAVY):
        return None, constant

    for _ in range(_MOST_ROUNDS):
        importance, _ = _importance(draws, medians)
        centres, shares = _clusters(draws.coordinates, importance, rng)
        centres = np.concatenate([origin, centres.reshape(*origin.shape[:2], -1)], axis=-1)
        shares = _defended(np.append(np.zeros(_WIDE + 1), shares))
        mixture = _at_every_time(replace(mixture, centres=centres, shares=shares))
        draws = pilot(_FIT_PATHS)
        importance, tempered = _importance(draws, medians)
        if not tempered:
            break
    shares = mixture.shares
    for _ in range(_EM_STEPS):  # the wide components may deserve more than the least
        owners = shares[:, None] * draws.ratios
        shares = _defended(np.einsum("cp,p->c", owners / owners.sum(axis=0), importance))
    deviations = np.sqrt(_variance_and_kurtosis(draws)[0])
    kept = (shares >= _USELESS_SHARE) | (np.arange(len(shares)) <= _WIDE + _DRIFTS)
    centres, shares = mixture.centres[..., kept[_WIDE:]], shares[kept] / shares[kept].sum()
    return Mixture(periods, centres, shares, medians, deviations), constant


def _at_every_time(mixture: Mixture) -> Mixture:
    """Add each drift's copies in the other periods: a jump found in one may matter in them all."""
    count, fitted = len(mixture.centres), mixture.shares[_WIDE + 1 :]
    if not 1 < count == mixture.periods.steps[-1].stop:  # only a drift on one step makes a jump
        return mixture
    copies = [np.roll(mixture.centres[..., 1:], lag, axis=0) for lag in range(1, count)]
    shares = np.concatenate([np.zeros(_WIDE + 1), fitted, np.tile(fitted, count - 1) / (count - 1)])
    centres = np.concatenate([mixture.centres, *copies], axis=-1)
    return replace(mixture, centres=centres, shares=_defended(shares))


def constants(rows: Array) -> Array:
    """The value of each row that does not vary, round-off apart, and NaN for the others."""
    return np.where(np.ptp(rows, axis=1) <= ROUND_OFF * np.abs(rows[:, 0]), rows[:, 0], np.nan)


def _importance(draws: Draws, medians: Array) -> tuple[Array, bool]:
    """Each path's share of the rows' means, and whether it had to be flattened by a power."""
    parts = np.abs(draws.values - medians[:, None]) * draws.weights
    parts = parts[parts.any(axis=1)]
    if not len(parts):  # this round has lost what the last one found
        return np.full(len(draws.weights), 1 / len(draws.weights)), True
    parts /= parts.max(axis=1, keepdims=True)
    tempered = False
    for _ in range(24):  # by when the power is under 0.001, and only the paths that pay matter
        few = parts.sum(axis=1) ** 2 < _EFFECTIVE_PATHS * np.square(parts).sum(axis=1)
        parts[few] **= 0.75
        tempered |= bool(few.any())
    return (parts / parts.sum(axis=1, keepdims=True)).mean(axis=0), tempered


def _clusters(points: Array, importance: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The centres and shares of unit normals that fit weighted points, by the EM algorithm."""
    centres = points[:, rng.choice(points.shape[1], _DRIFTS, p=importance)]
    shares = np.full(_DRIFTS, 1 / _DRIFTS)
    for _ in range(_EM_STEPS):
        owners = softmax(_log_shift_ratios(centres, points) + np.log(shares)[:, None], axis=0)
        shares = np.einsum("cp,p->c", owners, importance) + 1e-300
        centres = np.einsum("ip,cp,p->ic", points, owners, importance) / shares
    return centres, shares


def _defended(shares: Array) -> Array:
    """The shares, with the least added that the wide and the usual paths must have."""
    least = np.zeros(len(shares))
    least[:_WIDE], least[_WIDE] = _WIDE_SHARE, _USUAL_SHARE
    return least + (1 - least.sum()) * shares / shares.sum()


def _log_shift_ratios(centres: Array, points: Array) -> Array:
    """⟨c, y⟩ − ‖c‖²/2, for each centre c and each point y."""
    inner = product(np.ascontiguousarray(centres.T), np.ascontiguousarray(points))
    return inner - np.square(centres).sum(axis=0)[:, None] / 2


def _wide_ratio(squared_norms: Array, dim: int) -> Array:
    """The density of wide normals over that of standard ones."""
    return _capped_exp(_WIDENING * squared_norms - dim * math.log(_REACH))


@kernel
def _single_wide_ratio(z: Array) -> Array:
    """The same if just one of a path's normals is wide, and any may be the one."""
    total = np.zeros(z.shape[1])
    for k in range(len(z)):
        for p in range(total.size):
            log_ratio = _WIDENING * z[k, p] * z[k, p]
            total[p] += exp(log_ratio if log_ratio < _MOST_LOG_RATIO else _MOST_LOG_RATIO)
    return total / (_REACH * len(z))


def _capped_exp(x: Array) -> Array:
    return exp(np.minimum(x, _MOST_LOG_RATIO))


def _median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _variance_and_kurtosis(draws: Draws) -> tuple[Array, Array]:
    """Of each row, under the usual law."""
    means = np.average(draws.values, axis=1, weights=draws.weights)
    squares = np.square(draws.values - means[:, None])
    variances = np.average(squares, axis=1, weights=draws.weights)
    # In this order, a huge value meets its tiny weight before it is squared.
    shares = squares / variances[:, None]
    return variances, (shares * draws.weights * shares).sum(axis=1) / draws.weights.sum()
