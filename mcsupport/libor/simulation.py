"""``simulate``: check the choices, fill in the defaults and hand a sampler to the engine."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from ..engine import (
    BUDGET,
    CACHE,
    Array,
    Estimate,
    Options,
    Sampler,
    certain,
    check_goal,
    checks,
    estimate,
)
from .contracts import BarrierCap, BarrierCaplet, BarrierSwaption, Contract, caplets
from .defaults import aimed, bunching, end_point, enough_steps, extrapolated
from .formulas import analytic
from .model import LiborModel, integrals
from .paths import ForwardRate, SwapRate
from .schemes import CONTROLS, METHODS, Control, price_gain, sampler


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
        The default is "bridge" with importance sampling, which sends paths to where the option
        pays. For caplets it is that of ``barrier.simulate``, unless steps, antithetics or a control
        are asked for. For a swaption it also has antithetics and the "price" control.
    steps : int, optional
        Equal time steps to the expiry, of each caplet in a cap. Only "bridge" has a default: 1 for
        caplets. For a swaption a rule of thumb keeps its bias under a quarter of ``tol`` or, given
        ``samples``, under 1e-4 of the swap's floating leg. With no method either, a swaption is
        extrapolated from two grids, and an estimate of the bias that is left is added to
        ``stderr``, in quadrature. So the error bar and ``tol`` cover the bias too.
    antithetic : bool, optional
        Pair each path with the one that has the opposite noise. A pair is one sample.
    control : bool or {"delta", "price"}, optional
        Subtract the gains of a hedge built on the closed form. "delta" is the control F. "price",
        for "bridge" alone, is the closed form's whole change over each step; for caplets it leaves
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
    checks.instance("contract", contract, BarrierCaplet, BarrierCap, BarrierSwaption)
    checks.instance("model", model, LiborModel)
    on_swap = isinstance(contract, BarrierSwaption)
    best, free = method is None, steps is None
    method = checks.choice("method", "bridge" if method is None else method, METHODS)
    paired = checks.flag("antithetic", best and on_swap if antithetic is None else antithetic)
    hedge = _control(best and on_swap if control is None else control, method, on_swap)
    best &= hedge is price_gain if on_swap else free and not (paired or hedge)
    tol = check_goal(options.get("samples"), options.get("tol"), options.get("budget", BUDGET))[1]
    if steps is None and method != "bridge":
        raise ValueError(f"method={method!r} needs steps, since its bias depends on them")
    if steps is None and best and on_swap:  # the coarsest grid
        [variance] = integrals(model, np.square, np.array([0, model.first_reset]))
        steps = (4 + int(variance.max())) * bunching(model)
    elif steps is None:
        steps = enough_steps(model, tol) if on_swap else 1
    steps, twins = checks.whole("steps", steps), 2 if paired else 1

    parts: Sequence[ForwardRate | SwapRate]
    if isinstance(contract, BarrierSwaption):
        parts = [swap := SwapRate(contract, model, steps)]
    else:
        parts = [ForwardRate(c, model, steps) for c in caplets(contract, len(model.forwards))]
    parts = [p for p in parts if p.gap > 0 and p.formula.paying[0] < p.formula.paying[1]]
    if not any(part.stds.any() for part in parts):
        return certain(analytic(contract, model), **options)
    if best and isinstance(contract, BarrierSwaption):
        if free:
            return extrapolated(contract, model, steps, twins, **options)
        parts = [aimed(swap)]
    elif best:
        ends = [(part.scale, end_point(part)) for part in parts]

        def draw(rng: np.random.Generator, n: int) -> Array:
            return np.sum([scale * end.draw(rng, n) for scale, end in ends], axis=0)

        return estimate(Sampler(draw, cost=len(ends), batch=CACHE // 2), **options)
    result = estimate(sampler(parts, METHODS[method], hedge, twins, np.ones(len(parts))), **options)
    return replace(result, caution=None) if hedge is price_gain and not on_swap else result


def _control(control: bool | str, method: str, on_swap: bool) -> Control | None:
    if not isinstance(control, str):
        if not checks.flag("control", control):
            return None
        control = "price" if on_swap and method == "bridge" else "delta"
    control = checks.choice("control", control, CONTROLS)
    if control == "price" and method != "bridge":
        raise ValueError(f"control='price' needs method='bridge', not {method!r}")
    return CONTROLS[control]
