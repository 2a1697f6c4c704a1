"""The levels of a multilevel run, and the checks that they are the right ones."""

import math
from dataclasses import replace

import numpy as np

from ..engine import Array, Job
from ..engine.moments import Moments
from .bias import (
    CLEAR,
    RECENT,
    ROUND_OFF,
    Correction,
    WeakOrder,
    corrections_of,
    with_unseen_path,
)
from .levels import LevelledEstimate, Levels, Term, first_samples, start_terms, top_up, total

_FEWEST = 128  # samples on a level
_NEXT_SHARE = 0.6  # of a level's samples, for the next: 2^(−3/4) is best if a payoff jumps
_CHECKED_STEPS = 512  # the cross-check goes this far
_CHECKED_IF_BLIND = 4096  # or this far, if no correction has varied at all
_CHECK_SHARE = 0.05  # of a long run's work, which goes to the cross-check
_SURPRISE = 4  # standard errors: many levels are tested, and a false alarm is dear
_OVERHEAD = 2  # steps that would take as long as a sample's start, payoff and moments
_EARLY_START = 64  # steps. A later start may force needless levels, so it must save more:
_PLAINLY_CHEAPER = 3  # times the variance at which it breaks even
_UNSTABLE = 1e6  # variances so far apart come from steps that are too long to be stable
_SEEN_OFTEN = 10  # paths: an event that so many show is not missed by chance on another level


class Hierarchy:
    """A coarsest grid and its corrections, each on twice the steps of the last.

    Attributes
    ----------
    terms
        The levels that are summed. There are at least three.
    finer
        The next levels, on which a few paths are drawn as a cross-check.
    """

    def __init__(
        self,
        job: Job,
        levels: Levels,
        order: WeakOrder,
        steps: int,
        max_steps: int,
        may_restart: bool,
    ) -> None:
        self.job, self.levels, self.order = job, levels, order
        self.max_steps, self.may_restart = max_steps, may_restart
        self.pilot = max(_FEWEST, first_samples(job))
        counts = {(2 * m, m): max(_FEWEST, self.pilot // 4) for m in (steps, 2 * steps)}
        self.terms = start_terms(job, levels, {(steps, 0): self.pilot} | counts)
        self.finer: list[Term] = []
        self._look_as_far_as(_CHECKED_STEPS)
        if not any(term.run.moments.m2 for term in self.terms[1:] + self.finer):
            self._look_as_far_as(_CHECKED_IF_BLIND)

    @property
    def moments(self) -> list[Moments]:
        return [term.run.moments for term in self.terms]

    @property
    def variances(self) -> Array:
        return np.array([m.variance for m in with_unseen_path(self.moments)])

    @property
    def corrections(self) -> list[Correction]:
        return corrections_of(self.moments)

    @property
    def is_full(self) -> bool:
        """Whether another level would pass ``max_steps``."""
        return 2 * self.terms[-1].steps > self.max_steps

    def bias_left(self, margin: float = 0) -> float:
        return self.order.bias_left(self.corrections, margin)

    def estimate(self) -> LevelledEstimate:
        return replace(total(self.terms, self.variances), bias=self.bias_left())

    def add_level(self) -> None:
        # Each call to a long sampler is dear, so a new level starts with about all that it needs.
        last = self.terms[-1]
        self._look_as_far_as(2 * last.steps, max(_FEWEST, int(_NEXT_SHARE * last.run.count)))
        self.terms.append(self.finer.pop(0))

    def sharpen_bias(self) -> None:
        """Double the samples of the corrections from which the bias is extrapolated."""
        recent = self.terms[1:][-RECENT:]
        top_up(self.job, recent, [2 * term.run.count for term in recent])

    def revise(self, allowed_bias: float) -> bool:
        """Change the levels if they are plainly the wrong ones, before samples are wasted."""
        if missing := self._levels_that_surprise(allowed_bias):
            for _ in range(missing):
                self.add_level()
        elif self.may_restart and (start := self._better_start()):
            while len(self.terms) < start + 3:
                self.add_level()
            first = self.terms[start]
            counts = {(first.steps, 0): max(self.pilot, first.run.count)}
            self.terms[: start + 1] = start_terms(self.job, self.levels, counts)
        elif not self.is_full and self._is_plainly_too_coarse(allowed_bias):
            self.add_level()
        else:
            return False
        return True

    def _is_plainly_too_coarse(self, allowed_bias: float) -> bool:
        if self.order.is_too_coarse(self.corrections, self.terms[-1].steps):
            return True
        return self.bias_left(margin=CLEAR) > allowed_bias

    def _look_as_far_as(self, steps: int, samples: int = _FEWEST) -> None:
        """Start the cross-check on every level that it lacks, up to so many steps."""
        finest, counts = (self.terms + self.finer)[-1].steps, {}
        while 2 * finest <= min(steps, self.max_steps):
            counts[2 * finest, finest] = samples
            finest *= 2
        self.finer += start_terms(self.job, self.levels, counts)

    def _levels_that_surprise(self, allowed_bias: float) -> int:
        """How many levels to add, to reach the last that is larger than the sum predicts."""
        for term in self.finer:
            deserved = _CHECK_SHARE * self.job.cost / len(self.finer) / term.run.sampler.cost
            if deserved > 2 * term.run.count:
                top_up(self.job, [term], [deserved])
        missing, variance = 0, self.variances[-1]
        for further, term in enumerate(self.finer, start=1):
            m = term.run.moments
            variance /= math.sqrt(2)  # the slowest fall, which is that of a digital payoff
            shifted = abs(m.mean) - _SURPRISE * math.sqrt(m.variance / m.count) > allowed_bias
            noisy = m.variance / _uncertainty(m) > max(2 * variance, allowed_bias * allowed_bias)
            if shifted or noisy:
                missing = further
        return missing

    def _better_start(self) -> int:
        """The first level whose grid alone would cost less than it and those before it, or 0."""
        base = self.terms[0].run.moments
        least = min((m.variance for m in self.moments if m.m2), default=0.0)
        for level, term in enumerate(self.terms[1:], start=1):
            m = term.run.moments
            if not base.m2 and m.m2 and _carriers(m) < _SEEN_OFTEN:
                continue  # the base may have missed so rare an event by chance
            break_even = _break_even(term.coarse_steps) * _noise(base)
            allowed = break_even if term.steps <= _EARLY_START else _PLAINLY_CHEAPER * break_even
            worth_it = term.steps <= _CHECKED_STEPS and _noise(m) / _uncertainty(m) > allowed
            unstable = max(_noise(base), _noise(m)) > _UNSTABLE * min(_noise(base), least)
            escapes = unstable and _noise(m) > break_even
            if (worth_it or escapes) and 4 * term.steps <= self.max_steps:
                return level
        return 0


def _break_even(steps: int) -> float:
    """The ratio v/V of a correction's variance to the payoff's, above which it does not pay.

    A grid of n steps and its correction take an effort of √(nV) + √(3nv), overheads apart. The
    next grid alone takes √(2nV).
    """
    one, two, both = (math.sqrt(k * steps + _OVERHEAD) for k in (1, 2, 3))
    return ((two - one) / both) ** 2


def _noise(m: Moments) -> float:
    """The variance, with round-off: huge corrections that never vary must not be left to cancel."""
    return float(m.variance + np.square(ROUND_OFF * m.mean))


def _carriers(m: Moments) -> float:
    """About how many samples carry the variance."""
    return m.count / m.kurtosis if m.kurtosis < m.count else 1.0


def _uncertainty(m: Moments) -> float:
    """A factor by which the variance may well be off."""
    return math.exp(_SURPRISE / math.sqrt(_carriers(m)))
