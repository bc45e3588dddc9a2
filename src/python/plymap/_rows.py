"""Gets selected rows out of the library, as views or as copies."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from plymap import _native
from plymap._index import Selection
from plymap._types import DTYPES, SCALAR, STORED, STRING, Array, Property, address, even_column, ragged_column

Target = tuple[object, int]


class _Mapped:
    """The base of a view, which keeps the library's file open."""

    def __init__(self, file: object, start: int, shape: Sequence[int], strides: Sequence[int], size: int) -> None:
        self._file = file
        self.__array_interface__ = {
            "version": 3,
            "data": (start, True),
            "shape": tuple(shape),
            "strides": tuple(strides),
            "typestr": f"|V{size}",
        }


def _struct(names: list[str], formats: list[Any], offsets: list[int] | None = None) -> np.dtype[Any]:
    fields: Any = {"names": names, "formats": formats} | ({"offsets": offsets} if offsets else {})
    dtype: np.dtype[Any] = np.dtype(fields)
    return dtype


def view(target: Target, selection: Selection, properties: Sequence[Property]) -> Array | None:
    """The rows as a structured view, or None where there is none."""
    if selection.box is None or selection.count == 0 or not properties:
        return None
    rank = len(selection.shape)
    starts, formats = [], []
    for each in properties:
        found = _native.view(target, address(selection.box), each.position)
        dtype = DTYPES[each.type]
        if found is None or each.kind == STRING or dtype.kind == "V":
            return None
        start, big_endian, shape, strides = found
        starts.append(start)
        formats.append((dtype.newbyteorder(">") if big_endian else dtype, tuple(shape[rank:])))
    rows = _struct([each.name for each in properties], formats, [start - min(starts) for start in starts])
    if rows.itemsize == 0:
        return None
    return np.asarray(_Mapped(target[0], min(starts), shape[:rank], strides[:rank], rows.itemsize)).view(rows)


def item_shape(target: Target, rank: int, each: Property) -> tuple[int, ...] | None:
    """The shape that a property has in every row, or None if it is ragged or a string."""
    if each.kind == SCALAR:
        return ()
    no_rows = np.zeros((rank, 3), np.int64)
    found = None if each.kind == STRING else _native.view(target, address(no_rows), each.position)
    return None if found is None else tuple(found[2][rank:])


def copy(target: Target, selection: Selection, columns: list[tuple[int, ...]]) -> None:
    _native.copy(target, address(selection.box), address(selection.rows), selection.count, columns)


def copy_ragged(target: Target, selection: Selection, each: Property, type: int = STORED) -> tuple[Array, Array, Array]:
    """All items end to end, where each row's start, and each row's shape."""
    offsets = np.empty(selection.count + 1, np.int64)
    shapes = np.empty((selection.count, each.rank), np.int64)
    copy(target, selection, [ragged_column(each.position, type, None, offsets, None)])
    items = np.empty(offsets[-1], DTYPES[type or each.type])
    copy(target, selection, [ragged_column(each.position, type, items, offsets, shapes)])
    return items, offsets, shapes


def copy_objects(target: Target, selection: Selection, each: Property, type: int = STORED) -> Array:
    """A flat array with a string or an array for each row."""
    items, offsets, shapes = copy_ragged(target, selection, each, type)
    objects = np.empty(selection.count, object)
    text = items.tobytes() if each.kind == STRING else b""
    for row, (start, end) in enumerate(itertools.pairwise(offsets.tolist())):
        if each.kind == STRING:
            objects[row] = text[start:end].decode(errors="surrogateescape")
        else:
            objects[row] = items[start:end].reshape(shapes[row]) if each.rank > 1 else items[start:end]
    return objects


def copied_dtype(target: Target, rank: int, properties: Sequence[Property]) -> np.dtype[Any]:
    shapes = [item_shape(target, rank, each) for each in properties]
    formats = [
        object if shape is None else (DTYPES[each.type], shape) for each, shape in zip(properties, shapes, strict=True)
    ]
    return _struct([each.name for each in properties], formats)


def copy_rows(target: Target, rank: int, selection: Selection, properties: Sequence[Property]) -> Array:
    """The rows as a new structured array."""
    rows = np.empty(selection.count, copied_dtype(target, rank, properties))
    columns = []
    for each in properties:
        if rows.dtype[each.name].hasobject:
            rows[each.name] = copy_objects(target, selection, each)
        else:
            columns.append(even_column(each.position, STORED, rows[each.name]))
    copy(target, selection, columns)
    return rows.reshape(selection.shape)
