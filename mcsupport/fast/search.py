"""Draws from a table by inversion."""

import numpy as np
from numpy.typing import NDArray

from ..aliases import Array
from .compiled import kernel


@kernel
def count_below(table: Array, values: Array) -> NDArray[np.int64]:
    """``np.searchsorted(table, values)``, several times faster on values in random order.

    All the bisections advance together, so the processor has no branch to guess.
    """
    counts, step = np.zeros(values.size, np.int64), 1
    while 2 * step <= table.size:
        step *= 2
    while step:
        for p in range(values.size):
            more = min(counts[p] + step, table.size)
            counts[p] = more if table[np.uint64(more - 1)] < values[p] else counts[p]
        step //= 2
    return counts
