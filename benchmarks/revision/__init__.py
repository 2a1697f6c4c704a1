"""Today's pricers against those of another commit, to catch a change that slows one down."""

import importlib
import sys
import time
import warnings
from typing import Any, NamedTuple


class Timed(NamedTuple):
    seconds: float
    half_width: float  # the widest, if the call returns several estimates


def use_package_in(folder: str) -> None:
    """Run first in a new process, which then imports ``mcsupport`` from this folder."""
    sys.path.insert(0, folder)
    warnings.simplefilter("ignore")


def timed_call(name: str, **options: Any) -> Timed:
    calls = importlib.import_module("benchmarks.revision.calls")
    start = time.perf_counter()
    result = calls.CALLS[name](progress=False, **options)
    seconds = time.perf_counter() - start
    return Timed(seconds, max(e.half_width() for e in calls.estimates_in(result)))
