"""Turns the caller's arrays into typed columns, which give the writer a batch of rows at a time."""

import math
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from plymap._images import channel_columns
from plymap._types import DTYPES, NAMES, STORED, Array, even_column, ragged_column, ragged_items, type_of

STRING_ENCODING = "string:nat32"
_OBJECT_BYTES = 128  # what a string or a small array costs a batch beside its items
FACE_LISTS = ("vertex_indices", "vertex_index")
_BATCH_ROWS = 1 << 20
_BATCH_BYTES = 8 << 20

# A count of rows, and a plymap_column for each property. What those point to lives until the next batch is asked for.
Batch: TypeAlias = tuple[int, list[tuple[int, ...]]]


class Table(NamedTuple):
    """An element on its way to the writer."""

    shape: tuple[int, ...] | None  # None, if only the last batch will tell
    encodings: dict[str, str]
    batches: Iterator[Batch]
    ragged: Container[str] = ()  # the arrays whose longest row chose the type of their lengths


def batch_rows(row_bytes: int) -> int:
    return min(_BATCH_BYTES // (row_bytes or 1) or 1, _BATCH_ROWS)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Says what a refusal is about."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise (TypeError if isinstance(error, TypeError) else ValueError)(f"{subject}: {error}") from None


def _has_masked(values: Any) -> bool:
    if isinstance(values, list | tuple):
        may_hold = any(issubclass(kind, np.ma.MaskedArray | list | tuple) for kind in set(map(type, values)))
        return may_hold and any(map(_has_masked, values))
    if not isinstance(values, np.ma.MaskedArray):
        return False
    names = values.dtype.names
    return any(_has_masked(values[name]) for name in names) if names else bool(np.ma.is_masked(values))


def _refuse_masked(values: Any) -> None:
    if _has_masked(values):
        raise ValueError("a file has no place for masked values; give them one with .filled(value)")


def numbers(values: Any) -> Array:
    """As the library takes them: contiguous, and in native byte order."""
    _refuse_masked(values)
    array = np.asarray(values)
    dtype = np.dtype(np.uint8) if array.dtype == bool else array.dtype.newbyteorder("=")
    return np.require(array, dtype, "C")


def array_encoding(rank: int, longest: int, dtype: np.dtype[Any]) -> str:
    length = "nat8" if longest < 1 << 8 else "nat32" if longest < 1 << 32 else "nat64"
    return f"array:{rank}:{length}:{NAMES[type_of(dtype)]}"


def encoding_of(shape: tuple[int, ...], dtype: np.dtype[Any]) -> str:
    """For rows that each hold numbers in this shape."""
    return array_encoding(len(shape), max(shape), dtype) if shape else NAMES[type_of(dtype)]


def _cut(values: Array, rank: int, start: int, stop: int) -> Array:
    """Rows `start` to `stop` of the first `rank` axes in C order. Reshaping a cropped array would copy all of it."""
    if rank == 1:
        return values[start:stop]
    width = math.prod(values.shape[1:rank])
    first, last = start // width, (stop - 1) // width
    if first == last:
        return _cut(values[first], rank - 1, start - first * width, stop - first * width)
    lines = values[first + 1 : last].reshape((last - first - 1) * width, *values.shape[rank:])
    head = _cut(values[first], rank - 1, start - first * width, width)
    return np.concatenate([head, lines, _cut(values[last], rank - 1, 0, stop - last * width)])


@dataclass(frozen=True)
class Column:
    """`values` has the rows along its first `rank` axes: numbers, or objects that are all strings or all arrays."""

    values: Array
    rank: int
    encoding: str
    item_dtype: np.dtype[Any]
    row_bytes: int  # on average, in a batch

    def batch(self, position: int, start: int, stop: int, kept: list[Array]) -> tuple[int, ...]:
        """A plymap_column for some rows. What it points to is added to `kept`."""
        values, type = _cut(self.values, self.rank, start, stop), type_of(self.item_dtype)
        if self.encoding == STRING_ENCODING:
            texts = [value.encode(errors="surrogateescape") if isinstance(value, str) else value for value in values]
            items = np.frombuffer(b"".join(texts), np.uint8)
            shapes, type = np.array([[len(text)] for text in texts], np.int64), STORED
        elif values.dtype.hasobject:
            arrays = [np.asarray(value, self.item_dtype) for value in values]
            items, shapes = np.concatenate(arrays, axis=None), np.array([array.shape for array in arrays], np.int64)
        elif values.ndim > 2:
            items, shapes = numbers(values), np.tile(np.array(values.shape[1:], np.int64), (len(values), 1))
        else:
            # A field of structured rows is read where it lies.
            is_plain = values.ndim == 1 and values.dtype == self.item_dtype and values.strides[0] >= values.itemsize
            kept.append(values if is_plain else numbers(values))
            return even_column(position, type, kept[-1])
        offsets = np.concatenate([[0], shapes.prod(axis=1).cumsum()])
        kept += [items, offsets, shapes]
        return ragged_column(position, type, items, offsets, shapes)


def _ragged_column(values: Array, rank: int) -> Column:
    ranks, dtypes, longest, size = set(), set(), 0, 0
    for array in map(numbers, values.flat):
        ranks.add(array.ndim)
        if array.size:
            dtypes.add(array.dtype)
        longest, size = max((longest, *array.shape)), size + array.nbytes
    if len(ranks) > 1 or 0 in ranks or values.ndim > rank:
        raise TypeError("a column of objects must hold only strings, or only arrays with the same number of dimensions")
    dtype = np.result_type(*(dtypes or {numbers(values.flat[0]).dtype}))
    encoding = array_encoding(ranks.pop(), longest, dtype)
    return Column(values, rank, encoding, dtype, size // values.size + _OBJECT_BYTES)


def _column(name: str, values: Array, rank: int) -> Column:
    if values.dtype.kind not in "OUST":
        dtype, shape = numbers(values[:0]).dtype, values.shape[rank:]
        return Column(values, rank, encoding_of(shape, dtype), dtype, math.prod(shape) * dtype.itemsize)
    # With no rows to show the type, it is the one that they were read with, or else the usual one for their name.
    remembered = ragged_items(values.dtype)
    if values.size == 0 and (remembered or name in FACE_LISTS):
        item_rank, type = remembered or (1, type_of(np.int32))
        return Column(values, rank, array_encoding(item_rank, 0, DTYPES[type]), DTYPES[type], 0)
    if values.size and not (values.ndim == rank and all(isinstance(value, str | bytes) for value in values.flat)):
        return _ragged_column(values, rank)
    size = sum(map(len, values.flat)) // max(values.size, 1)
    return Column(values, rank, STRING_ENCODING, np.dtype(np.uint8), size + _OBJECT_BYTES)


def _as_rows(name: str, values: Any) -> Array:
    _refuse_masked(values)
    if isinstance(values, list | tuple) and values:
        first = values[0]
        if isinstance(first, str | bytes) or (np.ndim(first) and any(np.shape(v) != np.shape(first) for v in values)):
            return np.fromiter(values, object, len(values))
    elif isinstance(values, list | tuple) and name in FACE_LISTS:
        return np.empty(0, object)
    rows = np.asarray(values)
    if rows.ndim == 0:
        raise TypeError(f"a column is an array or a list with a value for each row, not one {type(values).__name__}")
    return rows


def is_plain_array(rows: object) -> bool:
    return isinstance(rows, np.ndarray) and rows.dtype.kind in "biuf"


def array_columns(name: str, rows: Any, is_image: bool) -> tuple[tuple[int, ...], dict[str, Column]]:
    """An element's shape and columns. Those of an image have its two dimensions first."""
    if is_plain_array(rows) and (is_image or name == "pixel"):
        rows, is_image = channel_columns(name, rows), True
    if isinstance(rows, Mapping):
        arrays = {}
        for key, values in rows.items():
            with about(f"element {name!r}, property {key!r}"):
                if not isinstance(key, str):
                    raise TypeError("a name must be a string")
                arrays[key] = _as_rows(key, values)
        shapes = {values.shape[: 2 if is_image else 1] for values in arrays.values()} or {(0,)}
        if len(shapes) > 1:
            differ = f"shape: {sorted(shapes)}" if is_image else f"length: {sorted(shape[0] for shape in shapes)}"
            raise ValueError(f"the properties of element {name!r} differ in {differ}")
        shape = shapes.pop()
    else:
        with about(f"element {name!r}"):
            _refuse_masked(rows)
        rows = np.atleast_1d(np.asarray(rows))
        if rows.dtype.names is None:
            raise TypeError(
                f"element {name!r} must be a structured array, or a mapping from names to arrays; or a data frame, "
                "an Arrow stream, a selection, or an iterator of any of those"
            )
        shape, arrays = rows.shape, {key: rows[key] for key in rows.dtype.names}
    columns = {}
    for key, values in arrays.items():
        with about(f"element {name!r}, property {key!r}"):
            columns[key] = _column(key, values, len(shape))
    return shape, columns


def column_batches(columns: dict[str, Column], start: int, stop: int) -> Iterator[Batch]:
    step = batch_rows(sum(column.row_bytes for column in columns.values()))
    for first in range(start, stop, step):
        end = min(first + step, stop)
        kept: list[Array] = []
        yield end - first, [column.batch(i, first, end, kept) for i, column in enumerate(columns.values())]


def array_table(name: str, rows: Any, is_image: bool) -> Table:
    shape, columns = array_columns(name, rows, is_image)
    encodings = {key: column.encoding for key, column in columns.items()}
    ragged = [key for key, column in columns.items() if column.values.dtype.hasobject]
    return Table(shape, encodings, column_batches(columns, 0, math.prod(shape)), ragged)
