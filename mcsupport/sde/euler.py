"""The Euler scheme, on one grid or on two grids of the same Brownian path."""

import numpy as np

from ..engine import CACHE, Array, Sampler, checks
from ..methods.coupling import Coupling
from ..methods.fields import Field
from ..pricing.paths import fresh_noise
from .diffusion import Diffusion

_CALL_COST = 2**25  # numbers stepped in one call of the sampler, which Ctrl-C may have to wait for
_NARROWEST = 128  # paths in a call, over which the cost of calling the reader's functions is spread


def euler(process: Diffusion, f: Field, horizon: float, fine: int, coarse: int) -> Sampler:
    """Samples of f on ``fine`` steps, minus f on ``coarse`` steps of the same path, if any."""
    coupling = Coupling(np.array([0, horizon]), fine, coarse)

    def paid(x: Array, steps: int) -> Array:
        if not np.isfinite(x).all():
            raise checks.NotFinite(
                f"the Euler scheme blew up on {steps} steps: a path became infinite or NaN. Either "
                "the step is unstable, so raise steps or coarse_steps, or drift and diffusion are "
                "not defined wherever a step can land (a square root below 0, for example)"
            )
        if not np.isfinite(values := f(None, x)).all():
            raise checks.NotFinite(f"f returned NaN or an infinite value on {steps} steps")
        return values

    @np.errstate(all="ignore")  # a blow-up gets one clear error, above
    def draw(rng: np.random.Generator, n: int) -> Array:
        states = [process.start(n) for _ in coupling.places]
        for grid, t, dt, z in coupling.walk(fresh_noise(rng, coupling.steps, process.factors, n)):
            states[grid] = process.step(states[grid], t, dt, z)
        return paid(states[0], fine) - paid(states[1], coarse) if coarse else paid(states[0], fine)

    cost, size = fine + coarse, len(process.initial) * process.factors
    batch = min(CACHE // size, _CALL_COST // (size * cost))
    return Sampler(draw, cost=cost, batch=max(_NARROWEST, batch))
