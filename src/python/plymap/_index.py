"""Turns a NumPy index into what the library reads: a box, or a list of row numbers."""

import math
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from plymap._types import Array


@dataclass(frozen=True)
class Selection:
    """`box` has a start, stop and step for each dimension. Without one, `rows` has the row numbers, in C order."""

    box: Array | None
    rows: Array | None
    shape: tuple[int, ...]  # of what the library reads
    finish: tuple[Any, ...] = ()  # the index that turns that into NumPy's result

    @property
    def count(self) -> int:
        return math.prod(self.shape)


def _as_part(part: Any) -> Any:
    if part is None or part is Ellipsis or isinstance(part, slice):
        return part
    array = np.asarray(part)
    if array.size == 0 and not isinstance(part, np.ndarray):
        array = array.astype(np.intp)
    if array.dtype.kind not in ("iub" if array.ndim else "iu"):
        raise IndexError(
            f"an index is made of integers, slices, ..., None, and arrays of integers or booleans, not {part!r}"
        )
    return array if array.ndim else operator.index(part)


def _width(part: Any) -> int:
    """How many dimensions a part of an index takes."""
    if isinstance(part, np.ndarray) and part.dtype == bool:
        return part.ndim
    return int(part is not None and part is not Ellipsis)


def _within(part: Any, length: int, shape: tuple[int, ...]) -> Any:
    """Counts negative numbers from the end."""
    if np.size(part):
        for extreme in int(np.min(part)), int(np.max(part)):
            if not -length <= extreme < length:
                raise IndexError(f"index {extreme} is out of range for shape {shape}")
    if isinstance(part, int):
        return part % length
    numbers = part.astype(np.int64)
    numbers[numbers < 0] += length
    return numbers


def _resolve(key: Any, shape: tuple[int, ...]) -> tuple[list[Any], tuple[Any, ...]]:
    """Gives each dimension's indices, as a range or a flat array, and an index that arranges them as `key` would."""
    parts = [_as_part(part) for part in (key if isinstance(key, tuple) else (key,))]
    spare = len(shape) - sum(map(_width, parts))
    ellipses = sum(part is Ellipsis for part in parts)
    if spare < 0 or ellipses > 1:
        raise IndexError(f"too many indices for shape {shape}")
    axes: list[Any] = []
    finish: list[Any] = []
    for part in parts:
        lengths = shape[len(axes) :]
        if part is None or part is Ellipsis:
            axes += [range(length) for length in lengths[: 0 if part is None else spare]]
            finish.append(part)
        elif isinstance(part, slice):
            axes.append(range(lengths[0])[part])
            finish.append(slice(None))
        elif isinstance(part, int):
            start = _within(part, lengths[0], shape)
            axes.append(range(start, start + 1))
            finish.append(0)
        else:
            if part.dtype == bool and part.shape != lengths[: part.ndim]:
                raise IndexError(f"a mask of shape {part.shape} does not fit shape {shape}")
            for numbers in part.nonzero() if part.dtype == bool else [_within(part, lengths[0], shape)]:
                axes.append(numbers.ravel())
                finish.append(np.arange(numbers.size).reshape(numbers.shape))
    return axes + [range(length) for length in shape[len(axes) :]], tuple(finish)


def _slice_of(axis: range, first: int) -> tuple[int, int, int]:
    if len(axis) < 2:
        return (first + axis[0], first + axis[0] + 1, 1) if axis else (0, 0, 1)
    return first + axis[0], first + axis[-1] + (1 if axis.step > 0 else -1), axis.step


def select(key: Any, shape: tuple[int, ...], first_row: int) -> Selection:
    """`first_row` is where a one-dimensional `shape` starts within its element."""
    axes, finish = _resolve(key, shape)
    lengths = tuple(len(axis) for axis in axes)
    if all(isinstance(axis, range) for axis in axes):
        return Selection(np.array([_slice_of(axis, first_row) for axis in axes], np.int64), None, lengths, finish)
    rows: Any = first_row
    for d, axis in enumerate(axes):
        numbers = np.arange(*_slice_of(axis, 0)) if isinstance(axis, range) else axis
        along = numbers.reshape([-1 if other == d else 1 for other in range(len(axes))])
        rows = rows + np.broadcast_to(along * math.prod(shape[d + 1 :]), lengths)[finish]
    return Selection(None, np.ascontiguousarray(rows, np.int64), rows.shape)
