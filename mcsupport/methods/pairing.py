"""Antithetic pairs (Hammersley and Morton, 1956), for every pricer that uses them.

A batch of n samples is a batch of 2n paths, of which path n + i is the partner of path i. A pricer
steps them like any other paths, and only its noise and its last average know of the pairs.
"""

from dataclasses import dataclass

import numpy as np

from ..engine import Array
from ..fast import kernel


@dataclass(frozen=True)
class Pairing:
    """How paths, on the last axis of an array, make samples: in pairs, or each by itself."""

    antithetic: bool

    @property
    def paths(self) -> int:
        """How many make one sample."""
        return 2 if self.antithetic else 1

    def mirrored(self, noise: np.ndarray) -> np.ndarray:
        """The noise of each path, from that of each sample. Partners have opposite noise."""
        if not self.antithetic:
            return noise
        *rows, samples = noise.shape
        both = np.empty((*rows, 2 * samples), noise.dtype)
        _mirror(noise.reshape(-1, samples), both.reshape(-1, 2, samples))
        return both

    def shared(self, values: np.ndarray) -> np.ndarray:
        """The same for what partners have in common, such as their number of jumps."""
        return np.concatenate([values, values], axis=-1) if self.antithetic else values

    def mean(self, values: Array) -> Array:
        """The value of each sample, from those of its paths."""
        if not self.antithetic:
            return values
        samples = values.shape[-1] // 2
        return (values[..., :samples] + values[..., samples:]) / 2


ANTITHETIC, UNPAIRED = Pairing(True), Pairing(False)


@kernel
def _mirror(noise: np.ndarray, both: np.ndarray) -> None:
    """Write each row of ``noise`` and its opposite while the row is in the cache."""
    for row in range(len(noise)):
        z, same, opposite = noise[row], both[row, 0], both[row, 1]
        for p in range(z.size):
            same[p] = z[p]
        for p in range(z.size):
            opposite[p] = -z[p]
