"""The library's types, options and columns, in Python's terms."""

import math
import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from plymap import _native

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...] | None  # of a property in every row; None if it is ragged or a string
Target: TypeAlias = tuple[object, int]  # the library's file, and the index of an element
Progress: TypeAlias = Callable[[str, int, int], object]

SCALAR, ARRAY, STRING = range(3)
STORED = 0

# In the order of plymap_type. NumPy has no 128-bit integers or binary128, so those are their little-endian bytes.
_TYPES = {
    "": "u1", "int8": "i1", "int16": "i2", "int32": "i4", "int64": "i8", "int128": "V16", "nat8": "u1", "nat16": "u2",
    "nat32": "u4", "nat64": "u8", "nat128": "V16", "real16": "f2", "real32": "f4", "real64": "f8", "real128": "V16",
}  # fmt: skip
NAMES = list(_TYPES)
DTYPES = [np.dtype(code) for code in _TYPES.values()]


class Property(NamedTuple):
    position: int
    name: str
    encoding: str
    kind: int
    type: int
    rank: int


def type_of(dtype: DTypeLike) -> int:
    native = np.dtype(dtype).newbyteorder("=")
    if native.kind not in "iuf" or native not in DTYPES:
        raise TypeError(f"plymap has no type for {native}")
    return DTYPES.index(native, 1)


def struct_dtype(names: list[str], formats: list[Any], offsets: list[int] | None = None) -> np.dtype[Any]:
    fields: Any = {"names": names, "formats": formats} | ({"offsets": offsets} if offsets else {})
    dtype: np.dtype[Any] = np.dtype(fields)
    return dtype


# A column of no objects shows no type, so each rank and type of ragged arrays has a copy of the object dtype, which is
# known again by its identity. NumPy's own place for this, `metadata`, upsets numpy.save and plyfile.
_RAGGED_DTYPES: dict[tuple[int, int], np.dtype[Any]] = {}


def object_dtype(each: Property, type: int = STORED) -> np.dtype[Any]:
    if each.kind != ARRAY:
        return np.dtype(object)
    return _RAGGED_DTYPES.setdefault((each.rank, type or each.type), np.dtype(object, copy=True))


def ragged_items(dtype: np.dtype[Any]) -> tuple[int, int] | None:
    """The rank and type of the arrays that `object_dtype` gave this for."""
    return next((items for items, known in _RAGGED_DTYPES.copy().items() if known is dtype), None)


def reals(values: Any, count: int, wanted: str) -> Array:
    """`count` doubles. `wanted` is what an error says of them."""
    try:
        return np.array(values, np.float64).reshape(count)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{wanted}, not {values!r}") from None


address = _native.address


def even_column(position: int, type: int, rows: Array) -> tuple[int, ...]:
    """A plymap_column for an array whose first axis is the rows, each of which is contiguous."""
    size = rows[:1].nbytes
    stride = rows.strides[0] if len(rows) > 1 and size else size
    length = math.prod(rows.shape[1:])
    return position, type, address(rows), stride * max(len(rows) - 1, 0) + size, stride, length, 0, 0


def ragged_column(
    position: int, type: int, items: Array | None, offsets: Array, shapes: Array | None
) -> tuple[int, ...]:
    return position, type, address(items), 0 if items is None else items.nbytes, 0, 0, address(offsets), address(shapes)


def native_options(options: Mapping[str, object]) -> dict[str, object]:
    return {
        key: os.fsencode(value) if isinstance(value, str | os.PathLike) else value
        for key, value in options.items()
        if value is not None
    }
