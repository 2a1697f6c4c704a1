"""Hand-tuned versions of functions that NumPy and SciPy also have, and the means to compile them.

A reader may skip this folder: ``exp``, ``log``, ``ndtr``, ``ndtri`` and ``normals`` do what their
names say, only faster and free of Python's global lock.
"""

from .compiled import downwards, helper, kernel
from .elementary import exp, log, ndtr, ndtri, scaled_ndtr
from .linear import dot, product
from .memory import reuse_freed_arrays
from .noise import coins, normals
from .search import count_below

__all__ = [
    "coins",
    "count_below",
    "dot",
    "downwards",
    "exp",
    "helper",
    "kernel",
    "log",
    "ndtr",
    "ndtri",
    "normals",
    "product",
    "reuse_freed_arrays",
    "scaled_ndtr",
]
