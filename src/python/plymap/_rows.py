"""Copies selected rows out of the library."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from plymap import _native
from plymap._index import Selection
from plymap._types import (
    DTYPES,
    STORED,
    STRING,
    Array,
    Property,
    Shape,
    Target,
    address,
    even_column,
    object_dtype,
    ragged_column,
    struct_dtype,
)


def copy(target: Target, selection: Selection, columns: list[tuple[int, ...]]) -> None:
    _native.copy(target, address(selection.box), address(selection.rows), selection.count, columns)


def measure(target: Target, selection: Selection, each: Property) -> tuple[Array, Array]:
    """Where each row's items would start if they lay end to end, and each row's shape."""
    offsets = np.empty(selection.count + 1, np.int64)
    shapes = np.empty((selection.count, each.rank), np.int64)
    copy(target, selection, [ragged_column(each.position, STORED, None, offsets, shapes)])
    return offsets, shapes


def copy_ragged(target: Target, selection: Selection, each: Property, type: int = STORED) -> tuple[Array, Array, Array]:
    """All items end to end, where each row's start, and each row's shape."""
    offsets, shapes = measure(target, selection, each)
    items = np.empty(offsets[-1], DTYPES[type or each.type])
    copy(target, selection, [ragged_column(each.position, type, items, offsets, None)])
    return items, offsets, shapes


def copy_objects(target: Target, selection: Selection, each: Property, type: int = STORED) -> Array:
    """A flat array with a string or an array for each row."""
    items, offsets, shapes = copy_ragged(target, selection, each, type)
    objects = np.empty(selection.count, object_dtype(each, type))
    text = items.tobytes() if each.kind == STRING else b""
    for row, (start, end) in enumerate(itertools.pairwise(offsets.tolist())):
        if each.kind == STRING:
            objects[row] = text[start:end].decode(errors="surrogateescape")
        else:
            objects[row] = items[start:end].reshape(shapes[row]) if each.rank > 1 else items[start:end]
    return objects


def copy_property(target: Target, selection: Selection, each: Property, shape: Shape, type: int = STORED) -> Array:
    """A row along the first axis."""
    if shape is None:
        return copy_objects(target, selection, each, type)
    rows = np.empty((selection.count, *shape), DTYPES[type or each.type])
    copy(target, selection, [even_column(each.position, type, rows)])
    return rows


def copied_dtype(properties: Sequence[Property], shapes: Sequence[Shape]) -> np.dtype[Any]:
    formats = [
        object_dtype(each) if shape is None else (DTYPES[each.type], shape)
        for each, shape in zip(properties, shapes, strict=True)
    ]
    return struct_dtype([each.name for each in properties], formats)


def copy_rows(target: Target, selection: Selection, properties: Sequence[Property], shapes: Sequence[Shape]) -> Array:
    """The rows as a new, flat, structured array."""
    rows = np.empty(selection.count, copied_dtype(properties, shapes))
    columns = []
    for each in properties:
        if rows.dtype[each.name].hasobject:
            rows[each.name] = copy_objects(target, selection, each)
        else:
            columns.append(even_column(each.position, STORED, rows[each.name]))
    copy(target, selection, columns)
    return rows
