"""Turns an Arrow stream into columns for the writer."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow
import pyarrow.compute
from pyarrow import types

from plymap._columns import (
    FACE_LISTS,
    STRING_ENCODING,
    Batch,
    Table,
    about,
    array_encoding,
    batch_rows,
    encoding_of,
    numbers,
)
from plymap._types import STORED, Array, even_column, ragged_column, type_of

_TEXT_TESTS = (types.is_string, types.is_large_string, types.is_string_view)
_BYTES_TESTS = (types.is_binary, types.is_large_binary, types.is_binary_view)
_LIST_TESTS = (
    types.is_list,
    types.is_large_list,
    types.is_fixed_size_list,
    types.is_list_view,
    types.is_large_list_view,
)


def _is_text(type: Any) -> bool:
    return any(test(type) for test in _TEXT_TESTS + _BYTES_TESTS)


def _is_list(type: Any) -> bool:
    return any(test(type) for test in _LIST_TESTS)


def _dtype(type: Any) -> np.dtype[Any]:
    if types.is_boolean(type):
        return np.dtype(np.uint8)
    for test, kind in (types.is_signed_integer, "i"), (types.is_unsigned_integer, "u"), (types.is_floating, "f"):
        if test(type):
            return np.dtype(f"{kind}{type.byte_width}")
    raise TypeError(f"plymap has no type for {type}; cast it to numbers, lists of numbers or strings")


def _encoding(name: str, type: Any) -> str:
    type = type.value_type if types.is_dictionary(type) else type
    if _is_text(type):
        return STRING_ENCODING
    lengths = []
    while _is_list(type):
        lengths.append(type.list_size if types.is_fixed_size_list(type) else 1 if name in FACE_LISTS else 1 << 31)
        type = type.value_type
    return array_encoding(len(lengths), max(lengths), _dtype(type)) if lengths else encoding_of((), _dtype(type))


def _refuse_nulls(array: Any) -> None:
    if array.null_count:
        raise ValueError("only reals have a place for nulls, as NaN; fill the others, or drop their rows")


def _numbers(array: Any) -> Array:
    if not types.is_floating(array.type):
        _refuse_nulls(array)
    return numbers(array.to_numpy(zero_copy_only=False))


def _strings(array: Any) -> tuple[Array, Array]:
    """The bytes, and each row's shape."""
    _refuse_nulls(array)
    plain = array.cast(pyarrow.large_binary())
    _, offsets, data = plain.buffers()
    ends = np.frombuffer(offsets, np.int64, len(plain) + 1, 8 * plain.offset)
    return np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]], np.diff(ends)[:, None]


def _arrays(array: Any) -> tuple[Array, Array]:
    """The items, and each row's shape. Lists within a row must agree in length, level by level."""
    counts, shapes = np.ones(len(array), np.int64), []
    while _is_list(array.type):
        _refuse_nulls(array)
        lengths = pyarrow.compute.list_value_length(array).to_numpy().astype(np.int64)
        firsts = np.append(lengths, 0)[counts.cumsum() - counts] * (counts > 0)
        if not np.array_equal(np.repeat(firsts, counts), lengths):
            raise ValueError("the lists within one row differ in length, but a row holds a rectangular array")
        shapes.append(firsts)
        counts, array = counts * firsts, array.flatten()
    return _numbers(array), np.stack(shapes, axis=1)


def _column(position: int, array: Any, kept: list[Array]) -> tuple[int, ...]:
    """A plymap_column. What it points to is added to `kept`."""
    if types.is_dictionary(array.type):  # Arrow cannot take from views of strings
        values = array.dictionary.cast(pyarrow.large_binary()) if _is_text(array.type.value_type) else array.dictionary
        array = values.take(array.indices)
    if not _is_text(array.type) and not _is_list(array.type):
        kept.append(_numbers(array))
        return even_column(position, type_of(kept[-1].dtype), kept[-1])
    items, shapes = _strings(array) if _is_text(array.type) else _arrays(array)
    offsets = np.concatenate([[0], shapes.prod(axis=1).cumsum()])
    kept += [items, offsets, shapes]
    return ragged_column(position, STORED if _is_text(array.type) else type_of(items.dtype), items, offsets, shapes)


def _flat(table: Any) -> Any:
    """A struct's fields become columns, such as `position.x`."""
    while any(map(types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _batches(name: str, reader: Any) -> Iterator[Batch]:
    for whole in filter(len, reader):
        step = batch_rows(whole.get_total_buffer_size() // len(whole))
        for batch in _flat(pyarrow.Table.from_batches([whole])).to_batches(step):
            kept: list[Array] = []
            columns = []
            for position, (key, array) in enumerate(zip(batch.schema.names, batch.columns, strict=True)):
                with about(f"element {name!r}, property {key!r}"):
                    columns.append(_column(position, array, kept))
            yield len(batch), columns


def arrow_table(name: str, stream: Any, shape: tuple[int] | None) -> Table:
    with about(f"element {name!r}"):
        reader = pyarrow.RecordBatchReader.from_stream(stream)
    encodings = {}
    for field in _flat(reader.schema.empty_table()).schema:
        with about(f"element {name!r}, property {field.name!r}"):
            if field.name in encodings:
                raise ValueError("two columns have this name")
            encodings[field.name] = _encoding(field.name, field.type)
    return Table(shape, encodings, _batches(name, reader))
