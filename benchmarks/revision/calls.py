"""Calls to each topic's pricers and Greeks, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import mcsupport as mc
from mcsupport import american, asian, barrier, heston, levy, libor, sde

from ..simulators import (
    CALL,
    CURVE,
    HESTON,
    KOU,
    LOOKBACK,
    MARKET,
    MERTON,
    SIMULATORS,
    caplet,
    continuous,
    diffusion,
    discrete,
    swaption,
)

SHARE = sde.Diffusion(lambda t, x: 0.02 * x, lambda t, x: 0.2 * x, initial=100)
FELLER = heston.Heston(100, 0.02, 0.04, 2, 0.04, 0.3, -0.7)
TERMINAL_CALL = levy.TerminalPayoff(lambda s: np.maximum(s - 100, 0), maturity=1)
TERMINAL_DIGITAL = levy.TerminalPayoff(lambda s: np.where(s > 100, 1.0, 0.0), maturity=1)
UP_AND_OUT = barrier.BarrierOption(100, 130, 1, "up-out")

CALLS: dict[str, Callable[..., Any]] = SIMULATORS | {
    "Asian, antithetic": partial(discrete, method="antithetic"),
    "Asian, trapezoid with no steps": partial(continuous, method="trapezoid"),
    "Asian, multilevel": partial(continuous, method="multilevel"),
    "Asian, Greeks": partial(asian.greeks, asian.AsianOption(100, 1, 60), MARKET),
    "diffusion, multilevel": partial(diffusion, method="multilevel"),
    "diffusion, given steps": partial(diffusion, steps=60),
    "diffusion, digital": partial(sde.simulate, SHARE, lambda x: 1.0 * (x[0] > 100), 1),
    "diffusion, far call": partial(sde.simulate, SHARE, lambda x: np.maximum(x[0] - 200, 0), 1),
    "barrier, Greeks": partial(barrier.greeks, UP_AND_OUT, MARKET),
    "barrier, Greeks by bump": partial(barrier.greeks, UP_AND_OUT, MARKET, method="bump"),
    "caplet, antithetic Euler": partial(caplet, method="euler", steps=60, antithetic=True),
    "caplet, walk with control": partial(caplet, method="walk", steps=60, control=True),
    "cap, Greeks": partial(libor.greeks, libor.BarrierCap(0.01, 0.075), CURVE),
    "swaption with no steps": swaption,
    "swaption, bridge with no steps": partial(swaption, method="bridge"),
    "swaption, antithetic walk": partial(swaption, method="walk", steps=60, antithetic=True),
    "swaption, Greeks": partial(libor.greeks, libor.BarrierSwaption(0.01, 0.075), CURVE),
    "Kou, terminal call": partial(levy.simulate, TERMINAL_CALL, KOU),
    "Kou, path payoff": partial(mc.simulate, LOOKBACK, KOU),
    "Kou, Greeks": partial(levy.greeks, CALL, KOU),
    "Merton, antithetic sum": partial(levy.simulate, CALL, MERTON, method="sum", antithetic=True),
    "Merton, terminal call": partial(levy.simulate, TERMINAL_CALL, MERTON),
    "Merton, terminal digital": partial(levy.simulate, TERMINAL_DIGITAL, MERTON),
    "Heston with no steps": partial(heston.simulate, CALL, HESTON),
    "Heston, Feller's condition met": partial(heston.simulate, CALL, FELLER),
    "Bermudan, upper bound": partial(american.upper_bound, american.Bermudan(100, 1, 10), MARKET),
}


def estimates_in(result: Any) -> list[mc.Estimate]:
    """An estimate itself, or all those in a set of Greeks."""
    if isinstance(result, mc.Estimate):
        return [result]
    parts = result if isinstance(result, tuple) else vars(result).values()
    return [e for part in parts for e in estimates_in(part)]
