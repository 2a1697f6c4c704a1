"""A reader's function of time and state, taken in the forms that people write."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine import Array, checks

_PROBE = 1009  # paths: unlike any number of states or noises, so that no axis can pass for theirs
_NUDGE = 0.01  # of a state: a coefficient may vanish at the very start, and be undefined far away
_NEAR_POINTS = 13
_FLOAT = np.dtype(float)


class Field:
    """Calls ``function(t, x)``, and returns its value with shape ``(*rows, paths)``.

    ``rows`` is ``()`` for a number, ``(d,)`` for a vector, and ``(d, q)`` for a matrix.
    """

    def __init__(self, name: str, function: Callable[[Any, Array], Any], *rows: int) -> None:
        self.name, self.function, self.rows, self.tried = name, function, rows, False
        self.single = math.prod(rows) == 1

    def __call__(self, t: Any, x: Array) -> Array:
        value, paths = self.function(t, x), x.shape[1]
        shape = (*self.rows, paths)
        if type(value) is np.ndarray:  # the usual forms come first, as this runs at every step
            if value.shape == shape:
                return value if value.dtype is _FLOAT else checks.returned(self.name, value, shape)
            if self.single and value.dtype is _FLOAT and value.shape == (1, paths):
                return value.reshape(shape)
        elif self.tried and (self.single or len(shape) < 3) and isinstance(value, int | float):
            return np.full(shape, float(value))
        if 0 < paths <= max(self.rows, default=0):  # so few paths could pass for a row's entries
            return self(t, np.tile(x, max(self.rows) + 1))[..., :paths]
        if not paths:
            return np.empty((*self.rows, 0))
        entries = _entries(self.name, value, paths)
        arranged = self._arranged(entries)
        if entries.shape[-1] == 1 < paths and not self.tried:
            with np.errstate(all="ignore"):
                moved = _entries(self.name, self.function(t, x + _NUDGE * (x + 1)), paths)
            if moved.shape == entries.shape and not np.array_equal(moved, entries, equal_nan=True):
                raise ValueError(
                    f"{self.name} must return one value for each path, but its one value depends "
                    "on x. Columns of x are paths: give a sum, a norm or a maximum axis=0"
                )
            self.tried = True
        return arranged if arranged.shape == shape else np.broadcast_to(arranged, shape)

    def _arranged(self, entries: Array) -> Array:
        shape, rows = entries.shape[:-1], self.rows
        if len(shape) == len(rows) + 1 and shape[-1] == 1:
            shape = shape[:-1]
        if not shape and entries.size == 1 and len(rows) == 2 and rows[0] == rows[1]:
            return np.eye(rows[0])[..., None] * entries
        in_one_dimension = rows[:1] == (1,) and shape == rows[1:]
        if shape == rows or in_one_dimension or entries[..., 0].size == math.prod(rows) == 1:
            return entries.reshape(*rows, -1)
        if entries.size == 1 and len(rows) == 1:
            return entries.reshape(1)
        found = (*entries.shape[:-1], "paths") if entries.shape[-1] > 1 else entries.shape[:-1]
        wanted = [
            "an array of shape (paths,): a number for each path, or one constant",
            "an array of shape ({0}, paths), a list of {0} constants or arrays, or one constant",
            "a matrix with a row for each of the {0} states and a column for each noise: an array "
            "of shape (d, q, paths) or (d, q), or a list of rows. For values v of shape "
            "(d, paths), v[:, None] is one shared noise, and np.eye({0})[:, :, None] * v gives "
            "each state its own. It must keep the number of noises that it has at time 0",
        ][len(rows)].format(*rows)
        raise ValueError(f"{self.name} must return {wanted}; it returned shape {found}")


def noises(diffusion: Callable[[float, Array], Any], initial: Array) -> int:
    """q, read from what ``diffusion`` returns. One constant gives each state a noise of its own."""
    x = np.repeat(initial, _PROBE + (len(initial) == _PROBE), axis=1)
    x.flags.writeable = False
    with np.errstate(all="ignore"):
        shape = _entries("diffusion", diffusion(0.0, x), x.shape[1]).shape[:-1]
    return max(1, shape[1] if shape[1:] else shape[0] if shape and len(x) == 1 else len(x))


def near(initial: Array, within: float = math.inf) -> Array:
    """Points close to ``initial``, a column, at which to try the reader's functions."""
    reach = np.minimum(_NUDGE * (np.abs(initial) + 1), within / math.sqrt(len(initial)))
    x = initial + reach * np.random.default_rng(0).random((len(initial), _NEAR_POINTS))
    x.flags.writeable = False
    return x


def _entries(name: str, value: Any, paths: int) -> Array:
    """``value`` as an array whose last axis is the paths', of length 1 for a constant."""
    if isinstance(value, list | tuple) and 0 < len(value) != paths:
        # In one dimension, x itself stands for its only row.
        value = [part[0] if getattr(part, "shape", ()) == (1, paths) else part for part in value]
        parts = [_entries(name, part, paths) for part in value]
        if len({part.shape[:-1] for part in parts}) > 1:
            raise ValueError(f"{name} must return a list whose rows have the same length")
        length = max(part.shape[-1] for part in parts)
        entries = np.empty((len(parts), *parts[0].shape[:-1], length))
        for row, part in enumerate(parts):  # several times as fast as np.stack
            entries[row] = part
        return entries
    array = np.asarray(value)
    array = checks.returned(name, array, array.shape)
    return array if array.shape[-1:] == (paths,) else array[..., None]
