"""Writes arrays, or an open file, in any of the formats."""

import math
import os
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from plymap import _native
from plymap._errors import warn
from plymap._file import File
from plymap._types import NAMES, STORED, Array, Progress, address, even_column, native_options, ragged_column, type_of

Steps: TypeAlias = Generator[tuple[object, ...], None, None]

_BATCH_ROWS = 1 << 20


def _numbers(values: Any) -> Array:
    array = np.asarray(values)
    dtype = np.dtype(np.uint8) if array.dtype == bool else array.dtype.newbyteorder("=")
    return np.require(array, dtype, "C")


def _array_encoding(rank: int, longest: int, dtype: np.dtype[Any]) -> str:
    length = "nat8" if longest < 1 << 8 else "nat32" if longest < 1 << 32 else "nat64"
    return f"array:{rank}:{length}:{NAMES[type_of(dtype)]}"


@dataclass(frozen=True)
class _Column:
    """`values` has a row along its first axis: numbers, or objects that are all strings or all arrays."""

    encoding: str
    values: Array
    item_dtype: np.dtype[Any]

    @staticmethod
    def of(values: Array) -> "_Column":
        if values.dtype.kind not in "OUST":
            dtype = _numbers(values[:0]).dtype
            shape = values.shape[1:]
            return _Column(
                _array_encoding(len(shape), max(shape), dtype) if shape else NAMES[type_of(dtype)], values, dtype
            )
        if values.ndim == 1 and all(isinstance(value, str | bytes) for value in values):
            return _Column("string:nat32", values, np.dtype(np.uint8))
        arrays = [_numbers(value) for value in values]
        ranks = {array.ndim for array in arrays}
        if len(ranks) > 1 or 0 in ranks:
            raise TypeError(
                "a column of objects must hold only strings, or only arrays with the same number of dimensions"
            )
        dtype = np.result_type(*({array.dtype for array in arrays if array.size} or {arrays[0].dtype}))
        return _Column(_array_encoding(ranks.pop(), max(max(array.shape) for array in arrays), dtype), values, dtype)

    def batch(self, position: int, start: int, stop: int, kept: list[Array]) -> tuple[int, ...]:
        """A plymap_column for some rows. What it points to is added to `kept`."""
        values, type = self.values[start:stop], type_of(self.item_dtype)
        if self.encoding.startswith("string"):
            texts = [value.encode(errors="surrogateescape") if isinstance(value, str) else value for value in values]
            items, shapes = (
                np.frombuffer(b"".join(texts), np.uint8),
                np.array([[len(text)] for text in texts], np.int64),
            )
            type = STORED
        elif values.dtype.hasobject:
            arrays = [np.asarray(value, self.item_dtype) for value in values]
            items, shapes = np.concatenate(arrays, axis=None), np.array([array.shape for array in arrays], np.int64)
        elif values.ndim > 2:
            items, shapes = _numbers(values), np.tile(np.array(values.shape[1:], np.int64), (len(values), 1))
        else:
            kept.append(_numbers(values))
            return even_column(position, type, kept[-1])
        offsets = np.concatenate([[0], shapes.prod(axis=1).cumsum()])
        kept += [items, offsets, shapes]
        return ragged_column(position, type, items, offsets, shapes)


def _as_rows(values: Any) -> Array:
    if isinstance(values, list | tuple) and values:
        first = values[0]
        if isinstance(first, str | bytes) or (np.ndim(first) and any(np.shape(v) != np.shape(first) for v in values)):
            return np.fromiter(values, object, len(values))
    return np.asarray(values)


def _table(name: str, rows: Any) -> tuple[tuple[int, ...], dict[str, _Column]]:
    if isinstance(rows, Mapping):
        columns = {key: _as_rows(values) for key, values in rows.items()}
        lengths = {len(values) for values in columns.values()} or {0}
        if len(lengths) > 1:
            raise ValueError(f"the properties of element {name!r} differ in length: {sorted(lengths)}")
        shape = tuple(lengths)
    else:
        rows = np.asarray(rows)
        if rows.dtype.names is None:
            raise TypeError(f"element {name!r} must be a structured array, or a mapping from names to arrays")
        shape, flat = rows.shape, rows.reshape(-1)
        columns = {key: flat[key] for key in rows.dtype.names}
    return shape, {key: _Column.of(values) for key, values in columns.items()}


def _meta_steps(key: str, value: Any) -> Steps:
    if isinstance(value, list):
        for each in value:
            yield from _meta_steps(key, each)
        return
    items = np.frombuffer(value.encode(), np.uint8) if isinstance(value, str) else _numbers(value)
    shape = np.array(items.shape, np.int64)
    yield (
        "m",
        key,
        "string:nat32" if isinstance(value, str) else _Column.of(items[None]).encoding,
        address(shape),
        address(items),
    )


def _row_steps(element: int, columns: dict[str, _Column], start: int, stop: int) -> Steps:
    for first in range(start, stop, _BATCH_ROWS):
        end = min(first + _BATCH_ROWS, stop)
        kept: list[Array] = []
        yield (
            "a",
            element,
            end - first,
            [column.batch(i, first, end, kept) for i, column in enumerate(columns.values())],
        )


def _element_steps(elements: Mapping[str, Any], frames: Sequence[int]) -> Steps:
    tables = [_table(name, rows) for name, rows in elements.items()]
    if frames and [shape for shape, _ in tables] not in ([(sum(frames),)], [(sum(frames),), (len(frames),)]):
        raise ValueError("with frames, the first element has all their points, and a second has one row for each")
    for name, (shape, columns) in zip(elements, tables, strict=True):
        lengths = np.array(shape, np.int64)
        yield "e", name, 0 if frames else len(shape), address(lengths)
        yield from (("p", key, column.encoding) for key, column in columns.items())
    if not frames:
        for element, (shape, columns) in enumerate(tables):
            yield from _row_steps(element, columns, 0, math.prod(shape))
    start = 0
    for frame, count in enumerate(frames):
        yield ("f",)
        if len(tables) > 1:
            yield from _row_steps(1, tables[1][1], frame, frame + 1)
        yield from _row_steps(0, tables[0][1], start, start + count)
        start += count


def write(
    path: str | os.PathLike[str],
    elements: Mapping[str, Any],
    *,
    types: Sequence[str] = (),
    comments: Sequence[str] = (),
    meta: Mapping[str, Any] | None = None,
    frames: Sequence[int] = (),
    drop: Sequence[str] = (),
    progress: Progress | None = None,
    **options: Any,
) -> None:
    """Writes a file in the format that the path's extension names. It appears whole or not at all.

    `elements` is an open file to convert, or maps each element's name to a structured array or to a mapping from
    property names to arrays. The options are the fields of plymap_write_options, such as `encoding` and `narrow`.
    """
    if any(isinstance(texts, str) for texts in (types, comments, drop)):
        raise TypeError("types, comments and drop are lists of strings")
    if isinstance(elements, File) and (types or comments or meta or frames):
        raise ValueError("a file is converted with its own types, comments, metadata and frames")

    def steps() -> Steps:
        if isinstance(elements, File):
            with elements._use() as handle:
                yield "v", handle
            return
        yield from (("t", type) for type in types)
        yield from (("c", comment) for comment in comments)
        for key, value in (meta or {}).items():
            yield from _meta_steps(key, value)
        yield from _element_steps(elements, list(frames))

    names = [np.frombuffer(name.encode() + b"\0", np.uint8) for name in drop]
    pointers = np.array([address(name) for name in names], np.uintp)
    for text in _native.write(
        os.fsencode(path), native_options(options), address(pointers), len(names), steps(), progress
    ):
        warn(f"{os.fspath(path)}: {text}")
