"""Copies selected rows out of the library."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from plymap import _native
from plymap._index import Picked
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


def copy(target: Target, picked: Picked, columns: list[tuple[int, ...]]) -> None:
    _native.copy(target, picked.native, columns)


def measure(target: Target, picked: Picked, each: Property) -> tuple[Array, Array]:
    """Where each row's items would start if they lay end to end, and each row's shape."""
    offsets = np.empty(picked.size + 1, np.int64)
    shapes = np.empty((picked.size, each.rank), np.int64)
    copy(target, picked, [ragged_column(each.position, STORED, None, offsets, shapes)])
    return offsets, shapes


def copy_ragged(target: Target, picked: Picked, each: Property, type: int = STORED) -> tuple[Array, Array, Array]:
    """All items end to end, where each row's start, and each row's shape."""
    offsets, shapes = measure(target, picked, each)
    items = np.empty(offsets[-1], DTYPES[type or each.type])
    copy(target, picked, [ragged_column(each.position, type, items, offsets, None)])
    return items, offsets, shapes


def copy_objects(target: Target, picked: Picked, each: Property, type: int = STORED) -> Array:
    """A flat array with a string or an array for each row."""
    items, offsets, shapes = copy_ragged(target, picked, each, type)
    objects = np.empty(picked.size, object_dtype(each, type))
    text = items.tobytes() if each.kind == STRING else b""
    for row, (start, end) in enumerate(itertools.pairwise(offsets.tolist())):
        if each.kind == STRING:
            objects[row] = text[start:end].decode(errors="surrogateescape")
        else:
            objects[row] = items[start:end].reshape(shapes[row]) if each.rank > 1 else items[start:end]
    return objects


def copy_property(target: Target, picked: Picked, each: Property, shape: Shape, type: int = STORED) -> Array:
    """A row along the first axis."""
    if shape is None:
        return copy_objects(target, picked, each, type)
    rows = np.empty((picked.size, *shape), DTYPES[type or each.type])
    copy(target, picked, [even_column(each.position, type, rows)])
    return rows


def copied_dtype(properties: Sequence[Property], shapes: Sequence[Shape]) -> np.dtype[Any]:
    formats = [
        object_dtype(each) if shape is None else (DTYPES[each.type], shape)
        for each, shape in zip(properties, shapes, strict=True)
    ]
    return struct_dtype([each.name for each in properties], formats)


class Record:
    """How some properties lie in copied rows. Making one takes longer than reading a row, so elements keep theirs."""

    def __init__(self, properties: Sequence[Property], shapes: Sequence[Shape]) -> None:
        self.dtype = copied_dtype(properties, shapes)
        self._objects = [each for each, shape in zip(properties, shapes, strict=True) if shape is None]
        places: Any = self.dtype.fields
        fields = [
            (each.position, places[each.name][1], math.prod(shape))
            for each, shape in zip(properties, shapes, strict=True)
            if shape is not None
        ]
        self._fields = np.array(fields, np.uint64)

    def copy(self, target: Target, picked: Picked) -> Array:
        """The rows as a new, flat, structured array."""
        rows = np.empty(picked.size, self.dtype)
        for each in self._objects:
            rows[each.name] = copy_objects(target, picked, each)
        fields = self._fields
        _native.copy_records(target, picked.native, address(fields), len(fields), address(rows), rows.itemsize)
        return rows
