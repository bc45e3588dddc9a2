"""Gets selected rows out of the library without a copy."""

from collections.abc import Sequence

import numpy as np

from plymap import _native
from plymap._index import Selection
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


def view(target: Target, selection: Selection, properties: Sequence[Property], shapes: Shapes) -> Array | None:
    """The rows as a structured view, or None where there is none."""
    if selection.box is None or selection.count == 0 or not properties:
        return None
    if any(each.kind == STRING or DTYPES[each.type].kind == "V" for each in properties):
        return None
    rank = len(selection.shape)
    starts, formats = [], []
    for each in properties:
        found = _native.view(target, address(selection.box), each.position)
        if found is None:
            shapes.lacks_view = True
            return None
        start, big_endian, shape, strides = found
        dtype = DTYPES[each.type]
        starts.append(start)
        formats.append((dtype.newbyteorder(">") if big_endian else dtype, tuple(shape[rank:])))
    rows = struct_dtype([each.name for each in properties], formats, [start - min(starts) for start in starts])
    if rows.itemsize == 0:
        return None
    return np.asarray(_Mapped(target[0], min(starts), shape[:rank], strides[:rank], rows.itemsize)).view(rows)
