"""Turns a NumPy index into what the library reads: a box, or a list of row numbers."""

import functools
import math
import operator
from typing import Any, NamedTuple

import numpy as np

from plymap._types import Array, address

INTEGERS = frozenset({int, np.int32, np.int64, np.uint32, np.uint64})  # the usual types of a row number


class Picked(NamedTuple):
    """`box` has a start, stop and step for each dimension. Without one, `rows` has the row numbers, in C order. Without
    either, they are the current batch of `cursor`."""

    box: Array | None
    rows: Array | None
    shape: tuple[int, ...]  # of what the library reads
    finish: tuple[Any, ...] = ()  # the index that turns that into NumPy's result
    cursor: object = None

    @property
    def native(self) -> tuple[int, int, object, int]:
        return address(self.box), address(self.rows), self.cursor, self.size

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_one_row(self) -> bool:
        """Whether the result has no dimensions of the element's left."""
        return self.finish == (0,) * len(self.shape)

    def arrange(self, rows: Array) -> Any:
        """Shapes flat rows. The index counts the element's dimensions, so it must not reach those of an array."""
        return rows.reshape(self.shape + rows.shape[1:])[self.finish + (slice(None),) * (rows.ndim - 1)]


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
    """Gives each dimension's indices, as a range or an array, and an index that arranges them as `key` would.

    An array stands in that index as itself.
    """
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
        elif part.dtype == bool:
            if part.shape != lengths[: part.ndim]:
                raise IndexError(f"a mask of shape {part.shape} does not fit shape {shape}")
            # In C order, the places within a mask are steps along its last dimension.
            axes += [range(1)] * (part.ndim - 1) + [np.flatnonzero(part)]
            finish += [0] * (part.ndim - 1) + [axes[-1]]
        else:
            axes.append(_within(part, lengths[0], shape))
            finish.append(axes[-1])
    return axes + [range(length) for length in shape[len(axes) :]], tuple(finish)


def _slice_of(axis: range, first: int) -> tuple[int, int, int]:
    if len(axis) < 2:
        return (first + axis[0], first + axis[0] + 1, 1) if axis else (0, 0, 1)
    return first + axis[0], first + axis[-1] + (1 if axis.step > 0 else -1), axis.step


def _row_numbers(axes: list[Any], finish: tuple[Any, ...], shape: tuple[int, ...]) -> Array:
    """Arrays pick together, so the first stands for them all, and nothing here is larger than the result."""
    strides = [math.prod(shape[d + 1 :]) for d in range(len(shape))]
    arrays = [axis for axis in axes if not isinstance(axis, range)]
    try:
        picked = np.zeros(np.broadcast_shapes(*(array.shape for array in arrays)), np.int64)
    except ValueError:
        raise IndexError(f"arrays of shapes {[array.shape for array in arrays]} cannot index together") from None
    offsets = []
    for axis, stride in zip(axes, strides, strict=True):
        if isinstance(axis, range):
            offsets.append(np.arange(*_slice_of(axis, 0)) * stride)
        else:
            picked += axis * stride
            offsets.append(picked.reshape(-1) if axis is arrays[0] else np.zeros(1, np.int64))
    order = np.arange(picked.size).reshape(picked.shape)
    index = tuple(order if part is arrays[0] else 0 if isinstance(part, np.ndarray) else part for part in finish)
    return np.ascontiguousarray(functools.reduce(np.add.outer, offsets)[index])


def pick(key: Any, shape: tuple[int, ...], first_row: int) -> Picked:
    """`first_row` is where a one-dimensional `shape` starts within its element."""
    if len(shape) == 1 and type(key) in INTEGERS and -shape[0] <= int(key) < shape[0]:
        row = first_row + int(key) % shape[0]
        return Picked(np.array([[row, row + 1, 1]], np.int64), None, (1,), (0,))
    axes, finish = _resolve(key, shape)
    if all(isinstance(axis, range) for axis in axes):
        box = np.array([_slice_of(axis, first_row) for axis in axes], np.int64)
        return Picked(box, None, tuple(len(axis) for axis in axes), finish)
    rows = _row_numbers(axes, finish, shape)
    rows += first_row
    return Picked(None, rows, rows.shape)


def pick_rows(rows: Any, shape: tuple[int, ...], first_row: int) -> Picked:
    """As `pick`, for row numbers in C order."""
    numbers = np.asarray(rows)
    if numbers.size and numbers.dtype.kind not in "iu":
        raise IndexError(f"row numbers are integers, not {numbers.dtype}; a slice or a mask goes in square brackets")
    flat = _within(numbers.reshape(-1), math.prod(shape), shape)
    flat += first_row
    return Picked(None, flat, numbers.shape)
