"""``simulate``: check the choices, fill in the defaults and hand a sampler to the engine."""

import math
from dataclasses import replace
from typing import Unpack, get_args

from ..barrier.endpoint import NO_NOISE
from ..engine import PILOT, Estimate, Job, Options, Sampler, checks, mean
from ..methods.bias import FOR_ANY_PAYOFF
from ..methods.pairing import Pairing
from .caplets import OneStep
from .contracts import BarrierSwaption, Caplets, Contract
from .formulas import analytic
from .grids import BRIDGE_ORDER, Grids
from .hedging import price_by_hedging_error
from .model import LiborModel
from .paths import forward_rates
from .schemes import CONTROLS, METHODS, Scheme, bridged, importance_sampler, price_gain, sampler


def simulate(
    contract: Contract,
    model: LiborModel,
    *,
    method: str | None = None,
    steps: int | None = None,
    antithetic: bool | None = None,
    control: bool | str | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the present value. Every method takes log-Euler steps.

    Parameters
    ----------
    method : str, optional
        With Gaussian steps: "euler" looks at the dates alone (weak order 1/2); "shift" lowers the
        barrier to make up for that (about order 1); "bridge" weights each step by the chance of
        no crossing (order 1, and no bias for caplets). With ±1 steps, near the barrier:
        "stopped-walk" stops (order 1/2); "walk" stops or jumps back, at random (order 1);
        "rotated-walk" does so in a far thinner zone (order 1; for caplets it is "walk").
        "importance" is "bridge" with importance sampling, which sends paths to where the option
        pays. For caplets it is the one step of ``barrier.simulate``, and the default. For a
        swaption it has antithetics and the "price" control, unless they are switched off.
        "hedging-error", the default for a swaption, takes the closed form for a lognormal swap
        rate, and simulates only what a hedge on that assumption would lose or gain.
        Without a method, giving ``steps``, ``antithetic`` or ``control`` selects "bridge" for
        caplets, and "importance" for a swaption.
    steps : int, optional
        Equal time steps to the expiry, of each caplet in a cap. The walks, "euler" and "shift" need
        them. Otherwise a caplet takes one, and a swaption's steps are doubled until their bias,
        measured on coupled grids, is small. The interval and ``tol`` allow for that bias. It gives
        up, with an error, at 65,536 steps or at the budget.
    antithetic : bool, optional
        Pair each path with the one that has the opposite noise. A pair is one sample.
    control : bool or {"delta", "price"}, optional
        Subtract the gains of a hedge built on the closed form. "delta" is the control F. "price",
        for a bridge alone, is the closed form's whole change over each step; for caplets it leaves
        nothing random. True means "price" for a swaption's bridge, and otherwise "delta".
    **options
        The keywords of ``estimate``.

    Examples
    --------
    >>> model = LiborModel(forwards=[0.05] * 10, vols=0.1, first_reset=10)
    >>> e = simulate(BarrierSwaption(strike=0.01, barrier=0.075), model, tol=1e-4, rng=0)
    >>> print(f"{e.value:.3f}")
    0.253
    """
    checks.instance("contract", contract, *get_args(Contract))
    checks.instance("model", model, LiborModel)
    job = Job(options, strict=method is None)
    steps = None if steps is None else checks.whole("steps", steps)
    on_swap = isinstance(contract, BarrierSwaption)
    has_choices = bool(steps or antithetic or control)
    # What is taken by default, and what instead if the reader makes any of the other choices.
    default, stepped = ("hedging-error", "importance") if on_swap else ("importance", "bridge")
    if method is None:
        method = stepped if has_choices else default
    method = checks.choice("method", method, dict.fromkeys([default, *METHODS]))

    if method != default:
        scheme = _scheme(method, antithetic, control, "price" if on_swap else "delta")
        if steps is None and scheme.rule is not bridged:
            raise ValueError(f"method={method!r} needs steps, since its bias depends on them")
        if isinstance(contract, BarrierSwaption):
            return job.finish(_swaption(job, Grids(contract, model, job.budget), scheme, steps))
        return job.finish(_caplets(job, contract, model, scheme, steps or 1))
    if has_choices:
        raise ValueError(f"method={method!r} takes no steps, antithetic or control; use 'bridge'")
    if isinstance(contract, BarrierSwaption):
        return job.finish(price_by_hedging_error(job, contract, model))
    return job.finish(OneStep(job, contract, model).price())


def _scheme(method: str, antithetic: bool | None, control: bool | str | None, best: str) -> Scheme:
    """The method with the reader's choices. For a bridge, ``control=True`` means ``best``."""
    scheme = METHODS[method]
    if antithetic is not None:
        scheme = replace(scheme, pairing=Pairing(checks.flag("antithetic", antithetic)))
    if control is None:
        return scheme
    if not isinstance(control, str):
        if not checks.flag("control", control):
            return replace(scheme, control=None)
        control = best if scheme.rule is bridged else "delta"
    scheme = replace(scheme, control=CONTROLS[checks.choice("control", control, CONTROLS)])
    if scheme.control is price_gain and scheme.rule is not bridged:
        raise ValueError(f"control='price' needs method='bridge', not {method!r}")
    return scheme


def _swaption(job: Job, grids: Grids, scheme: Scheme, steps: int | None) -> Estimate:
    swap = grids.equal_steps(steps) if steps else grids.swap(grids.first)
    if swap.std < NO_NOISE or not swap.formula.can_pay(swap.gap):
        return job.certain(swap.closed_form)
    if steps:
        return mean(job, sampler([swap], scheme))

    def levels(fine: int, coarse: int) -> Sampler:
        if not coarse:
            return sampler([grids.swap(fine)], scheme)
        # All bridges have the same mean, and this one has the least noise.
        return importance_sampler(METHODS["importance"], grids.swap(fine), grids.swap(coarse))

    [pilot] = job.pilot(levels(grids.first, 0))
    if scheme.control:
        # It can leave so little noise that the interval is mostly bias. So no order is taken on
        # trust, and the corrections' own noise is allowed for, up to the bias's usual share of tol.
        steps, [bias] = grids.choose(job, levels, pilot, FOR_ANY_PAYOFF)
        [correction] = job.pilot(levels(steps, steps // 2))
        bias = max(bias, min(bias + correction.half_width(), (job.tol or math.inf) / 4))
    else:
        steps, [bias] = grids.choose(job, levels, pilot, BRIDGE_ORDER)
    return mean(job, levels(steps, 0), bias)


def _caplets(
    job: Job, contract: Caplets, model: LiborModel, scheme: Scheme, steps: int
) -> Estimate:
    rates = forward_rates(contract, model, steps, job.budget)
    if all(rate.variances.sum() < NO_NOISE**2 for rate in rates):
        return job.certain(analytic(contract, model, budget=job.budget))
    if scheme.control is price_gain:  # every path gives the price, and that is no cause for doubt
        return replace(job.pilot(sampler(rates, scheme), job.samples or PILOT)[0], caution=None)
    return mean(job, sampler(rates, scheme))
