"""A model's numeric fields, and finite differences in them."""

import dataclasses
import numbers
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ..engine import Array
from ..fast import kernel

Fields = dict[str, tuple[tuple[str, ...], Array]]

_ROUND_OFF = 1e-13  # of the values that go into a difference: what is smaller is 0
_MOST_HALVINGS = 20  # of a bump that would leave its field's range

# The offsets of the bumped models, in bumps, then the weights of the first and second derivative.
# Each has an error of order bump². The last two serve at the edge of a field's range.
_STENCILS = [
    ((-1, 0, 1), (-1 / 2, 0, 1 / 2), (1, -2, 1)),
    ((0, 1, 2, 3), (-3 / 2, 2, -1 / 2, 0), (2, -5, 4, -1)),
    ((0, -1, -2, -3), (3 / 2, -2, 1 / 2, 0), (2, -5, 4, -1)),
]


@dataclass(frozen=True)
class Input:
    """One number in a model: the field at the end of ``path``, or its entry ``index``."""

    path: tuple[str, ...]
    index: tuple[int, ...]
    value: float

    def moved(self, model: Any, by: float, depth: int = 0) -> Any:
        """A copy of the model with this number changed. A matrix stays symmetric."""
        name = self.path[depth]
        old = getattr(model, name)
        if depth + 1 < len(self.path):
            return dataclasses.replace(model, **{name: self.moved(old, by, depth + 1)})
        new = np.array(old, dtype=float)
        new[self.index] = new[self.index[::-1]] = self.value + by
        return dataclasses.replace(model, **{name: new if new.ndim else float(new)})


def numeric_fields(model: Any) -> Fields:
    """By name, the path and the value of each numeric field, in the model or in a part of it."""
    if not dataclasses.is_dataclass(model):
        return {}
    own: Fields = {}
    inner: Fields = {}
    for name in (field.name for field in dataclasses.fields(model) if field.init):
        value = getattr(model, name)
        inner |= {key: ((name, *path), x) for key, (path, x) in numeric_fields(value).items()}
        is_array = isinstance(value, numbers.Real | tuple | list | np.ndarray)
        if is_array and np.asarray(value).dtype.kind in "iuf":
            own[name] = (name,), np.asarray(value, dtype=float)
    return inner | own


class Differences:
    """Weighted sums of the values under a model and its bumped copies. Row 0 is the value."""

    def __init__(self, model: Any) -> None:
        self.models, self.rows = [model], [{0: 1.0}]  # a row maps a model's index to its weight
        self._places: dict[tuple[Input, float], int] = {}  # of the models, by what was moved

    def add(self, number: Input, order: int, bump: float) -> None:
        """A row for the textbook's finite difference, for a derivative of order 1 or 2."""
        self._add(number, order, bump, [{1: 1.0}])

    def add_extrapolated(self, number: Input, order: int, bump: float) -> None:
        """Two rows: an estimate of the derivative, and the bias of the textbook's difference.

        The differences with one bump and with two, D₁ and D₂, are off by b and 4b. So b is
        (D₂ − D₁)/3, and the estimate is D₁ − b (Richardson).
        """
        self._add(number, order, bump, [{1: 4 / 3, 2: -1 / 3}, {1: -1 / 3, 2: 1 / 3}])

    def __call__(self, values: list[Array]) -> Array:
        stacked, rows = np.array(values), np.empty((len(self.rows), len(values[0])))
        for row, out in zip(self.rows, rows, strict=True):
            _weighted_sum(stacked, np.array(list(row)), np.array(list(row.values())), out)
        return rows

    def _add(self, number: Input, order: int, bump: float, blends: list[dict[int, float]]) -> None:
        """A row for each blend: the shares of the differences with some multiples of the bump."""
        bump, (offsets, *weights) = self._fitting(number, bump, max(blends[0]))
        for blend in blends:
            row: dict[int, float] = defaultdict(float)
            for multiple, share in blend.items():
                for offset, weight in zip(offsets, weights[order - 1], strict=True):
                    place = self._place(number, multiple * offset * bump)
                    row[place] += share * weight / (multiple * bump) ** order
            self.rows.append(row)

    def _place(self, number: Input, by: float) -> int:
        if by and (number, by) not in self._places:
            self._places[number, by] = len(self.models)
            self.models.append(number.moved(self.models[0], by))
        return self._places.get((number, by), 0)

    def _fitting(self, number: Input, bump: float, multiple: int) -> tuple[float, Any]:
        """The largest bump up to this one, and a stencil, that stay within the field's range."""
        for size, stencil in product(bump / 2.0 ** np.arange(_MOST_HALVINGS), _STENCILS):
            with suppress(ValueError):
                for offset in stencil[0]:
                    number.moved(self.models[0], multiple * offset * size)
                return size, stencil
        raise ValueError(f"{number.path[-1]} cannot be moved either way from {number.value:g}")


@kernel
def _weighted_sum(values: Array, places: np.ndarray, weights: Array, out: Array) -> None:
    """Of the rows of ``values`` at these ``places``. A sum that is only round-off becomes 0."""
    total, size = np.zeros(out.size), np.zeros(out.size)
    for i, place in enumerate(places):
        for p in range(out.size):
            term = weights[i] * values[place, p]
            total[p] += term
            size[p] += abs(term)
    for p in range(out.size):
        out[p] = 0.0 if abs(total[p]) < _ROUND_OFF * size[p] else total[p]
