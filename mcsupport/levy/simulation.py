"""Monte Carlo prices: the choice of method and of truncation."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack, cast

import numpy as np

from ..engine import Caution, Estimate, Job, Options, Sampler, checks, mean
from ..engine.caution import gravest
from ..fast import exp
from ..market import European
from ..methods import tilting
from ..methods.approximate import mean_of_approximation
from ..methods.vectorised import check_paths_are_apart
from ..pricing import tails
from ..pricing.payoffs import PathPayoff
from ..pricing.probes import check_payoffs, typical_paths
from ..pricing.problem import Problem
from ..pricing.solver import solve
from .conditional import GivenJumps, best_power, black_given_jumps, tilted_sampler
from .contracts import LogContract, TerminalPayoff
from .model import LevyModel, within
from .power_law import NO_LOG
from .textbook import Contract, payoff_of, textbook_sampler

_CONDITIONAL = "tilted", "conditional"  # the methods that average over the Brownian motion
_FEWEST_BEYOND = 10  # paths expected past the strike, for the interval to cover as it should


def simulate(
    contract: Contract,
    model: LevyModel,
    *,
    method: str | None = None,
    parity: bool | None = None,
    antithetic: bool | None = None,
    steps: int | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Price a payoff at maturity by simulation. Each jump that is drawn costs one path-step.

    A power law with no cutoff is truncated, with the Gaussian correction, so that the bias is under
    a quarter of the standard error, and the interval allows for that. To choose for yourself, pass
    ``model.truncated(cutoff)``. If the simulated payoff has an infinite variance, or too few paths
    reach the strike, a named method is cautioned and the default raises ``UnreliableEstimate``.

    Parameters
    ----------
    contract : European, LogContract or TerminalPayoff
    model : LevyModel
        With ``Kou``, ``Merton`` or ``PowerLaw`` jumps.
    method : str, optional
        ``"conditional"`` draws the jumps and averages over the Brownian motion in closed form.
        ``"tilted"``, the default, also leads the jumps to the strike by an Esscher transform. When
        paths average under one jump, it prices those with none exactly, and draws only the others.
        ``"sum"`` adds up the log-price's jumps: Kou's mixture of exponentials, or one normal for
        all of Merton's. ``"product"`` is the Doléans-Dade formula, with jumps by inversion. These
        four have no time-step bias. ``"euler"`` is Rubenthaler's scheme on the jump-adapted grid,
        of weak order 1. A ``TerminalPayoff`` takes the last three; by default it is priced by
        ``mcsupport.simulate``, which chooses its own variance reduction.
    parity : bool, optional
        For calls: simulate the put, which is bounded, and add the forward. The call's own error
        bar is too narrow under heavy tails, and may mean nothing. By default it is True, except
        that ``"tilted"`` simulates whichever its tilt bounds best. Giving it turns the tilt off.
    antithetic : bool, optional
        For Merton's jumps: average over the signs of the normals, four ways with ``"sum"`` and two
        with ``"conditional"`` and ``"tilted"``. By default ``"tilted"`` calls and puts do, and a
        ``TerminalPayoff`` with no method takes pairs of paths, unless it has a rare or heavy tail.
    steps : int, optional
        For ``"euler"``: no step is longer than maturity/steps. By default it is 100, or follows
        ``PowerLaw.steps_per_year`` if the model came with a cutoff.
    **options
        ``samples`` or ``tol``, ``rng`` and the other keywords of ``estimate``.

    Examples
    --------
    >>> import mcsupport as mc
    >>> from mcsupport.levy import Kou
    >>> model = LevyModel(mc.BlackScholes(spot=100, rate=0.02, vol=0.2), Kou(4, 0.5, 3, 6))
    >>> e = simulate(mc.European(strike=100, maturity=1), model, tol=0.1, rng=0)
    >>> abs(e.value - 36.4935) < 4 * e.stderr
    True
    """
    checks.instance("contract", contract, European, LogContract, TerminalPayoff)
    checks.instance("model", model, LevyModel)
    job, time = Job(options, strict=method is None), contract.maturity
    parity = None if parity is None else checks.flag("parity", parity)
    _check_contract(contract, model, parity)
    if isinstance(contract, TerminalPayoff) and method is None:
        _check_arguments(model, "tilted", antithetic, steps)
        problem = Problem.of([_on_path(contract)], model)
        check_payoffs(job, problem)
        paired = model.law.has_antithetic if antithetic is None else bool(antithetic)
        return job.finish(solve(job, problem, "adaptive", None, paired=paired)[0])
    method = _checked_method(contract, model, method)
    _check_arguments(model, method, antithetic, steps)
    if antithetic is None:  # pairs can cancel all of a log contract's noise, and leave no error bar
        is_vanilla = isinstance(contract, European)
        antithetic = is_vanilla and method == "tilted" and model.law.has_antithetic
    truncates = within(model, 1, time, budget=job.budget) is not model
    heavy = _has_no_variance(job, contract, model, parity)
    if heavy and job.tol and parity is False:
        raise ValueError("the call's variance is infinite, so it can meet no tol; use parity=True")

    # A call or a put is simulated as the payoff that this power suits, and parity adds the rest.
    tilts = method == "tilted" and parity is None and not model.can_be_negative
    power, tilt, ceiling, known = (1.0 if parity is False else 0.0), 0.0, 0.0, 0.0
    if isinstance(contract, European):
        strike = checks.real("strike", contract.strike)
        if tilts:
            tilt, ceiling = best_power(model, time, strike)
            power = tilt
        known = _parity(model, time, strike, power, contract.kind)
        if not strike and not power:
            return job.certain(known)

    def sampler(bias: float) -> Sampler:
        drawn = within(model, bias, time, method in _CONDITIONAL, job.budget)
        if method == "tilted":
            given_jumps = _given_jumps(contract, drawn, power, tilt)
            return tilted_sampler(drawn.law, time, given_jumps, tilt, antithetic)
        step = _longest_step(model, time, steps) if method == "euler" else math.inf
        payoff = payoff_of(contract, model, power)
        return textbook_sampler(payoff, drawn, time, method, antithetic, step)

    if _is_constant(model, method) or ceiling < tilting.NEGLIGIBLE:
        value = sampler(1)(job.generator(), 1)[0] + known
        return job.certain(max(value, 0) if isinstance(contract, European) else value)
    result = (mean_of_approximation(job, sampler) if truncates else mean(job, sampler(0))) + known
    if heavy:
        result = replace(result, caution=Caution.INFINITE_VARIANCE)
    elif not (tilts or power) and _few_reach(contract, model, result):
        result = replace(result, caution=gravest(result.caution, Caution.FEW_CARRY))
    return job.finish(result)


def _few_reach(option: Contract, model: LevyModel, result: Estimate) -> bool:
    """Whether a simulated put has seen too little of a heavy tail beyond its strike.

    The put varies on every path, so its samples cannot show that none got so far. Under such a
    tail, the chance of passing a high strike is about the call over the strike.
    """
    if not isinstance(option, European):
        return False
    time, strike = option.maturity, cast(float, option.strike)
    forward = model.market.forward(time)
    if strike <= forward or model.has_moment(2, time):
        return False
    call = result.value / model.discount(time) + (forward - strike) * (option.kind == "put")
    return result.samples * call / strike < _FEWEST_BEYOND


def _on_path(contract: TerminalPayoff) -> PathPayoff:
    return PathPayoff(lambda s: contract.function(s[0]), [contract.maturity])


def _check_contract(contract: Contract, model: LevyModel, parity: bool | None) -> None:
    if isinstance(contract, European) and isinstance(contract.strike, Sequence):
        raise TypeError("simulate takes one strike; analytic takes a sequence")
    if isinstance(contract, LogContract) and model.can_be_negative:
        raise ValueError(NO_LOG)
    if isinstance(contract, TerminalPayoff):
        typical = model.market.spot * np.geomspace(0.5, 2, 32)
        check_paths_are_apart("the payoff", contract.function, typical)
    if parity is not None and not (isinstance(contract, European) and contract.kind == "call"):
        raise ValueError("parity is for calls only")


def _checked_method(contract: Contract, model: LevyModel, method: str | None) -> str:
    allowed = model.law.methods
    if not allowed:
        raise TypeError(
            "levy.simulate needs Kou, Merton or PowerLaw jumps; for others use analytic, or "
            "mcsupport.simulate with a PathPayoff"
        )
    if isinstance(contract, TerminalPayoff):  # it has no formula given the jumps
        allowed = tuple(name for name in allowed if name not in _CONDITIONAL)
    name = f"method, for a {type(contract).__name__} with {type(model.jumps).__name__} jumps,"
    return "tilted" if method is None else checks.choice(name, method, allowed)


def _check_arguments(
    model: LevyModel, method: str, antithetic: bool | None, steps: int | None
) -> None:
    can_pair = model.law.has_antithetic and method not in ("product", "euler")
    if antithetic is not None and checks.flag("antithetic", antithetic) and not can_pair:
        raise ValueError("antithetic needs Merton jumps, and no method 'product' or 'euler'")
    if steps is not None and method != "euler":
        raise ValueError("steps is for method 'euler'; the others take no time steps")


def _longest_step(model: LevyModel, time: float, steps: int | None) -> float:
    if steps is None:
        return model.law.euler_step(time, model.drift, model.market.vol)
    return time / checks.whole("steps", steps)


def _is_constant(model: LevyModel, method: str) -> bool:
    """Whether the method leaves nothing to chance."""
    averages = method in _CONDITIONAL
    return model.law.is_zero and method != "euler" and (averages or not model.market.vol)


def _has_no_variance(job: Job, contract: Contract, model: LevyModel, parity: bool | None) -> bool:
    """A put and a log contract always have one, and so has a tilted call."""
    if isinstance(contract, TerminalPayoff):
        problem = Problem.of([_on_path(contract)], model)
        return not tails.has_moment(2, problem, typical_paths(job, problem))
    return parity is False and not model.has_moment(2, contract.maturity)


def _parity(model: LevyModel, time: float, strike: float, power: float, kind: str) -> float:
    """What to add to the payoff that ``power`` suits. That payoff sees a negative price as 0."""
    forward, (forwards, strikes) = model.market.forward(time), tilting.parity(power, kind)
    # With S⁺ and S⁻ the price's positive and negative parts, a put pays (K − S⁺)⁺ + S⁻.
    below_zero = 0.0 if power else model.law.negative_part(time)
    return model.discount(time) * (forward * (forwards + below_zero) + strikes * strike)


def _given_jumps(contract: Contract, model: LevyModel, power: float, tilt: float) -> GivenJumps:
    """The discounted value given the jumps, for a call, a put or a log contract."""
    time = contract.maturity
    if isinstance(contract, European):
        strike = max(cast(float, contract.strike), 1e-100)  # so that it has a log
        rows = black_given_jumps(model, time, strike, power, tilt)
        return lambda jumps, ratio: rows(jumps, ratio)[0]
    others = (model.drift - model.market.vol**2 / 2) * time
    return lambda jumps, ratio: -2 * model.discount(time) * exp(ratio) * (others + jumps)
