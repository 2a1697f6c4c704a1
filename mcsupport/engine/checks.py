"""Argument checks. Each returns the value in its plain Python form, or says what is allowed."""

import math
import numbers
import operator
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from .aliases import Array

T = TypeVar("T")

# What a reader's function raises where it is not defined, as a table does beyond its last entry.
UNDEFINED = ValueError, ArithmeticError, IndexError


class NotFinite(ValueError):
    """A simulation gave NaN or overflowed. A finer grid may cure it."""


def real(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """A finite number within the given bounds."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {value}")
    for bound, holds, words in [
        (above, operator.gt, "above"),
        (at_least, operator.ge, "at least"),
        (below, operator.lt, "below"),
        (at_most, operator.le, "at most"),
    ]:
        if bound is not None and not holds(number, bound):
            raise ValueError(f"{name} must be {words} {bound}, not {value}")
    return number


def whole(name: str, value: Any, *, at_least: int = 1) -> int:
    """A whole number; ``1e6`` counts as one."""
    if not real(name, value, at_least=at_least).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    return int(value)


def vector(name: str, values: Any, **bounds: float) -> tuple[float, ...]:
    """A sequence of numbers, each within the bounds of ``real``."""
    if isinstance(values, str | bytes | dict | set) or not np.iterable(values):
        raise TypeError(f"{name} must be a sequence of numbers, not {values!r}")
    return tuple(real(f"{name}[{i}]", value, **bounds) for i, value in enumerate(values))


def point(name: str, values: Any) -> tuple[float, ...]:
    """A ``vector`` that is not empty; in one dimension, a number will do."""
    checked = vector(name, values) if np.iterable(values) else (real(name, values),)
    if not checked:
        raise ValueError(f"{name} must hold at least one number")
    return checked


def times(name: str, values: Any, **bounds: float) -> tuple[float, ...]:
    """A strictly increasing ``vector``."""
    checked = vector(name, values, **bounds)
    if np.any(np.diff(checked) <= 0):
        raise ValueError(f"{name} must be strictly increasing")
    return checked


def choice(name: str, value: Any, allowed: Iterable[str]) -> str:
    """One of the allowed words, in any letter case."""
    allowed = tuple(allowed)
    if isinstance(value, str) and value.lower() in allowed:
        return value.lower()
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")


def flag(name: str, value: Any) -> bool:
    """True or False, and nothing that merely converts to them."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def function(name: str, value: T) -> T:
    """Something that can be called."""
    if not callable(value):
        raise TypeError(f"{name} must be a function, not {value!r}")
    return value


def instance(name: str, value: Any, *kinds: type) -> None:
    """An object of one of the given classes."""
    if not isinstance(value, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        raise TypeError(f"{name} must be of type {names}, not {type(value).__name__}")


def returned(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    """What a reader's function returned, as real numbers of exactly this shape."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must return real numbers, not values of type {array.dtype}")
    if array.shape != shape:
        raise ValueError(f"{name} must return an array of shape {shape}, not {array.shape}")
    return array.astype(np.float64, copy=False)


def rows(name: str, values: Any, count: int) -> Array:
    """What a reader's function returned, as ``count`` real numbers or as several such rows."""
    shape = np.shape(values)
    return returned(name, values, shape if shape[1:] == (count,) and shape[0] else (count,))


def store(frozen: object, **fields: Any) -> None:
    """Write checked fields back into a frozen dataclass, from its ``__post_init__``."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
