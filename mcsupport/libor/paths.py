"""The two underlyings, a forward rate and a swap rate. Each turns noise into a ``Stretch``."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import barrier
from ..barrier.endpoint import EndPoint
from ..barrier.formulas import TINY
from ..engine import Array, checks
from ..fast import kernel, log
from .contracts import BarrierSwaption, Caplets, caplet_indices, on_share
from .formulas import Formula
from .kernels import Curve, copy, inner, load, new_curve, step, value_swap
from .model import LiborModel, integrals, vol_jumps
from .walks import Walk, mark_thin_zone, mark_wide_zone, meet_barrier, meet_level, rotate

Walkers = tuple[Array, bool]  # each path's uniform number, and whether the walk is rotated


@dataclass(frozen=True)
class Stretch:
    """Some steps of a batch of paths: all that the barrier rules and the controls need to know.

    Rows are steps and columns are paths. ``gap`` and ``annuity`` have a last row for the end.
    Unless a stretch is ``full``, it holds just those two and skips to the end. A path that was on
    or past the barrier at any date then ends there.
    """

    gap: Array  # ln(barrier / rate), after any jump back; 0 once a walk has died
    annuity: Array  # what multiplies the option's payoff
    variance: Array  # of the step of ln(rate)
    shock: Callable[[], Array]  # the random part of that step, which only a control asks for
    annuity_moves: Array | None = None  # of ln(annuity): shock, variance, covariance with ln(rate)


@dataclass(frozen=True)
class ForwardRate:
    """A caplet's rate under its own forward measure, with no drift. The state is the gap."""

    formula: Formula
    start: Array  # today's state
    scale: float  # today's value of one unit of payoff
    variances: Array  # of ln(rate) over each step, as a column

    def advance(
        self, state: Array, steps: slice, noise: Array, walkers: Walkers | None, full: bool
    ) -> Stretch:
        """Move ``state`` in place over these steps. ``noise`` has shape (steps, 1, paths)."""
        variances, noise = self.variances[steps], noise[:, 0]
        gap, stds = np.zeros((len(noise) + 1 if full else 2, state.shape[1])), np.sqrt(variances)
        record = gap if full else gap[:0]
        _evolve_gap(state[0], stds[:, 0], noise, walkers[0] if walkers else None, record)
        gap[-1] = state[0]
        return Stretch(gap, np.ones((len(gap), 1)), variances, lambda: stds * noise)


def forward_rates(
    contract: Caplets, model: LiborModel, steps: int, budget: float
) -> list[ForwardRate]:
    """The rate of each of the contract's caplets that can pay, on equal steps to its own reset."""
    indices, formula = caplet_indices(contract, len(model.forwards)), Formula(contract)
    checks.path_length(f"steps={steps} for each caplet", steps * len(indices), budget)
    gaps, resets = np.log(contract.barrier / np.array(model.forwards)), model.resets
    scales = model.discount * model.accrual * model.bonds()
    jumps = vol_jumps(model, resets[indices[-1]])

    def rate(i: int) -> ForwardRate:
        times = np.linspace(0, resets[i], steps + 1)
        variances = integrals(model, lambda vols: vols[i : i + 1] ** 2, times, jumps)
        return ForwardRate(formula, gaps[i : i + 1], scales[i], variances)

    return [rate(i) for i in indices if formula.can_pay(gaps[i])]


class SwapRate:
    """The swap rate under the measure of the bond that pays at T_0. The state is the curve.

    Attributes
    ----------
    formula, start, scale, variances
        As for a ``ForwardRate``. The variances are those that today's curve would give.
    stds, loads : Array
        For each step and rate: the deviation of the log-rate, and how ln(swap rate) would move with
        that rate's own noise, on today's curve.
    end_point, closed_form
        Where the option pays, and its price, were the swap rate lognormal with those variances.
    """

    def __init__(self, swaption: BarrierSwaption, model: LiborModel, stds: Array) -> None:
        self.formula, self.stds = Formula(swaption), stds
        self.start, self.scale = np.array(model.forwards), model.discount
        self.accrual, self.rho = model.accrual, model.neighbour_correlation
        self.loads = _loads(self.todays_curve(1), stds)
        self.variances = (self.loads**2).sum(axis=1, keepdims=True)
        self.std = math.sqrt(self.variances.sum() + TINY)
        share = on_share(swaption, rate := float(model.swap_rate()), self.std)
        self.gap = math.log(swaption.barrier / rate)
        self.end_point = EndPoint(*share)
        self.closed_form = float(model.discount * model.annuity() * barrier.analytic(*share))

    def whole_path(self, z: Array) -> Stretch:
        """Every step from today, on these normals."""
        return self.advance(self.todays_curve(z.shape[-1]).rates, slice(None), z, None, full=True)

    def todays_curve(self, paths: int) -> Curve:
        return new_curve(np.repeat(self.start[:, None], paths, axis=1), self.accrual, self.rho)

    def advance(
        self, state: Array, steps: slice, noise: Array, walkers: Walkers | None, full: bool
    ) -> Stretch:
        """Move ``state`` in place over these steps. ``noise`` has shape (steps, rates, paths)."""
        count, paths = len(noise), state.shape[1]
        legs = np.zeros((2, count + 1 if full else 2, paths))
        moves = np.empty((5, count if full else 0, paths))
        curve, walk = new_curve(state, self.accrual, self.rho), None
        if walkers:
            guess = new_curve(state[:, :1].copy(), self.accrual)
            walk = Walk(*walkers, np.empty(paths), np.empty(len(state)), guess)
        _evolve_curve(curve, self.stds[steps], noise, self.formula.terms.barrier, walk, legs, moves)
        return Stretch(-log(legs[0]), legs[1], moves[0], lambda: moves[1], moves[2:])


def variance_to_come(rate: ForwardRate | SwapRate) -> Array:
    """The variance of ln(rate) after each step, as a column."""
    return np.append(np.cumsum(rate.variances[:0:-1])[::-1], 0)[:, None]


@kernel
def _loads(curve: Curve, stds: Array) -> Array:
    """The swap rate's loads on a curve of one path, for each row of ``stds``."""
    loads = np.empty(stds.shape)
    value_swap(curve)
    for k in range(len(stds)):
        load(curve, stds[k])
        for i in range(stds.shape[1]):
            loads[k, i] = curve.rate_loads[i, 0]
    return loads


@kernel
def _evolve_gap(
    gap: Array, stds: Array, noise: Array, uniforms: Array | None, record: Array
) -> None:
    """Move ``gap`` in place, by a step for each of the ``stds`` and each row of ``noise``.

    ``uniforms`` are a walk's. Unless ``record`` has no rows, it receives the gap before each step.
    """
    for k, std in enumerate(stds):
        if uniforms is not None:
            meet_level(gap, uniforms, std - std * std / 2)
        for p in range(gap.size if len(record) else 0):
            record[k, p] = gap[p]
        for p in range(gap.size):
            # Moved even if dead: a loop that reads coins under a condition is not vectorised.
            moved = gap[p] + (std * std / 2 - std * noise[k, p])
            gap[p] = moved if gap[p] > 0 else 0.0


@kernel
def _evolve_curve(
    curve: Curve,
    stds: Array,
    noise: Array,
    barrier: float,
    walk: Walk | None,
    legs: Array,
    moves: Array,
) -> None:
    """Move ``curve`` in place, by a step for each row of ``stds`` and of ``noise``.

    ``legs`` receives swap rate / barrier and the annuity on each date; the last row takes all the
    dates for which there is no room. Unless ``moves`` has no steps, it receives the ``variance``,
    ``shock`` and ``annuity_moves`` of a ``Stretch``. Where ``walk`` is None, numba drops its
    branches and never compiles the projection.
    """
    draws = np.empty_like(curve.rates)
    for k in range(len(noise) + 1):
        if walk is not None and k < len(noise):
            if walk.rotated:
                mark_thin_zone(curve, stds[k], barrier, walk)
            else:
                mark_wide_zone(curve, stds[k], barrier, walk)
            meet_barrier(curve, barrier, walk)
        value_swap(curve)
        row = min(k, legs.shape[1] - 1)
        for p in range(curve.bond.size):
            dead = legs[0, row, p] >= 1 or (walk is not None and walk.uniforms[p] > 1)
            legs[0, row, p] = 1.0 if dead else curve.floating[p] / (barrier * curve.annuity[p])
            legs[1, row, p] = curve.annuity[p]
        if k == len(noise):
            return
        copy(noise[k], draws)
        if moves.size:
            load(curve, stds[k])
            if walk is not None and walk.rotated:
                rotate(curve, draws)
            inner(curve.rate_loads, curve.rate_loads, moves[0, k])
            inner(curve.rate_loads, draws, moves[1, k])
            inner(curve.annuity_loads, draws, moves[2, k])
            inner(curve.annuity_loads, curve.annuity_loads, moves[3, k])
            inner(curve.annuity_loads, curve.rate_loads, moves[4, k])
        step(curve, stds[k], draws)
