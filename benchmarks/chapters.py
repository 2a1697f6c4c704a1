"""Each chapter alone in a new Jupyter kernel, once its numba kernels are on disk."""

from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import median

from .timing import Row, timed

CHAPTERS = sorted((Path(__file__).parents[1] / "book").glob("*.ipynb"))


def measure() -> list[Row]:
    kernels = import_module("tools.kernels")  # mypy knows this file by another name
    times = timed(*(partial(kernels.executed, path) for path in CHAPTERS), rounds=3)
    return [
        Row(
            f"Chapter `{path.stem}`: seconds, the median of three runs",
            median(seen),
            45,
            at_most=True,
            note=f"{min(seen):.0f} to {max(seen):.0f} s",
        )
        for path, seen in zip(CHAPTERS, times, strict=True)
    ]
