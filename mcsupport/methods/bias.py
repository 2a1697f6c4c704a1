"""The bias of a time step: the sum of the corrections on all finer grids, extrapolated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

from ..engine.moments import Moments

_SLOWEST_ORDER = 0.5  # that of a barrier watched on the grid, and the least that is assumed
_NEAR_ONE = 0.25  # an order within this of 1 is no barrier's. A higher one may be a cancellation
CLEAR = 3  # standard errors by which a correction must differ from 0 to be more than noise
LIKELY = 0.5  # standard errors by which the bias must pass its share to call for a finer grid
_CHANCE = 2  # standard errors allowed for, since a run stops when rare corrections happen to be few
RECENT = 3  # corrections that predict the rest. One alone may be near zero by chance
# With no tol, a bias that is plainly shrinking is left to the interval from so many steps on.
FINE_ENOUGH = 2**12
ROUND_OFF = 1e-9  # of a value: thousands of steps can leave this much, which is no bias

# The bias's share of the half-width. At a weak order α, one grid costs least with 1/(1 + 2α).
_SHARE, _SHARE_AT_BARRIER = 0.25, 0.5
_TRUSTED = 0.8  # of an order, since on coarse grids the bias may shrink more slowly

# Corrections that only rare paths show, as when two grids disagree on whether a barrier was hit.
_RARE = 35  # their kurtosis, if one path in 35 shows them. A call's corrections have about 20
_FEWEST_STEPS_IF_RARE = 64  # on coarser grids they may still be growing, however small they are
_CANCELLING = 2  # they sum errors of orders 1/2 and 1, and the second can hide much of the first
_ENOUGH_PATHS = 16  # to tell how their gains and losses balance


class Correction(NamedTuple):
    """The mean on a grid minus that on half as many steps."""

    mean: float
    stderr: float
    absolute: float = 0.0  # its mean absolute value if only rare paths show it, and otherwise 0

    def size(self, margin: float) -> float:
        """How large to take it to be. With a ``margin`` of standard errors, how large at least."""
        return max(abs(self.mean) - margin * self.stderr, 0.0)

    def size_at_barrier(self, margin: float) -> float:
        """The same, if its mean may hide a larger error of order 1/2."""
        seen = self.size(margin)
        if not self.absolute:
            return seen
        ceiling = self.absolute + (-margin if margin else _CHANCE) * self.stderr
        if self.absolute < math.sqrt(_ENOUGH_PATHS) * self.stderr:
            return max(seen, ceiling)
        return max(seen, min(_CANCELLING * seen, ceiling))


def corrections_of(terms: Sequence[Moments]) -> list[Correction]:
    """From the moments of a payoff, which come first, and of its corrections."""
    corrections = []
    for seen, m in zip(terms[1:], with_unseen_path(terms)[1:], strict=True):
        # If all paths agree, round-off apart, those that would not are too rare to have come yet.
        all_agree = math.sqrt(seen.variance) <= ROUND_OFF * max(abs(terms[0].mean), abs(seen.mean))
        is_rare = all_agree or seen.kurtosis > _RARE
        # A value of ±j with a small chance p has variance p j² and kurtosis 1/p.
        absolute = math.sqrt(m.variance / m.kurtosis) if is_rare else 0.0
        corrections.append(Correction(m.mean, math.sqrt(m.variance / m.count), absolute))
    return corrections


@dataclass(frozen=True)
class WeakOrder:
    """What is known of a weak order beforehand. Corrections, coarsest first, can then show more.

    A payoff or a coefficient that jumps can lower the order, so the scheme's own is only the
    ``most``. A pricer that knows its payoff and its model can raise the ``least``.
    """

    most: float = 1.0
    least: float = _SLOWEST_ORDER

    def may_hide_barrier(self, corrections: Sequence[Correction]) -> bool:
        """Whether only rare paths show the corrections, and nothing rules out order 1/2.

        A digital's are as rare as a barrier's, but have order 1 (Bally and Talay, 1996).
        """
        return self._is_rare(corrections) and abs(_shown_order(corrections) - 1) > _NEAR_ONE

    def share(self, corrections: Sequence[Correction]) -> float:
        """How much of the half-width the bias may take: more, where it is dear to cut."""
        return _SHARE_AT_BARRIER if self.may_hide_barrier(corrections) else _SHARE

    def bias_left(self, corrections: Sequence[Correction], margin: float = 0) -> float:
        """The sum of the corrections on all finer grids, if they go on shrinking as these do.

        With a ``margin`` of standard errors, it is the part that noise cannot explain.
        """
        shown, at_barrier = _shown_order(corrections), self.may_hide_barrier(corrections)
        ratio = self._ratio(shown, at_barrier)
        size = Correction.size_at_barrier if at_barrier else Correction.size
        recent = corrections[::-1][:RECENT]
        predicted = fmean(size(c, margin) / ratio**back for back, c in enumerate(recent))
        # If the corrections are growing, the last counts in full.
        return max(predicted, size(recent[0], margin + CLEAR)) / (ratio - 1)

    def is_too_coarse(self, corrections: Sequence[Correction], steps: int) -> bool:
        """Whether a barrier's corrections may still be growing at so many steps."""
        return self._is_rare(corrections) and steps < _FEWEST_STEPS_IF_RARE

    @property
    def amplification(self) -> float:
        """About how much of the corrections' noise ends up in ``bias_left``."""
        ratio = self._ratio(0.0, at_barrier=False)
        return fmean(ratio**-back for back in range(RECENT)) / (ratio - 1)

    def _is_rare(self, corrections: Sequence[Correction]) -> bool:
        """Whether only rare paths show the last correction, and order 1/2 is possible at all."""
        return bool(corrections[-1].absolute) and self.least <= _SLOWEST_ORDER

    def _ratio(self, shown: float, at_barrier: bool) -> float:
        """The factor by which each correction is taken to be smaller than the one before."""
        order = min(max(shown, self.least), self.most)
        is_worst_case = order <= _SLOWEST_ORDER and not (shown or at_barrier)  # needs no margin
        return 2.0 ** (order if is_worst_case else _TRUSTED * order)


FOR_ANY_PAYOFF = WeakOrder()  # under a scheme of order 1


def is_shrinking(corrections: Sequence[Correction]) -> bool:
    """Whether the last corrections clearly shrink as fast as ``bias_left`` takes them to."""
    recent = corrections[-RECENT:]
    return _are_clear(recent) and _fitted_order(recent, 0) >= _TRUSTED * _SLOWEST_ORDER


def _shown_order(corrections: Sequence[Correction]) -> float:
    """The least weak order that the corrections show, or 0.

    Any three in a row can show one. Coarse ones have the least noise beside their size, so what
    they show stands until finer ones rule it out.
    """
    order = 0.0
    for first in range(max(len(corrections) - RECENT, 0) + 1):
        recent = corrections[first : first + RECENT]
        if order and _fitted_order(recent, CLEAR) < order:
            order = 0.0
        if _are_clear(recent):
            # Rare corrections are far from normal, so their standard errors promise less.
            margin = _CHANCE if recent[-1].absolute else 1
            order = max(order, _fitted_order(recent, -margin))
    return order


def _are_clear(recent: Sequence[Correction]) -> bool:
    """Whether there are several corrections, all of one sign and clear of their noise."""
    sign = math.copysign(1, recent[-1].mean)
    return len(recent) > 1 and all(sign * c.mean > CLEAR * c.stderr for c in recent)


def _fitted_order(recent: Sequence[Correction], margin: float) -> float:
    """From the first correction and the last, moved apart by so many of their standard errors."""
    first, last, sign = recent[0], recent[-1], math.copysign(1, recent[-1].mean)
    large = sign * first.mean + margin * first.stderr
    small = sign * last.mean - margin * last.stderr
    if small <= 0:
        return math.inf
    return math.log2(large / small) / (len(recent) - 1) if large > 0 else 0.0


def with_unseen_path(terms: Sequence[Moments]) -> list[Moments]:
    """The moments of a payoff and its corrections, as if each correction had one more rare path.

    A correction that only rare paths show looks too quiet, or even constant, until they come. The
    paths that carry the variance of the coarser terms tell how large it can be.
    """
    cautious, square = [], 0.0
    for m in terms:
        cautious.append(replace(m, m2=m.m2 + square, m4=m.m4 + square * square))
        if m.m2:
            carried = m.m4 / m.m2 if math.isfinite(m.m4) else m.m2
            square = max(carried, square) / 2  # Euler's strong order: it halves with the step
    return cautious
