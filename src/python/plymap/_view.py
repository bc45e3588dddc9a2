"""Gets selected rows out of the library without a copy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from plymap import _native
from plymap._index import Picked
from plymap._shapes import Shapes
from plymap._types import DTYPES, STRING, Array, Property, Target, address, struct_dtype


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


def mapped(owner: object, start: int, shape: Sequence[int], strides: Sequence[int], dtype: np.dtype[Any]) -> Array:
    """A read-only array over memory that `owner` keeps alive."""
    return np.asarray(_Mapped(owner, start, shape, strides, dtype.itemsize)).view(dtype)


def view(target: Target, picked: Picked, properties: Sequence[Property], shapes: Shapes) -> Array | None:
    """The rows as a structured view, or None where there is none."""
    if picked.box is None or picked.size == 0 or not properties:
        return None
    known = shapes.view_dtype if properties is shapes.properties else None
    if known is None and any(each.kind == STRING or DTYPES[each.type].kind == "V" for each in properties):
        return None
    rank = len(picked.shape)
    starts, formats = [], []
    for each in properties:
        found = _native.view(target, address(picked.box), each.position)
        if found is None:
            shapes.lacks_view = True
            return None
        start, big_endian, shape, strides = found
        if known is not None:
            return mapped(target[0], start, shape[:rank], strides[:rank], known)
        dtype = DTYPES[each.type]
        starts.append(start)
        formats.append((dtype.newbyteorder(">") if big_endian else dtype, tuple(shape[rank:])))
    first = min(starts)
    rows = struct_dtype([each.name for each in properties], formats, [start - first for start in starts])
    if rows.itemsize == 0:
        return None
    if properties is shapes.properties:
        shapes.view_dtype = rows
    return mapped(target[0], first, shape[:rank], strides[:rank], rows)
