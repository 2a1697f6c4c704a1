"""One step of the Euler scheme."""

import numpy as np

from ..engine import Array
from ..fast import kernel


def euler_step(
    x: Array, drift: Array, diffusion: Array, dt: float, noise: Array, out: Array | None = None
) -> Array:
    """x + drift dt + diffusion √dt noise, in ``out`` or else in a new array.

    ``x`` and ``drift`` have shape (d, paths), ``diffusion`` (d, q, paths) and ``noise`` (q, paths).
    """
    out = np.empty(x.shape) if out is None else out
    packed = np.ascontiguousarray  # numba compiles anew for each other layout
    _step(packed(x), packed(drift), packed(diffusion), float(dt), packed(noise), out)
    return out


@kernel
def _step(x: Array, drift: Array, diffusion: Array, dt: float, noise: Array, out: Array) -> None:
    """``euler_step``, written to ``out`` with no temporary arrays."""
    (states, noises, paths), root = diffusion.shape, np.sqrt(dt)
    for i in range(states):
        before, after, rate, loading, z = x[i], out[i], drift[i], diffusion[i, 0], noise[0]
        for p in range(paths):
            after[p] = before[p] + rate[p] * dt + loading[p] * root * z[p]
        for j in range(1, noises):
            loading, z = diffusion[i, j], noise[j]
            for p in range(paths):
                after[p] += loading[p] * root * z[p]
